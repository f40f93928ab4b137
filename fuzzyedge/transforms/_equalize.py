"""Histogram equalisation and matching."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fuzzyedge._core import options
from fuzzyedge._core.array_options import (
    intensities,
    target_shares,
)
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.histograms import HISTOGRAM
from fuzzyedge._core.input.channels import Channels
from fuzzyedge._core.ranges.defaults import is_short_integer, whole_range
from fuzzyedge._core.stages import Filter, Fitted, Local
from fuzzyedge._core.tones import Scale
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange
from fuzzyedge._reference.toolbox.ranks import look_up_ranks
from fuzzyedge.transforms._apply import (
    Measuring,
    apply_to_each,
)
from fuzzyedge.transforms._groups import (
    Fill,
    Group,
    apply_to_groups,
    count_bytes,
    has_small_frames,
    look_up,
)
from fuzzyedge.transforms._histograms import MAX_BINS
from fuzzyedge.transforms._mapping import (
    Curve,
    DType,
    by_sign,
    cast,
    level_form,
    level_values,
    table_stage,
)

# Cumulative shares this close are equal but for rounding.
_TIE = 1e-12


def equalizing(levels: int | None) -> tuple[Curve, bool]:
    if levels is None:
        return (lambda shares: shares), False
    return matching(np.ones(options.integer("levels", levels, 2, MAX_BINS)))


def matching(target: ArrayLike) -> tuple[Curve, bool]:
    reached = np.cumsum(target_shares(target))

    def first_bins(middles: Array) -> Array:
        outputs: Array = np.searchsorted(reached[:-1], middles - _TIE) / (len(reached) - 1)
        return outputs

    return first_bins, True


def _cumulative_shares(counts: Array, midway: bool, size: int) -> Array:
    shares: Array = counts.cumsum(axis=-1) / size
    return shares - counts / (2 * size) if midway else shares


def by_rank(curve: Curve, midway: bool, dtype: DType, scale: Scale, size: int) -> Measuring:
    """The fit is each level's cumulative share."""
    values = level_values(dtype, scale)
    # All the levels that are clipped to one end count as that end.
    black = max(int(np.searchsorted(values, scale.low, "right")) - 1, 0)
    white = int(np.searchsorted(values, scale.high))
    merged = np.minimum(np.maximum(np.arange(len(values)), black), white)

    def fit(counts: Array) -> Array:
        return _cumulative_shares(np.bincount(merged, by_sign(counts, dtype)), midway, size)

    def stage_for(shares: Array) -> Local:
        return table_stage(scale.values(curve(shares)[merged]), dtype, dtype)

    return Measuring(HISTOGRAM, fit, stage_for)


def _map_by_rank(channels: Channels, curve: Curve, midway: bool, threads: int | None) -> Array:
    """Send each level through a curve of its cumulative share, less half its own if `midway`."""
    dtype, size = channels.pixels.dtype, channels.frame_size

    def fill_bytes(group: Group, out: Array) -> None:
        group = group._replace(pixels=_clipped(channels, group.pixels))
        shares = _cumulative_shares(count_bytes(group), midway, size)
        look_up(group, group.scale.values(curve(shares)), out)

    def build(scale: Scale, _: int) -> Filter:
        choose = by_rank(curve, midway, dtype, scale, size).choose
        return Fitted(HISTOGRAM, choose, dtype=dtype, pixels=level_form(dtype), cost=3)

    if has_small_frames(channels):
        if is_short_integer(dtype) and dtype.itemsize == 1:
            return apply_to_groups(channels, fill_bytes, threads)
        steps = size << midway
        if steps <= 65536 * (channels.planes.size // size):  # no more than the frames' own tables
            outputs = curve(np.arange(steps + 1) / steps)
            return apply_to_groups(
                channels, _rank_mapper(channels, outputs, midway), threads, cost=8
            )
    return apply_to_each(channels, build, threads)


def _rank_mapper(channels: Channels, outputs: Array, midway: bool) -> Fill:
    """What maps a group of 16-bit levels by rank. All frames of one size share the `outputs`."""
    dtype, ends = channels.pixels.dtype, channels.ranges()
    table = cast(Scale(*ends).values(outputs), dtype) if isinstance(ends, tuple) else None

    def fill(group: Group, out: Array) -> None:
        levels = _clipped(channels, group.levels())
        if levels.dtype.kind == "i":
            levels = levels.view(np.uint16) ^ np.uint16(1 << 15)
        if table is not None:
            kernel(look_up_ranks)(levels, out, table, midway)
        else:
            shares = np.empty(out.shape)
            kernel(look_up_ranks)(levels, shares, outputs, midway)
            out[...] = cast(group.scale.values(shares), dtype)

    return fill


def _clipped(channels: Channels, levels: Array) -> Array:
    """Let all the levels beyond one end of a given range count as that end."""
    if not (isinstance(channels.value_range, tuple) and is_short_integer(channels.pixels.dtype)):
        return levels
    (low, high), (least, most) = channels.value_range, whole_range(levels.dtype)
    black, white = (min(max(end, least), most) for end in (math.floor(low), math.ceil(high)))
    return levels.clip(black, white)


def equalize(
    image: ImageLike,
    *,
    levels: int | None = None,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    threads: int | None = None,
) -> Array:
    """Flatten the histogram by sending each level to its cumulative share.

    Parameters
    ----------
    image : array_like
        Grey or colour, with any leading axes as a stack of independent frames.
    levels : int, optional
        Match a flat histogram of this many bins instead, so that the result has at most so many
        levels.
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
        The equalised image, with the shape and dtype of `image`.

    Examples
    --------
    >>> equalize(np.array([10, 11, 12, 12], np.uint8))
    array([ 64, 128, 255, 255], dtype=uint8)
    """
    curve, midway = equalizing(levels)
    return _map_by_rank(Channels(image, value_range, channel_axis), curve, midway, threads)


def match_histogram(
    image: ImageLike,
    target: ArrayLike,
    *,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    threads: int | None = None,
) -> Array:
    """Map the levels so that the histogram comes close to `target`.

    A level goes to the first bin whose cumulative share reaches the level's own, less half of the
    level's count.

    Parameters
    ----------
    image : array_like
        Grey or colour, with any leading axes as a stack of independent frames.
    target : array_like
        The heights of bins that are evenly spaced over 0..1, on any scale.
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
        The matched image, with the shape and dtype of `image`.

    Examples
    --------
    >>> match_histogram(np.array([10, 11, 12, 13], np.uint8), [3, 0, 1])
    array([  0,   0,   0, 255], dtype=uint8)
    """
    curve, midway = matching(target)
    return _map_by_rank(Channels(image, value_range, channel_axis), curve, midway, threads)


def two_mode_histogram(
    *,
    means: Sequence[float] = (0.15, 0.75),
    sigmas: Sequence[float] = (0.05, 0.05),
    amplitudes: Sequence[float] = (1, 0.07),
    floor: float = 0.002,
) -> Array:
    """Make a target for `match_histogram` from two Gaussian modes: 256 bins that sum to 1.

    Before scaling it is floor + Σ amplitude · σ / √(2π) · exp(−(z − mean)² / (2σ²)). The factor σ
    is the book's, where a density would divide by it. The defaults suit a mostly dark picture.

    Parameters
    ----------
    means, sigmas : (float, float)
        The centre of each mode, on 0..1, and its standard deviation.
    amplitudes : (float, float)
        The weight of each mode.
    floor : float
        What is added to every bin.

    Returns
    -------
    ndarray of float64
        The shares of 256 bins that are evenly spaced over 0..1.

    Examples
    --------
    >>> int(two_mode_histogram(means=(0.2, 0.8)).argmax())
    51
    """
    z = np.linspace(0, 1, 256)
    heights = np.full(256, options.real("floor", floor, 0))
    pairs = {"means": means, "sigmas": sigmas, "amplitudes": amplitudes}
    for name, given in pairs.items():
        if len(options.reals(name, given, "two numbers")) != 2:
            raise ValueError(f"{name} must be two numbers, not {options.brief(given)}")
    for mean, sigma, amplitude in zip(intensities("means", means), sigmas, amplitudes, strict=True):
        sigma = options.real("each value of sigmas", sigma, 0, strict=True)
        peak = options.real("each value of amplitudes", amplitude, 0) * sigma
        with np.errstate(over="ignore"):
            heights += peak / math.sqrt(2 * math.pi) * np.exp(-(((z - mean) / sigma) ** 2) / 2)
    return target_shares(heights)
