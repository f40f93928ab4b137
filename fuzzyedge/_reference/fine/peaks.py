"""The peaks of contrast, and the contrast that their surroundings demand of them."""

from typing import NamedTuple

import numpy as np

from fuzzyedge._reference.common.neighbors import shifter, square
from fuzzyedge._reference.fine.codes import CELL, HEIGHTS, OCTAVE, UNIT_GAIN
from fuzzyedge._reference.fine.gradient import mean_of
from fuzzyedge._reference.types import Array


class Sensitivity(NamedTuple):
    """What decides the contrast that a peak needs, in the units of `find_contrast`."""

    floor: int
    """What it needs on a blank ground."""
    ceiling: int
    """What is enough among any clutter."""
    calm_weight: int
    """The share of the calmest cell around that is added to the floor, in parts of 2**16."""
    mean_weight: int
    """The same for the mean of the cells around."""
    cell_step: int
    """How many cells away those around lie."""
    gain: int
    """The user's factor on the whole, in parts of `UNIT_GAIN`."""


def _cells_of(contrast: Array) -> Array:
    """The mean of each square of `CELL` pixels, along the columns and then along the rows."""
    cells = np.pad(contrast, [(0, -length % CELL) for length in contrast.shape], mode="edge")
    for _ in range(2):
        cells = mean_of(mean_of(cells[0::4], cells[1::4]), mean_of(cells[2::4], cells[3::4])).T
    return cells


def needed_contrast(contrast: Array, sensitivity: Sensitivity) -> Array:
    """An outline has a calm side, but a peak in texture has none, and so needs more."""
    floor, ceiling, calm_weight, mean_weight, step, gain = sensitivity
    at = shifter(_cells_of(contrast), step)
    calmest = np.min([at(step * dy, step * dx) for dy, dx in square(1)], axis=0)
    left, middle, right = (
        mean_of(mean_of(at(-step, dx), at(step, dx)), at(0, dx)) for dx in (-step, 0, step)
    )
    average = mean_of(mean_of(left, right), middle)
    rise = (calmest * calm_weight >> 16) + (average * mean_weight >> 16)
    needed = np.minimum(np.minimum(floor + rise, ceiling) * gain // UNIT_GAIN, 0xFFFF)
    height, width = contrast.shape
    spread: Array = needed.repeat(CELL, axis=0).repeat(CELL, axis=1)[:height, :width]
    return spread


def peak_contrast(contrast: Array) -> Array:
    """A peak beats the pixel before it across the edge, and at least ties the one after it."""
    at, is_along_row = shifter(contrast, 1, "constant"), contrast & 1 == 1
    before = np.where(is_along_row, at(0, -1), at(-1, 0))
    after = np.where(is_along_row, at(0, 1), at(1, 0))
    return np.where((contrast > before) & (contrast >= after), contrast, 0)


def crisp_sets(peaks: Array, needed: Array) -> list[Array]:
    """The peaks that are visible, high and very high. Each limit is twice the last."""
    return [peaks > needed << level for level in range(HEIGHTS)]


def graded_sets(peaks: Array, needed: Array) -> list[Array]:
    """A grade is 0 at half of a set's limit, and rises by `OCTAVE` when the contrast doubles."""
    # A float's bits rise with its logarithm: exactly at powers of 2, and evenly between them.
    peak_bits, needed_bits = (
        values.astype(np.float32).view(np.int32) for values in (peaks, np.maximum(needed, 1))
    )
    rise = (peak_bits - needed_bits) // (2**23 // OCTAVE)
    return [(rise + (1 - level) * OCTAVE).clip(0, 255).astype(np.uint8) for level in range(HEIGHTS)]
