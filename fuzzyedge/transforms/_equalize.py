"""Histogram equalisation and matching."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fuzzyedge._core import options
from fuzzyedge._core.array_options import intensities, target_shares
from fuzzyedge._core.input.channels import Channels
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange
from fuzzyedge.transforms._levels import MAX_BINS
from fuzzyedge.transforms._ranks import RankCurve, map_by_rank

_TIE = 1e-12
"""Cumulative shares this close are equal but for rounding."""


def equalizing(levels: int | None = None) -> RankCurve:
    """Check the options of `equalize`."""
    if levels is None:
        return RankCurve(lambda shares: shares, midway=False)
    return matching(np.ones(options.integer("levels", levels, 2, MAX_BINS)))


def matching(target: ArrayLike) -> RankCurve:
    """Check the options of `match_histogram`."""
    reached = np.cumsum(target_shares(target))

    def first_bin_to_reach(shares: Array) -> Array:
        outputs: Array = np.searchsorted(reached[:-1], shares - _TIE) / (len(reached) - 1)
        return outputs

    return RankCurve(first_bin_to_reach, midway=True)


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
    ranking = equalizing(levels)
    return map_by_rank(Channels(image, value_range, channel_axis), ranking, threads)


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
    ranking = matching(target)
    return map_by_rank(Channels(image, value_range, channel_axis), ranking, threads)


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
