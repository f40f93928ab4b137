"""A fixed scatter of samples over a frame, and what they say of its range and noise."""

import numpy as np

from fuzzyedge._reference.auto.codes import (
    FEW_STEPS,
    HALF_GOLDEN,
    NOISE_STEP,
    SAMPLES,
    TRIMMED_PART,
)
from fuzzyedge._reference.types import Array

_IMMERKAER = np.outer([1, -2, 1], [1, -2, 1])


def scatter(height: int, width: int, rows: Array, columns: Array) -> None:
    """Fill the int64 `rows` and `columns` with the places of a frame's `SAMPLES` samples.

    The samples go evenly down the frame. Each lies the golden ratio of the width further across
    than the last, so that no regular pattern can hide between them.
    """
    odd = 2 * np.arange(SAMPLES, dtype=np.int64) + 1
    rows[:] = odd * height // (2 * SAMPLES)
    share_of_width = (odd * HALF_GOLDEN % 2**32) >> 8  # in parts of 2**24
    columns[:] = (share_of_width * width) >> 24


def summarize_bytes(image: Array) -> tuple[float, float, float, float, float, float]:
    """Sample a uint8 frame that is not empty, grey or colour, in any layout.

    The samples take the channels in turn. In a small frame, every pixel is one. The results are the
    least value, the two ends that remain when one in `TRIMMED_PART` is set aside at each, the
    greatest value, the median response to Immerkær's mask, and the smallest step between values.
    That step is 0 unless there are 1 to `FEW_STEPS` steps.
    """
    image = np.atleast_3d(image)
    height, width, channels = image.shape
    if height * width <= SAMPLES:
        y, x = np.indices((height, width)).reshape(2, -1)
    else:
        y, x = np.empty((2, SAMPLES), np.int64)
        scatter(height, width, y, x)
    channel = np.arange(len(y)) % channels
    values = np.sort(image[y, x, channel])
    trimmed = len(values) // TRIMMED_PART
    least, low, high, most = map(float, values[[0, trimmed, -1 - trimmed, -1]])

    y, x, channel = y[::NOISE_STEP], x[::NOISE_STEP], channel[::NOISE_STEP]
    responses = np.zeros(len(y), np.int64)
    for (row, column), weight in np.ndenumerate(_IMMERKAER):
        near_y = (y + row - 1).clip(0, height - 1)
        near_x = (x + column - 1).clip(0, width - 1)
        responses += weight * image[near_y, near_x, channel].astype(np.int64)
    middle = len(responses) // 2
    median_response = float(np.sort(abs(responses))[middle]) if middle else 0.0

    steps = np.diff(np.unique(values))
    step = float(steps.min()) if 0 < len(steps) <= FEW_STEPS else 0.0
    return least, low, high, most, median_response, step
