"""The mean of the four neighbours."""

import numpy as np

from fuzzyedge._reference.common.neighbors import shifter, store_band
from fuzzyedge._reference.types import Array


def mean_of(image: Array) -> Array:
    at = shifter(image.astype(np.int32), 1)
    return np.asarray((at(-1, 0) + at(1, 0) + at(0, -1) + at(0, 1) + 2) // 4)


def smooth(image: Array, out: Array, top: int) -> None:
    """Replace each pixel with the rounded mean of its four neighbours."""
    store_band(out, top, mean_of(image))
