"""Checks of a container's framing. FFmpeg passes over a break in it, and only logs the loss."""

import re
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import IO

from fuzzyedge._files.disk import BUFFER_BYTES, file_size
from fuzzyedge._files.errors import damaged, truncated
from fuzzyedge._files.video.containers import Container

_SEGMENT, _CLUSTER, _HEADER = 0x18538067, 0x1F43B675, 0x1A45DFA3
#: How an element starts that holds the CRC-32 of the rest of its parent.
_CHECKSUM = b"\xbf\x84"
#: What may stand in a Matroska segment, and in a cluster.
_ELEMENTS = frozenset(
    (
        *(_HEADER, 0x114D9B74, 0x1549A966, 0x1654AE6B, 0x1C53BB6B, 0x1941A469, 0x1043A770),
        *(0x1254C367, 0xE7, 0xA7, 0xAB, 0xA3, 0xA0, 0xAF, 0x5854, 0xEC, 0xBF),
    )
)
#: A recorder that cannot go back leaves one of these as the length of an AVI's list.
_OPEN_LENGTHS = (0, 2**32 - 1)


class _Break(Exception):
    """The framing makes no sense from the byte that is the argument."""


class Framing:
    """Follows the parts of a file in step with the decoder, so that each is read from the cache."""

    def __init__(self, file: IO[bytes], container: Container) -> None:
        walk = _WALKS.get(container.demuxer)
        self._name, self._size, self._reached = container.name, file_size(file), 0
        self._claims = walk(file, self._size) if walk else iter(())

    def check_to(self, position: float) -> None:
        """Refuse a file that is broken before this byte, or that claims to be longer than it is."""
        try:
            while self._reached <= position and (claim := next(self._claims, None)):
                self._reached, end = claim
                if end > self._size:
                    raise truncated(self._name)
        except _Break as error:
            raise damaged(self._name, f"the part at byte {error.args[0]:,} is broken") from None


#: For each part of a file, where it starts and where it claims to end.
_Claims = Iterator[tuple[int, int]]


def _read(file: IO[bytes], start: int, count: int) -> bytes:
    file.seek(start)
    return file.read(count)


def _mp4_boxes(file: IO[bytes], size: int) -> _Claims:
    """Walk an MP4. Some cameras append data of their own, so a senseless box only ends the walk."""
    start = 0
    while start + 8 <= size:
        length, kind, long = struct.unpack(">I4sQ", _read(file, start, 16).ljust(16, b"\xff"))
        length = long if length == 1 else length
        if length < 8:
            return
        if kind in (b"mdat", b"moov", b"moof"):
            yield start, start + length
        start += length


def _mkv_elements(file: IO[bytes], size: int) -> _Claims:
    """Walk an MKV. A live recording leaves the lengths of its segment and its clusters open."""
    start, stop = 0, size
    while start < stop:
        data = _read(file, start, 12).ljust(12, b"\x01")
        # The zeros at the start of an ID or a length tell how many bytes it has.
        id_bytes = 9 - data[0].bit_length()
        length_bytes = 9 - data[id_bytes].bit_length()
        kind = int.from_bytes(data[:id_bytes])
        is_parent = kind in (_SEGMENT, _CLUSTER)
        if start + id_bytes <= size and (length_bytes > 8 or not (is_parent or kind in _ELEMENTS)):
            raise _Break(start)
        content, all_ones = start + id_bytes + length_bytes, 2 ** (7 * length_bytes) - 1
        length = int.from_bytes(data[id_bytes : id_bytes + length_bytes]) & all_ones
        is_open = length == all_ones
        end = content if is_open else content + length
        if end > stop and stop < size:
            raise _Break(start)
        yield start, end
        if kind == _CLUSTER and not is_open and not _fits_checksum(file, content, end):
            raise _Break(start)
        if kind == _SEGMENT and length and not is_open:
            stop = end
        start = content if is_parent else end


def _fits_checksum(file: IO[bytes], start: int, end: int) -> bool:
    """Verify a cluster's checksum, if it has one. Most decoders would not notice the damage."""
    if end - start < 6 or not (stated := _read(file, start, 6)).startswith(_CHECKSUM):
        return True
    checksum = 0
    for place in range(start + 6, end, BUFFER_BYTES):
        checksum = zlib.crc32(file.read(min(BUFFER_BYTES, end - place)), checksum)
    return checksum == int.from_bytes(stated[2:], "little")


def _avi_chunks(file: IO[bytes], size: int) -> _Claims:
    """Walk an AVI's lists of frames. Writers are careless with its other chunks."""
    start = frames_end = 0
    while start + 8 <= size:
        name, length, kind = struct.unpack("<4sI4s", _read(file, start, 12).ljust(12))
        if not re.fullmatch(rb"[\w ]{4}", name):
            if start + 8 <= frames_end:
                raise _Break(start)
            return
        is_parent = name == b"RIFF" or (name == b"LIST" and kind in (b"movi", b"rec "))
        is_open = is_parent and length in _OPEN_LENGTHS
        end = start + 8 if is_open else start + 8 + length
        if is_parent and kind == b"movi":
            frames_end = size if is_open else end
        if start < frames_end:
            yield start, end
        start = start + 12 if is_parent else end + length % 2
    if start < frames_end:
        yield start, start + 8


_WALKS: dict[str, Callable[[IO[bytes], int], _Claims]] = {
    "mov": _mp4_boxes,
    "matroska": _mkv_elements,
    "avi": _avi_chunks,
}
