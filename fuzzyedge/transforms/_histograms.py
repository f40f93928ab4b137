"""Histograms, and the limits that cut their tails off."""

import operator
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.array_options import intensities
from fuzzyedge._core.histograms import HISTOGRAM
from fuzzyedge._core.input.channels import Channels
from fuzzyedge._core.ranges.defaults import is_short_integer, whole_range
from fuzzyedge._core.stages import Filter, Part, Reduce, Strip, Summary
from fuzzyedge._core.tones import Scale
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange
from fuzzyedge.transforms._apply import Build, by_range, fill_planes, has_small_frames
from fuzzyedge.transforms._levels import (
    DEEP_LEVELS,
    MAX_BINS,
    DType,
    bin_finder,
    bin_numbers,
    by_sign,
    every_value,
    is_byte,
    level_count,
)
from fuzzyedge.transforms._mapping import as_rows, pieces

_ALL_VALUES: Reduce[list[Array]] = Reduce(
    lambda strip: [strip.pixels[None]], operator.add, measure_stack=lambda frames: [frames]
)
"""Gathers the strips of one frame, or a whole group, as stacks that join along their rows."""


def _summary(reduce: Reduce[Part], finish: Callable[[Part], Array]) -> Filter:
    return Summary(reduce, finish, dtype=None, pixels="stored")


def _summarize(channels: Channels, build: Build, out: Array, threads: int | None) -> None:
    """Fill a row of `out` for each channel of each frame."""
    if channels.pixels.size:
        cost = 3 if has_small_frames(channels) else 1  # small frames have more calls to a pixel
        fill_planes(channels, by_range(channels.ranges(), build), out, threads, cost)


def histogram(
    image: ImageLike,
    *,
    bins: int = 256,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    threads: int | None = None,
) -> Array:
    """Count the pixels in `bins` equal parts of the range. Those beyond it count at its ends.

    Parameters
    ----------
    image : array_like
        Grey or colour, with any leading axes as a stack of independent frames.
    bins : int
        From 1 to 65536. The bins are equally wide, but the first and last of ``imhist`` are half
        as wide as its others. The two agree where each integer level has a bin of its own.
    value_range : (low, high) or "image", optional
        The values that mean 0 and 1. The default is the whole range of an 8-bit or 16-bit integer,
        0..255 for wider integers, and 0..1 for floats. "image" takes each frame's own extremes.
    channel_axis : "auto", int or None
        The colour axis. "auto" takes a last axis of length 1, 3 or 4 for it.
    threads : int, optional
        The default suits the image's size and the CPUs. The result does not depend on it.

    Returns
    -------
    ndarray of int64
        Of the shape (bins,), with an axis before it for colour and for each axis of a stack.

    Examples
    --------
    >>> histogram(np.array([0, 127, 128], np.uint8), bins=2)
    array([2, 1])
    """
    bins = options.integer("bins", bins, 1, MAX_BINS)
    channels = Channels(image, value_range, channel_axis)
    dtype = channels.pixels.dtype
    counts = np.zeros((*channels.planes.shape[:-2], bins), np.int64)
    if is_byte(dtype) or (is_short_integer(dtype) and not has_small_frames(channels)):
        build = partial(_binning_levels, bins, dtype)
    else:
        build = partial(_binning_pixels, bins, dtype, channels.pixels.size)
    _summarize(channels, build, counts, threads)
    return counts


def _binning_levels(bins: int, dtype: DType, scale: Scale) -> Filter:
    """Count the levels, and then gather those into bins."""
    if bins == level_count(dtype) and not scale.differs_by_frame and scale == whole_range(dtype):
        return _summary(HISTOGRAM, lambda counts: by_sign(counts, dtype))
    numbers = bin_numbers(every_value(dtype), bins, dtype, scale)

    def gather(counts: Array) -> Array:
        rows = np.atleast_2d(by_sign(counts, dtype))
        return _count_in_rows(numbers, len(rows), bins, rows.ravel())

    return _summary(HISTOGRAM, gather)


def _binning_pixels(bins: int, dtype: DType, size: int, scale: Scale) -> Filter:
    """Find each pixel's bin, for frames that have no levels or far fewer pixels than levels."""
    find_bins: Callable[[Array], Array] = partial(bin_numbers, bins=bins, dtype=dtype, scale=scale)
    if is_short_integer(dtype) and not scale.differs_by_frame:
        find_bins = bin_finder(bins, dtype, scale, size)

    def count_strip(strip: Strip) -> Array:
        counts = np.zeros(bins, np.int64)
        for piece in pieces(*strip.pixels.shape):
            counts += np.bincount(find_bins(strip.pixels[piece]).ravel(), minlength=bins)
        return counts

    def count_stack(frames: Array) -> Array:
        return _count_in_rows(find_bins(as_rows(frames)), len(frames), bins)

    return _summary(Reduce(count_strip, operator.add, 0, count_stack), lambda counts: counts)


def _count_in_rows(numbers: Array, rows: int, bins: int, weights: Array | None = None) -> Array:
    """Do what `np.bincount` does, for each of the rows to which `numbers` broadcasts."""
    places = numbers if rows == 1 else numbers + bins * np.arange(rows)[:, None]
    return np.bincount(places.ravel(), weights, rows * bins).reshape(rows, bins)


def stretch_limits(
    image: ImageLike,
    *,
    tol: float | Sequence[float] = 0.01,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    threads: int | None = None,
) -> Array:
    """Find the `in_range` with which `adjust` saturates a share of the pixels at each end.

    Parameters
    ----------
    image : array_like
        Grey or colour, with any leading axes as a stack of independent frames.
    tol : float or (low, high)
        The share at each end, or the two cumulative shares. 0 gives the least and greatest value.
    value_range : (low, high) or "image", optional
        The values that mean 0 and 1. The default is the whole range of an 8-bit or 16-bit integer,
        0..255 for wider integers, and 0..1 for floats. "image" takes each frame's own extremes.
    channel_axis : "auto", int or None
        The colour axis. "auto" takes a last axis of length 1, 3 or 4 for it.
    threads : int, optional
        The default suits the image's size and the CPUs. The result does not depend on it.

    Returns
    -------
    ndarray
        (low, high) on 0..1, with an axis before it for colour and for each axis of a stack.
        Limits that would be equal are (0, 1).

    Examples
    --------
    >>> stretch_limits(np.array([0, 51, 60, 102, 255], np.uint8), tol=0.25)
    array([0.2, 0.4])
    """
    fractions = intensities("tol", tol)
    if fractions.ndim == 0:
        fractions = np.array([fractions, 1 - fractions])
    if fractions.shape != (2,) or fractions[0] >= fractions[1]:
        raise ValueError(f"tol must be below 0.5, or a rising pair, not {options.brief(tol)}")
    channels = Channels(image, value_range, channel_axis)
    dtype, size = channels.pixels.dtype, channels.frame_size
    limits = np.zeros((*channels.planes.shape[:-2], 2))
    ranks = _limit_ranks(size, *fractions.tolist())
    # Sorting a frame that has fewer pixels than levels is quicker than going through the levels.
    if is_byte(dtype) or (is_short_integer(dtype) and size > DEEP_LEVELS):
        build = partial(_limits_by_counting, ranks, dtype)
    else:
        build = partial(_limits_by_sorting, ranks, dtype)
    _summarize(channels, build, limits, threads)
    limits[limits[..., 0] == limits[..., 1]] = 0, 1
    return limits


def _limit_ranks(size: int, low: float, high: float) -> list[int]:
    """Where the limits lie among a frame's sorted pixels.

    The lower is the first pixel whose cumulative share exceeds `low`, and the upper is the first
    whose share reaches `high`.
    """

    def share(rank: int) -> float:
        return (rank + 1) / size

    return [bisect_right(range(size), low, key=share), bisect_left(range(size), high, key=share)]


def _limits_by_counting(ranks: list[int], dtype: DType, scale: Scale) -> Filter:
    def find(counts: Array) -> Array:
        cumulative = by_sign(counts, dtype).cumsum(axis=-1)
        is_reached = cumulative[..., None, :] > np.array(ranks)[:, None]
        return scale.shares(every_value(dtype)[is_reached.argmax(axis=-1)])

    return _summary(HISTOGRAM, find)


def _limits_by_sorting(ranks: list[int], dtype: DType, scale: Scale) -> Filter:
    # NumPy's vectorised sort needs items of at least four bytes.
    widened = np.float32 if dtype.kind == "f" else np.int32
    sortable = dtype if dtype.itemsize >= 4 else widened

    def find(strips: list[Array]) -> Array:
        rising = as_rows(np.concatenate(strips, axis=1, dtype=sortable))
        rising.sort()
        return scale.shares(rising[:, ranks])

    return _summary(_ALL_VALUES, find)
