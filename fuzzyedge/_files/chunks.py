"""Dask arrays whose chunks are read from a file, and suit the way in which it is stored."""

import math
import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fuzzyedge._core.extras import require
from fuzzyedge._files.pages import ReadOptions

#: The side of a tile in the TIFFs that are written in chunks.
TILE = 256
_CHUNK_PIXELS = 2**22

Region = tuple[slice, ...]


def dask_array(
    read: Callable[[Region], Any],
    shape: tuple[int, ...],
    channels: tuple[int, ...],
    dtype: Any,
    unit: tuple[int, ...],
    options: ReadOptions,
) -> Any:
    """Make a Dask array whose chunks are whole numbers of the units in which the file is stored."""
    check_unit(unit, shape, options)
    unit = tuple(map(min, unit, shape))
    chunk = _chunk_shape(shape, unit, min(_CHUNK_PIXELS, options.max_pixels))
    da = require("dask.array", "dask")
    chunks = da.core.normalize_chunks((*chunk, *channels), (*shape, *channels))
    meta = np.empty((0,) * len(chunks), dtype)
    name = f"read-{os.urandom(8).hex()}"
    return da.map_blocks(partial(_read_chunk, read), chunks=chunks, meta=meta, name=name)


def check_unit(unit: tuple[int, ...], shape: tuple[int, ...], options: ReadOptions) -> None:
    """Refuse an image that is too large to stream, or is stored in units that are too large."""
    options.check_total(math.prod(shape))
    options.check_count(math.prod(map(min, unit, shape)), "one strip, tile or chunk of it")


def on_tile_grid(image: Any) -> Any:
    """Rechunk evenly, so that no tile spans two chunks. Chunks that fit stay as they are."""
    *stack, height, width = image.chunksize
    sides = [
        side if side == length else TILE * max(1, side // TILE)
        for side, length in zip((height, width), image.shape[-2:], strict=True)
    ]
    return image.rechunk((*stack, *sides))


def _chunk_shape(shape: tuple[int, ...], unit: tuple[int, ...], budget: int) -> list[int]:
    """Grow a unit to about `budget` pixels, and keep it wide and low.

    Dask holds some six rows of chunks while they share halos, so their height decides the memory.
    """
    chunk, rows, columns = list(unit), len(shape) - 2, len(shape) - 1
    # It grows to a tile's height first, and then along each axis from the last to the first.
    first_height = min(TILE, math.isqrt(budget), shape[rows])
    growth = [(rows, first_height), *((axis, shape[axis]) for axis in range(columns, -1, -1))]
    for axis, most in growth:
        length = min(most, chunk[axis] * budget // math.prod(chunk))
        if length < shape[axis]:
            # A chunk that also holds whole tiles of the output needs no rechunking later.
            on_grid = math.lcm(unit[axis], TILE)
            step = on_grid if axis >= rows and length >= on_grid else unit[axis]
            length -= length % step
        chunk[axis] = max(chunk[axis], length)
    return chunk


def _read_chunk(read: Callable[[Region], Any], block_info: Any = None) -> Any:
    return read(tuple(slice(*span) for span in block_info[None]["array-location"]))
