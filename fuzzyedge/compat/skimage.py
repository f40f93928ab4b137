"""A stand-in for ``skimage.feature.canny``."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.arrays import as_array
from fuzzyedge._core.schedule.seams import fill_from_marks, unmark_near_masked
from fuzzyedge._core.schedule.threads import run_tasks, thread_count
from fuzzyedge._core.types import Array, ImageLike
from fuzzyedge._reference.canny.interpolate import magnitudes, mark_interpolated
from fuzzyedge.compat._smoothing import Smoother, in_own_units

__all__ = ["canny"]

#: The low threshold that stands for 0, and keeps rounding errors in flat areas from being edges.
_LEAST_THRESHOLD = 1e-14
#: Single precision is used while the pixels are at most this many times the low threshold. Its
#: rounding then moves fewer than one edge pixel in a thousand.
_MOST_RANGE_IN_SINGLE = 100
#: Between these thresholds, the squares of the gradients that matter fit single precision.
_SINGLE_THRESHOLDS = (1e-12, 1e12)
_SAMPLES_ON_A_SIDE = 16
#: In the smoothed image, Sobel's operator and the suppression each look one pixel further.
_REACH = 2


def canny(
    image: ImageLike,
    sigma: float | Sequence[float] = 1.0,
    low_threshold: float | None = None,
    high_threshold: float | None = None,
    mask: ImageLike | None = None,
    use_quantiles: bool = False,
    *,
    mode: str | Sequence[str] = "constant",
    cval: float = 0.0,
) -> Array:
    """Find the edges that ``skimage.feature.canny`` finds, from the same arguments.

    Where two neighbours have exactly the same gradient, as beside a perfect step, rounding decides
    which is kept, and may decide otherwise than in scikit-image.

    Parameters
    ----------
    image : array_like
        Grey, with two axes. Its dtype may be bool, a float, or an integer of up to 32 bits.
    sigma : float or (float, float)
        The Gaussian's standard deviation in pixels, or one for each axis.
    low_threshold, high_threshold : float, optional
        Peaks of the gradient that reach the first are kept if they are connected to one that
        reaches the second. They are in the image's own units. The defaults are 10% and 20% of
        the dtype's highest value, which is 1 for floats.
    mask : array_like, optional
        True where the pixels are valid. Others enter no average, and have no edge beside them.
    use_quantiles : bool
        Take the thresholds as quantiles of the gradient's magnitude, from 0 to 1.
    mode : {"constant", "reflect", "nearest", "mirror", "wrap"}
        What the Gaussian finds beyond the border, as in ``scipy.ndimage``.
    cval : float
        The value there if `mode` is "constant". With 0, only the image's own pixels are averaged.

    Returns
    -------
    ndarray
        True on edges. The outermost pixels are never edges.

    Examples
    --------
    >>> ramp = np.array([[0, 0, 0, 0.5, 1, 1, 1]] * 3)
    >>> canny(ramp, sigma=1.0)[1].astype(int).tolist()
    [0, 0, 0, 1, 0, 0, 0]
    """
    pixels = _checked_image(image)
    valid = None if mask is None else _checked_mask(mask, pixels.shape)
    highest = np.iinfo(pixels.dtype).max if pixels.dtype.kind in "iu" else 1
    low = _threshold("low_threshold", low_threshold, 0.1, highest, use_quantiles)
    high = _threshold("high_threshold", high_threshold, 0.2, highest, use_quantiles)
    if high < low:
        scale = 1 if use_quantiles else highest
        raise ValueError(
            f"low_threshold must not exceed high_threshold, but they are {low * scale:g} and "
            f"{high * scale:g}"
        )
    is_single = pixels.dtype.kind == "f" and pixels.itemsize <= 4
    pixels, white = in_own_units(pixels, valid)
    is_single = is_single or (not use_quantiles and _suits_single(pixels, low * white))
    smoother = Smoother(pixels, white, valid, sigma, mode, cval, np.float32 if is_single else float)
    if use_quantiles:
        smoother.hold_whole()
        low, high = _quantiles(smoother, low, high)
    else:
        low, high = low * white, high * white
    if low <= 0:
        low = _LEAST_THRESHOLD * white

    def mark_rows(marks: Array, top: int) -> None:
        first = max(top - _REACH, 0)
        smoothed = smoother.rows(first, top + len(marks) + _REACH)
        kernel(mark_interpolated)(smoothed, marks, top - first, low, high)
        if valid is not None:
            unmark_near_masked(marks, top, valid, 1)

    edges = np.empty(pixels.shape, bool)
    fill_from_marks(mark_rows, edges, _REACH, smoother.work, smoother.band_rows)
    return edges


def _checked_image(image: ImageLike) -> Array:
    pixels = np.asarray(as_array(image))
    if pixels.dtype.kind in "iu" and pixels.itemsize == 8:
        raise ValueError("image must not hold 64-bit integers; convert it to uint8 or to floats")
    if pixels.itemsize > 8:
        raise TypeError(f"image must hold floats of at most 64 bits, not {pixels.dtype}")
    if pixels.ndim != 2 or not pixels.size:
        raise ValueError(f"image must be grey, (H, W), and have pixels, but it is {pixels.shape}")
    return pixels


def _checked_mask(mask: ImageLike, shape: tuple[int, ...]) -> Array:
    valid = np.ascontiguousarray(as_array(mask, "mask"), bool)
    if valid.shape != shape:
        raise ValueError(f"mask must have the image's shape, {shape}, not {valid.shape}")
    return valid


def _threshold(name: str, value: Any, default: float, highest: int, is_quantile: bool) -> float:
    """Return a quantile, or a threshold on the scale where white is 1."""
    if value is None:
        return default
    if np.ndim(value) or np.asarray(value).dtype.kind not in "buif":
        raise TypeError(f"{name} must be a number or None, not {options.brief(value)}")
    if is_quantile:
        return options.real(f"{name}, as a quantile,", float(value), 0, 1)
    return float(value) / highest


def _suits_single(pixels: Array, low: float) -> bool:
    """Judge by a grid of samples whether single precision resolves the low threshold."""
    down, across = (-(-length // _SAMPLES_ON_A_SIDE) for length in pixels.shape)
    greatest = float(np.abs(pixels[::down, ::across]).max())
    least, most = _SINGLE_THRESHOLDS
    return least < low < most and greatest <= _MOST_RANGE_IN_SINGLE * low


def _quantiles(smoother: Smoother, *shares: float) -> list[float]:
    """Return quantiles of the gradient's magnitude, interpolated as NumPy does by default."""
    smoothed = smoother.rows(0, None)
    lengths, rows = np.empty_like(smoothed), smoother.band_rows
    run_tasks(
        lambda top: kernel(magnitudes)(smoothed, lengths[top : top + rows], top),
        range(0, len(lengths), rows),
        thread_count(None, smoother.work),
    )
    values, found = lengths.ravel(), []
    if math.isnan(values.max()):
        return [math.nan] * len(shares)
    for share in shares:
        # NumPy's partition is vectorised only for one place at a time, which its quantile is not.
        place, fraction = divmod(share * (values.size - 1), 1)
        values.partition(int(place))
        below = float(values[int(place)])
        above = float(values[int(place) + 1 :].min()) if fraction else below
        found.append(below + (above - below) * fraction)
    return found
