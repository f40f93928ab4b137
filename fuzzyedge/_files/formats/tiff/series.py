"""Which of a TIFF's directories are its pages, and what the file says of them."""

import json
import math
from collections.abc import Iterator
from typing import IO

from fuzzyedge._files.errors import BadImageError, damaged
from fuzzyedge._files.formats.tiff import stacks
from fuzzyedge._files.formats.tiff.directories import Directory, Tag, walk
from fuzzyedge._files.georeferencing import ASCII, GEO_TAGS, georeferenced, turned
from fuzzyedge._files.jpeg_streams import END_MARKER
from fuzzyedge._files.pages import Metadata
from fuzzyedge._files.resolution import INCH, stated_resolution
from fuzzyedge._files.unsupported import CAMERA_RAW

#: The bits of the subfile type that mark a smaller copy and a mask, and the old tag's for a copy.
_REDUCED, _MASK, _OLD_REDUCED = 0b001, 0b100, 2
#: The colour spaces of a camera's raw data.
_COLOR_FILTER_ARRAY, _LINEAR_RAW = 32803, 34892


class Series:
    """The pages of a TIFF, without its thumbnails, labels, pyramid levels and masks."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.first = first = next(walk(file))
        self.description = first.text(Tag.DESCRIPTION)
        #: Whether it is a microscope's slide, whose further IFDs are smaller copies and labels.
        self.is_slide = False
        self._stack = stacks.parse(self.description)
        file.seek(8)
        if (
            file.read(3) == b"CR\x02"  # Canon's signature follows the TIFF's own.
            or Tag.DNG_VERSION in first.entries
            or (first.value(Tag.SUBFILE_TYPE) & _REDUCED and Tag.SUB_IFDS in first.entries)
            or first.value(Tag.PHOTOMETRIC) in (_COLOR_FILTER_ARRAY, _LINEAR_RAW)
        ):
            raise BadImageError(f"the file is {CAMERA_RAW}; develop it to TIFF or JPEG first")

    def __iter__(self) -> Iterator[Directory]:
        size, found = self.first.size, False
        is_qptiff = self.first.text(Tag.SOFTWARE).startswith("PerkinElmer-QPI")
        chain = (self.first,) if self.first.is_last else walk(self._file)
        for directory in () if self.is_slide else chain:
            if is_qptiff and directory.size != size:  # Its channels come first.
                break
            if self._is_extra(directory):
                continue
            # A table that starts but does not end is damaged. libtiff may leave one all blank.
            if any(tables := directory.raw(Tag.JPEG_TABLES)) and END_MARKER not in tables:
                raise damaged("TIFF", "its JPEG tables are zeroed")
            found = True
            yield directory
        if not found:
            yield self.first

    def _is_extra(self, directory: Directory) -> bool:
        kind = directory.value(Tag.SUBFILE_TYPE)
        if kind & (_REDUCED | _MASK):
            return True
        if not kind and directory.value(Tag.OLD_SUBFILE_TYPE) == _OLD_REDUCED:
            return True
        stack = self._stack
        return isinstance(stack, stacks.Ome) and stack.is_extra(directory.size, self.first.size)

    def announced_pages(self) -> int:
        """Return the count of IFDs or frames that ImageJ or tifffile announced, or 1.

        Other programs copy the description when they split or rewrite a stack, and it is then
        wrong. Their files are known since they start with pixels, or hold one page in many strips.
        """
        first = self.first
        offsets = first.values(first.segment_tags[0])
        is_one_raw_strip = len(offsets) == 1 and first.value(Tag.COMPRESSION, 1) == 1
        if not offsets or first.offset > offsets[0] or (first.is_last and not is_one_raw_strip):
            return 1
        samples = first.value(Tag.SAMPLES, 1) * first.value(Tag.DEPTH, 1)
        if isinstance(self._stack, stacks.ImageJ):
            return max(1, self._stack.page_count // samples)
        try:
            shape = json.loads(self.description)["shape"] if self.description[:1] == "{" else []
            count, rest = divmod(math.prod(map(int, shape)), math.prod(first.size) * samples)
        except (ValueError, TypeError, KeyError, ZeroDivisionError):
            return 1
        return max(1, count) if not rest and {*first.size} <= {*shape} else 1

    def check_count(self, count: int) -> None:
        """Refuse a stack that has only this many IFDs or frames, if it announced more."""
        if count < (announced := self.announced_pages()):
            raise damaged("TIFF", f"it holds {count} of its {announced} pages")

    def describe(self, directory: Directory, metadata: Metadata) -> Metadata:
        """Add a page's resolution and place, and the stack's axes."""
        orientation, first = directory.value(Tag.ORIENTATION, 1), self.first
        x, unit = directory.value(Tag.X_RESOLUTION), directory.value(Tag.RESOLUTION_UNIT, INCH)
        y = directory.value(Tag.Y_RESOLUTION, x)
        metadata = metadata.with_resolution(stated_resolution(x, y, unit, orientation))
        if self._stack is not None:
            metadata = self._stack.describe(metadata, first, orientation)
        if not is_map(directory) and is_map(first) and directory.size == first.size:
            directory = first  # A stack may state its place only once.
        if not is_map(directory):
            return metadata
        tags = {
            code: directory.raw(code) if kind == ASCII else directory.values(code)
            for code, kind in GEO_TAGS.items()
            if code in directory.entries
        }
        return turned(georeferenced(metadata, tags), orientation, *directory.size)


def is_map(directory: Directory) -> bool:
    """Tell whether a page is georeferenced."""
    return not GEO_TAGS.keys().isdisjoint(directory.entries)
