"""JPEG 2000, through imagecodecs, or through Pillow where the `formats` extra is missing."""

import io
import math
import re
import struct
from collections.abc import Iterator
from typing import IO, NamedTuple

from fuzzyedge._core.extras import is_installed, require
from fuzzyedge._files import pillow
from fuzzyedge._files.boxes import boxes
from fuzzyedge._files.errors import damaged
from fuzzyedge._files.pages import Page, ReadOptions
from fuzzyedge._files.resolution import Resolution, per_meter
from fuzzyedge._files.samples import pages_of

_NAME = "JPEG 2000"
_START, _TILE, _END = b"\xff\x4f\xff\x51", b"\xff\x90", b"\xff\xd9"
#: Each part of a tile starts with this marker, which coded data cannot contain, and its number.
_TILE_NUMBER = re.compile(_TILE + b"\x00\x0a(..)", re.DOTALL)


class Header(NamedTuple):
    """What a JP2 file or a bare stream says of its picture."""

    height: int
    width: int
    components: int
    bits: int
    is_signed: bool
    #: The boxes within the file's header box.
    boxes: dict[bytes, bytes]


def read_header(data: bytes) -> Header:
    """Parse the header, and refuse a stream that lacks tiles or its end, as OpenJPEG may not."""
    inner = {}
    if not data.startswith(_START):
        for kind, content in boxes(data, _NAME):
            if kind == b"jp2h":
                inner = dict(boxes(content, _NAME))
            elif kind == b"jp2c":
                data = content
                break
    if not data.startswith(_START) or not 0 < data.rfind(_TILE) < data.rfind(_END):
        raise damaged(_NAME, "its data ends before its picture does")
    right, bottom, left, top, components, depth = struct.unpack_from(">4I16xHB", data, 8)
    tile_width, tile_height, grid_left, grid_top = struct.unpack_from(">4I", data, 24)
    across = math.ceil((right - grid_left) / tile_width)
    down = math.ceil((bottom - grid_top) / tile_height)
    if (found := len(set(_TILE_NUMBER.findall(data)))) < across * down:
        raise damaged(_NAME, f"it holds {found:,} of its {across * down:,} tiles")
    return Header(bottom - top, right - left, components, (depth & 0x7F) + 1, depth > 0x7F, inner)


def read(file: IO[bytes], options: ReadOptions) -> Iterator[Page]:
    data = file.read()
    header = read_header(data)
    bands = header.components if header.components > 4 else 1
    options.check_size(header.height, header.width, bands)
    is_plain = (header.bits, header.is_signed, bands) == (8, False, 1)
    if is_plain and not is_installed("imagecodecs"):
        pages = pillow.read_frames(pillow.open_image(_NAME, io.BytesIO(data), "Jpeg2K"), options)
    else:
        samples = require("imagecodecs", "formats").jpeg2k_decode(data, planar=False)
        samples = samples.reshape(*samples.shape[:2], -1)
        bits = (header.boxes[b"pclr"][3] & 0x7F) + 1 if b"pclr" in header.boxes else header.bits
        frames = samples.transpose(2, 0, 1)[..., None] if bands > 1 else samples[None]
        pages = pages_of(frames, bits, options)
    for page in pages:
        yield page._replace(metadata=page.metadata.with_resolution(_resolution(header)))


def _resolution(header: Header) -> Resolution | None:
    """Return the resolution of the capture, or else that for display."""
    stated = dict(boxes(header.boxes.get(b"res ", b""), _NAME))
    fields = stated.get(b"resc") or stated.get(b"resd", b"")
    if len(fields) != 10:
        return None
    y, y_divisor, x, x_divisor, y_power, x_power = struct.unpack(">4H2b", fields)
    if not (x_divisor and y_divisor):
        return None
    return per_meter(x / x_divisor * 10.0**x_power, y / y_divisor * 10.0**y_power)
