"""Which of a TIFF's IFDs are its pages, and what the file says of them."""

import json
import math
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from tifffile import COMPRESSION, OFILETYPE, PHOTOMETRIC

from fuzzyedge._files.errors import BadImageError, damaged, truncated
from fuzzyedge._files.formats.tiff import libtiff, segments, stacks
from fuzzyedge._files.formats.tiff.colors import is_map, no_data_of
from fuzzyedge._files.formats.tiff.directories import (
    bytes_of,
    number_of,
    numbers_of,
    open_tiff,
    parse_ifd,
    walk,
)
from fuzzyedge._files.georeferencing import ASCII, GEO_TAGS, georeferenced, turned
from fuzzyedge._files.jpeg_streams import END_MARKER
from fuzzyedge._files.pages import Metadata
from fuzzyedge._files.resolution import INCH, stated_resolution
from fuzzyedge._files.unsupported import CAMERA_RAW

_SLIDE_FLAVORS = ("is_svs", "is_ndpi", "is_scn", "is_bif", "is_philips")


class Series:
    """The pages of a TIFF, without its thumbnails, labels, pyramid levels and masks."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._has_one_ifd = file, next(walk(file)).is_last
        self._tiff = open_tiff(file)
        self._first = first = self._tiff.pages.first
        file.seek(8)
        if (
            file.read(3) == b"CR\x02"  # Canon's signature follows the TIFF's own.
            or first.is_dng
            or (first.is_reduced and "SubIFDs" in first.tags)
            or first.photometric in (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
        ):
            raise BadImageError(f"the file is {CAMERA_RAW}; develop it to TIFF or JPEG first")
        self._stack = stacks.parse(first.description)
        #: The further IFDs of a microscope's slide are all smaller copies and labels.
        self._is_slide = any(getattr(first, flavor) for flavor in _SLIDE_FLAVORS)
        #: The place in the chain of each IFD that has been passed, by its offset.
        self._numbers = {first.offset: 0}
        #: The frames behind each IFD. A large ImageJ or MetaMorph stack has only one IFD.
        self.frames = 1
        if self._has_one_ifd and first.is_final:
            self.frames = self._announced_pages()
            if first.is_stk:
                self.frames = first.tags["UIC2tag"].count if "UIC2tag" in first.tags else 1
            if first.dataoffsets[0] + self.frames * first.nbytes > self._tiff.filehandle.size:
                raise truncated("TIFF")

    def close(self) -> None:
        self._tiff.close()

    def __iter__(self) -> Iterator[tuple[int, Any]]:
        """Yield the offset of each page's IFD, with that IFD or an earlier one of its layout."""
        layout, ifd, found = None, self._first, False
        for directory in () if self._is_slide or self._has_one_ifd else walk(self._file):
            self._numbers.setdefault(directory.offset, len(self._numbers))
            if directory.layout != layout:
                layout, ifd = directory.layout, parse_ifd(self._tiff, directory.offset)
            if self._first.is_qpi and _size(ifd) != _size(self._first):  # Its channels come first.
                break
            if not self._is_extra(ifd):
                found = True
                yield directory.offset, ifd
        if not found:
            yield self._first.offset, self._first

    def _is_extra(self, ifd: Any) -> bool:
        if ifd.is_reduced or ifd.is_mask:
            return True
        if not ifd.subfiletype and number_of(ifd, "SubfileType") == OFILETYPE.REDUCEDIMAGE:
            return True
        stack = self._stack
        return isinstance(stack, stacks.Ome) and stack.is_extra(_size(ifd), _size(self._first))

    def checked_ifd(self, offset: int) -> Any:
        """Parse an IFD, and refuse it if it has no decoder or its data is missing."""
        ifd = parse_ifd(self._tiff, offset)
        libtiff.check_compression(ifd)
        # Maps and slides leave out the segments that are blank.
        may_be_sparse = self._is_slide or is_map(ifd) or no_data_of(ifd) is not None
        segments.check_places(ifd, may_be_sparse=may_be_sparse)
        if ifd.photometric == PHOTOMETRIC.PALETTE and not np.any(ifd.colormap):
            raise damaged("TIFF", "its palette is zeroed")
        # Tables that start but do not end are damaged. libtiff may leave them all blank.
        if any(ifd.jpegtables or b"") and END_MARKER not in ifd.jpegtables:
            raise damaged("TIFF", "its JPEG tables are zeroed")
        return ifd

    def check_count(self, ifd_count: int) -> None:
        """Refuse a stack that has only this many IFDs, if it announced more."""
        if (count := ifd_count * self.frames) < (announced := self._announced_pages()):
            raise damaged("TIFF", f"it holds {count} of its {announced} pages")

    def _announced_pages(self) -> int:
        """Return the count of IFDs or frames that ImageJ or tifffile announced, or 1.

        A program that splits or rewrites a stack copies the description, which is then wrong. So
        it is trusted only in the layout of the first two: the IFD comes before its pixels, and if
        it is the only one, they are one uncompressed strip.
        """
        first, offsets = self._first, self._first.dataoffsets
        is_one_raw_strip = len(offsets) == 1 and first.compression == COMPRESSION.NONE
        if not offsets or first.offset > offsets[0] or (self._has_one_ifd and not is_one_raw_strip):
            return 1
        samples = first.samplesperpixel * first.imagedepth
        if isinstance(self._stack, stacks.ImageJ):
            return max(1, int(self._stack.page_count // samples))
        try:
            shape = json.loads(first.description)["shape"] if first.description[:1] == "{" else []
            count, rest = divmod(math.prod(map(int, shape)), math.prod(_size(first)) * samples)
        except (ValueError, TypeError, KeyError, ZeroDivisionError):
            return 1
        return max(1, int(count)) if not rest and {*_size(first)} <= {*shape} else 1

    def describe(self, ifd: Any, metadata: Metadata) -> Metadata:
        """Add a page's resolution and place, and the stack's axes."""
        orientation, first = number_of(ifd, "Orientation", 1), self._first
        x, unit = number_of(ifd, "XResolution"), number_of(ifd, "ResolutionUnit", INCH)
        y = number_of(ifd, "YResolution", x)
        metadata = metadata.with_resolution(stated_resolution(x, y, unit, orientation))
        if self._stack is not None:
            metadata = self._stack.describe(metadata, first, orientation)
        if isinstance(self._stack, stacks.Ome):
            pixel_size = self._stack.pixel_size(self._numbers[ifd.offset], _size(ifd), orientation)
            metadata = metadata._replace(pixel_size=pixel_size or metadata.pixel_size)
        if not is_map(ifd) and _size(ifd) == _size(first):
            ifd = first  # A stack may state its place only once.
        if not is_map(ifd):
            return metadata
        tags = {
            code: bytes_of(tag) if kind == ASCII else numbers_of(ifd, code)
            for code, kind in GEO_TAGS.items()
            if (tag := ifd.tags.get(code)) is not None and tag.count
        }
        return turned(georeferenced(metadata, tags), orientation, *_size(ifd))


def _size(ifd: Any) -> tuple[int, int]:
    return ifd.imagelength, ifd.imagewidth
