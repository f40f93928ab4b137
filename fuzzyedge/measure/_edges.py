"""What `segments`, `ellipses` and `objects` begin and end with."""

from functools import partial
from typing import Any

import numpy as np

from fuzzyedge._core.input.arrays import Frames
from fuzzyedge._core.ranges.auto import SIGMA_PER_MEDIAN
from fuzzyedge._core.ranges.defaults import default_range
from fuzzyedge._core.ranges.samples import summarize_frame
from fuzzyedge._core.schedule.run import range_of_frame
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange
from fuzzyedge._lines.tracing import Chains, chain_edges, frame_and_edges
from fuzzyedge.detectors.fine import fine_edges

#: An edge's contrast, times the root of its length, is so many times the noise's σ.
_NOISE_SIGMAS = 9


def find_chains(
    image: ImageLike,
    edges: ImageLike | None,
    value_range: ValueRange,
    channel_axis: ChannelAxis,
    mask: ImageLike | None,
    threads: int | None,
    *,
    threshold: float | None = None,
    by_luma: bool = False,
) -> tuple[Chains, Frames, float]:
    """Check a frame, find its edges unless they are given, and return what `chain_edges` does."""
    detect = partial(fine_edges, threshold=threshold)
    frame, edges = frame_and_edges(detect, image, edges, value_range, channel_axis, mask, threads)
    return chain_edges(frame, edges, threads, by_luma)


def stands_out(frame: Frames, contrast: Array, length: Array) -> Array:
    """Which edges of these contrasts and lengths are more than the frame's noise would make.

    The contrasts are in 8-bit levels of the frame's range.
    """
    summary = summarize_frame(frame) if len(contrast) else None
    if summary is None:
        return np.ones(len(contrast), bool)
    ends: Any = range_of_frame(frame) or default_range(frame.pixels.dtype)
    noise = summary.median_response * SIGMA_PER_MEDIAN * 255 / (ends[1] - ends[0])
    return np.asarray(contrast * np.sqrt(length) >= _NOISE_SIGMAS * noise)


def float_columns(names: str) -> np.dtype[Any]:
    """The dtype of a table whose columns are all float64."""
    return np.dtype([(name, np.float64) for name in names.split()])


def as_table(rows: Array, columns: np.dtype[Any]) -> Array:
    """View a kernel's contiguous float64 rows as a structured array."""
    return np.frombuffer(rows, columns)
