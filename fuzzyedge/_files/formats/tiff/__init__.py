"""TIFF, through tifffile. An IFD (image file directory) is the header of one stored image."""

from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np

from fuzzyedge._core.input.pillow import upright
from fuzzyedge._files.formats.tiff import colors, libtiff, segments
from fuzzyedge._files.formats.tiff.chunks import read_chunks as read_chunks
from fuzzyedge._files.formats.tiff.chunks import write_chunks as write_chunks
from fuzzyedge._files.formats.tiff.directories import Directory, Tag
from fuzzyedge._files.formats.tiff.ifds import Reader
from fuzzyedge._files.formats.tiff.writing import write as write
from fuzzyedge._files.pages import Metadata, Page, ReadOptions

#: A parsed IFD takes kilobytes of memory, so those of a longer file are parsed again, and not kept.
_MOST_KEPT_IFDS = 64


def read(file: IO[bytes], options: ReadOptions) -> Iterator[Page]:
    with Reader(file) as reader:
        kept, ranges = [], set()
        ifd_count = page_count = pixel_count = 0
        for ifd_count, directory in enumerate(reader.series, 1):
            ifd = _checked(reader, directory, options)
            if ifd_count <= _MOST_KEPT_IFDS:
                kept.append((directory, ifd))
            pages = colors.pages_in(ifd) * reader.frames
            page_count += pages
            pixel_count += pages * ifd.imagelength * ifd.imagewidth
            ranges.add(colors.stored_range_of(ifd))
        reader.series.check_count(ifd_count * reader.frames)
        decoder = _Decoder(reader, colors.metadata_of(page_count, pixel_count, ranges), options)
        parsed_again = ((directory, reader.parse(directory)) for directory in reader.series)
        for directory, ifd in kept if ifd_count <= _MOST_KEPT_IFDS else parsed_again:
            yield from decoder.pages(directory, ifd, range(reader.frames))


def read_page(file: IO[bytes], options: ReadOptions, number: int) -> Page | None:
    with Reader(file) as reader:
        for directory in reader.series:
            is_simple = directory.value(Tag.SAMPLES, 1) == directory.value(Tag.DEPTH, 1) == 1
            per_frame = 1 if is_simple else colors.pages_in(reader.parse(directory))
            frame, place = divmod(number, per_frame)
            if frame < reader.frames:
                ifd = _checked(reader, directory, options)
                pixel_count = ifd.imagelength * ifd.imagewidth
                metadata = colors.metadata_of(1, pixel_count, {colors.stored_range_of(ifd)})
                pages = _Decoder(reader, metadata, options).pages(directory, ifd, [frame])
                return list(pages)[place]
            number -= per_frame * reader.frames
    return None


def _checked(reader: Reader, directory: Directory, options: ReadOptions) -> Any:
    """Parse an IFD, and refuse it if it is too large or its data is missing."""
    ifd = reader.parse(directory)
    options.check_size(ifd.imagelength, ifd.imagewidth, colors.pages_in(ifd))
    options.check_count(ifd.tilelength * ifd.tilewidth, "one tile")
    reader.check(directory, ifd)
    return ifd


class _Decoder:
    """Decodes one file's IFDs. The first one decides how transparency is taken in all."""

    def __init__(self, reader: Reader, metadata: Metadata, options: ReadOptions) -> None:
        self._reader, self._metadata, self._options = reader, metadata, options
        self._view: colors.View | None = None

    def pages(self, directory: Directory, ifd: Any, frames: Iterable[int]) -> Iterator[Page]:
        metadata = self._reader.series.describe(directory, self._metadata)
        if not colors.is_understood(ifd):
            yield Page(libtiff.read_picture(directory, ifd), metadata)
            return
        orientation = directory.value(Tag.ORIENTATION, 1)
        for frame in frames:
            stored = self._stored_samples(directory, ifd, frame).reshape(ifd.shaped)
            for layer in np.moveaxis(stored, 0, -2):
                if self._view is None:
                    self._view = colors.choose_view(
                        directory, ifd, layer.__getitem__, self._options
                    )
                metadata = self._view.describe(metadata)
                for pixels, mask in colors.interpret(layer, ifd, self._view):
                    mask = None if mask is None or mask.all() else upright(mask, orientation)
                    yield Page(upright(pixels, orientation), metadata, mask)

    def _stored_samples(self, directory: Directory, ifd: Any, frame: int) -> Any:
        if self._reader.frames > 1:
            file, dtype = ifd.parent.filehandle, ifd.parent.byteorder + ifd.dtype.char
            return file.read_array(dtype, ifd.size, ifd.dataoffsets[0] + frame * ifd.nbytes)
        if libtiff.is_needed(ifd):
            return libtiff.read_samples(directory, ifd)
        if ifd.is_contiguous or ifd.jpegheader is not None:  # These are read in one piece.
            return ifd.asarray()
        rows, columns = slice(0, ifd.imagelength), slice(0, ifd.imagewidth)
        return segments.decode_region(ifd, rows, columns, colors.blank_of(ifd), ifd.maxworkers)
