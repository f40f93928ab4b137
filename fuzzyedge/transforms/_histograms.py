"""Histograms, and the transforms that are made from them."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fuzzyedge._core import options
from fuzzyedge._core.tones import equalization
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange
from fuzzyedge.transforms._channel import (
    Channel,
    Curve,
    cast,
    count_codes,
    is_short_integer,
    look_up,
)
from fuzzyedge.transforms._options import finite_array, intensities
from fuzzyedge.transforms._picture import Index, Picture

MAX_BINS = 65536
# Cumulative shares this close are equal but for rounding.
_TIE = 1e-12


def histogram(
    image: ImageLike,
    *,
    bins: int = 256,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
) -> Array:
    """Count the pixels in `bins` equal parts of the range. Those beyond it count at its ends.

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
    picture = Picture(image, value_range, channel_axis)
    counts = np.zeros((*picture.channels_shape, bins), np.int64)
    for index, channel in picture.channels() if picture.pixels.size else ():
        if is_short_integer(channel.pixels.dtype):
            codes, values = channel.levels()
            counts[index] = np.bincount(channel.bin_numbers(values, bins), count_codes(codes), bins)
            continue
        for strip in channel.strips():
            numbers = channel.bin_numbers(channel.pixels[strip], bins)
            counts[index] += np.bincount(numbers.ravel(), minlength=bins)
    return counts


def stretch_limits(
    image: ImageLike,
    *,
    tol: float | Sequence[float] = 0.01,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
) -> Array:
    """Find the `in_range` with which `adjust` saturates a share of the pixels at each end.

    Parameters
    ----------
    tol : float or (low, high)
        The share at each end, or the two cumulative shares. 0 gives the least and greatest value.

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
        raise ValueError(f"tol must be below 0.5, or a rising pair, not {options.shown(tol)}")
    picture = Picture(image, value_range, channel_axis)
    limits = np.zeros((*picture.channels_shape, 2))
    for index, channel in picture.channels() if picture.pixels.size else ():
        if is_short_integer(channel.pixels.dtype):
            codes, values = channel.levels()
            counts = count_codes(codes)
        else:
            values, counts = np.unique(channel.pixels, return_counts=True)
        shares = equalization(counts)
        ends = np.argmax(shares > fractions[0]), np.argmax(shares >= fractions[1])
        limits[index] = channel.shares(values[list(ends)])
    limits[limits[..., 0] == limits[..., 1]] = 0, 1
    return limits


def _map_by_histogram(picture: Picture, outputs_for: Curve) -> Array:
    """Map each channel through the intensities that `outputs_for` makes of its levels' counts."""

    def fill(_: Index, channel: Channel, out: Array) -> None:
        codes, values = channel.levels()
        # All the levels that are clipped to one end count as that end.
        black = max(int(np.searchsorted(values, channel.low, "right")) - 1, 0)
        white = int(np.searchsorted(values, channel.high))
        merged = np.minimum(np.maximum(np.arange(len(values)), black), white)
        outputs = outputs_for(np.bincount(merged, count_codes(codes)))[merged]
        look_up(codes, cast(channel.values(outputs), out.dtype), out)

    return picture.map_channels(fill)


def equalize(
    image: ImageLike,
    *,
    levels: int | None = None,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
) -> Array:
    """Flatten the histogram by sending each level to its cumulative share.

    Parameters
    ----------
    levels : int, optional
        Match a flat histogram of this many bins instead, so that the result has at most so many
        levels.

    Examples
    --------
    >>> equalize(np.array([10, 11, 12, 12], np.uint8))
    array([ 64, 128, 255, 255], dtype=uint8)
    """
    if levels is None:
        return _map_by_histogram(Picture(image, value_range, channel_axis), equalization)
    flat = np.ones(options.integer("levels", levels, 2, MAX_BINS))
    return match_histogram(image, flat, value_range=value_range, channel_axis=channel_axis)


def target_shares(target: ArrayLike) -> Array:
    """A target histogram, checked and scaled to sum to 1."""
    heights = finite_array("target", target)
    if heights.ndim != 1 or len(heights) < 2:
        raise ValueError(
            f"target must be one histogram of two or more bins, but it "
            f"{f'has the shape {heights.shape}' if heights.size else 'is empty'}; "
            "to match a grey image, pass histogram(image)"
        )
    if heights.min() < 0:
        raise ValueError(f"target must not be negative, but bin {heights.argmin()} is")
    if heights.max() == 0:
        raise ValueError("target is empty: every bin is 0, and at least one must be above that")
    heights /= heights.max()
    shares: Array = heights / heights.sum()
    return shares


def match_histogram(
    image: ImageLike,
    target: ArrayLike,
    *,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
) -> Array:
    """Map the levels so that the histogram comes close to `target`.

    A level goes to the first bin whose cumulative share reaches the level's own, less half of the
    level's count.

    Parameters
    ----------
    target : array_like
        The heights of bins that are evenly spaced over 0..1, on any scale.

    Examples
    --------
    >>> match_histogram(np.array([10, 11, 12, 13], np.uint8), [3, 0, 1])
    array([  0,   0,   0, 255], dtype=uint8)
    """
    reached = np.cumsum(target_shares(target))

    def outputs_for(counts: Array) -> Array:
        middles = equalization(counts) - counts / (2 * counts.sum())
        outputs: Array = np.searchsorted(reached[:-1], middles - _TIE) / (len(reached) - 1)
        return outputs

    return _map_by_histogram(Picture(image, value_range, channel_axis), outputs_for)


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
            raise ValueError(f"{name} must be two numbers, not {options.shown(given)}")
    for mean, sigma, amplitude in zip(intensities("means", means), sigmas, amplitudes, strict=True):
        sigma = options.real("each value of sigmas", sigma, 0, strict=True)
        peak = options.real("each value of amplitudes", amplitude, 0) * sigma
        with np.errstate(over="ignore"):
            heights += peak / math.sqrt(2 * math.pi) * np.exp(-(((z - mean) / sigma) ** 2) / 2)
    return target_shares(heights)
