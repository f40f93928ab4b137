"""Draws curves over a picture as smooth lines of any width."""

from itertools import pairwise

import numpy as np

from fuzzyedge._reference.types import Array


def _coverage(shape: tuple[int, ...], a: Array, b: Array, reach: float) -> tuple[Array, ...]:
    """The rows and columns near the segment from `a` to `b`, and how much of each pixel is ink."""
    low, high = np.minimum(a, b) - reach, np.maximum(a, b) + reach
    x, y = (np.arange(shape[1 - axis]) for axis in (0, 1))
    x, y = x[(x >= low[0]) & (x <= high[0])], y[(y >= low[1]) & (y <= high[1]), None]
    dx, dy = b - a
    length = dx * dx + dy * dy
    share = (((x - a[0]) * dx + (y - a[1]) * dy) / length).clip(0, 1) if length > 0 else 0
    across, down = x - a[0] - share * dx, y - a[1] - share * dy
    ink = (reach - np.sqrt(across * across + down * down)).clip(0, 1)
    return y, x, (255 * ink + 0.5).astype(np.uint8)


def stroke(
    picture: Array, points: Array, offsets: Array, closed: Array, width: float, color: Array
) -> None:
    """Blend a colour into RGB of uint8, along curves whose points are finite.

    The ink fades over one pixel, at half the `width` from the nearest curve. So the ends and the
    joints are round, and a curve of one point is a dot.
    """
    ink = np.zeros(picture.shape[:2], np.uint8)
    for (start, stop), is_closed in zip(pairwise(offsets.tolist()), closed.tolist(), strict=True):
        own = points[start:stop]
        for a, b in pairwise([own[-1 if is_closed else 0], *own]):
            y, x, covered = _coverage(ink.shape, a, b, width / 2 + 0.5)
            ink[y, x] = np.maximum(ink[y, x], covered)
    share = ink[..., None].astype(np.int32)
    picture[...] = (picture * (255 - share) + color * share + 127) // 255
