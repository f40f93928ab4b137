"""Strips of rows, converted to what kernels take. No conversion sees a whole large image."""

from functools import cache
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.arrays import AutoRange, Frames, has_contiguous_rows, is_lazy
from fuzzyedge._core.ranges import auto, defaults, extents
from fuzzyedge._core.types import Array
from fuzzyedge._reference.common import convert

Pixels: TypeAlias = Literal["levels", "color", "deep", "lossless", "native", "roomy", "stored"]
"""What a kernel takes.

levels    uint8 grey.
color     The same, or uint8 (H, W, 3) in any layout.
deep      Grey: uint8 for uint8 input, and else uint16.
lossless  "deep" for kernels that treat x and 257 x alike, so floats of 8-bit levels come as uint8.
native    Grey or colour: uint8 and uint16 as they are, and others as uint16 over `carrier_range`.
roomy     Grey or colour: uint8 as it is, and others as uint16 over `roomy_range`.
stored    The caller's own values and dtype, even where they are masked.
"""

STRIP_PIXELS = 1 << 16
"""So many pixels stay in the second-level cache together with their converted copies."""
_LEAST_STRIP_ROWS = 16
ROWS_PER_REACH = 8
"""A strip of so many times its reach spends a fifth of its time on its two halos."""
_UINT8, _UINT16 = np.dtype(np.uint8), np.dtype(np.uint16)
_QUANTIZABLE = frozenset(map(np.dtype, ("u1", "u2", "i2", "i4", "f4", "f8")))
"""The dtypes that the kernel `quantize` reads. Others go through float64."""


def strip_rows(width: int, reach: int = 0, scale: int = 1) -> int:
    """Rows enough to dwarf the halo and Python's overhead, and few enough to stay in cache."""
    return max(scale * max(STRIP_PIXELS // width, _LEAST_STRIP_ROWS), ROWS_PER_REACH * reach)


def contiguous(plane: Array) -> Array:
    """A two-dimensional array with contiguous, aligned rows: itself if it has them."""
    if has_contiguous_rows(plane):
        return plane
    if plane.itemsize > 8:  # a long double, which the kernel does not move
        return plane.copy()
    copy = np.empty(plane.shape, plane.dtype)
    kernel(convert.gather)(plane, copy)
    return copy


def with_own_range(frame: Frames) -> Frames:
    """Replace a range of "image" or an `AutoRange` with this frame's own numbers."""
    value_range = frame.value_range
    if isinstance(value_range, AutoRange):
        return frame.with_range(auto.auto_range(frame, value_range))
    if value_range == "image":
        return frame.with_range(defaults.image_range(extents.measure_extent(frame)))
    return frame


class _DtypeRules(NamedTuple):
    """What follows for a conversion from the input's dtype and the kernel's needs."""

    default_range: tuple[float, float]
    unremarkable: tuple[float, float]
    """Values outside these limits need a closer look."""
    as_stored: bool
    """Whether the stored values are levels already, so that no range is applied."""
    strip_dtype: np.dtype[Any]


@cache
def _dtype_rules(
    dtype: np.dtype[Any], pixels: Pixels, has_range: bool, is_default_range: bool
) -> _DtypeRules:
    is_levels = dtype.kind == "u" and dtype.itemsize <= 2
    ignores_range = pixels == "native" or (pixels == "roomy" and dtype == _UINT8)
    as_stored = pixels == "stored" or (is_levels and (ignores_range or is_default_range))
    if pixels == "stored":
        strip_dtype = dtype
    elif pixels in ("levels", "color") or (as_stored and dtype.itemsize == 1):
        strip_dtype = _UINT8
    else:
        strip_dtype = _UINT16
    unremarkable = defaults.unremarkable_values(dtype, has_range)
    return _DtypeRules(defaults.default_range(dtype), unremarkable, as_stored, strip_dtype)


class Converter:
    """Converts the strips of one call's frames, and notices values that need a closer look."""

    dtype: np.dtype[Any]
    """The dtype of the strips."""
    reads_in_place: bool
    """Whether strips are views, and so may be of any size."""
    is_color_bytes: bool
    """Whether the frames are colour at 256 levels, which a kernel can read where they lie."""
    saw_outliers: bool
    """Whether any strip held NaN, infinity or a value that is suspicious without a range."""

    def __init__(self, frames: Frames, pixels: Pixels) -> None:
        stored, color, mask, value_range = frames
        dtype = stored.dtype
        self._frames, self._pixels = frames, pixels
        self._keeps_color = pixels in ("color", "native", "roomy")
        self.saw_outliers = False

        has_range = value_range is not None
        is_default_range = not has_range or value_range == defaults.default_range(dtype)
        rules = _dtype_rules(dtype, pixels, has_range, is_default_range)
        self._default_range, self._unremarkable, self._as_stored, self.dtype = rules

        # Floats are often bytes over 255, which are quicker to recover than to quantise.
        self._may_hold_bytes = (
            dtype.kind == "f"
            and is_default_range
            and (self.dtype == _UINT8 or (pixels == "lossless" and not color))
        )
        if not (self._as_stored and dtype == self.dtype and mask is None) or is_lazy(stored):
            self.reads_in_place = self.is_color_bytes = False
        elif color:
            is_readable = is_readable_color(stored)
            self.reads_in_place = self._keeps_color and is_readable
            self.is_color_bytes = dtype == _UINT8 and is_readable
        else:
            self.is_color_bytes = False
            self.reads_in_place = has_contiguous_rows(stored)

    def strip_rows(self, width: int, reach: int = 0) -> int:
        """Strips are longer where their temporaries are no more than three bytes a pixel."""
        stored, color, mask, _ = self._frames
        is_light = stored.dtype == _UINT8 if color else stored.dtype in _QUANTIZABLE
        return strip_rows(width, reach, 4 if is_light and mask is None else 1)

    def read(self, strip: Frames) -> Array:
        """Convert rows of one frame whose range is known. Masked pixels become 0."""
        pixels, color, mask, value_range = strip
        if self._pixels == "stored":
            return pixels if color else contiguous(pixels)
        if mask is not None:
            # What is masked must not be reported, so it goes before the values are looked at.
            valid = mask[..., None] if color else mask
            if pixels.dtype.kind == "f":
                pixels = np.where(valid, pixels, pixels.dtype.type(0))
            elif not self._as_stored:
                pixels = pixels * valid
        if not color:
            levels = self._convert(pixels, value_range)
        elif self._keeps_color:
            levels = self._convert_colors(pixels, value_range)
        else:
            levels = np.empty(pixels.shape[:2], self.dtype)
            kernel(convert.luma)(self._convert_colors(pixels, value_range), levels)
        if mask is not None:
            levels = np.multiply(levels, valid if levels.ndim == 3 else mask, order="C")
        return levels

    def read_stack(self, group: Frames) -> Array:
        """Convert a group of small frames that have no mask. Stored ones come out contiguous."""
        pixels = group.pixels
        if self._pixels == "stored":
            if pixels.flags.c_contiguous and pixels.flags.aligned:
                return pixels
            rows = pixels.reshape(len(pixels) * pixels.shape[1], -1)
            return np.ascontiguousarray(contiguous(rows)).reshape(pixels.shape)
        if self.reads_in_place:
            return pixels
        one_tall_frame = pixels.reshape(-1, *pixels.shape[2:])
        converted = self.read(Frames(one_tall_frame, group.color, None, group.value_range))
        return converted.reshape(*group.shape, *converted.shape[2:])

    def _convert(self, plane: Array, value_range: Any) -> Array:
        """One plane of samples at the strips' depth. `value_range` is two numbers or None."""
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
            low, high = value_range or self._default_range
            if self._pixels == "native":
                low, high = defaults.carrier_range(self._frames.pixels.dtype, (low, high))
            elif self._pixels == "roomy":
                low, high = defaults.roomy_range(self._frames.pixels.dtype, (low, high))
            values, plane = plane, np.empty(plane.shape, _UINT16)
            if kernel(convert.quantize)(values, plane, low, high, *self._unremarkable):
                self.saw_outliers = True
        if plane.dtype != self.dtype:
            values, plane = plane, np.empty(plane.shape, _UINT8)
            kernel(convert.narrow)(values, plane)
        return plane

    def _convert_colors(self, pixels: Array, value_range: Any) -> Array:
        """(H, W, 3) at the strips' depth, in whichever layout is quickest to reach."""
        if self._as_stored and pixels.dtype == self.dtype and is_readable_color(pixels):
            return pixels
        for order in (1, -1):  # interleaved RGB, or a reversed view of interleaved BGR
            if pixels[0, :, ::order].flags.c_contiguous:
                samples = pixels[..., ::order].reshape(len(pixels), -1)
                return self._convert(samples, value_range).reshape(pixels.shape)[..., ::order]
        planes = np.stack(
            [self._convert(pixels[..., channel], value_range) for channel in range(3)]
        )
        return planes.transpose(1, 2, 0)

    def check_values(self) -> None:
        """After the last strip, refuse or warn of what was read."""
        frames = self._frames
        if self.saw_outliers or (
            defaults.may_be_twelve_bit(frames) and not extents.exceeds(frames, defaults.TWELVE_BITS)
        ):
            extent = extents.measure_extent(frames)
            defaults.check_extent(extent, frames.pixels.dtype, frames.value_range)


def is_readable_color(colors: Array) -> bool:
    """Kernels read colour in any aligned layout, but slowly if it is stored column by column."""
    row_stride, column_stride = colors.strides[-3:-1]
    return bool(colors.flags.aligned and abs(row_stride) >= abs(column_stride))
