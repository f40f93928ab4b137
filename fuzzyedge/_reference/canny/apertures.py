"""Sobel's operator with an aperture of 3, 5 or 7, on any number of channels."""

import numpy as np

from fuzzyedge._reference.canny.gradients import mark_gradients
from fuzzyedge._reference.types import Array

_SMOOTHING = {3: (1, 2, 1), 5: (1, 4, 6, 4, 1), 7: (1, 6, 15, 20, 15, 6, 1)}
_DERIVATIVE = {3: (-1, 0, 1), 5: (-1, -2, 0, 2, 1), 7: (-1, -4, -5, 0, 5, 4, 1)}


def _correlated(padded: Array, down: tuple[int, ...], across: tuple[int, ...]) -> Array:
    for taps in (down, across):
        length = len(padded) - len(taps) + 1
        total = sum(tap * padded[i : i + length] for i, tap in enumerate(taps))
        padded = np.asarray(total).swapaxes(0, 1)
    return padded


def mark_aperture(
    image: Array, out: Array, top: int, low: int, high: int, aperture: int, l2: bool
) -> None:
    """Do what `mark_gradients` does with the gradient of a uint8 image, whose border is replicated.

    At an aperture of 7 the gradient is divided by 16 to fit int16, and rounded half to even.
    """
    margin = (aperture // 2,) * 2
    padded = np.pad(np.atleast_3d(image).astype(np.int32), (margin, margin, (0, 0)), "edge")
    dx = _correlated(padded, _SMOOTHING[aperture], _DERIVATIVE[aperture])
    dy = _correlated(padded, _DERIVATIVE[aperture], _SMOOTHING[aperture])
    if aperture == 7:
        dx, dy = np.rint(dx / 16), np.rint(dy / 16)
    mark_gradients(dx, dy, out, top, low, high, l2)
