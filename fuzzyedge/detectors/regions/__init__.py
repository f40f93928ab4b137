"""Pal and King's contours of the regions of an X-ray image, and their stages.

`contours` is `stretch`, `smooth`, `isolate` and `minmax` in turn, fused into one pass. Each does
its one step, and takes the options of `region_edges` that bear on it and its array options.

References
----------
S. K. Pal and R. A. King, "On edge detection of X-ray images using fuzzy sets", 1983.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal, TypeAlias, Unpack

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import Bound, bind
from fuzzyedge._core.histograms import HISTOGRAM
from fuzzyedge._core.input.arrays import edge_dtype
from fuzzyedge._core.schedule.run import measure, run
from fuzzyedge._core.stages import Filter, Fitted, LocalKernel
from fuzzyedge._core.types import (
    Array,
    ArrayOptions,
    ChannelAxis,
    EdgeDType,
    ImageLike,
    InputOptions,
    ValueRange,
)
from fuzzyedge._reference.common.levels import lookup
from fuzzyedge._reference.regions.contours import contours as contours_kernel
from fuzzyedge._reference.regions.minmax import minmax as minmax_kernel
from fuzzyedge._reference.regions.smooth import smooth as smooth_kernel
from fuzzyedge.detectors.regions._tables import Crossovers, Settings, Stretch, check_settings

__all__ = [
    "contours",
    "find_crossovers",
    "isolate",
    "minmax",
    "region_edges",
    "smooth",
    "strength",
    "stretch",
]

_Operator: TypeAlias = Literal["min", "max", "range"]
_Disc: TypeAlias = tuple[str, float, bool]
_Tables: TypeAlias = Callable[[Settings, Array], Bound]


def _check_disc(operator: _Operator, radius: float, center: bool) -> _Disc:
    return (
        options.choice("operator", operator, ("min", "max", "range")),
        options.real("radius", radius, 1, 64),
        options.flag("center", center),
    )


def _stretching(settings: Settings, histogram: Array) -> Bound:
    return bind(lookup, settings.stretching(histogram, settings.split(histogram)))


def _isolation(settings: Settings, histogram: Array) -> Bound:
    return bind(lookup, settings.isolation(settings.split(histogram)))


def _all_steps(disc: _Disc, cut: int | None, settings: Settings, histogram: Array) -> Bound:
    crossovers = settings.split(histogram)
    stretching, (operator, radius, center) = settings.stretching(histogram, crossovers), disc
    isolation = settings.isolation(crossovers)
    return bind(contours_kernel, stretching, isolation, operator, radius, center, cut)


def _local(
    dtype: Any, reach: int, settings: Settings, tables: _Tables, histogram: Array
) -> LocalKernel:
    return LocalKernel(tables(settings, histogram), dtype=dtype, reach=reach, cost=1 + reach)


def _filter(dtype: Any, reach: int, settings: Settings, tables: _Tables) -> Filter:
    """A stage whose tables are made now, unless they depend on the frame."""
    choose = partial(_local, dtype, reach, settings, tables)
    if settings.needs_histogram:
        return Fitted(HISTOGRAM, choose, dtype=dtype, reach=reach, cost=2 + reach)
    return choose(np.zeros(256, np.int64))


@options.cached
def _detector(dtype: Any, threshold: float | None, settings: Settings, disc: _Disc) -> Filter:
    cut = None
    if threshold is not None:  # the highest level whose float32 strength is not above it
        cut = int((np.arange(256, dtype=np.float32) / 255 <= np.float32(threshold)).sum()) - 1
    return _filter(dtype, int(disc[1]) + 1, settings, partial(_all_steps, disc, cut))


@options.cached
def _minmax(operator: _Operator, radius: float, center: bool) -> Filter:
    disc = _check_disc(operator, radius, center)
    bound = bind(minmax_kernel, *disc)
    return LocalKernel(bound, dtype=None, reach=int(radius), pixels="deep", cost=disc[1] / 3)


def region_edges(
    image: ImageLike,
    *,
    threshold: float = 0.25,
    regions: int = 5,
    crossovers: Crossovers = None,
    stretch: Stretch = "auto",
    r: int = 4,
    exponent: float = 2,
    operator: _Operator = "min",
    radius: float = 1,
    center: bool = False,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    threads: int | None = None,
    out: Array | None = None,
    dtype: EdgeDType = bool,
) -> Array:
    """Draw the contours between bands of brightness, after Pal and King.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack. It is taken at 256 levels.
    threshold : float
        An edge is ``strength > threshold``.
    regions : int
        How many regions to find in the histogram, from 2 to 64, unless `crossovers` is given.
    crossovers : sequence of float, optional
        The rising 8-bit levels that part the regions.
    stretch : "auto", "equalize", (dark, bright) or None
        Darken the levels below `dark` and brighten those above `bright` first; "auto" takes the
        first and last crossover. "equalize" equalises the histogram instead.
    r : int
        How many times to intensify, up to 64. More gives sharper regions.
    exponent : float
        The paper's Fe, the exponent of the property planes.
    operator : {"min", "max", "range"}
        Compare a pixel with its neighbours' minimum, with their maximum, or those with each other.
    radius : float
        The Euclidean radius of the neighbourhood, from 1 to 64.
    center : bool
        Count the pixel among its own neighbours.
    value_range, channel_axis, mask, threads, out, dtype
        As for `fuzzyedge.cfed`.

    Returns
    -------
    ndarray
        True or 255 on edges.

    Examples
    --------
    >>> region_edges([[40, 40, 40, 200, 200, 200]] * 3)[1].tolist()
    [False, False, False, True, False, False]
    """
    settings = check_settings(regions, crossovers, stretch, r, exponent)
    threshold = options.real("threshold", threshold, 0, 1)
    stage = _detector(edge_dtype(dtype), threshold, settings, _check_disc(operator, radius, center))
    return run(stage, image, value_range, channel_axis, mask, threads, out)


def strength(
    image: ImageLike,
    *,
    regions: int = 5,
    crossovers: Crossovers = None,
    stretch: Stretch = "auto",
    r: int = 4,
    exponent: float = 2,
    operator: _Operator = "min",
    radius: float = 1,
    center: bool = False,
    **arrays: Unpack[ArrayOptions],
) -> Array:
    """Give the `contours` over 255, as float32 on 0..1.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack.
    regions, crossovers, stretch, r, exponent, operator, radius, center
        As for `region_edges`.
    **arrays
        `value_range`, `channel_axis`, `mask`, `threads` and `out`, as for `cfed`.

    Returns
    -------
    ndarray of float32
        0 inside a region, and toward 1 on its contour.

    Examples
    --------
    >>> int(strength([[40, 40, 40, 200, 200, 200]]).argmax())
    3
    """
    settings = check_settings(regions, crossovers, stretch, r, exponent)
    stage = _detector(np.float32, None, settings, _check_disc(operator, radius, center))
    return run(stage, image, **arrays)


def contours(
    image: ImageLike,
    *,
    regions: int = 5,
    crossovers: Crossovers = None,
    stretch: Stretch = "auto",
    r: int = 4,
    exponent: float = 2,
    operator: _Operator = "min",
    radius: float = 1,
    center: bool = False,
    **arrays: Unpack[ArrayOptions],
) -> Array:
    """Give the paper's grey picture of contours, as uint8.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack.
    regions, crossovers, stretch, r, exponent, operator, radius, center
        As for `region_edges`.
    **arrays
        `value_range`, `channel_axis`, `mask`, `threads` and `out`, as for `cfed`.

    Returns
    -------
    ndarray of uint8
        0 inside a region, and toward 255 on its contour.

    Examples
    --------
    >>> contours([[40, 40, 40, 200, 200, 200]], crossovers=[120]).tolist()
    [[0, 0, 0, 255, 0, 0]]
    """
    settings = check_settings(regions, crossovers, stretch, r, exponent)
    stage = _detector(np.uint8, None, settings, _check_disc(operator, radius, center))
    return run(stage, image, **arrays)


def find_crossovers(
    image: ImageLike, *, regions: int = 5, stretch: Stretch = "auto", **arrays: Unpack[InputOptions]
) -> Array:
    """Split one frame's levels into the regions with the greatest variance between them.

    A frame with few levels gets fewer crossovers. With ``stretch="equalize"`` they are levels of
    the equalised frame.

    Parameters
    ----------
    image : array_like
        One frame, grey or RGB. A Dask array is computed.
    regions, stretch
        As for `region_edges`.
    **arrays
        `value_range`, `channel_axis`, `mask` and `threads`, as for `cfed`.

    Returns
    -------
    ndarray of float64
        Up to ``regions - 1`` rising 8-bit levels, which can be passed as `crossovers`.

    Examples
    --------
    >>> find_crossovers([[10, 12, 100, 104, 200]], regions=3).tolist()
    [56.0, 152.0]
    """
    settings = check_settings(regions, None, stretch)
    return np.array(settings.split(measure(HISTOGRAM, image, **arrays)), np.float64)


def stretch(
    image: ImageLike,
    *,
    regions: int = 5,
    crossovers: Crossovers = None,
    stretch: Stretch = "auto",
    r: int = 4,
    exponent: float = 2,
    **arrays: Unpack[ArrayOptions],
) -> Array:
    """Darken the first region and brighten the last, as uint8.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack.
    regions, crossovers, stretch, r, exponent
        As for `region_edges`.
    **arrays
        `value_range`, `channel_axis`, `mask`, `threads` and `out`, as for `cfed`.

    Returns
    -------
    ndarray of uint8
        The stretched grey image.

    Examples
    --------
    >>> stretch([[60, 128, 200]], stretch=(83.5, 166.5)).tolist()
    [[0, 128, 255]]
    """
    settings = check_settings(regions, crossovers, stretch, r, exponent)
    return run(_filter(np.uint8, 0, settings, _stretching), image, **arrays)


def smooth(image: ImageLike, **arrays: Unpack[ArrayOptions]) -> Array:
    """Replace each pixel with the mean of its four neighbours, as uint8.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack.
    **arrays
        `value_range`, `channel_axis`, `mask`, `threads` and `out`, as for `cfed`.

    Returns
    -------
    ndarray of uint8
        The smoothed grey image.

    Examples
    --------
    >>> smooth([[0, 0, 100, 0, 0]]).tolist()
    [[0, 25, 50, 25, 0]]
    """
    return run(LocalKernel(bind(smooth_kernel), dtype=np.uint8, reach=1), image, **arrays)


def isolate(
    image: ImageLike,
    *,
    regions: int = 5,
    crossovers: Crossovers = None,
    r: int = 4,
    exponent: float = 2,
    **arrays: Unpack[ArrayOptions],
) -> Array:
    """Send successive regions alternately toward black and toward white, as uint8.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack.
    regions, crossovers, r, exponent
        As for `region_edges`.
    **arrays
        `value_range`, `channel_axis`, `mask`, `threads` and `out`, as for `cfed`.

    Returns
    -------
    ndarray of uint8
        A grey image in which neighbouring regions have opposite tones.

    Examples
    --------
    >>> isolate([[20, 80, 130, 220]], crossovers=[55, 105, 155]).tolist()
    [[0, 255, 0, 255]]
    """
    settings = check_settings(regions, crossovers, None, r, exponent)
    return run(_filter(np.uint8, 0, settings, _isolation), image, **arrays)


def minmax(
    image: ImageLike,
    *,
    operator: _Operator = "min",
    radius: float = 1,
    center: bool = False,
    **arrays: Unpack[ArrayOptions],
) -> Array:
    """Apply a min/max operator to any image. uint8 gives uint8, and all else uint16.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack.
    operator, radius, center
        As for `region_edges`.
    **arrays
        `value_range`, `channel_axis`, `mask`, `threads` and `out`, as for `cfed`.

    Returns
    -------
    ndarray
        The operator's differences, on the whole range of uint8 or uint16.

    Examples
    --------
    >>> minmax(np.array([[10, 10, 90, 90]], np.uint8), operator="range").tolist()
    [[0, 80, 80, 0]]
    """
    return run(_minmax(operator, radius, center), image, **arrays)
