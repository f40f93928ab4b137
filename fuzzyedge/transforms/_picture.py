"""Whatever a transform was given, checked and taken apart into channels."""

import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from fuzzyedge._core import ranges
from fuzzyedge._core.arrays import (
    Frames,
    as_array,
    check_value_range,
    find_channel_axis,
    has_packed_rows,
)
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange
from fuzzyedge.transforms._channel import Channel, cast, is_short_integer

Index: TypeAlias = tuple[int, ...]
Fill: TypeAlias = Callable[[Channel, Array], None]


def whole_range(dtype: np.dtype[Any]) -> tuple[float, float]:
    """The values that mean 0 and 1 unless the caller says otherwise."""
    if is_short_integer(dtype):
        limits = np.iinfo(dtype)
        return limits.min, limits.max
    return ranges.default_range(dtype)


class Picture:
    """An image or a stack. A number or a row of them counts as an image of one row."""

    def __init__(
        self,
        image: ImageLike,
        value_range: ValueRange,
        channel_axis: ChannelAxis,
        *,
        any_floats: bool = False,
    ) -> None:
        masked_arrays = sys.modules.get("numpy.ma")
        if masked_arrays and masked_arrays.is_masked(image):
            raise ValueError("image has masked values, which transforms cannot skip; use .filled()")
        given = np.asarray(as_array(image))
        self.shape = given.shape
        self.pixels = np.atleast_2d(given.astype(given.dtype.newbyteorder("="), copy=False))
        self.axis = find_channel_axis(self.pixels.shape, channel_axis)
        if self.axis == self.pixels.ndim - 1 and self.pixels.strides[-1] < 0:
            # NumPy copies reversed BGR many times faster by channel than in one go.
            self.pixels = np.stack(list(np.moveaxis(self.pixels, -1, 0)), axis=-1)
        self._value_range = check_value_range(value_range)
        if not is_short_integer(self.pixels.dtype):
            self._check_values(any_floats)

    def _check_values(self, any_floats: bool) -> None:
        extent = _extent(self._colors(self.pixels))
        if extent.nonfinite:
            raise ValueError(
                f"image has NaN or infinity in {extent.nonfinite} of its values, the first at "
                f"{tuple(np.argwhere(~np.isfinite(self.pixels))[0].tolist())}; replace them, as "
                "with np.nan_to_num"
            )
        if not (any_floats and self.pixels.dtype.kind == "f"):
            ranges.check_extent(extent, self.pixels.dtype, self._value_range)

    def _colors(self, array: Array) -> Array:
        """A view of shape (..., H, W), or (..., C, H, W) without any alpha."""
        return array if self.axis is None else np.moveaxis(array, self.axis, -3)[..., :3, :, :]

    @property
    def channels_shape(self) -> Index:
        """The shape of an array that has one value for each channel of each frame."""
        return tuple(self._colors(self.pixels).shape[:-2])

    def channels(self) -> Iterator[tuple[Index, Channel]]:
        colors = self._colors(self.pixels)
        for frame in np.ndindex(colors.shape[: -2 if self.axis is None else -3]):
            ends = self._ends(colors[frame])
            for color in np.ndindex(colors[frame].shape[:-2]):
                yield frame + color, Channel(colors[frame + color], *ends)

    def _ends(self, frame: Array) -> tuple[float, float]:
        if self._value_range == "image":
            return _extent(frame).as_range()
        return self._value_range or whole_range(frame.dtype)

    def map_channels(
        self, fill: Callable[[Index, Channel, Array], None], dtype: np.dtype[Any] | None = None
    ) -> Array:
        """Make a result by filling each channel, which `fill` gets with contiguous rows."""
        result = np.empty(self.pixels.shape, dtype or self.pixels.dtype)
        targets = self._colors(result)
        for index, channel in self.channels() if result.size else ():
            target = targets[index]
            out = target if has_packed_rows(target) else np.empty(target.shape, target.dtype)
            fill(index, channel, out)
            if out is not target:
                target[...] = out
        return self._finished(result)

    def map_alike(self, fill: Fill) -> Array:
        """Make a result by a mapping that is the same for all channels, which go as one."""
        pixels = self.pixels
        if self._value_range == "image" or not pixels.size:
            return self.map_channels(lambda _, channel, out: fill(channel, out))
        result = np.empty(pixels.shape, pixels.dtype)
        rows = pixels.reshape(len(pixels), -1)
        fill(Channel(rows, *self._ends(pixels)), result.reshape(rows.shape))
        return self._finished(result)

    def _finished(self, result: Array) -> Array:
        if self.axis is not None and result.shape[self.axis] == 4:
            alpha, out = (np.moveaxis(array, self.axis, 0)[3] for array in (self.pixels, result))
            if out.dtype == alpha.dtype:
                out[...] = alpha
            else:
                opacity = Channel(alpha, *whole_range(alpha.dtype)).shares(alpha)
                out[...] = cast(Channel(out, *whole_range(out.dtype)).values(opacity), out.dtype)
        return result.reshape(self.shape)


def _extent(values: Array) -> ranges.Extent:
    # In the order of memory, which for interleaved colour is many times quicker.
    order = np.argsort(np.abs(values.strides))[::-1]
    return ranges.measure_extent(Frames(values.transpose(order), False, None, None))
