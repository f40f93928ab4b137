"""Non-maximum suppression in four directions, and the two thresholds."""

import numpy as np

from fuzzyedge._reference.canny.codes import TAN_22_5
from fuzzyedge._reference.common.neighbors import shifter
from fuzzyedge._reference.lines.bits import packed
from fuzzyedge._reference.types import Array


def _peaks(gx: Array, gy: Array, magnitude: Array) -> Array:
    at = shifter(magnitude, 1, "constant")
    in_row = (magnitude > at(0, -1)) & (magnitude >= at(0, 1))
    in_column = (magnitude > at(-1, 0)) & (magnitude >= at(1, 0))
    falling = magnitude > np.maximum(at(-1, -1), at(1, 1))
    rising = magnitude > np.maximum(at(-1, 1), at(1, -1))
    down, across = abs(gy) * 2**15, abs(gx) * TAN_22_5
    directions = [down < across, down > across + abs(gx) * 2**16, (gx < 0) == (gy < 0)]
    return np.select(directions, [in_row, in_column, falling], rising)


def mark_gradients(
    dx: Array, dy: Array, out: Array, top: int, low: int, high: int, l2: bool
) -> None:
    """Store the strong and the weak peaks of a gradient, as `lines.hysteresis` takes them.

    `dx` and `dy` are int16, in which -32768 counts as -32767. Each pixel takes the gradient of its
    first strongest channel. With `l2`, the thresholds are on the magnitude's square.
    """
    gx, gy = (np.maximum(np.atleast_3d(part).astype(np.int64), -32767) for part in (dx, dy))
    magnitude = gx * gx + gy * gy if l2 else abs(gx) + abs(gy)
    strongest = magnitude.argmax(axis=-1, keepdims=True)
    gx, gy, magnitude = (
        np.take_along_axis(each, strongest, -1)[..., 0] for each in (gx, gy, magnitude)
    )
    peaks = _peaks(gx, gy, magnitude) & (magnitude > low)
    marks = np.hstack([packed(peaks & (magnitude > high)), packed(peaks & (magnitude <= high))])
    out[...] = marks[top : top + len(out)]
