"""Correlation with a large kernel, by the Fourier transform of overlapping tiles.

The tiles depend on the shapes alone, and NumPy does the work, so the result is the same for any
thread count and backend.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.arrays import fill_through
from fuzzyedge._core.ranges.defaults import is_short_integer
from fuzzyedge._core.stages import Global
from fuzzyedge._core.types import Array
from fuzzyedge._reference.toolbox.correlate import correlate
from fuzzyedge.transforms._levels import DType

# Lengths that transform quickly. Tiles of up to about 500 each way stay in cache.
_LENGTHS = sorted(odd << power for odd in (1, 3, 5, 9, 15, 25, 27, 45) for power in range(3, 40))
_CACHED_LENGTH = 512
# The time for a pixel of a tile, and the overhead of a tile, in products of float32 numbers.
_PIXEL_COST, _TILE_COST = 360, 2_000_000
# Sums are rounded to this share of the greatest possible one, which is above the transform's noise.
_RESOLUTION = 2.0**-48
# A float below this share of its tile's peak would keep less than float32's precision. A tile with
# more than so many of those is summed directly; a few are merely values that cross zero.
_FAINT, _MOST_FAINT = 2.0**-26, 128
_LEAST_LENGTH = 128


class Padding(NamedTuple):
    """What lies around a frame. These are the last arguments of the direct kernel."""

    rows: Array
    """For each row of the padded frame, the frame's row that it shows, or −1 for `constant`."""
    columns: Array
    left: int
    """How many columns lie before the frame's own."""
    constant: float


def tile_shape(result: tuple[int, ...], window: tuple[int, ...]) -> tuple[int, ...]:
    """The size of tile with which the fewest pixels are transformed, overlaps included."""

    def best(length: int, taps: int) -> int:
        whole = next(size for size in _LENGTHS if size >= length + taps - 1)
        shortest, longest = max(_LEAST_LENGTH, taps), max(_CACHED_LENGTH, 3 * taps)
        usual = [size for size in _LENGTHS if shortest <= size <= longest]
        sizes = [size for size in usual if size < whole]
        if whole <= usual[-1]:
            sizes.append(whole)
        return min(sizes, key=lambda size: (_count(length, taps, size) * size, -size))

    return tuple(map(best, result, window))


def tiles_cost(result: tuple[int, ...], window: tuple[int, ...]) -> int:
    """The time for one channel, in the unit of one product of a direct sum in float32."""
    shape = tile_shape(result, window)
    tiles = math.prod(map(_count, result, window, shape))
    # The kernel is transformed too, which takes half as long as a tile.
    return (2 * tiles + 1) * (math.prod(shape) * _PIXEL_COST + _TILE_COST) // 2


def _count(length: int, taps: int, size: int) -> int:
    """How many tiles of this size cover an axis of the result."""
    return -(-length // (size - taps + 1))


class FourierTiles(Global):
    """One filter, for frames of one shape."""

    def __init__(
        self, weights: Array, direct_weights: Array, padding: Padding, cost: float
    ) -> None:
        """`direct_weights` serve the tiles whose values the transform could not resolve."""
        super().__init__(dtype=None, pixels="stored", cost=cost)
        rows, columns = padding.rows, padding.columns
        self._rows, self._columns, self._constant = rows, columns, padding.constant
        self._direct_weights = direct_weights
        height, width = weights.shape
        result = len(rows) - height + 1, len(columns) - width + 1
        self._shape = tile_shape(result, (height, width))
        self._steps = self._shape[0] - height + 1, self._shape[1] - width + 1
        with np.errstate(all="ignore"):  # weights that overflow here go the direct way
            self._gain = float(np.abs(weights).sum())
            spectrum = np.fft.rfft2(weights / math.prod(self._shape), self._shape)
        self._spectrum = np.conjugate(spectrum, order="C")

    def tasks(self, frame: Array, out: Array, threads: int) -> Iterable[Callable[[], None]]:
        """Filter a frame of the shape (H, W, channels)."""
        height, width = self._steps

        def fill_tile(top: int, left: int, channel: int) -> None:
            tile = self._padded(frame[..., channel], top, left)
            part = out[top : top + height, left : left + width, channel]
            self._fill_tile(tile, frame.dtype, part)

        starts = range(0, len(out), height), range(0, out.shape[1], width), range(out.shape[2])
        return (partial(fill_tile, *corner) for corner in product(*starts))

    def _padded(self, plane: Array, top: int, left: int) -> Array:
        """A whole tile of the padded plane, with zeros beyond the padding."""
        tile = np.empty(self._shape)
        rows = self._rows[top : top + len(tile)]
        columns = self._columns[left : left + tile.shape[1]]
        tile[len(rows) :] = tile[:, len(columns) :] = 0
        for (down, ys), (across, xs) in product(_sources(rows), _sources(columns)):
            if isinstance(ys, np.ndarray) and isinstance(xs, np.ndarray):
                ys = ys[:, None]
            tile[down, across] = plane[ys, xs]
        inner = tile[: len(rows), : len(columns)]
        inner[rows < 0] = inner[:, columns < 0] = self._constant
        return tile

    def _fill_tile(self, tile: Array, dtype: DType, out: Array) -> None:
        if is_short_integer(dtype):
            peak = float(256**dtype.itemsize)
        else:
            peak = max(float(tile.max()), -float(tile.min())) or 1
        if not _is_resolved(tile, peak, self._gain, dtype.kind == "f"):
            _sum_directly(tile, self._direct_weights, out)
            return
        spectrum = np.fft.fft(np.fft.rfft(tile), axis=0)
        spectrum *= self._spectrum
        spectrum = np.fft.ifft(spectrum, axis=0, norm="forward")[: len(out)]
        sums = np.ascontiguousarray(np.fft.irfft(spectrum, tile.shape[1], norm="forward"))
        # Adding this rounds the noise away, so that zeros, whole numbers and ties stay exact.
        shift = math.ldexp(1.5 * 2**52 * _RESOLUTION, math.frexp(peak * self._gain)[1])
        sums += shift
        sums -= shift
        _sum_directly(sums, np.ones((1, 1)), out)  # which rounds and saturates in one pass


def _sum_directly(padded: Array, weights: Array, out: Array) -> None:
    height, width = np.add(out.shape, weights.shape) - 1
    part = padded[:height, :width]
    rows, columns = np.arange(height, dtype=np.int64), np.arange(width, dtype=np.int64)
    fill_through(out, lambda sums: kernel(correlate)(part, sums, weights, rows, columns, 0, 0))


def _sources(places: Array) -> list[tuple[slice, slice | Array]]:
    """Cut a padded axis into its longest run of the image, which a slice reads, and the rest."""
    breaks = np.flatnonzero((np.diff(places) != 1) | (places[:-1] < 0)) + 1
    borders = [0, *breaks.tolist(), len(places)]
    start, stop = max(pairwise(borders), key=lambda run: run[1] - run[0])
    parts: list[tuple[slice, slice | Array]] = [
        (part, places[part])
        for part in (slice(start), slice(stop, len(places)))
        if len(places[part])
    ]
    first = max(int(places[start]), 0)
    return [*parts, (slice(start, stop), slice(first, first + stop - start))]


def _is_resolved(tile: Array, peak: float, gain: float, floats: bool) -> bool:
    """Whether the transform's noise, which grows with the tile's `peak`, is too small to matter."""
    if not floats:  # the noise must stay far below one level
        return peak * gain * _RESOLUTION < 1e-4
    if not all(1e-200 < size < 1e200 for size in (peak, gain, peak * gain)):  # NaN too
        return False
    zeros = tile.size - int(np.count_nonzero(tile))
    faint = int(np.count_nonzero(np.abs(tile) < peak * _FAINT)) - zeros
    return faint <= min(_MOST_FAINT, (tile.size - zeros) // 2)
