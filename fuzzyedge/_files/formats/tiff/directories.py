"""The chain of a TIFF's image file directories (IFDs), and the values of their tags.

tifffile passes over a chain that breaks off and a tag that cannot be read, and at most logs it.
This walk refuses them, and is many times quicker than a full parse.
"""

import struct
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np
import tifffile

from fuzzyedge._files.disk import file_size
from fuzzyedge._files.errors import damaged, truncated

#: The bytes of one value of each type.
_SIZES = {kind: struct.calcsize(f"={code}") for kind, code in tifffile.TIFF.DATA_FORMATS.items()}
#: Real IFDs have a few dozen tags, so a greater count is a sign of damage.
_MOST_TAGS = 4096
#: These tags say whether an IFD is a page, and give its size, its tiles and its samples.
_LAYOUT = (254, 255, 256, 257, 258, 259, 262, 277, 284, 322, 323, 338, 339)
_DEPTH = 32997
#: The tags without which a picture would be wrong or out of its place. Sound files may have
#: others that are broken.
_ESSENTIAL = {
    *_LAYOUT,
    *(270, 274, 320, 530, 532),  # the description, the orientation and the colours
    *(266, 273, 278, 279, 317, 324, 325, 347),  # the segments and their coding
    *(33550, 33922, 34264, 34735, 34736, 34737, 42113),  # the georeference and the no-data value
}


class Directory(NamedTuple):
    """An IFD that has not been parsed."""

    offset: int
    #: Where two IFDs agree in this, what one says of its layout holds for the other.
    layout: list[Any]
    is_last: bool


def walk(file: IO[bytes]) -> Iterator[Directory]:
    """Follow the chain, only as far as the caller does."""
    size = file_size(file)
    file.seek(0)
    head = file.read(16).ljust(16, b"\0")
    order, is_big = "<" if head[:2] == b"II" else ">", b"+" in head[2:4]
    offset_code, count_code = ("Q", "Q") if is_big else ("I", "H")
    link, tag_count = struct.Struct(order + offset_code), struct.Struct(order + count_code)
    entry = struct.Struct(f"{order}HH{offset_code}{link.size}s")
    (offset,) = link.unpack_from(head, link.size)
    seen: set[int] = set()
    while offset or not seen:
        if offset in seen:
            raise damaged("TIFF", "its pages form a loop")
        if not 0 < offset <= size - tag_count.size:
            raise truncated("TIFF")
        seen.add(offset)
        file.seek(offset)
        (count,) = tag_count.unpack(file.read(tag_count.size))
        if not 0 < count <= _MOST_TAGS:
            raise damaged("TIFF", f"the header of page {len(seen)} is lost")
        table, link_bytes = file.read(count * entry.size), file.read(link.size)
        # Some writers end the file before the last link, which would only have been zero.
        (next_offset,) = link.unpack(link_bytes.ljust(link.size, b"\0"))
        if len(table) < count * entry.size or (next_offset and len(link_bytes) < link.size):
            raise truncated("TIFF")
        entries = list(entry.iter_unpack(table))
        for code, kind, length, field in entries:
            value_size = length * _SIZES.get(kind, 0)
            # A long value must lie between the file's own header of 8 bytes and its end.
            is_there = value_size <= link.size or 8 <= link.unpack(field)[0] <= size - value_size
            if code in _ESSENTIAL and not (kind and is_there):
                raise damaged("TIFF", f"tag {code} of page {len(seen)} is lost")
        if not any(table[-entry.size :]) and not next_offset:
            raise damaged("TIFF", f"the header of page {len(seen)} is zeroed")
        layout = [each for each in entries if each[0] in _LAYOUT or each[0] == _DEPTH]
        yield Directory(offset, layout, is_last=not next_offset)
        offset = next_offset


def open_tiff(file: IO[bytes]) -> Any:
    """Return a tifffile reader.

    Without these options, it would need the file's name and judge the file by it. It would also
    guess at the places of a ScanImage file's frames, and miss the last.
    """
    file.seek(0)
    return tifffile.TiffFile(file, name="image.tif", is_scanimage=False)


def parse_ifd(tiff: Any, offset: int) -> Any:
    """Return tifffile's page for the IFD at an offset, without following the chain to it."""
    if offset == tiff.pages.first.offset:
        return tiff.pages.first
    tiff.filehandle.seek(offset)
    return tifffile.TiffPage(tiff, index=1)


def numbers_of(ifd: Any, name: str | int) -> tuple[Any, ...]:
    """Return a tag's numbers, whatever its type is, or none if it is missing."""
    tag = ifd.tags.get(name)
    if tag is None or not tag.count:
        return ()
    values = bytes_of(tag) if isinstance(tag.value, str | bytes) else np.ravel(tag.value).tolist()
    if tag.dtype not in (tifffile.DATATYPE.RATIONAL, tifffile.DATATYPE.SRATIONAL):
        return tuple(values)
    fractions = zip(values[::2], values[1::2], strict=False)
    return tuple(numerator / divisor if divisor else 0 for numerator, divisor in fractions)


def number_of(ifd: Any, name: str, default: Any = 0) -> Any:
    """Return a tag's first number."""
    return (numbers_of(ifd, name) or (default,))[0]


def bytes_of(tag: Any) -> Any:
    """Return a tag's value as it is stored. tifffile would trim a text."""
    tag.parent.filehandle.seek(tag.valueoffset)
    return tag.parent.filehandle.read(tag.valuebytecount)
