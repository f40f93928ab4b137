"""Whatever a transform was given, checked and taken apart into grey frames."""

import math
import sys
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

_SCANNED_TOGETHER = 1 << 17
"""The extremes of frames of up to so many pixels are found in one call for the whole stack."""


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
        self.shape = given.shape
        self.dtype = given.dtype if given.dtype.isnative else given.dtype.newbyteorder("=")
        self.pixels = _as_working(given if given.ndim >= 2 else given.reshape(1, -1))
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
        if self.axis is None:
            return array
        axes = [axis for axis in range(array.ndim) if axis != self.axis]
        return array.transpose(*axes[:-2], self.axis, *axes[-2:])[..., :3, :, :]

    def ranges(self) -> tuple[float, float] | Array:
        """The range of all planes, or if frames have their own, each plane's in an array (..., 2).

        The channels of one frame share a range.
        """
        if not isinstance(self.value_range, str):
            return self.value_range or defaults.whole_range(self.pixels.dtype)
        frame_axes = (-2, -1) if self.axis is None else (-3, -2, -1)
        stack = self.planes.shape[: -len(frame_axes)]
        if math.prod(stack) == 1:
            return defaults.image_range(_extent(self.planes))
        if self.frame_size <= _SCANNED_TOGETHER:
            ends = own_ranges(self.planes.min(axis=frame_axes), self.planes.max(axis=frame_axes))
        else:
            extents = (_extent(self.planes[frame]) for frame in np.ndindex(stack))
            ends = np.array([defaults.image_range(extent) for extent in extents])
        if self.axis is None:
            return ends.reshape(*stack, 2)
        return ends.reshape(*stack, 1, 2).repeat(self.planes.shape[-3], axis=-2)


def own_ranges(lows: Array, highs: Array) -> Array:
    """A row of (black, white) for each frame that has these least and greatest values."""
    ends = np.empty((lows.size, 2))
    ends[:, 0], ends[:, 1] = lows.ravel(), highs.ravel()
    for constant in (ends[:, 0] == ends[:, 1]).nonzero()[0].tolist():
        ends[constant] = defaults.image_range(Extent(*ends[constant].tolist()))
    return ends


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
    strides = values.strides
    order = sorted(range(values.ndim), key=lambda axis: -abs(strides[axis]))
    return measure_extent(Frames(values.transpose(order), False, None, None))
