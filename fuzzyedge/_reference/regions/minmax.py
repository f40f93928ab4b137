"""The min/max operators over a disc."""

import math
from functools import reduce

import numpy as np

from fuzzyedge._reference.common.neighbors import shifter, square, store_band
from fuzzyedge._reference.types import Array


def minmax_of(image: Array, operator: str, radius: float, center: bool) -> Array:
    at = shifter(image.astype(np.int32), int(radius))
    disc = [
        at(dy, dx)
        for dy, dx in square(int(radius))
        if math.sqrt(dy**2 + dx**2) <= radius and (center or dy or dx)
    ]
    lowest, highest = reduce(np.minimum, disc), reduce(np.maximum, disc)
    a, b = {"min": (at(0, 0), lowest), "max": (at(0, 0), highest), "range": (highest, lowest)}[
        operator
    ]
    return np.asarray(abs(a - b))


def minmax(image: Array, out: Array, top: int, operator: str, radius: float, center: bool) -> None:
    """Give each pixel's distance from its disc's minimum or maximum, or the disc's range."""
    store_band(out, top, minmax_of(image, operator, radius, center))
