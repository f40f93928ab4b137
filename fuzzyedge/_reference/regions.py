"""Pal and King's contours (1983), and the best crossovers."""

import math
from functools import reduce

import numpy as np

from fuzzyedge._reference.neighbors import shifter, square, store_band
from fuzzyedge._reference.types import Array


def _mean(image: Array) -> Array:
    at = shifter(image.astype(np.int32), 1)
    return np.asarray((at(-1, 0) + at(1, 0) + at(0, -1) + at(0, 1) + 2) // 4)


def _minmax(image: Array, operator: str, radius: float, center: bool) -> Array:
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


def smooth(image: Array, out: Array, top: int) -> None:
    store_band(out, top, _mean(image))


def minmax(image: Array, out: Array, top: int, operator: str, radius: float, center: bool) -> None:
    store_band(out, top, _minmax(image, operator, radius, center))


def contours(
    image: Array,
    out: Array,
    top: int,
    stretch: Array,
    isolation: Array,
    operator: str,
    radius: float,
    center: bool,
    cut: int | None,
) -> None:
    """The contours as uint8; over 255 if `out` is float32; or whether they exceed a `cut`."""
    result = _minmax(isolation[_mean(stretch[image])], operator, radius, center)
    if out.dtype == np.float32:
        result = result / 255
    store_band(out, top, result if cut is None else result > cut)


def find_crossovers(histogram: Array, regions: int) -> tuple[float, ...]:
    """Multi-level Otsu by dynamic programming. Of splits that tie, the lowest is taken."""
    levels = np.flatnonzero(histogram)
    counts = histogram[levels].astype(float)
    pixels, moments = (np.concatenate([[0], np.cumsum(part)]) for part in (counts, counts * levels))
    sizes = pixels - pixels[:, None]  # of the region from the row's level up to the column's
    merits = np.where(sizes > 0, (moments - moments[:, None]) ** 2 / np.maximum(sizes, 1), -np.inf)
    best = [merits[0]]
    for _ in range(min(regions, len(levels)) - 1):
        best.append((best[-1][:, None] + merits).max(axis=0))
    stop, crossovers = len(levels), []
    for before in reversed(best[:-1]):
        totals = before + merits[:, stop]
        stop = int(np.argmax(totals >= totals.max() * (1 - 1e-14)))
        crossovers.append(float(levels[stop - 1] + levels[stop]) / 2)
    return tuple(reversed(crossovers))
