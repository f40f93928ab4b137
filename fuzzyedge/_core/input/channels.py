"""Whatever a transform was given, checked and taken apart into grey frames."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from fuzzyedge._core.input.arrays import (
    AutoRange,
    Frames,
    as_array,
    check_value_range,
    find_channel_axis,
)
from fuzzyedge._core.ranges import defaults
from fuzzyedge._core.ranges.extents import Extent, exceeds, measure_extent
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange


class Channels:
    """An image or a stack, whose colours are frames. A row of numbers is an image of one row.

    With `any_floats`, floats need not suit the range. With `may_be_dark`, uint16 that looks like
    12-bit data gets no warning.
    """

    def __init__(
        self,
        image: ImageLike,
        value_range: ValueRange,
        channel_axis: ChannelAxis,
        *,
        any_floats: bool = False,
        may_be_dark: bool = False,
    ) -> None:
        masked_arrays = sys.modules.get("numpy.ma")
        if masked_arrays and masked_arrays.is_masked(image):
            raise ValueError("image has masked values, which transforms cannot skip; use .filled()")
        given = np.asarray(as_array(image))
        self.shape, self.dtype = given.shape, given.dtype.newbyteorder("=")
        self.pixels = np.atleast_2d(_as_working(given))
        self.axis = find_channel_axis(self.pixels.shape, channel_axis)
        if self.axis == self.pixels.ndim - 1 and self.pixels.strides[-1] < 0:
            # NumPy copies reversed BGR many times faster by channel than in one go.
            self.pixels = np.stack(list(np.moveaxis(self.pixels, -1, 0)), axis=-1)
        checked_range = check_value_range(value_range)
        if isinstance(checked_range, AutoRange):
            raise ValueError("value_range='auto' is for detectors; try stretch_limits and adjust")
        self.value_range = checked_range
        self.planes = self.planes_of(self.pixels)
        self.frame_size: int = self.planes.shape[-2] * self.planes.shape[-1]
        if not defaults.is_short_integer(self.pixels.dtype):
            self._check_values(any_floats)
        elif self.pixels.itemsize == 2 and self.pixels.size and not may_be_dark:
            frames = Frames(self.planes, False, None, self.value_range)
            if defaults.may_be_twelve_bit(frames) and not exceeds(frames, defaults.TWELVE_BITS):
                defaults.check_extent(_extent(self.planes), self.pixels.dtype, None)

    def _check_values(self, any_floats: bool) -> None:
        extent = _extent(self.planes)
        if extent.nonfinite:
            raise ValueError(
                f"image has NaN or infinity in {extent.nonfinite} of its values, the first at "
                f"{tuple(np.argwhere(~np.isfinite(self.pixels))[0].tolist())}; replace them, as "
                "with np.nan_to_num"
            )
        if not (any_floats and self.pixels.dtype.kind == "f"):
            defaults.check_extent(extent, self.pixels.dtype, self.value_range)

    def planes_of(self, array: Array) -> Array:
        """A view of shape (..., H, W), or (..., C, H, W) without any alpha."""
        return array if self.axis is None else np.moveaxis(array, self.axis, -3)[..., :3, :, :]

    def by_range(self) -> Iterator[tuple[tuple[int, ...], tuple[float, float]]]:
        """The index of each set of planes that share a range, and that range."""
        if not isinstance(self.value_range, str):
            yield (), self.value_range or defaults.whole_range(self.pixels.dtype)
            return
        for frame in np.ndindex(self.planes.shape[: -2 if self.axis is None else -3]):
            yield frame, defaults.image_range(_extent(self.planes[frame]))

    def ranges(self) -> tuple[float, float] | Array:
        """The range of all planes, or if each frame has its own, those in an array (..., 2)."""
        if not isinstance(self.value_range, str):
            return self.value_range or defaults.whole_range(self.pixels.dtype)
        axes = (-2, -1) if self.axis is None else (-3, -2, -1)
        lows, highs = (f(self.planes, axis=axes).astype(np.float64) for f in (np.min, np.max))
        ends = np.reshape(own_ranges(lows, highs), (*lows.shape, *[1] * (len(axes) - 2), 2))
        return np.broadcast_to(ends, (*self.planes.shape[:-2], 2))


def own_ranges(lows: Array, highs: Array) -> Array:
    """A row of (black, white) for each frame that has these least and greatest values."""
    extremes = zip(lows.ravel().tolist(), highs.ravel().tolist(), strict=True)
    return np.array([defaults.image_range(Extent(float(a), float(b))) for a, b in extremes])


def working_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The dtype in native byte order. Floats wider than any kernel's items count as float64."""
    return np.dtype(np.float64) if dtype.char == "g" else dtype.newbyteorder("=")


def _as_working(array: Array) -> Array:
    if array.dtype.char != "g":
        return array if array.dtype.isnative else array.astype(working_dtype(array.dtype))
    with np.errstate(over="ignore"):  # what float64 cannot hold is refused as infinite
        return array.astype(np.float64)


def _extent(values: Array) -> Extent:
    # In the order of memory, which for interleaved colour is many times quicker.
    order = np.argsort(np.abs(values.strides))[::-1]
    return measure_extent(Frames(values.transpose(order), False, None, None))
