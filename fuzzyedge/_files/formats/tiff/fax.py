"""Damage in a fax, of which libtiff only warns while it leaves the lost rows blank."""

from typing import Any

import numpy as np
from tifffile import COMPRESSION, FILLORDER

from fuzzyedge._files.errors import damaged
from fuzzyedge._files.formats.tiff.directories import number_of
from fuzzyedge._files.formats.tiff.segments import streams_of

COMPRESSIONS = (COMPRESSION.CCITTRLE, COMPRESSION.CCITTFAX3, COMPRESSION.CCITTFAX4)
#: No sequence of a fax's codes has so many zeros in a row.
_ZEROS = bytes(8)
_ZEROS_IN_END_OF_LINE = 11


def check(ifd: Any) -> None:
    """Refuse a fax in which a stretch of data is zeroed."""
    # Old faxes may not state their length, and tifffile's guess at it reaches beyond their data.
    is_length_known = ifd.is_tiled or number_of(ifd, "StripByteCounts")
    if not (is_length_known and any(map(_has_gap, streams_of(ifd)))):
        return
    if ifd.compression == COMPRESSION.CCITTFAX3:
        # Group 3 may fill its lines up with zeros, but then it still has all of them.
        is_reversed = ifd.fillorder == FILLORDER.LSB2MSB
        if sum(_count_lines(stream, is_reversed) for stream in streams_of(ifd)) >= ifd.imagelength:
            return
    raise damaged("TIFF", "a stretch of its data is zeroed")


def _has_gap(stream: bytes) -> bool:
    """Look for zeros, other than padding after the two end-of-line codes that close a stream."""
    coded = stream.rstrip(b"\0")
    is_closed = int.from_bytes(coded[-3:]).bit_count() == 2
    return _ZEROS in coded or (stream.endswith(_ZEROS) and not is_closed)


def _count_lines(stream: bytes, is_reversed: bool) -> int:
    """Count the end-of-line codes, each a run of zeros and a one, that a line of data follows."""
    bits = np.unpackbits(
        np.frombuffer(stream, np.uint8), bitorder="little" if is_reversed else "big"
    )
    ends_line = np.diff(np.flatnonzero(bits), prepend=-1) > _ZEROS_IN_END_OF_LINE
    return int(np.count_nonzero(ends_line[:-1] & ~ends_line[1:]))
