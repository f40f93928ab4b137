"""TIFF, through tifffile. An IFD (image file directory) is the header of one stored image."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import IO, Any

import numpy as np

from fuzzyedge._core.input.pillow import upright
from fuzzyedge._files.formats.tiff import colors, libtiff, segments
from fuzzyedge._files.formats.tiff.chunks import read_chunks as read_chunks
from fuzzyedge._files.formats.tiff.chunks import write_chunks as write_chunks
from fuzzyedge._files.formats.tiff.directories import number_of
from fuzzyedge._files.formats.tiff.series import Series
from fuzzyedge._files.formats.tiff.writing import write as write
from fuzzyedge._files.pages import Metadata, Page, ReadOptions


def read(file: IO[bytes], options: ReadOptions) -> Iterator[Page]:
    with closing(Series(file)) as series:
        offsets, ranges, page_count, pixel_count = [], set(), 0, 0
        for offset, like in series:
            _check_size(like, options)
            pages = colors.pages_in(like) * series.frames
            page_count += pages
            pixel_count += pages * like.imagelength * like.imagewidth
            offsets.append(offset)
            ranges.add(colors.stored_range_of(like))
        series.check_count(len(offsets))
        metadata = colors.metadata_of(page_count, pixel_count, ranges)
        yield from _decode(series, offsets, range(series.frames), metadata, options)


def read_page(file: IO[bytes], options: ReadOptions, number: int) -> Page | None:
    with closing(Series(file)) as series:
        for offset, like in series:
            frame, place = divmod(number, colors.pages_in(like))
            if frame < series.frames:
                _check_size(like, options)
                pixel_count = like.imagelength * like.imagewidth
                metadata = colors.metadata_of(1, pixel_count, {colors.stored_range_of(like)})
                return list(_decode(series, [offset], [frame], metadata, options))[place]
            number -= colors.pages_in(like) * series.frames
    return None


def _check_size(ifd: Any, options: ReadOptions) -> None:
    options.check_size(ifd.imagelength, ifd.imagewidth, colors.pages_in(ifd))
    options.check_count(ifd.tilelength * ifd.tilewidth, "one tile")


def _decode(
    series: Series,
    offsets: list[int],
    frames: Iterable[int],
    common: Metadata,
    options: ReadOptions,
) -> Iterator[Page]:
    """Decode these frames of some IFDs. The first decides how transparency is taken in all."""
    view = None
    for ifd in map(series.checked_ifd, offsets):
        metadata, orientation = series.describe(ifd, common), number_of(ifd, "Orientation", 1)
        if not colors.is_understood(ifd):
            yield Page(libtiff.read_picture(ifd), metadata)
            continue
        for frame in frames:
            stored = _stored_samples(series, ifd, frame).reshape(ifd.shaped)
            for layer in np.moveaxis(stored, 0, -2):
                view = view or colors.choose_view(ifd, layer.__getitem__, options)
                for pixels, mask in colors.interpret(layer, ifd, view):
                    mask = None if mask is None or mask.all() else upright(mask, orientation)
                    yield Page(upright(pixels, orientation), view.describe(metadata), mask)


def _stored_samples(series: Series, ifd: Any, frame: int) -> Any:
    if series.frames > 1:
        file, dtype = ifd.parent.filehandle, ifd.parent.byteorder + ifd.dtype.char
        return file.read_array(dtype, ifd.size, ifd.dataoffsets[0] + frame * ifd.nbytes)
    if libtiff.is_needed(ifd):
        return libtiff.read_samples(ifd)
    if ifd.is_contiguous or ifd.jpegheader is not None:  # These are read in one piece.
        return ifd.asarray()
    rows, columns = slice(0, ifd.imagelength), slice(0, ifd.imagewidth)
    return segments.decode_region(ifd, rows, columns, colors.blank_of(ifd), ifd.maxworkers)
