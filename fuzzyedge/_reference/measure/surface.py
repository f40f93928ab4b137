"""A threshold for every pixel, interpolated from the levels at the edges."""

import numpy as np

from fuzzyedge._reference.common.neighbors import shifter
from fuzzyedge._reference.measure.codes import CELL, PULL
from fuzzyedge._reference.types import Array

_F = np.float32


def smooth_levels(gray: Array) -> Array:
    """Smooth uint8 or uint16 by the binomial of five, into float32 8-bit levels."""
    at, taps = shifter(gray.astype(np.int32), 2), (1, 4, 6, 4, 1)
    total = sum(a * b * at(y - 2, x - 2) for y, a in enumerate(taps) for x, b in enumerate(taps))
    return np.asarray(total, _F) * _F(1 / 256 if gray.itemsize == 1 else 1 / (256 * 257))


def _enlarged(grid: Array, factor: int, shape: tuple[int, ...]) -> Array:
    """Bilinear interpolation between the cells' centres, first down the columns."""
    for size in shape:
        after, phase = np.divmod(np.arange(size) + factor // 2, factor)
        before, after = grid[np.maximum(after - 1, 0)], grid[np.minimum(after, len(grid) - 1)]
        grid = (before + ((phase[:, None] + 0.5) / factor).astype(_F) * (after - before)).T
    return grid


def _halved(grid: Array) -> Array:
    grid = np.pad(grid, [(0, side % 2) for side in grid.shape])
    return np.asarray(grid[::2, ::2] + grid[::2, 1::2] + grid[1::2, ::2] + grid[1::2, 1::2])


def spread_levels(sums: Array, weights: Array) -> Array:
    """Give every cell a level, from the weighted sums of levels in some of them.

    This is the push and pull of Gortler and others (1996). Each cell blends its own mean with that
    of a grid of half the size. The arrays are float32, and some weight must be positive.
    """
    if sums.size == 1:
        return np.asarray(sums / weights)
    coarse = _enlarged(spread_levels(_halved(sums), _halved(weights)), 2, sums.shape)
    prior = _F(PULL) * _enlarged(_halved(weights), 2, sums.shape) + _F(1e-12)
    return np.ascontiguousarray((sums + prior * coarse) / (weights + prior))


def subtract_cells(levels: Array, cells: Array, sign: float) -> None:
    """Replace `levels` with `sign` times their excess over the surface through the cells."""
    levels[...] = _F(sign) * (levels - _enlarged(cells, CELL, levels.shape))
