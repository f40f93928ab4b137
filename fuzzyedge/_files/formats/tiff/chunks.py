"""Reading and writing a TIFF in chunks.

tifffile's Zarr store could read them too, but it takes twice as long on tiles and strips, and reads
an uncompressed strip whole, however large it is.
"""

import math
import os
import shutil
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from fuzzyedge._core.extras import require
from fuzzyedge._core.input.pillow import upright
from fuzzyedge._core.types import Array
from fuzzyedge._files.chunks import TILE, Compute, Region, check_unit, dask_array
from fuzzyedge._files.disk import replacing, temporary_beside
from fuzzyedge._files.errors import NotStreamableError, decoding
from fuzzyedge._files.formats.tiff import colors, ifds, libtiff, writing
from fuzzyedge._files.formats.tiff.directories import Tag
from fuzzyedge._files.formats.tiff.segments import decode_region, segment_shape
from fuzzyedge._files.pages import ChunkedImage, ReadOptions, WriteOptions


def read_chunks(path: str, options: ReadOptions) -> ChunkedImage:
    require("imagecodecs", "formats")
    with open(path, "rb") as file, ifds.Reader(file) as reader:
        start = next(iter(reader.series))
        first, orientation, offsets = reader.parse(start), start.value(Tag.ORIENTATION, 1), []
        if not colors.is_understood(first) or libtiff.is_needed(first) or first.imagedepth > 1:
            raise NotStreamableError("this kind of TIFF is not streamed")
        for directory in reader.series:
            reader.check(directory, ifd := reader.parse(directory))
            if (ifd.hash, directory.value(Tag.ORIENTATION, 1)) != (first.hash, orientation):
                raise NotStreamableError("pages that differ in size or layout are not streamed")
            offsets.append(ifd.offset)
        reader.series.check_count(len(offsets) * reader.frames)
        unit = (1, 1, 1) if first.is_final else (1, *segment_shape(first))
        check_unit(unit, (1, first.imagelength, first.imagewidth), options)
        rows = partial(_read_samples, path, first, 0, columns=slice(0, first.imagewidth))
        view = colors.choose_view(start, first, rows, options)
        bands = colors.interpret(np.zeros((1, 1, first.samplesperpixel), first.dtype), first, view)
        places = list(product(offsets, range(reader.frames), range(len(bands))))
        shape = (len(places), first.imagelength, first.imagewidth)
        metadata = colors.metadata_of(
            len(places), math.prod(shape), {colors.stored_range_of(first)}
        )
        metadata = view.describe(reader.series.describe(start, metadata))
    sample, has_mask = bands[0][0], bands[0][1] is not None
    channels = (np.atleast_3d(sample).shape[2] + 1,) if has_mask else sample.shape[2:]
    read = partial(_read_region, path, places, view)
    array = dask_array(read, shape, channels, sample.dtype, unit, options)
    if orientation != 1:
        array = np.moveaxis(upright(np.moveaxis(array, 0, -1), orientation), -1, 0)
    array, color = array if len(places) > 1 else array[0], sample.ndim == 3
    if not has_mask:
        return ChunkedImage(array, color, metadata)
    return ChunkedImage(
        array[..., :3] if color else array[..., 0], color, metadata, array[..., -1] != 0
    )


def _read_region(
    path: str,
    places: list[tuple[int, int, int]],
    view: colors.View,
    region: Region,
) -> Array:
    """Read a part of some pages. A page's place is its IFD's offset, its frame and its band.

    A mask comes as one more channel, so that the data is decoded only once.
    """
    parts = []
    with decoding("TIFF"), open(path, "rb") as file, ifds.open_tiff(file) as tiff:
        for offset, frame, band in places[region[0]]:
            ifd = ifds.parse_ifd(tiff, offset)
            samples = _read_samples(path, ifd, frame, *region[1:3])
            pixels, mask = colors.interpret(samples, ifd, view)[band]
            parts.append(pixels if mask is None else np.dstack([pixels, mask]))
    return np.stack(parts) if len(parts) > 1 else parts[0][None]


def _read_samples(path: str, ifd: Any, frame: int, rows: slice, columns: slice) -> Array:
    """Read (H, W, planes, samples in a plane) from a frame."""
    if not ifd.is_final:
        return np.moveaxis(decode_region(ifd, rows, columns, colors.blank_of(ifd))[:, 0], 0, -2)
    dtype = ifd.dtype.newbyteorder(ifd.parent.byteorder)
    stored = np.memmap(path, dtype, "r", ifd.dataoffsets[0] + frame * ifd.nbytes, ifd.shaped)
    return np.array(np.moveaxis(stored[:, 0, rows, columns], 0, -2), ifd.dtype, order="C")


def write_chunks(path: str, image: Any, options: WriteOptions, compute: Compute) -> None:
    """Write grey pages, bool or uint8, that are `on_tile_grid`, as deflated tiles.

    A TIFF is written in order by one process, while chunks finish in any order and on any machine.
    So each chunk's tiles wait in a file of their own, and are copied into place at the end.
    """
    tile_counts = [tuple(-(-side // TILE) for side in sides) for sides in image.chunks[-2:]]
    chunks = (*image.chunks[:-2], *tile_counts)
    spool = temporary_beside(os.path.abspath(path))
    os.mkdir(spool)
    try:
        meta = np.empty((0,) * image.ndim, np.int64)
        lengths = compute(image.map_blocks(partial(_spool_chunk, spool), chunks=chunks, meta=meta))
        size = int(lengths.sum()) + 16 * lengths.size
        with replacing(path) as file, writing.open_writer(file, size) as tiff:
            for number, page in enumerate(np.ndindex(image.shape[:-2])):
                tiff.write(
                    _spooled_tiles(spool, page, chunks, lengths),
                    shape=image.shape[-2:],
                    dtype=np.uint8,
                    tile=(TILE, TILE),
                    **writing.ifd_options(
                        options.metadata, number, image.shape[-2:], "u1", options
                    ),
                )
    finally:
        shutil.rmtree(spool, ignore_errors=True)


def _spool_file(spool: str, page: tuple[int, ...], row: int, column: int) -> str:
    return os.path.join(spool, "-".join(map(str, (*page, row, column))))


def _spool_chunk(spool: str, chunk: Array, block_info: Any = None) -> Array:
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
    spool: str, page: tuple[int, ...], chunks: Any, lengths: Array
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
