"""The fine detector's rules, for crisp and for graded sets alike.

A peak is an edge if it is visible and on a long, steady line, or high and on a shorter one, or very
high. A visible peak is an edge too if it carries such a line on. AND is the minimum of
two grades, and OR is their maximum.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from fuzzyedge._reference.common.neighbors import shifter, square
from fuzzyedge._reference.types import Array

_RING = ((0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1))


class Lengths(NamedTuple):
    """In pixels."""

    trims: tuple[int, int, int]
    """How far a visible, a high and a very high peak's line must run on to either side of it."""
    growth: int
    """How far a line is carried on through visible peaks."""


def _steady(lines: Array) -> Array:
    """The members that have two neighbours which lie at 135 degrees or more to each other."""
    at = shifter(lines, 1, "constant")
    ring = [at(*step) for step in _RING * 2]
    pairs = [np.minimum(ring[k], ring[k + turn]) for k in range(8) for turn in (3, 4)]
    steady: Array = np.minimum(lines, reduce(np.maximum, pairs))
    return steady


def _grown(lines: Array, allowed: Array, steps: int) -> Array:
    for _ in range(steps):
        at = shifter(lines, 1, "constant")
        lines = np.minimum(allowed, reduce(np.maximum, [at(*step) for step in square(1)]))
    return lines


def apply_rules(sets: list[Array], lengths: Lengths) -> Array:
    """The edges among the peaks that are visible, high and very high."""
    visible = core = sets[0]
    # Each round trims the lines' ends. A higher set joins when its own number of rounds is left.
    for rounds_left in reversed(range(lengths.trims[0])):
        core = _steady(core)
        if rounds_left in lengths.trims:
            core = np.maximum(core, sets[lengths.trims.index(rounds_left)])
    if core.dtype != bool:
        return _grown(core, visible, lengths.growth)
    # Crisp lines grow only from their ends, so that they get no spurs.
    edges: Array = core | _grown(core & ~_steady(core), visible & ~core, lengths.growth)
    return edges
