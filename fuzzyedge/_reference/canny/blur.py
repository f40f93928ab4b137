"""The Gaussian blur of up to 15 pixels, in the fixed point that OpenCV has for bytes."""

import numpy as np

from fuzzyedge._reference.types import Array

TAPS = {
    0: (256,),
    1: (256,),
    3: (128, 64),
    5: (96, 64, 16),
    7: (72, 56, 28, 8),
    9: (60, 51, 30, 13, 4),
    11: (52, 45, 31, 17, 7, 2),
    13: (44, 41, 30, 19, 10, 5, 1),
    15: (40, 36, 30, 20, 12, 6, 3, 1),
}
"""For each side, the weights in 256ths from the middle outward: OpenCV's response to a line."""


def blurred(plane: Array, taps: tuple[int, ...]) -> Array:
    """The border is mirrored at the outermost pixels, and the result is rounded half up."""
    weights = (*taps[:0:-1], *taps)
    total = np.pad(plane, len(taps) - 1, "reflect")
    for _ in range(2):
        length = len(total) - len(weights) + 1
        total = np.asarray(sum(each * total[i : i + length] for i, each in enumerate(weights))).T
    return np.asarray((total + 2**15) // 2**16)
