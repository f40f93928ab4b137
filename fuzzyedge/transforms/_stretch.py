"""The contrast-stretching curve, about a given intensity or about each channel's mean."""

import operator
from functools import partial
from typing import Any

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.histograms import HISTOGRAM
from fuzzyedge._core.input.channels import Channels
from fuzzyedge._core.ranges.defaults import is_short_integer, whole_range
from fuzzyedge._core.stages import Filter, Local, Reduce, Strip
from fuzzyedge._core.tones import Scale
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange
from fuzzyedge.transforms._apply import (
    apply_to_each,
    fitted,
    has_small_frames,
    one_range_at_a_time,
)
from fuzzyedge.transforms._levels import (
    DEEP_LEVELS,
    TABLE_REPAID,
    DType,
    by_sign,
    every_value,
    is_byte,
)
from fuzzyedge.transforms._mapping import (
    FUNCTION_COST,
    PIECE_PIXELS,
    WholeFrames,
    curve_stage,
    pieces,
    table_stage,
)
from fuzzyedge.transforms._points import map_curve

_SHORTCUT_ERROR = 1e-13
"""A generous bound on the relative error of a float64 power, for each unit of its exponent."""
_LEAST_POWER = 1e-250
"""Below this, a power is too near to underflow for that bound to hold."""


def contrast_stretch(
    image: ImageLike,
    *,
    m: float | None = None,
    e: float = 4,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    threads: int | None = None,
) -> Array:
    """Darken below `m` and brighten above it, by 1 / (1 + (m / x)^e).

    Parameters
    ----------
    image : array_like
        Grey or colour, with any leading axes as a stack of independent frames.
    m : float, optional
        The intensity that goes to 0.5. The default is each channel's mean.
    e : float
        The steepness. A high one thresholds at `m`.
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
        The stretched image, with the shape and dtype of `image`.

    Examples
    --------
    >>> contrast_stretch([0, 0.25, 0.5, 1], m=0.5, e=2)
    array([0. , 0.2, 0.5, 0.8])
    """
    steepness = options.real("e", e, 0, strict=True)
    middle = None if m is None else options.real("m", m, 0, 1)
    channels = Channels(image, value_range, channel_axis)
    if middle is not None:
        return map_curve(channels, partial(_stretched, middle, steepness), threads)
    dtype, size = channels.pixels.dtype, channels.frame_size
    if not is_short_integer(dtype):
        build = partial(_about_mean_of_pixels, steepness, dtype, channels.planes.shape[-2:])
        return apply_to_each(channels, one_range_at_a_time(build), threads, FUNCTION_COST)
    if is_byte(dtype) or not has_small_frames(channels):
        build = partial(_about_mean_of_levels, steepness, dtype, size)
        return apply_to_each(channels, build, threads)
    build = partial(_for_small_16_bit_frames, steepness, channels)
    return apply_to_each(channels, build, threads, FUNCTION_COST / 2)


def _stretched(middle: float | Array, steepness: float, x: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.where(x > 0, 1 / (1 + (middle / x) ** steepness), 0)


def _about_mean_of_levels(steepness: float, dtype: DType, size: int, scale: Scale) -> Filter:
    """For 8-bit and 16-bit integers, whose mean comes from their histogram."""
    shares = scale.shares(every_value(dtype))

    def choose(counts: Array) -> Local:
        rows = by_sign(counts, dtype).reshape(-1, counts.shape[-1])
        # A product of matrices would round each sum in a way that depends on the group's size.
        if scale.differs_by_frame:
            totals = [row @ own_shares for row, own_shares in zip(rows, shares, strict=True)]
        else:
            totals = [row @ shares for row in rows]
        means = np.array(totals)[:, None] / size
        return table_stage(scale.values(_stretched(means, steepness, shares)), dtype, dtype, scale)

    return fitted(HISTOGRAM, choose)


def _about_mean_of_pixels(
    steepness: float, dtype: DType, shape: tuple[int, ...], scale: Scale
) -> Filter:
    """For other dtypes, whose pixels are summed."""
    height, width = shape
    rows, size = max(1, PIECE_PIXELS // width), height * width

    def choose(sums: list[Any]) -> Local:
        mean = float(sum(sums) / size)
        return curve_stage(partial(_stretched, mean, steepness), scale, dtype, size)

    return fitted(Reduce(partial(_sums_of_pieces, scale, rows), operator.add, rows), choose)


def _sums_of_pieces(scale: Scale, rows: int, strip: Strip) -> list[Any]:
    """Sum each piece of so many `rows` that begins in a strip's own part.

    The pieces lie at the same places however the frame is cut, so the sums round in the same way.
    """
    own = strip.region[0]
    first = own.start + -(strip.origin[0] + own.start) % rows
    count = len(range(first, own.stop, rows))
    values = strip.pixels[first : first + count * rows]
    return [scale.shares(values[piece]).sum() for piece in pieces(*values.shape)]


def _for_small_16_bit_frames(steepness: float, channels: Channels, scale: Scale) -> Filter:
    """A shortcut to the result of `_about_mean_of_levels`, without its 65536 powers for each frame.

    It takes (m / x)^e as m^e / x^e, so that all frames can share one table of x^e. That rounds
    differently, so a frame is done again in the long way if a pixel lies close to a tie.
    """
    dtype, powers = channels.pixels.dtype, None
    if not scale.differs_by_frame and channels.pixels.size > TABLE_REPAID * DEEP_LEVELS:
        with np.errstate(under="ignore"):
            powers = by_sign(scale.shares(every_value(dtype)) ** steepness, dtype)
    greatest_error = _SHORTCUT_ERROR * (1 + steepness) * (abs(scale.low) + abs(scale.high))

    def fill_rows(pixels: Array, out: Array) -> None:
        values = scale.shares(pixels)
        means = values.mean(axis=1, keepdims=True)
        with np.errstate(all="ignore"):
            mean_powers = np.where(means > 0, means, 1) ** steepness  # any mean leaves black black
            if powers is None:
                values **= steepness
            else:
                powers.take(pixels, out=values, mode="wrap")
            values /= values + mean_powers
            values *= scale.high - scale.low
            values += scale.low + 0.5
            rounded = np.floor(values)
            out[...] = rounded.clip(*whole_range(dtype))
        fractions = np.subtract(values, rounded, out=values)
        nearest_tie = np.minimum(fractions.min(axis=1), 1 - fractions.max(axis=1))[:, None]
        is_certain = (nearest_tie > greatest_error) & (mean_powers > _LEAST_POWER)
        for number in np.flatnonzero(~is_certain).tolist():
            long_way = _about_mean_of_levels(steepness, dtype, out.shape[1], scale.of_frame(number))
            long_way.fill_stack(pixels[None, None, number], out[None, None, number])

    return WholeFrames(fill_rows, reach=channels.planes.shape[-2])
