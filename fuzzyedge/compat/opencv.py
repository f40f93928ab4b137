"""A stand-in for ``cv2.Canny``."""

import math
from typing import Any, overload

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.arrays import has_contiguous_rows
from fuzzyedge._core.schedule.seams import fill_from_marks, fill_one_band
from fuzzyedge._core.schedule.threads import team_size
from fuzzyedge._core.types import Array
from fuzzyedge._reference.canny.apertures import mark_aperture
from fuzzyedge._reference.canny.blur import TAPS
from fuzzyedge._reference.canny.gradients import mark_gradients
from fuzzyedge._reference.canny.suppress import mark

__all__ = ["Canny"]

#: OpenCV 4 takes this many channels, and OpenCV 5 takes 128.
_MOST_CHANNELS = 512
#: OpenCV's old C interface asked for the L2 norm by this bit of the aperture, which still works.
_L2_BIT = -(2**31)
#: The kernels halve or compare thresholds in 32 bits, and no gradient's magnitude exceeds these.
_HIGHEST_L1, _HIGHEST_L2 = 65535, 32767
#: The time for a channel of a pixel, in the units of a stage's cost.
_COST = 1.5
#: What OpenCV takes for a number. None counts as 0.
_NUMBERS = (int, float, np.integer, np.floating, type(None))
_TRUTHS = (int, np.integer, np.bool_, type(None))


@overload
def Canny(
    image: Array,
    threshold1: float,
    threshold2: float,
    edges: Array | None = None,
    apertureSize: int = 3,
    L2gradient: bool = False,
) -> Array: ...
@overload
def Canny(
    dx: Array,
    dy: Array,
    threshold1: float,
    threshold2: float,
    edges: Array | None = None,
    L2gradient: bool = False,
) -> Array: ...
def Canny(*args: Any, **kwargs: Any) -> Array:
    """Find the same edge pixels as ``cv2.Canny``, from the same arguments.

    Parameters
    ----------
    *args, **kwargs
        Either ``image, threshold1, threshold2, edges=None, apertureSize=3, L2gradient=False``
        or ``dx, dy, threshold1, threshold2, edges=None, L2gradient=False``.

        `image` is uint8, with any number of channels on its last axis. `dx` and `dy` are its
        derivatives as int16, with one channel or three. `apertureSize` is 3, 5 or 7. The result
        is written into `edges` if that is a uint8 array of the right shape.

    Returns
    -------
    ndarray
        uint8, with 255 on edges.

    Raises
    ------
    TypeError, ValueError
        Where OpenCV raises ``cv2.error``.

    See Also
    --------
    fuzzyedge.canny : Also blurs, and takes stacks, masks, other dtypes and Dask arrays.

    Examples
    --------
    >>> step = np.uint8([[0, 0, 0, 200, 200, 200]] * 3)
    >>> Canny(step, threshold1=50, threshold2=150, apertureSize=5)[1].tolist()
    [0, 0, 255, 0, 0, 0]
    """
    has_dy = "dy" in kwargs or (len(args) > 1 and getattr(args[1], "ndim", 0) > 0)
    return _from_gradients(*args, **kwargs) if has_dy else _from_image(*args, **kwargs)


def _from_image(
    image: Any,
    threshold1: Any,
    threshold2: Any,
    edges: Any = None,
    apertureSize: Any = 3,
    L2gradient: Any = False,
) -> Array:
    pixels = _checked("image", image, np.uint8)
    aperture, l2 = _aperture_and_norm(apertureSize, L2gradient)
    low, high = _thresholds(threshold1, threshold2, l2, 16 if aperture == 7 else 1)
    if pixels.ndim < 2:
        pixels = pixels.reshape(1, -1)
    channels = pixels.shape[2] if pixels.ndim == 3 else 1
    if pixels.ndim > 3 or not 1 <= channels <= _MOST_CHANNELS:
        raise ValueError(
            f"image must be (H, W), or (H, W, C) with 1 to {_MOST_CHANNELS} channels, not "
            f"{pixels.shape}; fuzzyedge.canny takes stacks"
        )
    if len(pixels) and not pixels.shape[1]:
        raise ValueError(f"image has no pixels: its shape is {pixels.shape}")
    is_usual = aperture == 3 and channels in (1, 3)
    if not (is_usual and channels == 3 and pixels.strides[1] in (3, 4)):
        pixels = _with_contiguous_rows(pixels)
    result, work = _result_array(edges, pixels.shape[:2]), pixels.size * _COST
    threads = team_size(None, work)

    def mark_usually(marks: Array, top: int) -> None:
        kernel(mark)(pixels, marks, top, low, high, TAPS[0], l2, threads)

    def mark_rows(marks: Array, top: int) -> None:
        kernel(mark_aperture)(pixels, marks, top, low, high, aperture, l2)

    if is_usual and result.size:
        fill_one_band(mark_usually, _as_plane(result), threads)
    else:
        fill_from_marks(mark_rows, _as_plane(result), reach=1 + aperture // 2, work=work)
    return result


def _from_gradients(
    dx: Any, dy: Any, threshold1: Any, threshold2: Any, edges: Any = None, L2gradient: Any = False
) -> Array:
    across, down = _checked("dx", dx, np.int16), _checked("dy", dy, np.int16)
    if across.ndim < 2 or across.shape[2:] not in ((), (1,), (3,)):
        raise ValueError(f"dx must be (H, W), (H, W, 1) or (H, W, 3), not {across.shape}")
    across, down = (_with_contiguous_rows(np.atleast_3d(part)) for part in (across, down))
    if across.shape != down.shape:
        raise ValueError(f"dx and dy must have one shape, not {dx.shape} and {dy.shape}")
    l2 = _is_on(L2gradient)
    low, high = _thresholds(threshold1, threshold2, l2, 1)

    def mark_rows(marks: Array, top: int) -> None:
        kernel(mark_gradients)(across, down, marks, top, low, high, l2)

    result = _result_array(edges, across.shape[:2])
    fill_from_marks(mark_rows, _as_plane(result), reach=1, work=across.size * _COST)
    return result


def _checked(name: str, array: object, dtype: type[np.generic]) -> Array:
    if not isinstance(array, np.ndarray):
        cause = "None; did reading its file fail?" if array is None else type(array).__name__
        raise TypeError(f"{name} must be a NumPy array, not {cause}")
    if array.dtype.type is not dtype:
        raise TypeError(f"{name} must have the dtype {np.dtype(dtype)}, not {array.dtype}")
    return np.asarray(array, dtype)


def _with_contiguous_rows(array: Array) -> Array:
    return array if not array.size or has_contiguous_rows(array, array.ndim - 1) else array.copy()


@options.cached
def _aperture_and_norm(apertureSize: Any, L2gradient: object) -> tuple[int, bool]:
    aperture, l2 = 3 if apertureSize is None else apertureSize, _is_on(L2gradient)
    if isinstance(aperture, int | np.integer) and int(aperture) - _L2_BIT in (3, 5, 7):
        return int(aperture) - _L2_BIT, True
    if (aperture := options.integer("apertureSize", aperture, 3, 7)) not in (3, 5, 7):
        raise ValueError(f"apertureSize must be 3, 5 or 7, not {aperture}")
    return aperture, l2


def _is_on(L2gradient: object) -> bool:
    if not isinstance(L2gradient, _TRUTHS):
        raise TypeError(f"L2gradient must be True or False, not {options.brief(L2gradient)}")
    return bool(L2gradient)


@options.cached
def _thresholds(first: object, second: object, l2: bool, divisor: int) -> tuple[int, int]:
    """Return the low and the high threshold as the kernels take them.

    A peak's magnitude is at least 1, so a negative threshold is the same as 0. Nothing exceeds NaN.
    """
    highest, ends = _HIGHEST_L2 if l2 else _HIGHEST_L1, []
    for name, value in (("threshold1", first), ("threshold2", second)):
        if isinstance(value, bool) or not isinstance(value, _NUMBERS):
            raise TypeError(f"{name} must be a number, not {options.brief(value)}")
        end = float(value or 0) / divisor
        end = max(end, 0) if end < highest else highest
        ends.append(math.floor(end * end if l2 else end))
    return min(ends), max(ends)


def _as_plane(result: Array) -> Array:
    return result if result.ndim == 2 else result[..., 0]


def _result_array(edges: Any, shape: tuple[int, ...]) -> Array:
    """Return `edges` if it can take the result, and else a new array.

    As in OpenCV, an `edges` of another shape or dtype is passed over, and so is a number: many
    programs pass the aperture in its place.
    """
    if not isinstance(edges, np.ndarray):
        if not isinstance(edges, (*_NUMBERS, tuple)):
            raise TypeError(f"edges must be a NumPy array or None, not {type(edges).__name__}")
        return np.empty(shape, np.uint8)
    if not edges.flags.writeable:
        raise ValueError("edges must be writable, but it is read-only")
    if edges.dtype != np.uint8 or edges.shape not in (shape, (*shape, 1)):
        return np.empty(shape, np.uint8)
    if edges.size and not has_contiguous_rows(edges, edges.ndim - 1):
        raise ValueError("edges must have contiguous rows; pass np.ascontiguousarray(edges)")
    return edges
