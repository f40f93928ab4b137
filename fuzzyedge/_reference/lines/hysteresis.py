"""Hysteresis: weak pixels that are 8-connected to a strong one become strong.

A row of marks is a row of packed strong pixels, and then one of weak pixels. A pixel that is both
counts as strong.
"""

from collections.abc import Sequence

import numpy as np

from fuzzyedge._reference.common.neighbors import square
from fuzzyedge._reference.lines.bits import packed, unpacked
from fuzzyedge._reference.types import Array


def take_connected(pool: Array, seeds: Array) -> Array:
    """Clear and list the pixels of a padded map that are connected to the seeds, by flat index."""
    steps = np.array([dy * pool.shape[1] + dx for dy, dx in square(1)])
    found = [seeds[:0]]
    while len(seeds):
        near = np.unique(seeds[:, None] + steps)
        found.append(seeds := near[pool.flat[near]])
        pool.flat[seeds] = False
    return np.concatenate(found)


def _halves(marks: Array) -> list[Array]:
    return [np.pad(half, 1) for half in np.hsplit(unpacked(marks), 2)]


def flood(marks: Array, seams: Sequence[int] | None, threads: int = 1) -> None:
    """Move the weak pixels that are connected to a strong one over to the strong.

    `seams` lists the first rows of bands that are flooded already, each within itself. Only the
    rows beside those need a look then.
    """
    strong, weak = _halves(marks)
    weak &= ~strong
    strong.flat[take_connected(weak, np.flatnonzero(strong))] = True
    marks[...] = np.hstack([packed(half[1:-1, 1:-2]) for half in (strong, weak)])


def label_rim(marks: Array, left: int, width: int, labels: Array) -> None:
    """Label the outermost pixels of flooded marks, which lie in `width` columns from `left` on.

    `labels` (int32) gets the top, bottom, left and right sides in turn. 1 is strong, and each piece
    of weak pixels has a number from 2 on. The marks are used up.
    """
    strong, weak = _halves(marks)
    places = np.arange(weak.size).reshape(weak.shape)[1:-1, left + 1 : left + width + 1]
    rim = np.concatenate([places[0], places[-1], places[:, 0], places[:, -1]])
    found, label = strong.ravel().astype(np.int32), 1
    for place in rim:
        if weak.flat[place]:
            label += 1
            found[take_connected(weak, np.array([place]))] = label
    labels[...] = found[rim]
