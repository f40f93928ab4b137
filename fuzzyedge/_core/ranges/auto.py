"""What ``value_range="auto"`` means: the range that a frame's samples fill, bar a few."""

import math
from typing import Any

import numpy as np

from fuzzyedge._core.input.arrays import AutoRange, Frames
from fuzzyedge._core.ranges.defaults import default_range
from fuzzyedge._core.ranges.samples import Samples, Summary, summarize, summarize_frame
from fuzzyedge._reference.auto.codes import FEW_STEPS

_NOISE_SPAN = 8
"""Values within so many σ of each other may be nothing but noise."""
SIGMA_PER_MEDIAN = 1 / (6 * 0.6745)
"""The noise's σ for each unit of the median response to Immerkær's mask. That mask cancels edges
and ramps and multiplies σ by 6, and the median size of a normal variable is 0.6745 σ."""


def auto_range(frame: Frames, settings: AutoRange) -> tuple[float, float]:
    """The range of one frame in memory."""
    return _choose(summarize_frame(frame), frame.pixels.dtype, settings)


def range_of(samples: Samples, dtype: np.dtype[Any], settings: AutoRange) -> tuple[float, float]:
    """The range of a frame whose samples were gathered from its chunks."""
    return _choose(summarize(samples), dtype, settings)


def _choose(
    summary: Summary | None, dtype: np.dtype[Any], settings: AutoRange
) -> tuple[float, float]:
    """From the 0.5th to the 99.5th percentile, but no narrower than the noise allows.

    Where those percentiles hold only noise, the picture is in what lies beyond them, so the
    samples' extremes are taken. Values that suit the default range never get a wider one.
    """
    black, white = default_range(dtype)
    if summary is None:
        return black, white
    least, low, high, most, median_response, step = summary
    noise = median_response * SIGMA_PER_MEDIAN
    if high - low <= _NOISE_SPAN * noise:
        low, high = least, most
    if least == most:
        step = max(abs(low), 1) / 255 if dtype.kind == "f" else 1
    span = max(high - low, settings.noise_sigmas * noise, FEW_STEPS * step)
    if span > high - low:
        low = (low + high - span) / 2
        if black <= least and most <= white:
            span = min(span, white - black)
            low = min(max(low, black), white - span)
        high = low + span
    return (low, high) if 0 < high - low < math.inf else (black, white)
