"""Contrast-limited adaptive histogram equalisation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.histograms import count_levels
from fuzzyedge._core.input.channels import Channels
from fuzzyedge._core.ranges.defaults import is_short_integer
from fuzzyedge._core.ranges.extents import Extent
from fuzzyedge._core.schedule.threads import thread_count
from fuzzyedge._core.stages import Filter, Fitted, Local, Origin, Reduce, Strip
from fuzzyedge._core.tones import Scale
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange
from fuzzyedge._reference.toolbox.clahe import Places, blend_tiles
from fuzzyedge._reference.toolbox.tile_maps import clip_histograms, count_tiles
from fuzzyedge.transforms._apply import Measuring, apply_to_each, new_image, with_alpha
from fuzzyedge.transforms._groups import Group, apply_to_groups, deep_levels, has_small_frames
from fuzzyedge.transforms._histograms import MAX_BINS
from fuzzyedge.transforms._mapping import (
    PIECE_PIXELS,
    Curve,
    DType,
    bin_finder,
    cast,
    pieces,
)

_MAX_TILES = 256
_MAX_MAP_ENTRIES = 1 << 26
# From so many pixels in a tile, the histogram kernel's speed repays a call for each tile.
_LARGE_TILE = 4096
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
    dtype, shape = channels.pixels.dtype, channels.planes.shape[-2:]
    if not channels.pixels.size:
        return with_alpha(channels, new_image(channels, None))
    tiled = Tiled(settings, dtype, shape)

    def build(scale: Scale, size: int) -> Filter:
        measuring = tiled.measuring(scale)
        return Fitted(measuring.reduce, measuring.choose, dtype=dtype, pixels="stored", cost=10)

    # A whole frame is binned once. Its strips, which threads share, are binned for each pass.
    alone = is_short_integer(dtype) and thread_count(threads, channels.planes.size * 10) == 1
    if not (alone or has_small_frames(channels)):
        return apply_to_each(channels, build, threads)
    ends = channels.ranges()
    shared = tiled.finder(Scale(*ends), channels.planes.size) if isinstance(ends, tuple) else None

    def fill(group: Group, out: Array) -> None:
        pairs = zip(group.pixels.reshape(-1, *shape), out.reshape(-1, *shape), strict=True)
        for number, (frame, result) in enumerate(pairs):
            scale = group.scale_of(number)
            numbers = (shared or tiled.finder(scale, frame.size))(frame)
            counts = tiled.tiling.histograms(numbers, tiled.tiling.rows)
            fit = tiled.fit(scale, counts, Extent.of(frame) if settings.original else Extent())
            tiled.blend(lambda same: same, fit).fill(numbers, result, 0, None, (0, 0))

    return apply_to_groups(channels, fill, threads, cost=10)


class Settings(NamedTuple):
    """Checked options."""

    grid: list[int]
    bins: int
    limit: float
    original: bool
    aim: Curve | None


def check_settings(
    tiles: object, clip_limit: float, bins: int, out_range: str, distribution: str, alpha: float
) -> Settings:
    bins = options.integer("bins", bins, 1, MAX_BINS)
    grid = _tile_counts(tiles, bins)
    clip_limit = options.real("clip_limit", clip_limit, 0, 1)
    original = options.choice("out_range", out_range, ("full", "original")) == "original"
    shape = _DISTRIBUTIONS[options.choice("distribution", distribution, _DISTRIBUTIONS)]
    alpha = options.real("alpha", alpha, 1e-6 if distribution == "rayleigh" else 0)
    aim = None if distribution == "uniform" else lambda shares: shape(shares, alpha)
    return Settings(grid, bins, 1 / bins + clip_limit * (1 - 1 / bins), original, aim)


class Tiled:
    """CLAHE for frames of one dtype and shape. Its fit is the tiles' maps."""

    def __init__(self, settings: Settings, dtype: DType, shape: tuple[int, ...]) -> None:
        self._settings, self._dtype, self._size = settings, dtype, shape[0] * shape[1]
        rows, columns = map(_borders, shape, settings.grid)
        self._places = _places(rows), _places(columns)
        self.tiling = _Tiling(rows, columns, settings.bins)

    def finder(self, scale: Scale, size: int) -> Curve:
        find = bin_finder(self._settings.bins, self._dtype, scale, size)
        if is_short_integer(self._dtype):
            return find
        return lambda pixels: find(deep_levels(pixels, scale))

    def fit(self, scale: Scale, counts: Array, extent: Extent) -> Any:
        ends = Scale(*extent[:2]) if self._settings.original else scale
        if self._dtype in _ROUNDED_BY_KERNEL:
            return _tile_maps(counts, self._settings.limit, self._settings.aim, ends), None
        return _tile_maps(counts, self._settings.limit, self._settings.aim, Scale(0, 1)), ends

    def blend(self, find: Curve, fit: Any) -> Local:
        return _Blend(
            find, fit[0], *self._places, fit[1], dtype=self._dtype, pixels="stored", cost=10
        )

    def measuring(self, scale: Scale) -> Measuring:
        find = self.finder(scale, self._size)

        def fit(counted: _Counts) -> Any:
            counts = np.stack([counted.rows.pop(row) for row in range(len(self.tiling.rows) - 1)])
            return self.fit(scale, counts, counted.extent)

        count = partial(_count_strip, self.tiling, find, self._settings.original)
        return Measuring(Reduce(count, _merge_counts), fit, partial(self.blend, find))


class _Tiling(NamedTuple):
    rows: Array
    columns: Array
    bins: int

    def histograms(self, numbers: Array, rows: Array) -> Array:
        """The histograms of the tiles between these rows."""
        counts = np.empty((len(rows) - 1, len(self.columns) - 1, self.bins))
        if numbers.itemsize > 1 or numbers.size < _LARGE_TILE * len(counts) * counts.shape[1]:
            kernel(count_tiles)(numbers, counts, rows, self.columns)
            return counts
        for own, (top, bottom) in zip(counts, pairwise(rows.tolist()), strict=True):
            for tile, (left, right) in zip(own, pairwise(self.columns.tolist()), strict=True):
                tile[:] = count_levels(numbers[top:bottom, left:right])[: self.bins]
        return counts


class _Counts(NamedTuple):
    rows: dict[int, Array]
    """For each row of tiles, their histograms."""
    extent: Extent


def _count_strip(tiling: _Tiling, find: Curve, with_extent: bool, strip: Strip) -> _Counts:
    borders = (tiling.rows - strip.origin[0]).clip(0, len(strip.pixels))
    first, *_, last = np.flatnonzero(np.diff(borders)).repeat(2).tolist()
    counts = tiling.histograms(find(strip.pixels), borders[first : last + 2])
    extent = Extent.of(strip.pixels) if with_extent else Extent()
    return _Counts(dict(enumerate(counts, first)), extent)


def _merge_counts(one: _Counts, other: _Counts) -> _Counts:
    shared = {row: one.rows[row] + other.rows[row] for row in one.rows.keys() & other.rows}
    return _Counts(one.rows | other.rows | shared, one.extent.merge(other.extent))


def _tile_maps(counts: Array, limit: float, aim: Curve | None, ends: Scale) -> Array:
    """Each tile's output for each bin. `aim` bends cumulative shares, and `counts` is used up."""
    # A spare row and column give the last tiles a neighbour, whose share is always 0.
    maps = np.zeros((len(counts) + 1, counts.shape[1] + 1, counts.shape[2]), np.float32)
    if aim is None:
        kernel(clip_histograms)(counts, maps[:-1, :-1], limit, *ends)
        return maps
    first, *_, last = np.flatnonzero(counts.any(axis=(0, 1))).repeat(2).tolist()
    kernel(clip_histograms)(counts, counts, limit, 0, 1)
    step = max(1, PIECE_PIXELS // counts[0].size)
    for top in range(0, len(counts), step):  # no pixel asks for the bins outside first..last
        part = np.s_[top : top + step, :, first : last + 1]
        maps[:-1, :-1][part] = ends.values(aim(counts[part]))
    return maps


@dataclass(eq=False)
class _Blend(Local):
    find_bins: Curve
    maps: Array
    down: Places
    across: Places
    ends: Scale

    def fill(self, image: Array, out: Array, top: int, mask: Array | None, origin: Origin) -> None:
        # The kernel blends in float32. For short integers that is ample, and it rounds them itself.
        blended = out if out.dtype in _ROUNDED_BY_KERNEL else np.empty(out.shape, np.float32)
        rows = slice(origin[0], origin[0] + len(out))
        down = self.down[0][rows], self.down[1][rows]
        kernel(blend_tiles)(self.find_bins(image), blended, self.maps, down, self.across)
        for piece in () if blended is out else pieces(*out.shape):
            values = self.ends.values(blended[piece].astype(np.float64))
            out[piece] = cast(values.clip(*self.ends), out.dtype)


def _tile_counts(tiles: object, bins: int) -> list[int]:
    pair = list(tiles) if isinstance(tiles, tuple | list | np.ndarray) else [tiles, tiles]
    if len(pair) != 2:
        raise ValueError(f"tiles must be a number or (rows, columns), not {options.brief(tiles)}")
    counts = [options.integer("tiles", count, 1, _MAX_TILES) for count in pair]
    if counts[0] * counts[1] * bins > _MAX_MAP_ENTRIES:
        raise ValueError(
            f"tiles times bins must be at most {_MAX_MAP_ENTRIES}, not {counts[0]} × {counts[1]} × "
            f"{bins}; use fewer of either"
        )
    return counts


def _borders(length: int, count: int) -> Array:
    """Where tiles start and end. Their sizes differ by a pixel at most, so nothing is padded."""
    count = min(count, length)
    return length * np.arange(count + 1, dtype=np.int64) // count


def _places(borders: Array) -> Places:
    """For each pixel, the last tile whose centre is not after it, and the share of the next."""
    centers = (borders[:-1] + borders[1:] - 1) / 2
    shares, tiles = np.modf(np.interp(np.arange(borders[-1]), centers, np.arange(len(centers))))
    return tiles.astype(np.int32), shares.astype(np.float32)
