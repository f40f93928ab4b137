"""Rosenfeld's parallel thinning (1975), which keeps every piece, hole and free end."""

import numpy as np

from fuzzyedge._reference.common.neighbors import shifter
from fuzzyedge._reference.lines.bits import packed, unpacked
from fuzzyedge._reference.types import Array

_RING = ((0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1))
SIDES = ((-1, 0), (1, 0), (0, 1), (0, -1))


def removable(edges: Array) -> Array:
    """The pixels that have two neighbours or more, and whose Yokoi number is 1."""
    at = shifter(edges, 1, "constant")
    ring = [at(*step) for step in _RING * 2]
    yokoi = np.sum([~ring[k] & (ring[k + 1] | ring[k + 2]) for k in (0, 2, 4, 6)], axis=0)
    can_go: Array = edges & (yokoi == 1) & (np.sum(ring[:8], axis=0) >= 2)
    return can_go


def thin(bits: Array) -> None:
    """Peel a canvas from the north, south, east and west in turn, until nothing can go."""
    edges, turn = unpacked(bits), 0
    while (can_go := removable(edges)).any():
        is_covered = shifter(edges, 1, "constant")(*SIDES[turn % 4])
        edges, turn = edges & ~(can_go & ~is_covered), turn + 1
    bits[...] = packed(edges[:, :-1])
