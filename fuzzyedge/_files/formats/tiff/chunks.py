"""Reading and writing a TIFF in chunks.

tifffile's Zarr store could read them too, but it takes twice as long on tiles and strips, and reads
an uncompressed strip whole, however large it is.
"""

import math
import os
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from fuzzyedge._core.extras import require
from fuzzyedge._core.input.pillow import upright
from fuzzyedge._core.types import Array
from fuzzyedge._files.chunks import TILE, Region, check_unit, dask_array
from fuzzyedge._files.disk import replacing, temporary_folder
from fuzzyedge._files.errors import NotStreamableError, decoding
from fuzzyedge._files.formats.tiff import colors, libtiff, writing
from fuzzyedge._files.formats.tiff.directories import number_of, open_tiff, parse_ifd
from fuzzyedge._files.formats.tiff.segments import decode_region, segment_shape
from fuzzyedge._files.formats.tiff.series import Series
from fuzzyedge._files.formats.tiff.stacks import ImageJ
from fuzzyedge._files.pages import Page, ReadOptions, WriteOptions


def read_chunks(path: str, options: ReadOptions) -> Page:
    require("imagecodecs", "formats")
    with open(path, "rb") as file, closing(Series(file)) as series:
        offsets = [offset for offset, _ in series]
        series.check_count(len(offsets))
        ifd = series.checked_ifd(offsets[0])
        orientation = number_of(ifd, "Orientation", 1)
        if not colors.is_understood(ifd) or libtiff.is_needed(ifd) or ifd.imagedepth > 1:
            raise NotStreamableError("this kind of TIFF is not streamed")
        for other in map(series.checked_ifd, offsets[1:]):
            if other.hash != ifd.hash or number_of(other, "Orientation", 1) != orientation:
                raise NotStreamableError("pages that differ in size or layout are not streamed")
        unit = (1, 1, 1) if ifd.is_final else (1, *segment_shape(ifd))
        check_unit(unit, (1, ifd.imagelength, ifd.imagewidth), options)
        read_rows = partial(_read_samples, path, ifd, 0, columns=slice(0, ifd.imagewidth))
        view = colors.choose_view(ifd, read_rows, options)
        # One pixel shows how many bands there are, and what type and channels they will have.
        bands = colors.interpret(np.zeros((1, 1, ifd.samplesperpixel), ifd.dtype), ifd, view)
        places = list(product(offsets, range(series.frames), range(len(bands))))
        shape = (len(places), ifd.imagelength, ifd.imagewidth)
        metadata = colors.metadata_of(len(places), math.prod(shape), {colors.stored_range_of(ifd)})
        metadata = view.describe(series.describe(ifd, metadata))
    pixel = _with_mask(*bands[0])
    read = partial(_read_region, path, places, view)
    array = dask_array(read, shape, pixel.shape[2:], pixel.dtype, unit, options)
    if orientation != 1:
        array = np.moveaxis(upright(np.moveaxis(array, 0, -1), orientation), -1, 0)
    array, stack_axes = (array, 1) if len(places) > 1 else (array[0], 0)
    if bands[0][1] is None:
        return Page(array, metadata, None, stack_axes)
    pixels = array[..., :3] if array.shape[-1] == 4 else array[..., 0]
    return Page(pixels, metadata, array[..., -1] != 0, stack_axes)


def _with_mask(pixels: Array, mask: Array | None) -> Array:
    """Add a mask as one more channel, so that the data is decoded only once for both."""
    return pixels if mask is None else np.dstack([pixels, mask])


def _read_region(
    path: str,
    places: list[tuple[int, int, int]],
    view: colors.View,
    region: Region,
) -> Array:
    """Read a part of some pages. A page's place is its IFD's offset, its frame and its band."""
    parts = []
    with decoding("TIFF"), open(path, "rb") as file, open_tiff(file) as tiff:
        for offset, frame, band in places[region[0]]:
            ifd = parse_ifd(tiff, offset)
            samples = _read_samples(path, ifd, frame, *region[1:3])
            parts.append(_with_mask(*colors.interpret(samples, ifd, view)[band]))
    return np.stack(parts) if len(parts) > 1 else parts[0][None]


def _read_samples(path: str, ifd: Any, frame: int, rows: slice, columns: slice) -> Array:
    """Read (H, W, planes, samples in a plane) from a frame."""
    if not ifd.is_final:
        return np.moveaxis(decode_region(ifd, rows, columns, colors.blank_of(ifd))[:, 0], 0, -2)
    dtype = ifd.dtype.newbyteorder(ifd.parent.byteorder)
    stored = np.memmap(path, dtype, "r", ifd.dataoffsets[0] + frame * ifd.nbytes, ifd.shaped)
    return np.array(np.moveaxis(stored[:, 0, rows, columns], 0, -2), ifd.dtype, order="C")


def write_chunks(path: str, page: Page, options: WriteOptions) -> None:
    """Write grey pages, bool or uint8, that are `on_tile_grid`, as deflated tiles or strips.

    A TIFF is written in order by one process, while chunks finish in any order and on any machine.
    So each chunk's segments wait in a file of their own, and are copied into place at the end.
    """
    image, size = page.pixels, page.size
    has_strips = isinstance(page.metadata.stack, ImageJ)  # ImageJ cannot open tiles.
    if has_strips:
        image = image.rechunk({image.ndim - 2: TILE, image.ndim - 1: size[1]})
    layout = {"rowsperstrip": TILE} if has_strips else {"tile": (TILE, TILE)}
    down, across = ([math.ceil(side / TILE) for side in sides] for sides in image.chunks[-2:])
    chunks = (*image.chunks[:-2], tuple(down), (1,) if has_strips else tuple(across))
    with temporary_folder(os.path.abspath(path)) as spool:
        meta = np.empty((0,) * image.ndim, np.int64)
        spool_chunk = partial(_spool_chunk, spool, has_strips)
        lengths = options.compute(image.map_blocks(spool_chunk, chunks=chunks, meta=meta))
        file_size = int(lengths.sum()) + 16 * lengths.size  # Each has an offset and a length.
        with replacing(path) as file, writing.open_writer(file, file_size) as tiff:
            for number, place in enumerate(np.ndindex(image.shape[:-2])):
                tags = writing.ifd_options(page.metadata, number, size, np.uint8, options)
                segments = _spooled_segments(spool, place, chunks, lengths)
                tiff.write(segments, shape=size, dtype=np.uint8, **layout, **tags)


def _spool_file(spool: str, page: tuple[int, ...], row: int, column: int) -> str:
    return os.path.join(spool, "-".join(map(str, (*page, row, column))))


def _spool_chunk(spool: str, has_strips: bool, chunk: Array, block_info: Any = None) -> Array:
    """Compress a chunk's segments into one file for each page, and return their lengths."""
    deflate = require("imagecodecs", "formats").deflate_encode
    place, spans = block_info[0]["chunk-location"], block_info[0]["array-location"]
    lengths = np.empty(block_info[None]["chunk-shape"], np.int64)
    width = chunk.shape[-1] if has_strips else TILE
    for frame in np.ndindex(chunk.shape[:-2]):
        page = tuple(start + step for (start, _), step in zip(spans, frame, strict=False))
        # Renaming makes it harmless for a lost worker's chunk to be written again.
        with replacing(_spool_file(spool, page, *place[-2:])) as file:
            for y, x in product(*map(range, lengths.shape[-2:])):
                part = chunk[frame][y * TILE : (y + 1) * TILE, x * width : (x + 1) * width]
                # A tile at the border is padded, and the last strip is not.
                segment = np.zeros(part.shape if has_strips else (TILE, TILE), np.uint8)
                segment[: len(part), : part.shape[1]] = part
                if chunk.dtype == bool:
                    segment *= 255
                lengths[(*frame, y, x)] = file.write(deflate(segment, level=1))
    return lengths


def _spooled_segments(
    spool: str, page: tuple[int, ...], chunks: Any, lengths: Array
) -> Iterator[bytes]:
    """Yield a page's segments row by row."""
    bands = np.split(lengths[page], np.cumsum(chunks[-2])[:-1])
    for row, band in enumerate(bands):
        blocks = np.split(band, np.cumsum(chunks[-1])[:-1], axis=1)
        for y, (column, block) in product(range(len(band)), enumerate(blocks)):
            with open(_spool_file(spool, page, row, column), "rb") as file:
                file.seek(int(block[:y].sum()))
                segments = [file.read(length) for length in block[y]]
            yield from segments
