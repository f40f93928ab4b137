"""The work of `clahe`: a histogram for each tile, a map from each, and a blend of the maps."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.histograms import count_levels
from fuzzyedge._core.ranges.extents import Extent
from fuzzyedge._core.stages import Local, Origin, Reduce, Strip
from fuzzyedge._core.tones import Scale
from fuzzyedge._core.types import Array
from fuzzyedge._reference.toolbox.clahe import Places, blend_tiles
from fuzzyedge._reference.toolbox.tile_maps import clip_histograms, count_tiles
from fuzzyedge.transforms._apply import Measuring
from fuzzyedge.transforms._levels import Curve, DType, bin_finder, cast
from fuzzyedge.transforms._mapping import PIECE_PIXELS, OnStored, pieces

BLENDING_COST = 10
_LARGE_TILE = 4096
"""From so many pixels in a tile, the histogram kernel's speed repays a call for each tile."""
_ROUNDED_BY_KERNEL = frozenset(map(np.dtype, (np.uint8, np.uint16, np.int16)))
"""The kernel blends in float32. For these dtypes that is ample, and it rounds to them itself."""


class Settings(NamedTuple):
    """The checked options of `clahe`."""

    tile_counts: tuple[int, ...]
    bins: int
    limit: float
    """The greatest share of its tile that a bin may hold."""
    keeps_extent: bool
    """Whether the result spans the frame's own least to greatest value."""
    distribution: Curve | None
    """From cumulative shares to intensities, unless they are the same."""


class Grid(NamedTuple):
    """How a frame of one shape is cut into tiles."""

    height: int
    rows: Array
    """The tiles' borders."""
    columns: Array
    down: Places
    across: Places


@options.cached
def grid_for(shape: tuple[int, ...], tile_counts: tuple[int, ...]) -> Grid:
    rows, columns = map(_borders, shape, tile_counts)
    return Grid(shape[0], rows, columns, _places(rows), _places(columns))


def _borders(length: int, count: int) -> Array:
    """Where tiles start and end. Their sizes differ by a pixel at most, so nothing is padded."""
    count = min(count, length)
    return length * np.arange(count + 1, dtype=np.int64) // count


def _places(borders: Array) -> Places:
    """For each pixel, the last tile whose centre is not after it, and the share of the next."""
    centers = (borders[:-1] + borders[1:] - 1) / 2
    shares, tiles = np.modf(np.interp(np.arange(borders[-1]), centers, np.arange(len(centers))))
    return tiles.astype(np.int32), shares.astype(np.float32)


class _Counts(NamedTuple):
    """The measurement of a frame, or of some of its strips."""

    blocks: list[tuple[int, Array]]
    """For each strip, the first row of tiles that it meets, and its histograms from there on."""
    extent: Extent | None
    bin_numbers: Array | None
    """Each pixel's, if one strip was the whole frame. The blend then need not find them again."""

    def merge(self, other: "_Counts") -> "_Counts":
        extent = self.extent.merge(other.extent) if self.extent and other.extent else None
        return _Counts(self.blocks + other.blocks, extent, None)


class TileMaps(NamedTuple):
    """The fit of `clahe`."""

    maps: Array
    """Each tile's output for each bin. A spare row and column give the last tiles a neighbour,
    whose share is always 0."""
    ends: Scale | None
    """What the maps' 0 and 1 stand for, unless they hold the result's own values."""


class Clahe(Measuring):
    def __init__(
        self, settings: Settings, grid: Grid, dtype: DType, size: int, scale: Scale
    ) -> None:
        """`size` is how many pixels it will see in all."""
        self._settings, self._grid, self._dtype, self._scale = settings, grid, dtype, scale
        self._find_bins = bin_finder(settings.bins, dtype, scale, size)

    @property
    def reduce(self) -> Reduce[_Counts]:
        return Reduce(self._count, _Counts.merge)

    def _count(self, strip: Strip) -> _Counts:
        pixels, rows = strip.pixels, self._grid.rows
        numbers = self._find_bins(pixels)
        extent = Extent.of(pixels) if self._settings.keeps_extent else None
        if len(pixels) == self._grid.height:
            return _Counts([(0, self._histograms(numbers, rows))], extent, numbers)
        borders = (rows - strip.origin[0]).clip(0, len(pixels))
        met = np.flatnonzero(np.diff(borders)).tolist()
        histograms = self._histograms(numbers, borders[met[0] : met[-1] + 2])
        return _Counts([(met[0], histograms)], extent, None)

    def _histograms(self, numbers: Array, rows: Array) -> Array:
        """The histograms of the tiles between these rows."""
        columns, bins = self._grid.columns, self._settings.bins
        counts = np.empty((len(rows) - 1, len(columns) - 1, bins))
        if numbers.itemsize > 1 or numbers.size < _LARGE_TILE * len(counts) * counts.shape[1]:
            kernel(count_tiles)(numbers, counts, rows, columns)
            return counts
        for own, (top, bottom) in zip(counts, pairwise(rows.tolist()), strict=True):
            for tile, (left, right) in zip(own, pairwise(columns.tolist()), strict=True):
                tile[:] = count_levels(numbers[top:bottom, left:right])[:bins]
        return counts

    def fit(self, measured: _Counts) -> TileMaps:
        counts = measured.blocks[0][1]
        if len(measured.blocks) > 1:
            counts = np.zeros((len(self._grid.rows) - 1, *counts.shape[1:]))
            for first, block in measured.blocks:
                counts[first : first + len(block)] += block
        ends = Scale(measured.extent.low, measured.extent.high) if measured.extent else self._scale
        if self._dtype in _ROUNDED_BY_KERNEL:
            return TileMaps(self._maps(counts, ends), None)
        return TileMaps(self._maps(counts, Scale(0, 1)), ends)

    def _maps(self, counts: Array, ends: Scale) -> Array:
        """Clip each histogram, and make it a map onto `ends`. `counts` may be overwritten."""
        limit, distribution = self._settings.limit, self._settings.distribution
        rows, columns, bins = counts.shape
        maps = np.zeros((rows + 1, columns + 1, bins), np.float32)
        if distribution is None:
            kernel(clip_histograms)(counts, maps[:-1, :-1], limit, *ends)
            return maps
        # The distribution is costly, so it is taken only over the bins that some pixel asks for.
        used = np.flatnonzero(counts.any(axis=(0, 1)))
        kernel(clip_histograms)(counts, counts, limit, 0, 1)
        step = max(1, PIECE_PIXELS // (columns * bins))
        for top in range(0, rows, step):
            part = np.s_[top : top + step, :, used[0] : used[-1] + 1]
            maps[:-1, :-1][part] = ends.values(distribution(counts[part]))
        return maps

    def stage_for(self, fit: TileMaps) -> Local:
        return _Blend(fit, self._grid, self._find_bins, cost=BLENDING_COST)

    def choose(self, measured: _Counts) -> Local:
        known = measured.bin_numbers
        return _Blend(self.fit(measured), self._grid, self._find_bins if known is None else known)


@dataclass(eq=False)
class _Blend(OnStored):
    fit: TileMaps
    grid: Grid
    bins: Curve | Array
    """Finds the pixels' bins, or holds those of the whole frame."""

    def fill(self, image: Array, out: Array, top: int, mask: Array | None, origin: Origin) -> None:
        maps, ends = self.fit
        rows = slice(origin[0], origin[0] + len(out))
        numbers = self.bins(image) if callable(self.bins) else self.bins[rows]
        tiles_above, shares_below = self.grid.down
        down = tiles_above[rows], shares_below[rows]
        if ends is None:
            kernel(blend_tiles)(numbers, out, maps, down, self.grid.across)
            return
        blended = np.empty(out.shape, np.float32)
        kernel(blend_tiles)(numbers, blended, maps, down, self.grid.across)
        for piece in pieces(*out.shape):
            values = ends.values(blended[piece].astype(np.float64))
            out[piece] = cast(values.clip(*ends), out.dtype)
