"""Damage in a JPEG stream, whether it is a file or part of a TIFF or a DICOM.

libjpeg paints over missing data and only warns, and neither Pillow nor imagecodecs passes the
warning on. A decoder that fails on every warning would not do either. It refuses the padding and
the missing end marker of sound camera files, and passes a third of the short runs of zeros.
"""

import math
import re
import struct
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fuzzyedge._core.types import Array
from fuzzyedge._files.errors import BadImageError, damaged

END_MARKER = b"\xff\xd9"
#: The markers of the segments that are read (ITU-T T.81, table B.1).
_HUFFMAN_TABLES, _SCAN, _RESTART_INTERVAL = 0xC4, 0xDA, 0xDD
#: The marker of a frame's segment names the coding process.
_SEQUENTIAL, _PROGRESSIVE, _LOSSLESS, _FIRST_ARITHMETIC = (0xC0, 0xC1), 0xC2, 0xC3, 0xC9
_PROCESSES = {*range(0xC0, 0xD0)} - {_HUFFMAN_TABLES, 0xC8, 0xCC}
_WITHOUT_CONTENT = {0x00, 0xFF, *range(0xD0, 0xDA)}
_RESTART_MARKER = rb"\xff[\xd0-\xd7]"
#: A scan of component 2 or 3 alone that starts beyond the DC coefficient, with its coded data.
_COLOR_SCAN = rb"(?s)\xff\xda\0\x08\x01[\x02\x03].[^\0]..(?:[^\xff]++|\xff[\0\xd0-\xd7])*+"
#: A shorter run of zeros may be part of a sound picture.
_ZEROS = bytes(64)


class Header(NamedTuple):
    """What a JPEG stream states before its coded data."""

    #: Each segment's marker and content. The last is that of the first scan.
    segments: list[tuple[int, bytes]]
    #: The marker that names the coding process.
    process: int
    bits: int
    height: int
    width: int
    #: Three bytes for each component: its name, its two sampling factors and its table.
    components: bytes
    #: Where the coded data starts.
    end: int

    @property
    def is_arithmetic(self) -> bool:
        return self.process >= _FIRST_ARITHMETIC

    @property
    def is_progressive(self) -> bool:
        return self.process == _PROGRESSIVE

    @property
    def is_lossless(self) -> bool:
        return self.process == _LOSSLESS

    @property
    def component_names(self) -> bytes:
        return self.components[::3]

    def contents(self, marker: int) -> list[bytes]:
        """Return the contents of the segments with this marker."""
        return [content for each, content in self.segments if each == marker]


def read_header(data: bytes, tables: bytes = b"") -> Header:
    """Parse a stream's header. A TIFF keeps the `tables` apart that its streams share."""
    segments, end = _segments(data)
    for marker, content in segments:
        if marker in _PROCESSES and segments[-1][0] == _SCAN and end <= len(data):
            bits, height, width = struct.unpack_from(">BHH", content)
            every = _segments(tables)[0] + segments
            return Header(every, marker, bits, height, width, content[6:], end)
    raise damaged("JPEG", "its header is incomplete")


def _segments(data: bytes) -> tuple[list[tuple[int, bytes]], int]:
    """Return the segments up to that of the first scan, and where they end."""
    segments: list[tuple[int, bytes]] = []
    at = 2
    while 0 <= (at := data.find(b"\xff", at)) < len(data) - 3:
        marker, length = struct.unpack_from(">BH", data, at + 1)
        if marker in _WITHOUT_CONTENT:
            at += 1
            continue
        segments.append((marker, data[at + 4 : at + 2 + length]))
        at += 2 + length
        if marker == _SCAN:
            break
    return segments, at


def without_color_scans(data: bytes, header: Header) -> bytes:
    """Drop the scans of a progressive YCbCr stream that its luma does not need.

    libjpeg would decode them all, which takes up to a third of its time.
    """
    if header.component_names != bytes([1, 2, 3]):
        return data
    return data[: header.end] + re.sub(_COLOR_SCAN, b"", data[header.end :])


def decode_whole(data: bytes, header: Header, decode: Callable[[bytes], Array]) -> Array:
    """Decode a stream, or refuse it if it shows signs of being cut short or zeroed."""
    words = np.frombuffer(data, np.uint64, (len(data) - header.end) // 8, header.end)
    has_zeros = not words.all() and data.find(_ZEROS, header.end) >= 0  # The first test is quicker.
    is_tidy = data.endswith(END_MARKER) and not has_zeros
    end = len(data) - len(END_MARKER) if is_tidy else data.find(END_MARKER, header.end)
    is_ended = end >= 0
    is_one_scan = header.contents(_SCAN)[-1][0] == len(header.component_names)
    if header.process not in (*_SEQUENTIAL, _LOSSLESS) or not is_one_scan:
        if not is_ended:  # Only the marker can tell that no further scan was to come.
            raise _cut_short()
        return decode(data)

    body = slice(header.end, end if is_ended else None)
    is_padded = not is_ended
    if has_zeros and not _codes_flat_areas_as_zeros(header):
        # Cameras pad with zeros before a restart marker or the end, and nowhere else.
        if re.search(rb"(?<!\0)\0{%d,}+(?!%b|\Z)" % (len(_ZEROS), _RESTART_MARKER), data[body]):
            raise damaged("JPEG", "a stretch of its data is zeroed")
        is_padded |= data[body].endswith(_ZEROS)
    if not is_padded:
        pixels = decode(data)
        if not _has_gray_corner(pixels, header):
            if has_zeros:
                _check_restarts(data[body], header)
            return pixels

    # The data may end early. It is whole if two different sequels decode to the same pixels.
    _check_restarts(data[body], header)
    data = data[: body.stop]
    if is_padded and data.endswith(bytes(4)):
        data = data.rstrip(b"\0") + b"\0"  # The last byte of the data itself may be zero.
    pixels, other = (decode(data + byte * 64 + END_MARKER) for byte in (b"\x00", b"\xfe"))
    if not np.array_equal(pixels, other):
        raise _cut_short()
    return pixels


def _cut_short() -> BadImageError:
    return damaged("JPEG", "its data ends before its picture does")


def _codes_flat_areas_as_zeros(header: Header) -> bool:
    """Tell whether the code of all zeros ends a block, as it may in optimised tables.

    If it does not, a run of zeros would mean blocks whose 63 AC coefficients are all the same.
    """
    if header.is_lossless:
        return True
    # A table is its number (16 and up for AC), 16 counts of codes, and the values of those codes.
    wanted = 16 + header.contents(_SCAN)[-1][2] % 16  # This is the first component's AC table.
    for tables in reversed(header.contents(_HUFFMAN_TABLES)):
        at = 0
        while (first_value := at + 17) < len(tables):
            if tables[at] == wanted:
                return tables[first_value] % 16 == 0
            at = first_value + sum(tables[at + 1 : first_value])
    return False  # The standard's own tables apply.


def _has_gray_corner(pixels: Array, header: Header) -> bool:
    """Tell whether a corner has the grey that stands for missing data, however it was turned."""
    gray = 2 ** (header.bits - 1)
    # This is half a block, in a picture that the decoder may have reduced.
    reduction = max(header.height, header.width) / max(pixels.shape[:2])
    side = 4 if reduction < 1.5 else 2 if reduction < 3 else 1
    for turned in (pixels, pixels[::-1], pixels[:, ::-1], pixels[::-1, ::-1]):
        if turned.item(0) == gray and (turned[:side, :side] == gray).all():
            return True
    return False


def _check_restarts(coded: bytes, header: Header) -> None:
    """Refuse a scan that lacks restart markers, where the decoder skips to the next one."""
    interval = int.from_bytes(b"".join(header.contents(_RESTART_INTERVAL)[-1:]))
    if not interval:
        return
    # The interval counts coding units, each of which holds as many blocks as the factors say.
    factors = [divmod(both, 16) for both in header.components[1::3]]
    across, down = map(max, *factors) if len(factors) > 1 else (1, 1)
    block = 1 if header.is_lossless else 8
    units = math.ceil(header.height / (block * down)) * math.ceil(header.width / (block * across))
    if len(re.findall(_RESTART_MARKER, coded)) < (units - 1) // interval:
        raise _cut_short()
