"""The reduction that counts a frame's levels."""

import operator

import numpy as np

from fuzzyedge._core.backends import kernel
from fuzzyedge._core.stages import Reduce, Strip
from fuzzyedge._core.types import Array
from fuzzyedge._reference.common.levels import histogram


def count_levels(levels: Array) -> Array:
    """How often each bit pattern of an 8- or 16-bit integer occurs."""
    counts = np.zeros(256**levels.itemsize, np.int64)
    kernel(histogram)(levels, counts)
    return counts


def count_valid_levels(strip: Strip) -> Array:
    counts = count_levels(strip.pixels[strip.region])
    if strip.mask is not None:
        valid = strip.mask[strip.region]
        # Masked pixels are 0, and were counted as that.
        counts[0] -= valid.size - np.count_nonzero(valid)
    return counts


def count_each_frame(frames: Array) -> Array:
    """A row of counts for each frame of a contiguous stack."""
    counts = np.zeros((len(frames), 256**frames.itemsize), np.int64)
    count = kernel(histogram)
    for frame, own_counts in zip(frames.reshape(len(frames), -1), counts, strict=True):
        count(frame, own_counts)
    return counts


HISTOGRAM: Reduce[Array] = Reduce(count_valid_levels, operator.add, measure_stack=count_each_frame)
