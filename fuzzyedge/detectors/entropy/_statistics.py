"""What the entropy detector needs to know of a whole frame."""

from functools import partial
from typing import NamedTuple

import numpy as np

from fuzzyedge._core.backends import kernel
from fuzzyedge._core.histograms import count_valid_levels
from fuzzyedge._core.input.conversion import contiguous
from fuzzyedge._core.stages import Reduce, Strip
from fuzzyedge._core.types import Array
from fuzzyedge._reference.entropy.codes import SAMPLES
from fuzzyedge._reference.entropy.patches import sample


class Statistics(NamedTuple):
    """The valid pixels of a frame, or of a part of one, at 256 levels."""

    histogram: Array
    lowest: int = 256
    """The level of the darkest pixels, if they were sampled."""
    positions: Array = np.empty((0, 2), np.int64)
    """(y, x) of the first `SAMPLES` pixels at that level."""
    patches: Array = np.empty((0, 1, 1), np.uint8)
    """The square around each, border replicated. A masked neighbour repeats the centre."""


def statistics_stage(radius: int | None) -> Reduce[Statistics]:
    """Count the levels, and sample patches of `radius` if that is given."""
    return Reduce(partial(_measure, radius), _merge, radius or 0)


def _measure(radius: int | None, strip: Strip) -> Statistics:
    histogram = count_valid_levels(strip)
    (levels,) = histogram.nonzero()
    if radius is None or not len(levels):
        return Statistics(histogram)
    pixels, mask, (rows, columns), origin, _ = strip
    lowest, candidates = int(levels[0]), pixels[rows, columns]
    if mask is not None:
        candidates = contiguous(np.where(mask[rows, columns], candidates, np.uint8(lowest ^ 1)))
        pixels = contiguous(np.where(mask, pixels, np.uint8(lowest)))
    positions = np.empty((SAMPLES, 2), np.int64)
    patches = np.empty((SAMPLES, 2 * radius + 1, 2 * radius + 1), np.uint8)
    found = kernel(sample)(
        pixels, candidates, rows.start, columns.start, lowest, positions, patches
    )
    if any(origin):
        positions += origin
    return Statistics(histogram, lowest, positions[:found], patches[:found])


def _merge(one: Statistics, other: Statistics) -> Statistics:
    histogram = one.histogram + other.histogram
    if one.lowest != other.lowest or not len(one.positions):
        return Statistics(histogram, *(one if one.lowest < other.lowest else other)[1:])
    positions = np.concatenate([one.positions, other.positions])
    first = np.lexsort(positions.T[::-1])[:SAMPLES]
    patches = np.concatenate([one.patches, other.patches])
    return Statistics(histogram, one.lowest, positions[first], patches[first])
