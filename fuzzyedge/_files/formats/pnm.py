"""PBM, PGM and PPM, plain and raw. Pillow cuts 16-bit colour and is slow at an unusual maxval."""

import math
import re
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import IO, NamedTuple

import numpy as np

from fuzzyedge._core.input.pillow import white_of
from fuzzyedge._core.types import Array
from fuzzyedge._files.disk import file_size
from fuzzyedge._files.errors import BadImageError, damaged, truncated
from fuzzyedge._files.pages import Metadata, Page, ReadOptions, WriteOptions
from fuzzyedge._files.samples import expand_levels

_SPACE = b" \t\r\n\v\f"
_LONGEST_HEADER = 2**20
_MOST_PADDING = 512
#: The kinds of image, by the digit that follows the P.
_PLAIN_BITS, _PLAIN_GRAY, _PLAIN_COLOR, _RAW_BITS, _RAW_GRAY, _RAW_COLOR = range(1, 7)
#: A number follows spaces or comments. A header has two of them for bits, and otherwise three.
_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d{1,18}+)"
_HEADER = re.compile(rb"\s*+P(?:([14])%b%b|([2356])%b%b%b)(?:#[^\r\n]*+)?\s" % ((_NUMBER,) * 5))


class _Header(NamedTuple):
    kind: int
    width: int
    height: int
    maxval: int = 1

    @property
    def shape(self) -> tuple[int, ...]:
        is_color = self.kind in (_PLAIN_COLOR, _RAW_COLOR)
        return (self.height, self.width, 3) if is_color else (self.height, self.width)

    @property
    def raw_bytes(self) -> int:
        if self.kind == _RAW_BITS:
            return self.height * ((self.width + 7) // 8)
        return math.prod(self.shape) * (2 if self.maxval > 255 else 1)


def read(file: IO[bytes], options: ReadOptions) -> Iterator[Page]:
    headers = dict(_headers(file, options))
    metadata = _metadata(headers.values())
    for start, header in headers.items():
        yield Page(_read_raster(file, start, header), metadata)


def read_page(file: IO[bytes], options: ReadOptions, number: int) -> Page | None:
    for start, header in islice(_headers(file, options), number, None):
        return Page(_read_raster(file, start, header), _metadata([header]))
    return None


def _headers(file: IO[bytes], options: ReadOptions) -> Iterator[tuple[int, _Header]]:
    """Yield where each image's pixels start, and its header. Images may follow one another."""
    while header := _read_header(file):
        options.check_size(header.height, header.width)
        if not 0 < header.maxval < 65536:
            raise BadImageError(f"its maxval is {header.maxval}, and must be from 1 to 65535")
        yield _skip_raster(file, header), header
        last = header
    # Padding may follow the last image. A whole image's worth is one whose header is lost.
    rest = file.read(last.raw_bytes)
    if rest.strip(_SPACE) == b"P" or (len(rest) == last.raw_bytes > _MOST_PADDING):
        raise damaged("PNM", "what follows an image is not another")


def _metadata(headers: Collection[_Header]) -> Metadata:
    maxvals = {header.maxval for header in headers}
    stored_range = (0, max(maxvals)) if len(maxvals) == 1 else None
    pixel_count = sum(header.height * header.width for header in headers)
    return Metadata(len(headers), pixel_count, stored_range, max(maxvals) < 65535)


def _read_raster(file: IO[bytes], start: int, header: _Header) -> Array:
    file.seek(start)
    values = _read_raw(file, header) if header.kind >= _RAW_BITS else _read_plain(file, header)
    if (highest := values.max()) > header.maxval:
        raise BadImageError(f"it holds the value {highest}, above its maxval {header.maxval}")
    is_negative = header.kind in (_PLAIN_BITS, _RAW_BITS)
    return expand_levels(1 - values if is_negative else values, header.maxval)


def _read_header(file: IO[bytes]) -> _Header | None:
    start = file.tell()
    text = file.read(256)
    if not re.match(rb"\s*P[1-6]", text):
        file.seek(start)
        return None
    match = _HEADER.match(text) or _HEADER.match(text + file.read(_LONGEST_HEADER))
    if not match:
        raise damaged("PNM", "its header is incomplete")
    file.seek(start + match.end())
    return _Header(*(int(field) for field in match.groups() if field))


def _skip_raster(file: IO[bytes], header: _Header) -> int:
    """Move past the pixels that follow a header, and return where they start."""
    start = file.tell()
    if header.kind < _RAW_BITS:
        _plain_text(file)
        return start
    if (spare := file_size(file) - start - header.raw_bytes) < 0:
        raise truncated("PNM")
    file.seek(start - 1)
    if spare == 1 and file.read(2) == b"\r\n":  # On Windows, a header may end in two characters.
        start += 1
    file.seek(start + header.raw_bytes)
    return start


def _read_raw(file: IO[bytes], header: _Header) -> Array:
    values = np.frombuffer(file.read(header.raw_bytes), ">u2" if header.maxval > 255 else "u1")
    if header.kind == _RAW_BITS:
        return np.unpackbits(values.reshape(header.height, -1), axis=1, count=header.width)
    return values.reshape(header.shape)


def _plain_text(file: IO[bytes]) -> bytes:
    """Read up to the next image, with comments blanked out."""
    start = file.tell()
    text = file.read()
    if b"#" in text:
        text = re.sub(rb"#[^\r\n]*", lambda comment: b" " * len(comment[0]), text)
    if (following := text.find(b"P")) >= 0:
        file.seek(start + following)
        return text[:following]
    return text


def _read_plain(file: IO[bytes], header: _Header) -> Array:
    text = _plain_text(file).rstrip(_SPACE + b"\0\x1a")
    if stray := text.translate(None, b"0123456789" + _SPACE):
        raise BadImageError(f"damaged PNM file ({chr(stray[0])!a} stands among its numbers)")
    values: Array
    if header.kind == _PLAIN_BITS:  # Its digits need no space between them.
        values = np.frombuffer(text.translate(None, _SPACE), np.uint8) - ord("0")
    else:
        values = np.fromstring(text, np.int64, sep=" ")
    if len(values) < (count := math.prod(header.shape)):
        raise truncated("PNM")
    return values[:count].reshape(header.shape)


def write(file: IO[bytes], pages: Iterable[Page], options: WriteOptions) -> None:
    comment = f"# {options.comment}\n" if options.comment else ""
    for pixels in (page.pixels for page in pages):
        size = f"{comment}{pixels.shape[1]} {pixels.shape[0]}\n"
        if pixels.ndim == 3 and options.suffix in (".pbm", ".pgm"):
            raise ValueError(f"a {options.suffix} file holds no colour; use .ppm")
        if options.suffix == ".pbm":
            if ((pixels != 0) & (pixels != white_of(pixels.dtype))).any():
                raise ValueError("a .pbm file holds only black and white; use .pgm")
            file.write(f"P4\n{size}".encode() + np.packbits(pixels == 0, axis=1).tobytes())
            continue
        if pixels.ndim == 2 and options.suffix == ".ppm":
            pixels = np.dstack([pixels] * 3)
        kind = _RAW_COLOR if pixels.ndim == 3 else _RAW_GRAY
        file.write(f"P{kind}\n{size}{white_of(pixels.dtype)}\n".encode())
        file.write(np.ascontiguousarray(pixels, f">u{pixels.itemsize}").data)
