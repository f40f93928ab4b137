"""Contrast-limited adaptive histogram equalisation."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.input.channels import Channels
from fuzzyedge._core.stages import Filter
from fuzzyedge._core.tones import Scale
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange
from fuzzyedge.transforms._apply import apply_to_each, new_image, one_range_at_a_time, with_alpha
from fuzzyedge.transforms._levels import MAX_BINS
from fuzzyedge.transforms._tiles import BLENDING_COST, Clahe, Settings, grid_for

_MAX_TILES = 256
_MAX_MAP_ENTRIES = 1 << 26
"""The histograms and maps of so many take 768 MB."""


def _truncated_exponential(shares: Array, rate: float) -> Array:
    """The inverse of the exponential distribution that is cut off at 1."""
    if rate < 1e-12:
        return shares
    with np.errstate(divide="ignore"):
        return np.asarray(np.minimum(-np.log1p(shares * np.expm1(-rate)) / rate, 1))


# From cumulative shares and alpha to intensities. A Rayleigh variable's square is exponential.
_DISTRIBUTIONS: dict[str, Callable[[Array, float], Array]] = {
    "uniform": lambda shares, _: shares,
    "rayleigh": lambda shares, alpha: np.sqrt(_truncated_exponential(shares, 0.5 / alpha / alpha)),
    "exponential": _truncated_exponential,
}


def clahe(
    image: ImageLike,
    *,
    tiles: int | Sequence[int] = (8, 8),
    clip_limit: float = 0.01,
    bins: int = 256,
    out_range: Literal["full", "original"] = "full",
    distribution: Literal["uniform", "rayleigh", "exponential"] = "uniform",
    alpha: float = 0.4,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    threads: int | None = None,
) -> Array:
    """Equalise each tile with a limit on its contrast, and blend the tiles' maps bilinearly.

    Parameters
    ----------
    image : array_like
        Grey or colour, with any leading axes as a stack of independent frames.
    tiles : int or (rows, columns)
        The number of tiles, up to 256 each way. An image with fewer pixels gets fewer.
    clip_limit : float
        From 0, which keeps the contrast, to 1, which sets no limit. No bin may hold more than
        1 / bins + clip_limit (1 − 1 / bins) of its tile, and the excess is spread evenly.
    bins : int
        The number of bins in a tile's histogram.
    out_range : {"full", "original"}
        Whether the result spans the whole range, or the channel's own least to greatest value.
    distribution : {"uniform", "rayleigh", "exponential"}
        The histogram that each tile aims at.
    alpha : float
        The Rayleigh distribution's mode, or the exponential one's rate.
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
    >>> faint = np.tile(np.arange(100, 108, dtype=np.uint8), (4, 2))
    >>> clahe(faint, tiles=2, clip_limit=1)[0, :8]
    array([ 32,  64,  96, 128, 159, 191, 223, 255], dtype=uint8)
    """
    settings = check_settings(tiles, clip_limit, bins, out_range, distribution, alpha)
    channels = Channels(image, value_range, channel_axis)
    if not channels.pixels.size:
        return with_alpha(channels, new_image(channels, None))
    grid = grid_for(channels.planes.shape[-2:], settings.tile_counts)
    pixels_in_range = (
        channels.frame_size if channels.value_range == "image" else channels.planes.size
    )

    def build(scale: Scale) -> Filter:
        return Clahe(settings, grid, channels.pixels.dtype, pixels_in_range, scale).stage()

    return apply_to_each(channels, one_range_at_a_time(build), threads, BLENDING_COST)


def check_settings(
    tiles: object, clip_limit: float, bins: int, out_range: str, distribution: str, alpha: float
) -> Settings:
    bins = options.integer("bins", bins, 1, MAX_BINS)
    tile_counts = _tile_counts(tiles, bins)
    clip_limit = options.real("clip_limit", clip_limit, 0, 1)
    keeps_extent = options.choice("out_range", out_range, ("full", "original")) == "original"
    shape = _DISTRIBUTIONS[options.choice("distribution", distribution, _DISTRIBUTIONS)]
    alpha = options.real("alpha", alpha, 1e-6 if distribution == "rayleigh" else 0)
    curve = None if distribution == "uniform" else lambda shares: shape(shares, alpha)
    limit = 1 / bins + clip_limit * (1 - 1 / bins)
    return Settings(tile_counts, bins, limit, keeps_extent, curve)


def _tile_counts(tiles: object, bins: int) -> tuple[int, ...]:
    pair = list(tiles) if isinstance(tiles, tuple | list | np.ndarray) else [tiles, tiles]
    if len(pair) != 2:
        raise ValueError(f"tiles must be a number or (rows, columns), not {options.brief(tiles)}")
    counts = tuple(options.integer("tiles", count, 1, _MAX_TILES) for count in pair)
    if counts[0] * counts[1] * bins > _MAX_MAP_ENTRIES:
        raise ValueError(
            f"tiles times bins must be at most {_MAX_MAP_ENTRIES}, not {counts[0]} × {counts[1]} × "
            f"{bins}; use fewer of either"
        )
    return counts
