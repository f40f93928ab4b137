"""Closes the small gaps in the lines that were kept, and thins them.

Unlike the steps of `link`, these look only at the map as it was before, and do a fixed amount of
work. So their reach is finite, and a band or a chunk gives the same lines as the whole picture.
"""

import numpy as np

from fuzzyedge._reference.common.neighbors import shifter
from fuzzyedge._reference.fine.codes import TAIL_LENGTH
from fuzzyedge._reference.lines.canvas import STEPS, Step
from fuzzyedge._reference.lines.thin import SIDES, removable
from fuzzyedge._reference.types import Array

Pixel = tuple[int, int]


def _links(lines: set[Pixel], y: int, x: int) -> list[Step]:
    """The steps to a pixel's neighbours, less each diagonal one that a side also reaches."""
    near = [(dy, dx) for dy, dx in STEPS if (y + dy, x + dx) in lines]
    return [(dy, dx) for dy, dx in near if not (dy and dx and ((dy, 0) in near or (0, dx) in near))]


def _tail(lines: set[Pixel], y: int, x: int) -> Step:
    """The way from a free end back along its line, which stops early at a junction or an end."""
    onward, down, right = _links(lines, y, x), 0, 0
    for _ in range(TAIL_LENGTH):
        dy, dx = onward[0]
        down, right = down + dy, right + dx
        onward = [step for step in _links(lines, y + down, x + right) if step != (-dy, -dx)]
        if len(onward) != 1:
            break
    return down, right


def bridged(edges: Array, targets: Array) -> Array:
    """Join each free end to another one, or else to a line that lies ahead of it.

    `targets` has a row for each tail, in raster order. The row lists the places to try, nearest
    first, each as (down, right, whether it lies ahead).
    """
    height, width = edges.shape
    lines: set[Pixel] = {(y, x) for y, x in np.argwhere(edges).tolist()}
    # A line that leaves the picture has no free end there.
    inner = ((y, x) for y, x in lines if 0 < y < height - 1 and 0 < x < width - 1)
    ends = {(y, x) for y, x in inner if len(_links(lines, y, x)) == 1}
    rows = targets.reshape(2 * TAIL_LENGTH + 1, 2 * TAIL_LENGTH + 1, -1, 3).tolist()
    result = edges.copy()
    for y, x in ends:
        down, right = _tail(lines, y, x)
        places = rows[TAIL_LENGTH + down][TAIL_LENGTH + right]
        found = [(dy, dx) for dy, dx, _ in places if (y + dy, x + dx) in ends]
        found += [(dy, dx) for dy, dx, is_ahead in places if is_ahead and (y + dy, x + dx) in lines]
        if not found:
            continue
        parts = max(map(abs, found[0]))
        for k in range(1, parts):
            # Halves are rounded up, so that both ends draw the same bridge.
            dy, dx = ((2 * whole * k + parts) // (2 * parts) for whole in found[0])
            result[y + dy, x + dx] = True
    return result


def thinned_once(edges: Array) -> Array:
    """Peel from the north, south, east and west, but only pixels that could go at the start."""
    candidates = removable(edges)
    for side in SIDES:
        is_covered = shifter(edges, 1, "constant")(*side)
        edges = edges & ~(candidates & removable(edges) & ~is_covered)
    return edges
