"""The competitive fuzzy edge detector (CFED) and its stages.

The stages take those options of `cfed` that bear on them, and its array options.

References
----------
L. R. Liang and C. G. Looney, "Competitive fuzzy edge detection", 2003.
"""

import math
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, Unpack

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import Bound, bind, kernel
from fuzzyedge._core.input.arrays import as_array, edge_dtype
from fuzzyedge._core.schedule.run import run
from fuzzyedge._core.stages import LocalKernel
from fuzzyedge._core.types import Array, ArrayOptions, ChannelAxis, EdgeDType, ImageLike, ValueRange
from fuzzyedge._reference.competitive import classify as _classify
from fuzzyedge._reference.competitive import despeckle as _despeckle
from fuzzyedge._reference.competitive import features as _features
from fuzzyedge._reference.competitive import fused
from fuzzyedge._reference.competitive import smooth as _smooth
from fuzzyedge._reference.competitive.classify import Classes
from fuzzyedge._reference.competitive.codes import UNIT

__all__ = [
    "cfed",
    "classify",
    "compete",
    "despeckle",
    "features",
    "memberships",
    "smooth",
    "strength",
]

_Widths: TypeAlias = float | Sequence[float] | Array | None

_LARGEST_FEATURE = 510 * UNIT
_LARGEST_WITH_WIDTHS = 65535 * UNIT  # keeps squared distances within 64 bits


def _in_units(value: float) -> int:
    return math.floor(min(value, 1e300) * UNIT + 0.5)


def _read_classes(lo: float, hi: float, w: _Widths) -> Classes:
    low, high = _in_units(options.real("lo", lo, 0)), _in_units(options.real("hi", hi, 0))
    if low >= high:
        raise ValueError(f"lo must be below hi by 1/16 or more, but lo={lo} and hi={hi}")
    if w is None:
        return low, high, None
    wanted = "None, a width of at least 1/16, or six of them"
    if isinstance(w, list | tuple | str) or np.ndim(w):
        widths = tuple(map(_in_units, options.reals("w", w, wanted)))
    else:
        widths = (_in_units(options.real("w", w)),) * 6
    if len(widths) != 6 or min(widths) < 1:
        raise ValueError(f"w must be {wanted}, not {options.brief(w)}")
    return low, high, widths


def _within_limits(classes: Classes) -> Classes:
    _, high, widths = classes
    if widths is not None and max(high, *widths) > _LARGEST_WITH_WIDTHS:
        raise ValueError(
            f"with w, hi and w must be at most 65535, not {max(high, *widths) / UNIT:g}; "
            "w=None means no cut-off"
        )
    return classes


def _classes_for_labels(lo: float, hi: float, w: _Widths) -> Classes:
    """The simplest classes that label every pixel as these parameters do."""
    low, high, widths = _read_classes(lo, hi, w)
    if widths and min(widths) == max(widths) > 2 * max(high, _LARGEST_FEATURE):
        widths = None  # no pixel is that far from a prototype
    if widths is None and low + high > 2 * _LARGEST_FEATURE:
        low, high = 0, 2 * _LARGEST_FEATURE  # all is background
    return _within_limits((low, high, widths))


class _Fused(LocalKernel):
    takes_whole_frames = True

    def fill_whole(self, image: Array, out: Array, threads: int) -> None:
        twin, (classes, smooth, thin, despeckle) = self.bound
        kernel(twin)(image, out, 0, classes, smooth, thin, despeckle, threads)

    def fill_stack(self, frames: Array, out: Array) -> None:
        """The kernel takes stacks too, which spares small frames a call each."""
        kernel(self.bound.twin)(frames, out, 0, *self.bound.arguments)


@options.cached
def _detector(
    dtype: Any, lo: float, hi: float, w: _Widths, smooth: bool, thin: bool, despeckle: bool
) -> LocalKernel:
    smooth = options.flag("smooth", smooth)
    switches = smooth, options.flag("thin", thin), options.flag("despeckle", despeckle)
    bound = bind(fused.detect, _classes_for_labels(lo, hi, w), *switches)
    return _Fused(bound, dtype=dtype, reach=4 + smooth, pixels="deep" if smooth else "lossless")


def _stage(bound: Bound, dtype: Any, channels: int, smooth: bool) -> LocalKernel:
    reach = 1 + options.flag("smooth", smooth)
    return LocalKernel(bound, dtype=dtype, reach=reach, pixels="deep", channels=channels, cost=20)


def cfed(
    image: ImageLike,
    *,
    lo: float = 4,
    hi: float = 48,
    w: _Widths = None,
    smooth: bool = False,
    thin: bool = True,
    despeckle: bool = True,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    threads: int | None = None,
    out: Array | None = None,
    dtype: EdgeDType = bool,
) -> Array:
    """Find thin edges with Liang and Looney's competitive detector.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack. A Dask array gives a lazy result.
    lo, hi : float
        The change, in 8-bit levels, that is typical along an edge and across one. With
        ``w=None``, a clean step is an edge if it is higher than ``(lo + hi) / 2``.
    w : float or six floats, optional
        The width of the classes' memberships, beyond which a pixel is background. The paper's
        256 loses steps as high as black on white, so the default is no cut-off.
    smooth : bool
        Smooth over 3×3 first, for noisy images.
    thin : bool
        Let neighbours compete, which leaves lines one pixel wide.
    despeckle : bool
        Remove groups of one or two edge pixels.
    value_range : (low, high), "image" or "auto", optional
        The values that mean black and white. The default is 0..1 for floats and bools, 0..65535
        for uint16 and 0..255 for other integers. "image" takes each frame's lowest and highest
        value, and "auto" fits a range that a few lamps or dead pixels cannot move.
    channel_axis : "auto", int or None
        The colour axis. "auto" takes a last axis of length 1, 3 or 4 for it.
    mask : array_like of bool, optional
        True where pixels are valid. No edge is reported within reach of the others.
    threads : int, optional
        The default suits the image's size and the CPUs available.
    out : ndarray, optional
        An array of the result's shape and dtype to fill.
    dtype : bool or np.uint8
        The result's. uint8 gives 0 and 255, as OpenCV's functions take them.

    Returns
    -------
    ndarray
        True or 255 on edges.

    Examples
    --------
    >>> image = np.zeros((5, 6), np.uint8)
    >>> image[:, 3:] = 200
    >>> cfed(image).astype(int)
    array([[0, 0, 0, 0, 0, 0],
           [0, 0, 1, 0, 0, 0],
           [0, 0, 1, 0, 0, 0],
           [0, 0, 1, 0, 0, 0],
           [0, 0, 0, 0, 0, 0]])
    """
    stage = _detector(edge_dtype(dtype), lo, hi, w, smooth, thin, despeckle)
    return run(stage, image, value_range, channel_axis, mask, threads, out)


def strength(
    image: ImageLike,
    *,
    lo: float = 4,
    hi: float = 48,
    w: _Widths = None,
    smooth: bool = False,
    thin: bool = True,
    despeckle: bool = True,
    **arrays: Unpack[ArrayOptions],
) -> Array:
    """Grade the edges of `cfed` by the height of their step: float32 on 0..1, and 0 elsewhere.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack.
    lo, hi, w, smooth, thin, despeckle
        As for `cfed`.
    **arrays
        `value_range`, `channel_axis`, `mask`, `threads` and `out`, as for `cfed`.

    Returns
    -------
    ndarray of float32
        The step's height as a share of the value range on edges, and 0 elsewhere.

    Examples
    --------
    >>> float(strength([[0, 0, 0, 255, 255, 255]] * 5).max())
    1.0
    """
    return run(_detector(np.float32, lo, hi, w, smooth, thin, despeckle), image, **arrays)


def smooth(image: ImageLike, **arrays: Unpack[ArrayOptions]) -> Array:
    """Average over 3×3 with a doubled centre. uint8 gives uint8, and all else uint16.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack.
    **arrays
        `value_range`, `channel_axis`, `mask`, `threads` and `out`, as for `cfed`.

    Returns
    -------
    ndarray
        The smoothed grey image, on the whole range of uint8 or uint16.

    Examples
    --------
    >>> smooth(np.array([[0, 0, 100, 0, 0]], np.uint8)).tolist()
    [[0, 30, 40, 30, 0]]
    """
    stage = LocalKernel(bind(_smooth.smooth), dtype=None, reach=1, pixels="deep")
    return run(stage, image, **arrays)


def features(image: ImageLike, *, smooth: bool = False, **arrays: Unpack[ArrayOptions]) -> Array:
    """Measure the change along four directions: float32 (..., H, W, 4), in 8-bit levels.

    The directions are down and right, down, down and left, and right.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack.
    smooth
        As for `cfed`.
    **arrays
        `value_range`, `channel_axis`, `mask`, `threads` and `out`, as for `cfed`.

    Returns
    -------
    ndarray of float32
        Four features for each pixel, along a new last axis. They are 0 on the outermost pixels.

    Examples
    --------
    >>> features([[0, 0, 90]] * 3)[1, 1].tolist()
    [90.0, 0.0, 90.0, 90.0]
    """
    return run(_stage(bind(_features.features, smooth), np.float32, 4, smooth), image, **arrays)


def memberships(
    image: ImageLike,
    *,
    lo: float = 4,
    hi: float = 48,
    w: float | Sequence[float] | Array = 256,
    smooth: bool = False,
    kind: Literal["epanechnikov", "gaussian"] = "epanechnikov",
    **arrays: Unpack[ArrayOptions],
) -> Array:
    """Give each pixel's membership of the six classes: float32 (..., H, W, 6), on 0..1.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack.
    lo, hi, smooth
        As for `cfed`.
    w : float or six floats
        The width of the memberships, or one for each class.
    kind : {"epanechnikov", "gaussian"}
        The shape of the membership function.
    **arrays
        `value_range`, `channel_axis`, `mask`, `threads` and `out`, as for `cfed`.

    Returns
    -------
    ndarray of float32
        Six grades for each pixel, in the order of the labels of `classify`.

    Examples
    --------
    >>> int(memberships([[0, 0, 90]] * 3, kind="gaussian")[1, 1].argmax())
    2
    """
    if w is None:
        raise ValueError("w must be a finite width for memberships, such as 256, not None")
    gaussian = options.choice("kind", kind, ("epanechnikov", "gaussian")) == "gaussian"
    classes = _within_limits(_read_classes(lo, hi, w))
    bound = bind(_classify.memberships, smooth, classes, gaussian)
    return run(_stage(bound, np.float32, 6, smooth), image, **arrays)


def classify(
    image: ImageLike,
    *,
    lo: float = 4,
    hi: float = 48,
    w: _Widths = None,
    smooth: bool = False,
    **arrays: Unpack[ArrayOptions],
) -> Array:
    """Label pixels, as uint8: 0 background, 1 to 4 an edge along that direction, 5 a speckle.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack.
    lo, hi, w, smooth
        As for `cfed`.
    **arrays
        `value_range`, `channel_axis`, `mask`, `threads` and `out`, as for `cfed`.

    Returns
    -------
    ndarray of uint8
        Each pixel's class of greatest membership.

    Examples
    --------
    >>> classify([[0, 0, 0, 90, 90]] * 3)[1].tolist()
    [0, 0, 2, 2, 0]
    """
    bound = bind(_classify.classify, smooth, _classes_for_labels(lo, hi, w))
    return run(_stage(bound, np.uint8, 0, smooth), image, **arrays)


def compete(
    image: ImageLike,
    *,
    lo: float = 4,
    hi: float = 48,
    w: _Widths = None,
    smooth: bool = False,
    **arrays: Unpack[ArrayOptions],
) -> Array:
    """Keep the pixels that beat their neighbours across the edge, and all of class 5.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack.
    lo, hi, w, smooth
        As for `cfed`.
    **arrays
        `value_range`, `channel_axis`, `mask`, `threads` and `out`, as for `cfed`.

    Returns
    -------
    ndarray of bool
        True on edges, with the specks still among them.

    Examples
    --------
    >>> compete([[0, 0, 0, 90, 90]] * 3)[1].tolist()
    [False, False, True, False, False]
    """
    return run(_detector(np.bool_, lo, hi, w, smooth, True, False), image, **arrays)


def despeckle(edges: ImageLike, *, threads: int | None = None, out: Array | None = None) -> Array:
    """Remove 8-connected groups of one or two pixels from a map that is not 0 on edges.

    Parameters
    ----------
    edges : array_like
        A map that is not 0 on edges, with any leading axes as a stack.
    threads, out
        As for `cfed`.

    Returns
    -------
    ndarray of bool
        True on the edges that remain.

    Examples
    --------
    >>> despeckle([[1, 1, 0, 1, 1, 1]]).astype(int).tolist()
    [[0, 0, 0, 1, 1, 1]]
    """
    marks = as_array(edges, "edges")
    marks = (marks if marks.dtype == bool else marks != 0).view(np.uint8)
    stage = LocalKernel(bind(_despeckle.despeckle), dtype=np.bool_, reach=2, cost=4)
    return run(stage, marks, (0, 255), channel_axis=None, threads=threads, out=out)
