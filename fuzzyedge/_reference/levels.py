"""Counting and sampling grey levels, and mapping them through a table."""

import numpy as np

from fuzzyedge._reference.types import Array


def histogram(image: Array, counts: Array) -> None:
    """Add to `counts`, which is int64 with 256 entries for uint8 and 65536 for uint16."""
    counts += np.bincount(image.ravel(), minlength=len(counts))


def lookup(image: Array, out: Array, top: int, table: Array) -> None:
    """`table` has the dtype of `out`, and an entry for every uint8 or uint16."""
    out[...] = table[image[top : top + len(out)]]


def sample(
    image: Array,
    candidates: Array,
    top: int,
    left: int,
    level: int,
    positions: Array,
    patches: Array,
) -> int:
    """Find the first pixels of a uint8 level, and count them.

    `candidates` stands for the part of `image` that starts at (top, left). Each find goes into a
    row of `positions` (int64) as (y, x), and the square around it into `patches`, with the border
    replicated.
    """
    side = patches.shape[1]
    padded = np.pad(image, side // 2, mode="edge")
    found = np.argwhere(candidates == level)[: len(positions)] + np.array([top, left])
    for number, (y, x) in enumerate(found):
        positions[number], patches[number] = (y, x), padded[y : y + side, x : x + side]
    return len(found)
