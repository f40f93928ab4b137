"""Cuts curves off at the picture's border, so that what lies outside is not drawn."""

import numpy as np

from fuzzyedge._core.types import Array

#: The border is half a pixel beyond the outermost centres, and `trace` may pass it by a sixteenth.
_MARGIN = 0.6


def clipped(
    points: Array, offsets: Array, closed: Array, shape: tuple[int, ...]
) -> tuple[Array, Array, Array]:
    """Give the points, offsets and closedness of the curves' parts that lie in the picture."""
    low, high = -_MARGIN, np.array(shape[::-1]) - 1 + _MARGIN
    x, y = points.T
    is_outside = (x < low) | (x > high[0]) | (y < low) | (y > high[1])
    if not is_outside.any():
        return points, offsets, closed
    parts, are_closed = [], []
    leaves = np.logical_or.reduceat(is_outside, offsets[:-1])
    for line, is_closed, is_cut in zip(
        np.split(points, offsets[1:-1]), closed, leaves, strict=True
    ):
        own = [line]
        if is_cut:
            own = _parts_inside(np.vstack([line, line[:1]]) if is_closed else line, low, high)
        parts += own
        are_closed += [is_closed and not is_cut] * len(own)
    starts = np.cumsum([0, *map(len, parts)], dtype=np.intp)
    return np.vstack([points[:0], *parts]), starts, np.array(are_closed, bool)


def _parts_inside(line: Array, low: float, high: Array) -> list[Array]:
    """Clip each segment of an open line by Liang and Barsky's method, and join what is left."""
    starts, ends = line[:-1], line[1:]
    half_steps = ends / 2 - starts / 2  # Whole ones could overflow.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        to_low, to_high = (low - starts) / 2 / half_steps, (high - starts) / 2 / half_steps
    # These are the shares of each segment at which it enters the picture and leaves it.
    entries = np.fmin(to_low, to_high).max(axis=1, initial=0)
    exits = np.fmax(to_low, to_high).min(axis=1, initial=1)
    kept = np.flatnonzero(entries <= exits)
    if not len(kept):
        return []
    entries, exits = entries[kept, None], exits[kept, None]
    firsts = ((1 - entries) * starts[kept] + entries * ends[kept]).clip(low, high)
    lasts = ((1 - exits) * starts[kept] + exits * ends[kept]).clip(low, high)
    breaks = np.flatnonzero((np.diff(kept) > 1) | (exits[:-1, 0] < 1)) + 1
    runs = np.split(np.arange(len(kept)), breaks)
    return [np.vstack([firsts[run[0]], lasts[run]]) for run in runs]
