"""What the decoders take and give."""

from __future__ import annotations

import os
from typing import IO, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

MAX_PIXELS = 2**30

Pages = list[NDArray[Any]] | NDArray[Any]


class BadImageError(OSError, ValueError):
    """The file's content cannot be read. Image libraries disagree on the type, so it is both."""


class NoPixelsError(BadImageError):
    """The file is sound but holds no picture, like a DICOM report."""


class TooLargeError(BadImageError):
    """The header claims more pixels than may be decoded at once."""


class Request(NamedTuple):
    """How to decode a file."""

    max_pixels: int = MAX_PIXELS
    #: What a DICOM's grey levels span: its window, its stored bits, or nothing (no scaling).
    span: Literal["window", "bits", "none"] = "window"
    #: Whether only luma is wanted, so that a decoder may return that where it is quicker.
    luma: bool = False

    def check_size(self, height: int, width: int, pages: int = 1) -> None:
        """Refuse a size that the header gives, before memory is taken for it."""
        if min(height, width, pages) < 1:
            raise BadImageError("the image has no pixels")
        self.check_count(
            height * width * pages, f"{width}x{height}" + (f" in {pages} pages" * (pages > 1))
        )

    def check_count(self, pixels: int, what: str) -> None:
        """Refuse to decode this many pixels at once."""
        if pixels > self.max_pixels:
            raise TooLargeError(
                f"too large: {what} is {pixels:,} pixels and the limit is {self.max_pixels:,} "
                "(--max-pixels or max_pixels= raises it)"
            )


class Picture(NamedTuple):
    """A decoded file."""

    #: Each is (H, W) or (H, W, 3). Their sizes may differ.
    pages: Pages
    #: The file's own values that became black and white, if the pixels were scaled or inverted.
    ends: tuple[float, float] | None = None
    #: Whether the file chose its range, and did not merely fill a container of 16 bits.
    trusted: bool = False


def white_of(dtype: Any) -> int:
    """Return the value of white in an unsigned type."""
    return int(np.iinfo(dtype).max)


def spread(values: NDArray[Any], top: int) -> NDArray[Any]:
    """Spread the integers 0..top over uint8, or over uint16 if they need it."""
    dtype = np.uint8 if top <= 255 else np.uint16
    if top == white_of(dtype):
        return values.astype(dtype, copy=False)
    table = (np.arange(top + 1, dtype=np.int64) * 2 * white_of(dtype) + top) // (2 * top)
    return table.astype(dtype)[values.view(np.uint8) if values.dtype == bool else values]


def tiff_palette(colormap: Any) -> NDArray[Any]:
    """Return (N, 3) colours, in 8 bits where the file's 16 were only widened from 8."""
    colors = np.asarray(colormap, np.uint16).reshape(3, -1).T
    for step in (1, 257, 256):
        if not (colors % step).any() and colors.max() <= 255 * step:
            return np.asarray(colors // step, np.uint8)
    return colors


def native(values: NDArray[Any]) -> NDArray[Any]:
    """Return the values in this machine's byte order."""
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def file_size(file: IO[bytes]) -> int:
    """Return the length of a seekable file, and leave its position alone."""
    position = file.tell()
    size = file.seek(0, os.SEEK_END)
    file.seek(position)
    return size


def truncated(name: str) -> BadImageError:
    """Return the error for a file that ends before its header says it does."""
    return BadImageError(f"truncated {name} file: it holds less than its header claims")
