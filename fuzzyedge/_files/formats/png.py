"""PNG. Pillow decodes it; the encoder is here because Pillow's is slow and lacks 16-bit colour."""

import io
import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np

from fuzzyedge._core.types import Array
from fuzzyedge._files import pillow
from fuzzyedge._files.disk import file_size
from fuzzyedge._files.errors import damaged, truncated
from fuzzyedge._files.pages import Page, ReadOptions, WriteOptions, peek
from fuzzyedge._files.resolution import Resolution

#: A byte holds up to 8 pixels, and deflate shrinks data by a factor of 1032 at most.
_MAX_PIXELS_PER_BYTE = 8 * 1032
_BAND_PIXELS = 2**20
_FILTER_UP = 2
#: The channels of each colour type.
_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}
_END = b"\0\0\0\0IEND\xaeB`\x82"
_BLOCK_BYTES = 2**20
#: Pillow refuses a file in which one of these chunks holds more than a megabyte.
_TEXTS = (b"tEXt", b"zTXt", b"iTXt", b"iCCP")
_MOST_TEXT_BYTES = 2**20 - 1


def read(file: IO[bytes], options: ReadOptions) -> Iterator[Page]:
    file = _without(file, _check_chunks(file))
    image = pillow.open_image("PNG", file)
    options.check_size(image.height, image.width)
    pillow.check_length(image, file, _MAX_PIXELS_PER_BYTE)
    yield from pillow.read_frames(image, options)
    # Where the data ends early but cleanly, Pillow leaves the remaining rows at zero.
    if image.tile or _ends_in_zeros(image):
        _check_length(file)


def _check_chunks(file: IO[bytes]) -> list[tuple[int, int]]:
    """Verify the checksums, which Pillow skips for pixels, and return overlong texts' spans."""
    start, size, room, overlong = file.seek(8), file_size(file), _MOST_TEXT_BYTES, []
    while (header := file.read(8)) != _END[:8]:
        if size - start <= len(_END) and _END.startswith(header.rstrip(b"\0")):
            break  # The end chunk is cut short or zeroed, but it says nothing of the picture.
        length, kind = int.from_bytes(header[:4]), header[4:]
        if (end := start + 12 + length) > size:
            raise truncated("PNG")
        data = file.read(min(length, _BLOCK_BYTES))
        checksum = zlib.crc32(data, zlib.crc32(kind))
        for done in range(_BLOCK_BYTES, length, _BLOCK_BYTES):
            checksum = zlib.crc32(file.read(min(length - done, _BLOCK_BYTES)), checksum)
        if checksum != int.from_bytes(file.read(4)):
            raise damaged("PNG", f"the checksum of the chunk at byte {start} is wrong")
        if kind in _TEXTS:
            if (text_length := max(length, _inflated_length(kind, data, room))) > room:
                overlong.append((start, end))
            else:
                room -= text_length
        start = end
    return overlong


def _inflated_length(kind: bytes, data: bytes, most: int) -> int:
    """Measure a compressed text, as far as needed to tell that it exceeds `most`."""
    rest = data.partition(b"\0")[2]
    if kind == b"tEXt" or (kind == b"iTXt" and rest[:1] == b"\0"):
        return 0
    stream = rest[2:].split(b"\0", 2)[-1] if kind == b"iTXt" else rest[1:]
    try:
        return len(zlib.decompressobj().decompress(stream, most + 1))
    except zlib.error:
        return most + 1


def _without(file: IO[bytes], spans: list[tuple[int, int]]) -> IO[bytes]:
    """Return the file at its start, or a copy that lacks these spans."""
    file.seek(0)
    if not spans:
        return file
    parts = []
    for start, end in spans:
        parts.append(file.read(start - file.tell()))
        file.seek(end)
    return io.BytesIO(b"".join([*parts, file.read()]))


def _ends_in_zeros(image: Any) -> bool:
    """Sample the last two rows, since the final pass of an interlaced file fills only one."""
    columns = range(0, image.width, 1 + image.width // 8)
    rows = range(max(0, image.height - 2), image.height)
    pixel, zeros = image.im.getpixel, (0, (0,) * len(image.getbands()))
    return any(all(pixel((x, y)) in zeros for x in columns) for y in rows)


def _check_length(file: IO[bytes]) -> None:
    """Refuse a file whose data inflates to fewer rows than its header states."""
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


def write(file: IO[bytes], pages: Iterable[Page], options: WriteOptions) -> None:
    page, pages = peek(pages)
    first, count = page.pixels, page.metadata.page_count
    height, width = first.shape[:2]
    depth = 1 if first.dtype == bool else 8 * first.itemsize
    color_type = 2 if first.ndim == 3 else 0
    file.write(b"\x89PNG\r\n\x1a\n")
    _write_chunk(file, b"IHDR", struct.pack(">IIBB3x", width, height, depth, color_type))
    if options.comment:
        _write_chunk(file, b"tEXt", b"Comment\0" + options.comment.encode("ascii"))
    if resolution := page.metadata.best_resolution:
        _write_resolution(file, resolution)
    if count > 1:
        _write_animation(file, pages, count)
    else:
        for page in pages:
            for data in _compressed(page.pixels):
                _write_chunk(file, b"IDAT", data)
    _write_chunk(file, b"IEND", b"")


def _write_animation(file: IO[bytes], pages: Iterable[Page], count: int) -> None:
    """Each frame covers the whole picture, and replaces the one before."""
    from fuzzyedge._files.animations import png_delay, with_durations

    _write_chunk(file, b"acTL", struct.pack(">II", count, 0))
    sequence = 0
    for number, (page, duration) in enumerate(with_durations(pages)):
        (height, width), delay = page.size, png_delay(duration)
        _write_chunk(file, b"fcTL", struct.pack(">III8xHH2x", sequence, width, height, *delay))
        sequence += 1
        for data in _compressed(page.pixels):
            if number == 0:
                _write_chunk(file, b"IDAT", data)
            else:
                _write_chunk(file, b"fdAT", struct.pack(">I", sequence) + data)
                sequence += 1


def _write_chunk(file: IO[bytes], kind: bytes, data: bytes) -> None:
    body = kind + data
    file.write(struct.pack(">I", len(data)) + body + struct.pack(">I", zlib.crc32(body)))


def _write_resolution(file: IO[bytes], resolution: Resolution) -> None:
    dots = resolution.dots_per_inch
    x, y = (dots[0] / 0.0254, dots[1] / 0.0254) if dots else resolution[:2]
    if not dots and (x % 1 or y % 1):  # Only the ratio counts, and it needs whole numbers.
        x, y = 10000, 10000 * y / x
    if min(x, y) >= 1 and max(x, y) < 2**31 - 1:
        _write_chunk(file, b"pHYs", struct.pack(">IIB", round(x), round(y), dots is not None))


def _compressed(pixels: Array) -> Iterator[bytes]:
    # On drawings and filtered photographs, run lengths do about as well as a search for matches.
    deflate = zlib.compressobj(1, strategy=zlib.Z_RLE)
    step = max(1, _BAND_PIXELS // pixels.shape[1])
    for top in range(0, len(pixels), step):
        data = deflate.compress(_scanlines(pixels[top : top + step]).data)
        if top + step >= len(pixels):
            data += deflate.flush()
        if data:
            yield data


def _scanlines(band: Array) -> Array:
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
