"""Writing a Dask array as a tiled TIFF.

A TIFF is written in order by one process, while chunks finish in any order and on any machine.
So each chunk's compressed tiles wait in a file of their own, and are copied into place at the end.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuzzyedge._core.extras import require
from fuzzyedge.io import _tiff
from fuzzyedge.io._atomic import replacing, temporary_beside
from fuzzyedge.io._formats import Target

TILE = 256


def on_tile_grid(image: Any) -> Any:
    """Rechunk evenly, so that no tile spans two chunks. Chunks that fit stay as they are."""
    *stack, height, width = image.chunksize
    sides = [
        side if side == length else TILE * max(1, side // TILE)
        for side, length in zip((height, width), image.shape[-2:], strict=True)
    ]
    return image.rechunk((*stack, *sides))


def write(path: str, image: Any, target: Target, compute: Callable[[Any], Any]) -> None:
    """Write grey pages, bool or uint8, that are `on_tile_grid`."""
    tile_counts = [tuple(-(-side // TILE) for side in sides) for sides in image.chunks[-2:]]
    chunks = (*image.chunks[:-2], *tile_counts)
    spool = temporary_beside(os.path.abspath(path))
    os.mkdir(spool)
    try:
        meta = np.empty((0,) * image.ndim, np.int64)
        lengths = compute(image.map_blocks(partial(_spool_chunk, spool), chunks=chunks, meta=meta))
        size = int(lengths.sum()) + 16 * lengths.size
        with replacing(path) as file, _tiff.writer(file, size) as tiff:
            for page in np.ndindex(image.shape[:-2]):
                tiff.write(
                    _spooled_tiles(spool, page, chunks, lengths),
                    shape=image.shape[-2:],
                    dtype=np.uint8,
                    tile=(TILE, TILE),
                    **_tiff.page_tags(target, color=False),
                )
    finally:
        shutil.rmtree(spool, ignore_errors=True)


def _spool_file(spool: str, page: tuple[int, ...], row: int, column: int) -> str:
    return os.path.join(spool, "-".join(map(str, (*page, row, column))))


def _spool_chunk(spool: str, chunk: NDArray[Any], block_info: Any = None) -> NDArray[np.int64]:
    """Compress a chunk's tiles into one file for each page, and return their lengths."""
    deflate = require("imagecodecs", "formats").deflate_encode
    place, spans = block_info[0]["chunk-location"], block_info[0]["array-location"]
    lengths = np.empty(block_info[None]["chunk-shape"], np.int64)
    tile = np.empty((TILE, TILE), np.uint8)
    for frame in np.ndindex(chunk.shape[:-2]):
        page = tuple(start + step for (start, _), step in zip(spans, frame, strict=False))
        # Renaming makes it harmless for a lost worker's chunk to be written again.
        with replacing(_spool_file(spool, page, *place[-2:])) as file:
            for y, x in product(*map(range, lengths.shape[-2:])):
                part = chunk[frame][y * TILE : (y + 1) * TILE, x * TILE : (x + 1) * TILE]
                if part.shape != tile.shape:
                    tile.fill(0)
                tile[: len(part), : part.shape[1]] = part
                if chunk.dtype == bool:
                    tile *= 255
                lengths[(*frame, y, x)] = file.write(deflate(tile, level=1))
    return lengths


def _spooled_tiles(
    spool: str, page: tuple[int, ...], chunks: Any, lengths: NDArray[np.int64]
) -> Iterator[bytes]:
    """Yield a page's tiles row by row."""
    bands = np.split(lengths[page], np.cumsum(chunks[-2])[:-1])
    for row, band in enumerate(bands):
        blocks = np.split(band, np.cumsum(chunks[-1])[:-1], axis=1)
        for y, (column, block) in product(range(len(band)), enumerate(blocks)):
            with open(_spool_file(spool, page, row, column), "rb") as file:
                file.seek(int(block[:y].sum()))
                tiles = [file.read(length) for length in block[y]]
            yield from tiles
