"""PBM, PGM and PPM, plain and raw. Pillow cuts 16-bit colour and is slow at an unusual maxval."""

from __future__ import annotations

import re
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuzzyedge.io._formats import Format, Target
from fuzzyedge.io._picture import (
    BadImageError,
    Pages,
    Picture,
    Request,
    file_size,
    spread,
    truncated,
    white_of,
)

_SPACE = b" \t\r\n\v\f"
_LONGEST_HEADER = 2**20
_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d{1,18}+)"
_HEADER = re.compile(
    rb"\s*+P(?:([14])%b%b|([2356])%b%b%b)(?:#[^\r\n]*+)?\s" % ((_NUMBER,) * 5),
)


class _Header(NamedTuple):
    kind: int
    width: int
    height: int
    maxval: int = 1

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.height, self.width, 3) if self.kind in (3, 6) else (self.height, self.width)

    @property
    def samples(self) -> int:
        return self.height * self.width * (3 if self.kind in (3, 6) else 1)


def decode(file: IO[bytes], format: Format, request: Request) -> Picture:
    pages, maxvals, pixels = [], set(), 0
    while header := _read_header(file):  # raw images may follow one another
        request.check_size(header.height, header.width)
        pixels += header.height * header.width
        request.check_count(pixels, "the sum of its pages")
        if not 0 < header.maxval < 65536:
            raise BadImageError(f"its maxval is {header.maxval}, and must be from 1 to 65535")
        values = _read_raw(file, header) if header.kind > 3 else _read_plain(file, header)
        if (highest := values.max()) > header.maxval:
            raise BadImageError(f"it holds the value {highest}, above its maxval {header.maxval}")
        pages.append(spread(1 - values if header.kind in (1, 4) else values, header.maxval))
        maxvals.add(header.maxval)
    ends = (0, max(maxvals)) if len(maxvals) == 1 else None
    return Picture(pages, ends, trusted=max(maxvals) < 65535)


def _read_header(file: IO[bytes]) -> _Header | None:
    start = file.tell()
    text = file.read(256)
    if not re.match(rb"\s*P[1-6]", text):
        return None
    match = _HEADER.match(text) or _HEADER.match(text + file.read(_LONGEST_HEADER))
    if not match:
        raise BadImageError("damaged or truncated PNM file (its header is incomplete)")
    file.seek(start + match.end())
    return _Header(*(int(field) for field in match.groups() if field))


def _read_raw(file: IO[bytes], header: _Header) -> NDArray[Any]:
    dtype = np.dtype(">u2" if header.maxval > 255 else "u1")
    row_bytes = (header.width + 7) // 8
    size = header.height * row_bytes if header.kind == 4 else header.samples * dtype.itemsize
    left = file_size(file) - file.tell()
    if left < size:
        raise truncated("PNM")
    if left == size + 1:  # a header written on Windows ends in two characters
        file.seek(-1, 1)
        if file.read(2) != b"\r\n":
            file.seek(-1, 1)
    values = np.frombuffer(file.read(size), dtype)
    if header.kind == 4:
        return np.unpackbits(values.reshape(-1, row_bytes), axis=1, count=header.width)
    return values.reshape(header.shape)


def _read_plain(file: IO[bytes], header: _Header) -> NDArray[Any]:
    start = file.tell()
    text = file.read()
    if b"#" in text:
        text = re.sub(rb"#[^\r\n]*", lambda comment: b" " * len(comment[0]), text)
    if (following := text.find(b"P")) >= 0:
        file.seek(start + following)
        text = text[:following]
    text = text.rstrip(_SPACE + b"\0\x1a")
    if stray := text.translate(None, b"0123456789" + _SPACE):
        raise BadImageError(f"damaged PNM file ({chr(stray[0])!a} stands among its numbers)")
    values: NDArray[Any]
    if header.kind == 1:  # bits need no space between them
        values = np.frombuffer(text.translate(None, _SPACE), np.uint8) - ord("0")
    else:
        values = np.fromstring(text, np.int64, sep=" ")
    if len(values) < header.samples:
        raise truncated("PNM")
    return values[: header.samples].reshape(header.shape)


def encode(file: IO[bytes], pages: Pages, target: Target) -> None:
    comment = f"# {target.comment}\n" if target.comment else ""
    for page in pages:
        size = f"{comment}{page.shape[1]} {page.shape[0]}\n"
        if page.ndim == 3 and target.suffix in (".pbm", ".pgm"):
            raise ValueError(f"a {target.suffix} file holds no colour; use .ppm")
        if target.suffix == ".pbm":
            if ((page != 0) & (page != white_of(page.dtype))).any():
                raise ValueError("a .pbm file holds only black and white; use .pgm")
            file.write(f"P4\n{size}".encode() + np.packbits(page == 0, axis=1).tobytes())
            continue
        if page.ndim == 2 and target.suffix == ".ppm":
            page = np.dstack([page] * 3)
        file.write(f"P{6 if page.ndim == 3 else 5}\n{size}{white_of(page.dtype)}\n".encode())
        file.write(np.ascontiguousarray(page, f">u{page.itemsize}").data)
