"""The chain of a TIFF's image file directories (IFDs), read without a library.

tifffile and Pillow both pass over a chain that breaks off and a tag that cannot be read, and at
most log it. This walk refuses them, and is many times quicker than a full parse.
"""

import io
import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import IO, Any, NamedTuple

from fuzzyedge._files.disk import file_size
from fuzzyedge._files.errors import damaged, truncated


class Tag(IntEnum):
    """The codes of the tags that are read without tifffile."""

    SUBFILE_TYPE = 254
    OLD_SUBFILE_TYPE = 255
    WIDTH = 256
    HEIGHT = 257
    COMPRESSION = 259
    PHOTOMETRIC = 262
    FILL_ORDER = 266
    DESCRIPTION = 270
    STRIP_OFFSETS = 273
    ORIENTATION = 274
    SAMPLES = 277
    STRIP_LENGTHS = 279
    X_RESOLUTION = 282
    Y_RESOLUTION = 283
    RESOLUTION_UNIT = 296
    SOFTWARE = 305
    TILE_OFFSETS = 324
    TILE_LENGTHS = 325
    SUB_IFDS = 330
    EXTRA_SAMPLES = 338
    JPEG_TABLES = 347
    DEPTH = 32997
    NO_DATA = 42113
    DNG_VERSION = 50706


#: The fill order of a file whose bytes have their bits reversed.
LOWEST_BIT_FIRST = 2
#: For each type of value, its format in `struct`. A rational is two numbers.
_FORMATS = {
    **{1: "B", 2: "B", 3: "H", 4: "I", 5: "II", 6: "b", 7: "B", 8: "h", 9: "i", 10: "ii"},
    **{11: "f", 12: "d", 13: "I", 16: "Q", 17: "q", 18: "Q"},
}
_SIZES = {kind: struct.calcsize(f"={format}") for kind, format in _FORMATS.items()}
_SHORT, _LONG, _LONG8 = 3, 4, 16
_CLASSIC_VERSION, _BIG_VERSION = 42, 43
#: Real IFDs have a few dozen tags, so a greater count is a sign of damage.
_MOST_TAGS = 4096
#: The tags without which a picture would be wrong or out of its place. Sound files may have
#: others that are broken.
_ESSENTIAL = {
    *(254, 255, 256, 257, 270, 274),  # the kind of page, its size, description and orientation
    *(258, 262, 277, 284, 320, 338, 339, 530, 532),  # the samples and their colours
    *(259, 266, 273, 278, 279, 317, 322, 323, 324, 325, 347),  # the segments and their coding
    *(33550, 33922, 34264, 34735, 34736, 34737, 42113),  # the georeference and the no-data value
}
#: The tags that point to sub-IFDs and to EXIF's three directories, which a copy leaves out.
_POINTERS = (Tag.SUB_IFDS, 34665, 34853, 40965)


class Layout(NamedTuple):
    """How a file stores its numbers."""

    order: str
    #: The formats in `struct` of an offset, and of a directory's count of tags.
    offset: str
    tag_count: str

    @property
    def offset_size(self) -> int:
        return 4 if self.offset == "I" else 8

    @property
    def signature(self) -> bytes:
        """The file's first bytes, which the offset of the first directory follows."""
        version = (_CLASSIC_VERSION,) if self.offset == "I" else (_BIG_VERSION, self.offset_size, 0)
        return (b"II" if self.order == "<" else b"MM") + self.pack(f"{len(version)}H", *version)

    def pack(self, format: str, *values: Any) -> bytes:
        return struct.pack(self.order + format, *values)


class Directory(NamedTuple):
    """An IFD, whose values are read when they are asked for."""

    file: IO[bytes]
    layout: Layout
    offset: int
    #: For each tag: its type, its count, and its value or the offset of its value.
    entries: dict[int, tuple[int, int, bytes]]
    is_last: bool

    def raw(self, code: int) -> bytes:
        """Return a tag's bytes, or none if it is missing."""
        if code not in self.entries:
            return b""
        kind, count, field = self.entries[code]
        if (size := count * _SIZES[kind]) <= len(field):
            return field[:size]
        self.file.seek(struct.unpack(self.layout.order + self.layout.offset, field)[0])
        return self.file.read(size)

    def values(self, code: int) -> tuple[Any, ...]:
        """Return a tag's numbers, or none if it is missing."""
        if not (data := self.raw(code)):
            return ()
        kind, count, _ = self.entries[code]
        format = _FORMATS[kind]
        numbers = struct.unpack(f"{self.layout.order}{count * len(format)}{format[0]}", data)
        if len(format) == 1:
            return numbers
        fractions = zip(numbers[::2], numbers[1::2], strict=True)
        return tuple(numerator / divisor if divisor else 0 for numerator, divisor in fractions)

    def value(self, code: int, default: Any = 0) -> Any:
        """Return a tag's first number."""
        return self.values(code)[0] if code in self.entries else default

    def text(self, code: int) -> str:
        """Return a tag's text. The standard asks for ASCII, but writers use UTF-8 or Latin-1."""
        data = self.raw(code).partition(b"\0")[0]
        try:
            return data.decode()
        except UnicodeDecodeError:
            return data.decode("latin-1")

    @property
    def size(self) -> tuple[int, int]:
        """The height and the width as they are stored."""
        return self.value(Tag.HEIGHT), self.value(Tag.WIDTH)

    @property
    def segment_tags(self) -> tuple[int, int]:
        """The tags with the offsets and the lengths of its tiles or strips."""
        if Tag.TILE_OFFSETS in self.entries:
            return Tag.TILE_OFFSETS, Tag.TILE_LENGTHS
        return Tag.STRIP_OFFSETS, Tag.STRIP_LENGTHS

    def streams(self) -> Iterator[bytes]:
        """Yield each tile or strip as it is stored."""
        for offset, length in zip(*map(self.values, self.segment_tags), strict=False):
            self.file.seek(offset)
            yield self.file.read(length)


def walk(file: IO[bytes]) -> Iterator[Directory]:
    """Follow the chain, only as far as the caller does."""
    size = file_size(file)
    file.seek(0)
    head = file.read(16).ljust(16, b"\0")
    formats = ("I", "H") if _CLASSIC_VERSION in head[2:4] else ("Q", "Q")
    layout = Layout("<" if head[:2] == b"II" else ">", *formats)
    link, tag_count = (struct.Struct(layout.order + format) for format in formats)
    entry = struct.Struct(f"{layout.order}HH{layout.offset}{link.size}s")
    (offset,) = link.unpack_from(head, len(layout.signature))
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
        entries: dict[int, tuple[int, int, bytes]] = {}
        for code, kind, length, field in entry.iter_unpack(table):
            value_size = length * _SIZES.get(kind, 0)
            # A long value must lie between the file's own header of 8 bytes and its end.
            is_there = value_size <= link.size or 8 <= link.unpack(field)[0] <= size - value_size
            if value_size and is_there:
                entries.setdefault(code, (kind, length, field))
            elif code in _ESSENTIAL and (value_size or not kind):
                raise damaged("TIFF", f"tag {code} of page {len(seen)} is lost")
        if not any(table[-entry.size :]) and not next_offset:
            raise damaged("TIFF", f"the header of page {len(seen)} is zeroed")
        yield Directory(file, layout, offset, entries, is_last=not next_offset)
        offset = next_offset


def as_own_file(directory: Directory, changes: dict[Tag, list[int]] | None = None) -> IO[bytes]:
    """Copy a page into a TIFF of its own, since libtiff would walk the whole chain to reach it.

    `changes` gives some tags other values. A tag that is given none is left out.
    """
    layout, file = directory.layout, io.BytesIO()
    file.write(layout.signature + bytes(layout.offset_size))

    def append(data: bytes) -> int:
        """Write data at the even offset that the standard asks for, and return that."""
        file.write(bytes(file.tell() % 2))
        file.write(data)
        return file.tell() - len(data)

    tags = {code: (*entry[:2], directory.raw(code)) for code, entry in directory.entries.items()}
    for changed, values in (changes or {}).items():
        tags[changed] = _SHORT, len(values), layout.pack(f"{len(values)}H", *values)
    tags = {code: tag for code, tag in tags.items() if tag[1] and code not in _POINTERS}
    offsets = [append(stream) for stream in directory.streams()]
    packed = layout.pack(layout.offset * len(offsets), *offsets)
    tags[directory.segment_tags[0]] = (
        _LONG if layout.offset == "I" else _LONG8,
        len(offsets),
        packed,
    )

    table = layout.pack(layout.tag_count, len(tags))
    for code, (kind, count, data) in sorted(tags.items()):
        field = layout.pack(layout.offset, append(data)) if len(data) > layout.offset_size else data
        table += layout.pack(f"HH{layout.offset}{layout.offset_size}s", code, kind, count, field)
    start = append(table + bytes(layout.offset_size))
    file.seek(len(layout.signature))
    file.write(layout.pack(layout.offset, start))
    file.seek(0)
    return file
