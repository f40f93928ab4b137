"""Whatever the caller passed, as frames: which axes are what, and which pixels are valid."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from fuzzyedge._core.options import brief, integer, reals, warn
from fuzzyedge._core.types import Array, ChannelAxis, EdgeDType, ImageLike, ValueRange


@dataclass(frozen=True, slots=True)
class AutoRange:
    """The settings with which `ranges.auto` finds each frame's range, for a caller's "auto"."""

    noise_sigmas: float = 64
    """The range spans at least so many times the noise's σ, so that the noise makes no edges.

    The default suits a detector with fixed thresholds. One that allows for noise can take fewer.
    """


FrameRange: TypeAlias = tuple[float, float] | Literal["image"] | AutoRange | None
"""A checked `value_range`."""
_USUAL_AUTO = AutoRange()


class Frames(NamedTuple):
    """Views of the caller's arrays, or Dask arrays. Nothing is converted yet.

    It is a tuple because one is made for every strip, and a frozen dataclass takes twice as long.
    """

    pixels: Array
    """(..., H, W), or (..., H, W, 3) in RGB order."""
    color: bool
    mask: Array | None
    """The shape of the result, and True where valid."""
    value_range: FrameRange

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the result."""
        shape: tuple[int, ...] = self.pixels.shape
        return shape[:-1] if self.color else shape

    @property
    def have_own_ranges(self) -> bool:
        """Whether the range is still to be found from each frame's values."""
        return isinstance(self.value_range, (str, AutoRange))

    def part(self, index: Any) -> "Frames":
        """Some of the frames or rows. `index` applies to the result's axes, from the first."""
        pixels, color, mask, value_range = self
        return Frames(pixels[index], color, None if mask is None else mask[index], value_range)

    def with_range(self, value_range: FrameRange) -> "Frames":
        return Frames(self.pixels, self.color, self.mask, value_range)


def _is_a(value: object, module: str, name: str) -> bool:
    """`isinstance`, without the cost of importing a module that the caller has not."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name, ()))


def is_lazy(value: object) -> bool:
    return type(value) is not np.ndarray and _is_a(value, "dask.array", "Array")


def as_array(image: ImageLike, name: str = "image") -> Array:
    """An array of real numbers, without a copy where the object allows it."""
    if type(image) is not np.ndarray and not is_lazy(image):
        given, image = type(image).__name__, _from_foreign(image, name)
        if image.dtype.hasobject and not image.ndim:
            raise TypeError(f"{name} must be an array, not {given}")
    if image.dtype.kind not in "buif":
        if image.dtype.name != "bfloat16":  # JAX's, which NumPy takes for raw bytes
            raise TypeError(f"{name} must hold bools, integers or floats, not {image.dtype}")
        image = image.astype(np.float32)
    array: Array = image
    return array


def _from_foreign(image: ImageLike, name: str) -> Array:
    if image is None:
        raise TypeError(f"{name} must be an array, not None; did reading its file fail?")
    if isinstance(image, str | bytes | os.PathLike):
        raise TypeError(
            f"{name} must be an array, not {brief(image)}; fuzzyedge.io.read opens a file"
        )
    if _is_pillow(image):
        from fuzzyedge._core.input.pillow import to_array

        return to_array(image)
    if isinstance(image, list | tuple) and image and _is_pillow(image[0]):
        image = [as_array(frame, name) for frame in image]
    if getattr(image, "requires_grad", False):
        image = image.detach()
    if str(getattr(image, "dtype", "")) == "torch.bfloat16":  # which NumPy lacks
        image = image.float()
    try:
        if hasattr(image, "__dlpack__") and not hasattr(image, "__array__"):
            return np.from_dlpack(image)
        return np.asarray(image)
    except (TypeError, ValueError, RuntimeError, BufferError) as error:
        kind = ValueError if isinstance(error, ValueError) else TypeError
        raise kind(f"{name} must be a rectangular array in main memory: {error}") from error


def _is_pillow(image: object) -> bool:
    return _is_a(image, "PIL.Image", "Image")


def find_channel_axis(shape: tuple[int, ...], channel_axis: ChannelAxis) -> int | None:
    """The axis that holds the colours, counted from the first, if there is one."""
    if len(shape) < 2:
        raise ValueError(f"image must have at least two axes, (H, W), but its shape is {shape}")
    if channel_axis is None:
        return None
    if isinstance(channel_axis, str):
        if channel_axis != "auto":
            raise ValueError(
                f"channel_axis must be 'auto', None or an axis, not {brief(channel_axis)}"
            )
        if len(shape) == 2 or not 1 <= shape[-1] <= 4:
            return None
        channel_axis = -1
    axis = integer("channel_axis", channel_axis, -len(shape), len(shape) - 1) % len(shape)
    if len(shape) == 2:
        raise ValueError(f"channel_axis={channel_axis} needs three axes, but the shape is {shape}")
    if shape[axis] not in (1, 3, 4):
        raise ValueError(
            f"the colour axis of an image of shape {shape} has length {shape[axis]}, and 1, 3 or 4 "
            "would do; pick one channel, name another channel_axis, or pass channel_axis=None for "
            "a stack of grey frames"
        )
    return axis


def warn_of_channels_first(image: ImageLike, shape: tuple[int, ...], channel_axis: object) -> None:
    """Tensors usually hold colour as (3, H, W), whereas for an array that is an ordinary stack."""
    is_tensor = hasattr(image, "requires_grad") or hasattr(image, "__dlpack__")
    is_unsure = isinstance(channel_axis, str) and len(shape) in (3, 4) and shape[-3] == 3
    if is_tensor and is_unsure and not isinstance(image, np.ndarray):
        warn(
            f"a tensor of the shape {shape} is taken as a stack of grey frames; pass "
            "channel_axis=-3 if it is in colour, or channel_axis=None if it is not"
        )


def check_value_range(value_range: object, auto: AutoRange = _USUAL_AUTO) -> FrameRange:
    if value_range is None:
        return None
    if isinstance(value_range, str) and value_range in ("image", "auto"):
        return "image" if value_range == "image" else auto
    wanted = "(low, high) with low below high, 'image', 'auto' or None"
    ends = reals("value_range", value_range, wanted)
    if len(ends) != 2 or not 0 < ends[1] - ends[0] < np.inf:
        raise ValueError(f"value_range must be {wanted}, not {brief(value_range)}")
    return ends[0], ends[1]


def _as_mask(mask: ImageLike, shape: tuple[int, ...]) -> Array:
    valid = as_array(mask, "mask")
    if _is_pillow(mask) and mask.mode == "1":
        valid = valid != 0
    if valid.dtype != bool:
        raise TypeError(f"mask must be bool, True where valid, not {valid.dtype}; try `mask != 0`")
    try:
        return np.broadcast_to(valid, shape)
    except ValueError:
        raise ValueError(
            f"mask has the shape {valid.shape}, which does not broadcast to the result's {shape}"
        ) from None


def own_mask(image: ImageLike) -> Array | None:
    """Where a masked array, or a Dask array of them, hides its values."""
    hidden = None
    if _is_a(image, "numpy.ma", "MaskedArray") and image.mask.any():
        hidden = np.broadcast_to(image.mask, image.shape)
    elif is_lazy(image) and _is_a(image._meta, "numpy.ma", "MaskedArray"):
        hidden = sys.modules["dask.array"].ma.getmaskarray(image)
    return hidden


def as_frames(
    image: ImageLike,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    auto: AutoRange = _USUAL_AUTO,
) -> Frames:
    """Check what a detector was given. `auto` is what a `value_range` of "auto" stands for."""
    pixels = as_array(image)
    if pixels is not image and _is_pillow(image):
        channel_axis = -1 if pixels.ndim == 3 else None
    axis = find_channel_axis(pixels.shape, channel_axis)
    if axis is None and pixels is not image:
        warn_of_channels_first(image, pixels.shape, channel_axis)
    color = axis is not None and pixels.shape[axis] > 1
    if axis is not None:
        pixels = _colors_last(pixels, axis)
    checked_range = None if value_range is None else check_value_range(value_range, auto)
    valid: Any = None
    if mask is not None:
        valid = _as_mask(mask, pixels.shape[:-1] if color else pixels.shape)
    if type(image) is not np.ndarray and (hidden := own_mask(image)) is not None:
        hidden = hidden if axis is None else _colors_last(hidden, axis)
        shown = ~(hidden.any(axis=-1) if color else hidden)
        valid = shown if valid is None else shown & valid
    return Frames(pixels, color, valid, checked_range)


def _colors_last(array: Array, axis: int) -> Array:
    """A view that has RGB along its last axis, or no such axis if there is only one channel."""
    if axis != array.ndim - 1:
        array = np.moveaxis(array, axis, -1)
    return array[..., :3] if array.shape[-1] > 1 else array[..., 0]


def edge_dtype(dtype: EdgeDType) -> type[np.generic]:
    """Check a detector's `dtype`."""
    if dtype is bool:
        return np.bool_
    if dtype is np.uint8:
        return np.uint8
    with suppress(TypeError, ValueError):
        if dtype is not None and (found := np.dtype(dtype).type) in (np.bool_, np.uint8):
            return found
    raise TypeError(f"dtype must be bool, or np.uint8 for 0 and 255, not {brief(dtype)}")


def result_array(out: Array | None, shape: tuple[int, ...], dtype: Any) -> Array:
    """A new array for the result, or the caller's once it is seen to fit."""
    if out is None:
        return np.empty(shape, dtype)
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    if out.dtype != dtype:
        advice = "; pass dtype=np.uint8 too" if out.dtype == np.uint8 and dtype is np.bool_ else ""
        raise TypeError(f"out must have the dtype {np.dtype(dtype)}, not {out.dtype}{advice}")
    if out.shape != shape:
        raise ValueError(f"out must have the shape {shape}, not {out.shape}")
    if not out.flags.writeable:
        raise ValueError("out must be writable, but it is read-only")
    return out


def has_contiguous_rows(array: Array, row_axes: int = 1) -> bool:
    """Whether a kernel can use the array as it is: each row, the last axes, is contiguous."""
    flags = array.flags
    if flags.c_contiguous:
        return bool(flags.aligned)
    return bool(flags.aligned and array[(0,) * (array.ndim - row_axes)].flags.c_contiguous)


def fill_through(out: Array, fill: Callable[[Array], None]) -> None:
    """Let a kernel fill `out`, by way of a copy if its rows are not contiguous."""
    if has_contiguous_rows(out, out.ndim - 1):
        fill(out)
    else:
        fill(target := np.empty(out.shape, out.dtype))
        out[...] = target
