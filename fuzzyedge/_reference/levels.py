"""Counting grey levels, and mapping them through a table."""

import numpy as np

from fuzzyedge._core.types import Array


def histogram(image: Array, counts: Array) -> None:
    """Add to `counts`, which is int64 with 256 entries for uint8 and 65536 for uint16."""
    counts += np.bincount(image.ravel(), minlength=len(counts))


def lookup(image: Array, out: Array, top: int, table: Array) -> None:
    """`table` has the dtype of `out`, and an entry for every uint8 or uint16."""
    out[...] = table[image[top : top + len(out)]]


def locate(image: Array, level: int, positions: Array) -> int:
    """Fill `positions` (int64) with the first flat indices of a uint8 level, and count them."""
    found = np.flatnonzero(image == level)[: len(positions)]
    positions[: len(found)] = found
    return len(found)
