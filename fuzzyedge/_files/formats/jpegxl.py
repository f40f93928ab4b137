"""JPEG XL, through imagecodecs, which tells neither the size beforehand nor the depth."""

from collections.abc import Iterator
from typing import IO, NamedTuple

from fuzzyedge._core.extras import require
from fuzzyedge._core.input.pillow import TRANSPOSING
from fuzzyedge._files.boxes import boxes
from fuzzyedge._files.errors import BadImageError, damaged
from fuzzyedge._files.pages import Page, ReadOptions
from fuzzyedge._files.samples import pages_of

_START = b"\xff\x0a"
_ASPECTS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
_ALPHA = 0
_BEYOND_ALPHA = "unsupported kind of JPEG XL file (it has channels beyond alpha)"


class _Header(NamedTuple):
    height: int
    width: int
    bits: int = 8
    is_animated: bool = False
    is_premultiplied: bool = False


class _Bits:
    """The fields of a header, which are packed from the lowest bit up (ISO/IEC 18181-1)."""

    def __init__(self, data: bytes) -> None:
        self._rest = int.from_bytes(data, "little")

    def take(self, count: int) -> int:
        value, self._rest = self._rest % (1 << count), self._rest >> count
        return value

    def flag(self, name: str) -> bool:
        """Read one bit. Its name only tells the reader of this code which field it is."""
        return bool(self.take(1))

    def choose(self, *codings: tuple[int, int]) -> int:
        """Read a number whose first two bits select an offset and a count of further bits."""
        offset, count = codings[self.take(2)]
        return offset + self.take(count)


def read(file: IO[bytes], options: ReadOptions) -> Iterator[Page]:
    data = file.read()
    header = _read_header(_Bits(_stream(data)[2:4096]))
    options.check_size(header.height, header.width)
    frames = require("imagecodecs", "formats").jpegxl_decode(data, numthreads=1)
    size = header.height, header.width
    is_stack = header.is_animated and frames.shape[1:3] == size
    frames = frames if is_stack else frames[None]
    if frames.shape[1:3] != size:
        raise BadImageError(_BEYOND_ALPHA)
    options.check_size(*size, len(frames))
    frames = frames.reshape(len(frames), *size, -1)
    yield from pages_of(frames, header.bits, options, premultiplied=header.is_premultiplied)


def _stream(data: bytes) -> bytes:
    """Return the stream of a file, or at least its first part."""
    if data.startswith(_START):
        return data
    start = b""
    for kind, content in boxes(data, "JPEG XL"):
        start += {b"jxlc": content, b"jxlp": content[4:]}.get(kind, b"")[:4096]
    if not start.startswith(_START):
        raise damaged("JPEG XL", "it holds no picture")
    return start


def _read_header(bits: _Bits) -> _Header:
    """Read the upright picture's size, and the fields that follow up to the first extra channel."""
    height, width = _size(bits)
    if bits.flag("all_default"):
        return _Header(height, width)
    is_animated = False
    if bits.flag("extra_fields"):
        if 1 + bits.take(3) in TRANSPOSING:
            height, width = width, height
        if bits.flag("have_intrinsic_size"):
            _size(bits)
        if bits.flag("have_preview"):
            _skip_preview_size(bits)
        if is_animated := bits.flag("have_animation"):
            bits.choose((100, 0), (1000, 0), (1, 10), (1, 30))  # the rate's numerator
            bits.choose((1, 0), (1001, 0), (1, 8), (1, 10))  # its denominator
            bits.choose((0, 0), (0, 3), (0, 16), (0, 32))  # the count of loops
            bits.flag("have_timecodes")
    depth = _depth(bits)
    bits.flag("modular_16_bit_buffers")
    extra_channels, is_premultiplied = bits.choose((0, 0), (1, 0), (2, 4), (1, 12)), False
    if extra_channels and not bits.flag("default_alpha"):
        if bits.choose((0, 0), (1, 0), (2, 4), (18, 6)) != _ALPHA:
            raise BadImageError(_BEYOND_ALPHA)
        _depth(bits)
        bits.choose((0, 0), (3, 0), (4, 0), (1, 3))  # the channel's subsampling
        bits.take(8 * bits.choose((0, 0), (0, 4), (16, 5), (48, 10)))  # its name
        is_premultiplied = bits.flag("alpha_associated")
    return _Header(height, width, depth, is_animated, is_premultiplied)


def _size(bits: _Bits) -> tuple[int, int]:
    is_in_eighths = bits.flag("div8")

    def side() -> int:
        if is_in_eighths:
            return 8 * (1 + bits.take(5))
        return bits.choose((1, 9), (1, 13), (1, 18), (1, 30))

    height = side()
    if aspect := bits.take(3):
        across, down = _ASPECTS[aspect - 1]
        return height, height * across // down
    return height, side()


def _skip_preview_size(bits: _Bits) -> None:
    in_eighths = ((16, 0), (32, 0), (1, 5), (33, 9))
    codings = in_eighths if bits.flag("div8") else ((1, 6), (65, 8), (321, 10), (1345, 12))
    bits.choose(*codings)
    if not bits.take(3):  # Without an aspect ratio, the width follows.
        bits.choose(*codings)


def _depth(bits: _Bits) -> int:
    if not bits.flag("float_sample"):
        return bits.choose((8, 0), (10, 0), (12, 0), (1, 6))
    depth = bits.choose((32, 0), (16, 0), (24, 0), (1, 6))
    bits.take(4)  # a float's bits of exponent
    return depth
