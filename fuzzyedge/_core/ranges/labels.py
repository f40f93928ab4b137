"""Tells a mask or a map of labels from a picture that is merely dark."""

import numpy as np

from fuzzyedge._core.input.arrays import Frames
from fuzzyedge._core.options import warn
from fuzzyedge._core.ranges.defaults import RangeWarning, default_range
from fuzzyedge._core.ranges.extents import exceeds, measure_extent
from fuzzyedge._core.types import Array

MOST_LABEL = 31
"""Steps between integers of no more than this are too low for edges on 0..255."""
_SAMPLED_ROWS = 64
_MOST_CHANGES = 0.1
"""The share of neighbours that may differ in a map of regions."""
_MOST_SHADING = 0.4
"""The share of those changes that may be a step of one between two values above 0."""
_MOST_SPECKS = 0.2
"""The share of those changes that may be followed by another at the very next pixel."""


def check_for_labels(frames: Frames) -> None:
    """Warn of a mask or labels in integers whose range is taken to be 0..255."""
    pixels = frames.pixels
    if frames.value_range is not None or pixels.dtype.kind not in "ui" or pixels.size < 256:
        return
    if default_range(pixels.dtype)[1] != 255 or not has_flat_regions(frames):
        return
    if exceeds(frames, MOST_LABEL):
        return
    extent = measure_extent(frames)
    if 0 <= extent.low <= 1 and extent.low < extent.high:
        warn(
            f"the image has flat regions of {pixels.dtype.name} values no higher than "
            f"{MOST_LABEL}, as a mask or labels have, but its range is taken to be 0 to 255; pass "
            "value_range='auto', or a mask as bool",
            RangeWarning,
        )


def has_flat_regions(frames: Frames) -> bool:
    """Whether frames of integers are grey, and change only where one region meets another.

    A dark picture has specks of noise instead, or shading that climbs one level at a time.
    """
    rows = _some_rows(frames)
    if frames.color:
        if (rows != rows[..., :1]).any():
            return False
        rows = rows[..., 0]
    left, right = rows[:, :-1], rows[:, 1:]
    changes = left != right
    count = np.count_nonzero(changes)
    if count > _MOST_CHANGES * changes.size:
        return False
    if np.count_nonzero(changes[:, :-1] & changes[:, 1:]) > _MOST_SPECKS * count:
        return False
    lower, higher = np.minimum(left, right), np.maximum(left, right)
    return bool(np.count_nonzero((lower > 0) & (higher - lower == 1)) <= _MOST_SHADING * count)


def _some_rows(frames: Frames) -> Array:
    """Rows that are spread evenly over all the frames."""
    leading = frames.shape[:-1]
    count = int(np.prod(leading))
    numbers = np.arange(0, count, max(1, count // _SAMPLED_ROWS))
    rows: Array = frames.pixels[np.unravel_index(numbers, leading)]
    return rows
