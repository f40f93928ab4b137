"""Contrast-limited adaptive histogram equalisation."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Literal

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange
from fuzzyedge.transforms._channel import Channel, count_codes, look_up
from fuzzyedge.transforms._histograms import MAX_BINS
from fuzzyedge.transforms._picture import Index, Picture

_MAX_TILES = 256
_MAX_MAP_ENTRIES = 1 << 26
_ROUNDED_BY_KERNEL = (np.uint8, np.uint16, np.int16)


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
) -> Array:
    """Equalise each tile with a limit on its contrast, and blend the tiles' maps bilinearly.

    Parameters
    ----------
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

    Examples
    --------
    >>> faint = np.tile(np.arange(100, 108, dtype=np.uint8), (4, 2))
    >>> clahe(faint, tiles=2, clip_limit=1)[0, :8]
    array([ 32,  64,  96, 128, 159, 191, 223, 255], dtype=uint8)
    """
    bins = options.integer("bins", bins, 1, MAX_BINS)
    grid = _tile_counts(tiles, bins)
    clip_limit = options.real("clip_limit", clip_limit, 0, 1)
    original = options.choice("out_range", out_range, ("full", "original")) == "original"
    shape = _DISTRIBUTIONS[options.choice("distribution", distribution, _DISTRIBUTIONS)]
    alpha = options.real("alpha", alpha, 1e-6 if distribution == "rayleigh" else 0)

    def fill(_: Index, channel: Channel, out: Array) -> None:
        numbers = _bin_image(channel, bins)
        rows, columns = map(_borders, numbers.shape, grid)
        low, high = channel.low, channel.high
        if original:
            low, high = float(channel.pixels.min()), float(channel.pixels.max())
        # The kernel blends in float32. For short integers that is ample, and it rounds them itself.
        direct = out.dtype in _ROUNDED_BY_KERNEL
        # A spare row and column give the last tiles a neighbour, whose share is always 0.
        maps = np.zeros((len(rows), len(columns), bins), np.float32)
        for row, (top, bottom) in enumerate(pairwise(rows)):
            shares = _tile_histograms(numbers[top:bottom], columns, bins)
            curves = shape(np.minimum(_clipped(shares, clip_limit).cumsum(axis=1), 1), alpha)
            maps[row, :-1] = low + curves * (high - low) if direct else curves
        blended = out if direct else np.empty(out.shape, np.float32)
        kernel("tiles.blend_tiles")(numbers, blended, maps, _places(rows), _places(columns))
        if not direct:
            scale = Channel(blended, low, high)
            scale.map_values(lambda x: scale.values(x.astype(np.float64)).clip(low, high), out)

    return Picture(image, value_range, channel_axis).map_channels(fill)


def _tile_counts(tiles: object, bins: int) -> list[int]:
    pair = list(tiles) if isinstance(tiles, tuple | list | np.ndarray) else [tiles, tiles]
    if len(pair) != 2:
        raise ValueError(f"tiles must be a number or (rows, columns), not {options.shown(tiles)}")
    counts = [options.integer("tiles", count, 1, _MAX_TILES) for count in pair]
    if counts[0] * counts[1] * bins > _MAX_MAP_ENTRIES:
        raise ValueError(
            f"tiles times bins must be at most {_MAX_MAP_ENTRIES}, not {counts[0]} × {counts[1]} × "
            f"{bins}; use fewer of either"
        )
    return counts


def _bin_image(channel: Channel, bins: int) -> Array:
    """Each pixel's bin, as uint8 or uint16."""
    codes, values = channel.levels()
    table = channel.bin_numbers(values, bins)
    if np.array_equal(table, np.arange(len(table))):
        return codes
    numbers = np.empty(codes.shape, np.uint8 if bins <= 256 else np.uint16)
    look_up(codes, table.astype(numbers.dtype), numbers)
    return numbers


def _borders(length: int, count: int) -> list[int]:
    """Where tiles start and end. Their sizes differ by a pixel at most, so nothing is padded."""
    count = min(count, length)
    return [length * tile // count for tile in range(count + 1)]


def _places(borders: list[int]) -> tuple[Array, Array]:
    """For each pixel, the last tile whose centre is not after it, and the share of the next."""
    centers = (np.add(borders[:-1], borders[1:]) - 1) / 2
    shares, tiles = np.modf(np.interp(np.arange(borders[-1]), centers, np.arange(len(centers))))
    return tiles.astype(np.int32), shares.astype(np.float32)


def _tile_histograms(band: Array, columns: list[int], bins: int) -> Array:
    """The share of each tile in each bin, for one row of tiles."""
    counts = np.zeros((len(columns) - 1, bins))
    for tile, (left, right) in enumerate(pairwise(columns)):
        numbers = band[:, left:right]
        found = count_codes(numbers) if band.itemsize == 1 else np.bincount(numbers.ravel())
        counts[tile, : len(found)] = found[:bins]
    shares: Array = counts / counts.sum(axis=1, keepdims=True)
    return shares


def _clipped(shares: Array, clip_limit: float) -> Array:
    """Cut the histograms at the limit, and raise the other bins evenly until the total is back."""
    bins = shares.shape[1]
    limit = 1 / bins + clip_limit * (1 - 1 / bins)
    excess = np.maximum(shares - limit, 0).sum(axis=1, keepdims=True)
    room = np.sort(np.maximum(limit - shares, 0), axis=1)
    # If the k bins with least room fill up, the rest share what is left. The true k gives the most.
    rises = (excess - (room.cumsum(axis=1) - room)) / np.arange(bins, 0, -1)
    return np.asarray(np.minimum(shares + rises.max(axis=1, keepdims=True), limit))
