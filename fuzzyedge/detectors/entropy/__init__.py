"""The entropy-optimised fuzzy edge detector and its stages.

The stages take those options of `entropy_edges` that bear on them, and its array options.

References
----------
M. Hanmandlu, J. See and S. Vasikarla, "Fuzzy edge detector using entropy optimization", 2004.
"""

import math
from functools import partial
from typing import Any, Unpack

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import bind
from fuzzyedge._core.input.arrays import edge_dtype, is_lazy
from fuzzyedge._core.schedule.run import measure, run
from fuzzyedge._core.stages import Filter, Fitted, Local, LocalKernel, Reduce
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
from fuzzyedge._reference.entropy.eta import detect
from fuzzyedge.detectors.entropy._parameters import (
    LEVELS,
    Parameters,
    Settings,
    check_settings,
    enhancement,
    fit_statistics,
)
from fuzzyedge.detectors.entropy._statistics import Statistics, statistics_stage

__all__ = ["Parameters", "enhance", "entropy_edges", "eta", "fit", "strength"]


class _DefaultInt(int):
    """A default that can be told from the same value passed by the caller."""


class _DefaultFloat(float):
    """The same, for floats."""


class _DefaultTrue(_DefaultInt):
    def __repr__(self) -> str:
        return "True"


_T, _ALPHA, _BETA, _WINDOW = _DefaultInt(5), _DefaultFloat(2.95), _DefaultFloat(2.4), _DefaultInt(3)
_OPTIMIZE: Any = _DefaultTrue(1)


def _check_alone(params: Parameters, *values: Any) -> None:
    if not isinstance(params, Parameters):
        raise TypeError(f"params must be a result of entropy.fit, not {options.brief(params)}")
    for name, value in zip(Settings._fields, values, strict=True):
        if not isinstance(value, _DefaultInt | _DefaultFloat):
            raise ValueError(
                f"{name}={options.brief(value)} cannot go with params, which holds all that is "
                "fitted; pass it to entropy.fit instead"
            )


def _exponent_at(threshold: float) -> float:
    """The -ln η above which the strength, once rounded to float32, exceeds the threshold."""
    rounded = np.float32(threshold)
    boundary = (float(rounded) + float(np.nextafter(rounded, np.float32(2)))) / 2
    return -math.log1p(-boundary) if boundary < 1 else math.inf


def _eta_stage(dtype: Any, exponent: float, params: Parameters, table: Array) -> Local:
    powers, scale = LEVELS**params.alpha, 2 * params.spread**params.beta
    costs = np.concatenate([-powers[:0:-1], powers])
    bound = bind(detect, table, costs, params.window, scale, scale * exponent)
    return LocalKernel(bound, dtype=dtype, reach=params.window // 2, cost=4)


def _fitted_eta(dtype: Any, exponent: float, settings: Settings, found: Statistics) -> Local:
    return _eta_stage(dtype, exponent, *fit_statistics(settings, found))


def _enhancing(table: Array) -> Local:
    return LocalKernel(bind(lookup, table), dtype=np.uint8)


def _fitted_enhancing(settings: Settings, found: Statistics) -> Local:
    return _enhancing(fit_statistics(settings, found)[1])


def _table(params: Parameters) -> Array:
    return enhancement(params.top, params.crossover, params.fuzzifier, params.t)


def _reduction(settings: Settings) -> Reduce[Statistics]:
    return statistics_stage(settings.window // 2 if settings.optimize else None)


@options.cached
def _detector(
    dtype: Any, threshold: float | None, params: Parameters | None, *values: Any
) -> Filter:
    """The stage for edges, or without a threshold for their strength."""
    exponent = 0 if threshold is None else _exponent_at(threshold)
    if params is not None:
        _check_alone(params, *values)
        return _eta_stage(dtype, exponent, params, _table(params))
    settings = check_settings(*values)
    choose = partial(_fitted_eta, dtype, exponent, settings)
    return Fitted(_reduction(settings), choose, dtype=dtype, reach=settings.window // 2, cost=4)


def entropy_edges(
    image: ImageLike,
    *,
    threshold: float = 0.25,
    t: float = _T,
    alpha: float = _ALPHA,
    beta: float = _BETA,
    window: int = _WINDOW,
    optimize: bool = _OPTIMIZE,
    params: Parameters | None = None,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    threads: int | None = None,
    out: Array | None = None,
    dtype: EdgeDType = bool,
) -> Array:
    """Find edges with Hanmandlu's detector, which first fits its contrast to the frame.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack. It is taken at 256 levels.
    threshold : float
        An edge is ``strength > threshold``. The paper's λ is ``1 - threshold``.
    t : float
        The slope of the intensifying sigmoid. The paper advises 5 to 7.
    alpha, beta : float
        The exponents of the differences and of the spread. A higher `alpha` or a lower `beta` finds
        more. The paper advises 2.5 to 3.2, and 2 to `alpha`.
    window : int
        The side of the neighbourhood: odd, from 3 to 31.
    optimize : bool
        Tune the crossover, the fuzzifier, `alpha` and `beta` by entropy.
    params : Parameters, optional
        A result of `fit` to use instead of fitting, so that a video does not flicker. It takes the
        place of the five options above.
    value_range, channel_axis, mask, threads, out, dtype
        As for `fuzzyedge.cfed`.

    Returns
    -------
    ndarray
        True or 255 on edges, which lie on the darker side of a step and are not thinned.

    Examples
    --------
    >>> entropy_edges([[50, 50, 50, 90, 90, 90]] * 3)[1].tolist()
    [False, False, True, False, False, False]
    """
    threshold = options.real("threshold", threshold, 0, 1)
    stage = _detector(edge_dtype(dtype), threshold, params, t, alpha, beta, window, optimize)
    return run(stage, image, value_range, channel_axis, mask, threads, out)


def strength(
    image: ImageLike,
    *,
    t: float = _T,
    alpha: float = _ALPHA,
    beta: float = _BETA,
    window: int = _WINDOW,
    optimize: bool = _OPTIMIZE,
    params: Parameters | None = None,
    **arrays: Unpack[ArrayOptions],
) -> Array:
    """Grade every pixel as an edge: 1 - η, as float32 on 0..1.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack.
    t, alpha, beta, window, optimize, params
        As for `entropy_edges`.
    **arrays
        `value_range`, `channel_axis`, `mask`, `threads` and `out`, as for `cfed`.

    Returns
    -------
    ndarray of float32
        0 where the image is flat, and toward 1 on edges.

    Examples
    --------
    >>> strength([[50, 50, 90, 90]]).round(2).tolist()
    [[0.0, 1.0, 0.0, 0.0]]
    """
    stage = _detector(np.float32, None, params, t, alpha, beta, window, optimize)
    return run(stage, image, **arrays)


def eta(
    image: ImageLike,
    *,
    t: float = _T,
    alpha: float = _ALPHA,
    beta: float = _BETA,
    window: int = _WINDOW,
    optimize: bool = _OPTIMIZE,
    params: Parameters | None = None,
    **arrays: Unpack[ArrayOptions],
) -> Array:
    """Give the paper's local mask η, as float32: 1 where it is flat, and toward 0 on edges.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack.
    t, alpha, beta, window, optimize, params
        As for `entropy_edges`.
    **arrays
        `value_range`, `channel_axis`, `mask`, `threads` and `out`, as for `cfed`.

    Returns
    -------
    ndarray of float32
        η for each pixel, on 0..1.

    Examples
    --------
    >>> eta([[50, 50, 90, 90]]).round(2).tolist()
    [[1.0, 0.0, 1.0, 1.0]]
    """
    stage = _detector(np.float32, None, params, t, alpha, beta, window, optimize)
    graded = run(stage, image, **arrays)
    result: Array = 1 - graded if is_lazy(graded) else np.subtract(1, graded, out=graded)
    return result


def enhance(
    image: ImageLike,
    *,
    t: float = _T,
    optimize: bool = _OPTIMIZE,
    params: Parameters | None = None,
    **arrays: Unpack[ArrayOptions],
) -> Array:
    """Intensify the contrast about the crossover of greatest entropy, as grey uint8.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack.
    t, optimize, params
        As for `entropy_edges`.
    **arrays
        `value_range`, `channel_axis`, `mask`, `threads` and `out`, as for `cfed`.

    Returns
    -------
    ndarray of uint8
        The enhanced grey image, in which the detector looks for edges.

    Examples
    --------
    >>> enhance([[100, 105, 110, 115, 120]]).tolist()
    [[24, 57, 126, 186, 204]]
    """
    values = t, _ALPHA, _BETA, _WINDOW, optimize
    if params is None:
        choose = partial(_fitted_enhancing, check_settings(*values))
        return run(Fitted(statistics_stage(None), choose, dtype=np.uint8), image, **arrays)
    _check_alone(params, *values)
    return run(_enhancing(_table(params)), image, **arrays)


def fit(
    image: ImageLike,
    *,
    t: float = _T,
    alpha: float = _ALPHA,
    beta: float = _BETA,
    window: int = _WINDOW,
    optimize: bool = _OPTIMIZE,
    **arrays: Unpack[InputOptions],
) -> Parameters:
    """Fit the detector to one frame.

    Parameters
    ----------
    image : array_like
        One frame, grey or RGB. A Dask array is computed.
    t, alpha, beta, window, optimize
        As for `entropy_edges`.
    **arrays
        `value_range`, `channel_axis`, `mask` and `threads`, as for `cfed`.

    Returns
    -------
    Parameters
        What was fitted. Pass it as `params` to treat other frames alike.

    Examples
    --------
    >>> params = fit([[50, 50, 90, 90]])
    >>> params.top, round(params.fuzzifier, 2)
    (90, 28.57)
    """
    settings = check_settings(t, alpha, beta, window, optimize)
    return fit_statistics(settings, measure(_reduction(settings), image, **arrays))[0]
