"""Suppression in floating point, against magnitudes that are interpolated across the edge."""

import numpy as np

from fuzzyedge._reference.common.neighbors import shifter, store_band
from fuzzyedge._reference.lines.bits import packed
from fuzzyedge._reference.types import Array


def _gradient(smoothed: Array) -> tuple[Array, Array, Array]:
    """Sobel's gx and gy with the border replicated, and their length."""
    at = shifter(smoothed, 1)
    falling, rising = at(1, 1) - at(-1, -1), at(-1, 1) - at(1, -1)
    gx = (falling + rising) + 2 * (at(0, 1) - at(0, -1))
    gy = (falling - rising) + 2 * (at(1, 0) - at(-1, 0))
    return gx, gy, np.sqrt(gx * gx + gy * gy)


def _peaks(gx: Array, gy: Array, magnitude: Array) -> Array:
    """Where the magnitude is at least what is interpolated a step ahead and a step behind."""
    at = shifter(magnitude, 1)
    is_steep, is_rising = abs(gy) > abs(gx), gx * gy < 0
    longer, shorter = np.maximum(abs(gx), abs(gy)), np.minimum(abs(gx), abs(gy))
    peaks = np.zeros(magnitude.shape, bool)
    peaks[1:-1, 1:-1] = True
    for step in (1, -1):
        straight = np.where(is_steep, at(step, 0), at(0, step))
        rising = np.where(is_steep, at(step, -step), at(-step, step))
        diagonal = np.where(is_rising, rising, at(step, step))
        # The diagonal neighbour has the weight shorter / longer.
        peaks &= (diagonal - straight) * shorter <= (magnitude - straight) * longer
    return peaks


def mark_interpolated(smoothed: Array, out: Array, top: int, low: float, high: float) -> None:
    """Store the strong and the weak peaks of the gradient, as `lines.hysteresis` takes them.

    `smoothed` is float32 or float64. A peak may equal a threshold, and none lies on the border.
    """
    with np.errstate(all="ignore"):
        gx, gy, magnitude = _gradient(smoothed)
        peaks = _peaks(gx, gy, magnitude) & (magnitude >= smoothed.dtype.type(low))
        is_high = magnitude >= smoothed.dtype.type(high)
    store_band(out, top, np.hstack([packed(peaks & is_high), packed(peaks & ~is_high)]))


def magnitudes(smoothed: Array, out: Array, top: int) -> None:
    """Store the magnitudes that `mark_interpolated` compares with its thresholds."""
    with np.errstate(all="ignore"):
        store_band(out, top, _gradient(smoothed)[2])
