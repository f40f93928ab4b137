"""PNG. Pillow decodes it; the encoder is here because Pillow's is slow and lacks 16-bit colour."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from fuzzyedge.io._formats import Format, Target
from fuzzyedge.io._picture import Pages, Picture, Request, truncated

_BAND_PIXELS = 2**20
_FILTER_UP = 2
_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}  # by colour type


def decode(file: IO[bytes], format: Format, request: Request) -> Picture:
    from fuzzyedge.io._pillow import open_image, read_frames

    image = open_image(file, format.name)
    picture = read_frames(image, file, format, request)
    # Where the data ends early but cleanly, Pillow leaves the remaining rows at zero.
    if image.tile or _ends_in_zeros(image):
        _check_length(file)
    return picture


def _ends_in_zeros(image: Any) -> bool:
    """Sample the last two rows, of which interlacing fills one only at its end."""
    columns = range(0, image.width, 1 + image.width // 8)
    rows = range(max(0, image.height - 2), image.height)
    return any(not np.any([image.getpixel((x, y)) for x in columns]) for y in rows)


def _check_length(file: IO[bytes]) -> None:
    file.seek(16)
    width, height, depth, color_type = struct.unpack(">IIBB7x", file.read(17))
    missing = height * (1 + (width * depth * _CHANNELS[color_type] + 7) // 8)
    inflate = zlib.decompressobj()
    while missing > 0:
        if len(header := file.read(8)) < 8:
            raise truncated("PNG")
        length, kind = struct.unpack(">I4s", header)
        end = file.tell() + length
        while kind == b"IDAT" and missing > 0 and (data := file.read(min(4096, end - file.tell()))):
            missing -= len(inflate.decompress(data))
        file.seek(end + 4)


def encode(file: IO[bytes], pages: Pages, target: Target) -> None:
    first = pages[0]
    height, width = first.shape[:2]
    depth = 1 if first.dtype == bool else 8 * first.itemsize
    color_type = 2 if first.ndim == 3 else 0
    file.write(b"\x89PNG\r\n\x1a\n")
    _chunk(file, b"IHDR", struct.pack(">IIBB3x", width, height, depth, color_type))
    if target.comment:
        _chunk(file, b"tEXt", b"Comment\0" + target.comment.encode("ascii"))
    if len(pages) > 1:
        _chunk(file, b"acTL", struct.pack(">II", len(pages), 0))
    sequence = 0
    for number, page in enumerate(pages):
        if len(pages) > 1:  # shown for 1/10 s, in place of the frame before
            _chunk(file, b"fcTL", struct.pack(">III8xHH2x", sequence, width, height, 1, 10))
            sequence += 1
        for data in _compressed(page):
            if number == 0:
                _chunk(file, b"IDAT", data)
            else:
                _chunk(file, b"fdAT", struct.pack(">I", sequence) + data)
                sequence += 1
    _chunk(file, b"IEND", b"")


def _chunk(file: IO[bytes], kind: bytes, data: bytes) -> None:
    body = kind + data
    file.write(struct.pack(">I", len(data)) + body + struct.pack(">I", zlib.crc32(body)))


def _compressed(page: NDArray[Any]) -> Iterator[bytes]:
    # On drawings and filtered photographs, run lengths pack about as well as a search for matches.
    deflate = zlib.compressobj(1, strategy=zlib.Z_RLE)
    step = max(1, _BAND_PIXELS // page.shape[1])
    for top in range(0, len(page), step):
        data = deflate.compress(_scanlines(page[top : top + step]).data)
        if top + step >= len(page):
            data += deflate.flush()
        if data:
            yield data


def _scanlines(band: NDArray[Any]) -> NDArray[np.uint8]:
    """Return rows of bytes, each after the number of its filter."""
    if band.dtype == bool:
        rows = np.packbits(band, axis=1)
    else:
        rows = np.ascontiguousarray(band, f">u{band.itemsize}").reshape(len(band), -1).view("u1")
    lines = np.zeros((len(rows), 1 + rows.shape[1]), np.uint8)
    lines[:, 1:] = rows
    if band.dtype != bool:
        lines[1:, 0] = _FILTER_UP
        lines[1:, 1:] -= rows[:-1]
    return lines
