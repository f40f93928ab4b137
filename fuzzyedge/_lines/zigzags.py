"""Calms the curves that zigzag because their edge is too soft or too noisy to be located."""

import numpy as np

from fuzzyedge._core.types import Array

#: The mean distance of a point from the chord of its neighbours. Sharp edges stay below 0.1.
_MOST_JITTER = 0.15
#: A shorter curve bends so much that its jitter says nothing.
_LEAST_POINTS = 12
#: Each pass of 1 2 1 adds a variance of a half, so these make a Gaussian of σ 3 points.
_SMOOTHINGS = 18


def without_zigzags(points: Array, offsets: Array, closed: Array) -> Array:
    """Smooth those curves along their length. Their ends and all other curves stay as they are."""
    if not len(closed):
        return points
    firsts, lasts, counts = offsets[:-1], offsets[1:] - 1, np.diff(offsets)
    # These are each point's neighbours. The end of an open curve is its own, so that it stays put.
    before, after = np.arange(len(points)) - 1, np.arange(len(points)) + 1
    before[firsts], after[firsts] = np.where(closed, (lasts, firsts + 1), firsts)
    before[lasts], after[lasts] = np.where(closed, (lasts - 1, firsts), lasts)

    places = points[:, 0] + 1j * points[:, 1]
    chords = places[after] - places[before]
    cross_products = ((places - places[before]) * chords.conj()).imag
    distances = abs(cross_products) / np.maximum(abs(chords), 1)
    jitter = np.add.reduceat(distances, firsts) / counts
    zigzags = (jitter > _MOST_JITTER) & (counts >= _LEAST_POINTS)
    moved = np.flatnonzero(np.repeat(zigzags, counts))
    before, after = before[moved], after[moved]

    def smooth() -> Array:
        for _ in range(_SMOOTHINGS):
            places[moved] = (places[before] + places[after]) / 4 + places[moved] / 2
        smoothed: Array = places[moved]
        return smoothed

    once, twice = smooth(), smooth()
    places[moved] = 2 * once - twice  # This is Tukey's twicing, which keeps a bend from shrinking.
    return np.column_stack([places.real, places.imag])
