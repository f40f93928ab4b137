"""Strips of rows, converted to what kernels take. No conversion sees a whole large image."""

from typing import Any, Literal, TypeAlias, cast

import numpy as np

from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.arrays import AutoRange, Frames, has_contiguous_rows
from fuzzyedge._core.ranges import auto, defaults, extents
from fuzzyedge._core.types import Array
from fuzzyedge._reference.common import convert

Pixels: TypeAlias = Literal["levels", "color", "deep", "lossless", "native", "stored"]
"""What a kernel takes.

levels    uint8 grey.
color     The same, or uint8 (H, W, 3) in any layout.
deep      Grey: uint8 for uint8 input, and else uint16.
lossless  "deep" for kernels that treat x and 257 x alike, so floats of 8-bit levels come as uint8.
native    Grey or colour: uint8 and uint16 as they are, and others as uint16 over `carrier_range`.
stored    Grey, in the caller's own dtype.
"""

STRIP_PIXELS = 1 << 16
_UINT8, _UINT16 = np.dtype(np.uint8), np.dtype(np.uint16)
_QUANTIZABLE = frozenset(map(np.dtype, ("u1", "u2", "i2", "i4", "f4", "f8")))


def strip_rows(width: int, reach: int = 0, scale: int = 1) -> int:
    """Rows enough to dwarf the halo and Python's overhead, and few enough to stay in cache."""
    return max(scale * max(STRIP_PIXELS // width, 16), 8 * reach)


def contiguous(plane: Array) -> Array:
    """A two-dimensional array with contiguous, aligned rows: itself if it has them."""
    if has_contiguous_rows(plane):
        return plane
    if plane.itemsize > 8:
        return plane.copy()
    copy = np.empty(plane.shape, plane.dtype)
    kernel(convert.gather)(plane, copy)
    return copy


def with_own_range(frame: Frames) -> Frames:
    """Replace a range of "image" or an `AutoRange` with this frame's own numbers."""
    if frame.value_range == "image":
        return frame.with_range(defaults.image_range(extents.measure_extent(frame)))
    if isinstance(frame.value_range, AutoRange):
        return frame.with_range(auto.auto_range(frame, frame.value_range))
    return frame


class Converter:
    """Converts the strips of one call's frames, and notices values that need a closer look."""

    def __init__(self, frames: Frames, pixels: Pixels) -> None:
        self._frames, self._pixels = frames, pixels
        self._keeps_color = pixels in ("color", "native")
        dtype = frames.pixels.dtype
        self._default_range = defaults.default_range(dtype)
        self._unremarkable = defaults.unremarkable_values(dtype, frames.value_range)
        self.saw_outliers = False
        self._as_stored = pixels == "stored" or (
            dtype.kind == "u"
            and dtype.itemsize <= 2
            and (pixels == "native" or frames.value_range in (None, self._default_range))
        )
        eight_bits = pixels in ("levels", "color") or (self._as_stored and dtype.itemsize == 1)
        self.dtype: np.dtype[Any] = _UINT8 if eight_bits else _UINT16
        """The dtype of the strips."""
        if pixels == "stored":
            self.dtype = dtype
        self._may_hold_bytes = (
            dtype.kind == "f"
            and frames.value_range in (None, (0, 1))
            and (eight_bits or (pixels == "lossless" and not frames.color))
        )

    def reads_in_place(self) -> bool:
        """Whether strips are views, and so may be of any size."""
        frames = self._frames
        return (
            self._as_stored
            and frames.pixels.dtype == self.dtype
            and frames.mask is None
            and (
                self._keeps_color
                and frames.pixels.flags.aligned
                and not _runs_by_columns(frames.pixels)
                if frames.color
                else has_contiguous_rows(frames.pixels)
            )
        )

    def strip_rows(self, width: int, reach: int = 0) -> int:
        """Strips are longer where their temporaries are no more than three bytes a pixel."""
        frames = self._frames
        is_light = (
            frames.pixels.dtype == _UINT8 if frames.color else frames.pixels.dtype in _QUANTIZABLE
        )
        return strip_rows(width, reach, 4 if is_light and frames.mask is None else 1)

    def read(self, strip: Frames) -> Array:
        """Convert rows of one frame whose range is known. Masked pixels become 0."""
        pixels = strip.pixels
        if self._pixels == "stored":
            return contiguous(pixels)
        if strip.mask is not None:
            valid = strip.mask[..., None] if strip.color else strip.mask
            if pixels.dtype.kind == "f":
                pixels = np.where(valid, pixels, pixels.dtype.type(0))
            elif not self._as_stored:
                pixels = pixels * valid
        if not strip.color:
            levels = self._convert(pixels, strip)
        elif self._keeps_color:
            levels = self._convert_colors(pixels, strip)
        else:
            levels = np.empty(pixels.shape[:2], self.dtype)
            kernel(convert.luma)(self._convert_colors(pixels, strip), levels)
        if strip.mask is not None:
            levels = np.multiply(levels, valid if levels.ndim == 3 else strip.mask, order="C")
        return levels

    def _convert(self, plane: Array, strip: Frames) -> Array:
        if plane.dtype not in _QUANTIZABLE:
            native = plane.dtype.newbyteorder("=")
            with np.errstate(over="ignore"):
                plane = plane.astype(native if native in _QUANTIZABLE else np.float64, order="C")
        plane = contiguous(plane)
        if self._may_hold_bytes:
            levels = np.empty(plane.shape, _UINT8)
            if kernel(convert.recover_bytes)(plane, levels):
                return levels
            self._may_hold_bytes = False
        if not self._as_stored:
            low, high = cast(tuple[float, float], strip.value_range or self._default_range)
            if self._pixels == "native":
                low, high = defaults.carrier_range(strip.pixels.dtype, (low, high))
            values, plane = plane, np.empty(plane.shape, _UINT16)
            if kernel(convert.quantize)(values, plane, low, high, *self._unremarkable):
                self.saw_outliers = True
        if plane.dtype != self.dtype:
            values, plane = plane, np.empty(plane.shape, _UINT8)
            kernel(convert.narrow)(values, plane)
        return plane

    def _convert_colors(self, pixels: Array, strip: Frames) -> Array:
        """(H, W, 3) at the strips' depth, in whichever layout is quickest to reach."""
        if (
            self._as_stored
            and pixels.dtype == self.dtype
            and pixels.flags.aligned
            and not _runs_by_columns(pixels)
        ):
            return pixels
        for order in (1, -1):
            if pixels[0, :, ::order].flags.c_contiguous:
                samples = pixels[..., ::order].reshape(len(pixels), -1)
                return self._convert(samples, strip).reshape(pixels.shape)[..., ::order]
        planes = np.stack([self._convert(pixels[..., channel], strip) for channel in range(3)])
        return planes.transpose(1, 2, 0)

    def check_values(self) -> None:
        """After the last strip, refuse or warn of what was read."""
        frames = self._frames
        if self.saw_outliers or (
            defaults.may_be_twelve_bit(frames) and not extents.exceeds(frames, defaults.TWELVE_BITS)
        ):
            extent = extents.measure_extent(frames)
            defaults.check_extent(extent, frames.pixels.dtype, frames.value_range)


def _runs_by_columns(colors: Array) -> bool:
    return bool(abs(colors.strides[-3]) < abs(colors.strides[-2]))
