"""Linear spatial filters."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fuzzyedge._core import backends, options
from fuzzyedge._core.array_options import correlation_kernel
from fuzzyedge._core.input.arrays import Frames, has_contiguous_rows
from fuzzyedge._core.input.channels import Channels
from fuzzyedge._core.ranges.defaults import whole_range
from fuzzyedge._core.schedule.run import run_into
from fuzzyedge._core.stages import Global, Grouping
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike
from fuzzyedge._reference.toolbox import correlate as twin
from fuzzyedge.transforms._fourier import FourierTiles, Padding, tiles_cost
from fuzzyedge.transforms._levels import DType, cast

Boundary: TypeAlias = float | Literal["replicate", "symmetric", "circular"]
Size: TypeAlias = Literal["same", "full"]

_PAD_MODES: dict[str, Any] = {"replicate": "edge", "symmetric": "symmetric", "circular": "wrap"}
_KERNEL_DTYPES = (np.uint8, np.uint16, np.int16, np.float32, np.float64)
# Up to this sum of absolute weights, float32 sums are within about 1/100 of an 8-bit level.
_FLOAT32_GAIN = 256
_SMALL_KERNEL = 225  # up to 15×15, direct sums are never much slower than the Fourier transform
# The time of one float32 product, and of loading and storing a pixel, in the scheduler's unit.
_PRODUCT_COST, _PIXEL_COST = 0.25, 2
_GROUPING = Grouping(largest_frame=64 * 64, pixels=1 << 18)


def correlate(
    image: ImageLike,
    kernel: ArrayLike,
    *,
    boundary: Boundary = 0,
    size: Size = "same",
    channel_axis: ChannelAxis = "auto",
    threads: int | None = None,
) -> Array:
    """Slide `kernel` over the image and sum the products, as MATLAB's ``imfilter`` does.

    The values are used as stored. An integer result saturates, so pass floats to a kernel whose
    response can be negative. From about 20×20 the sums are taken by the Fourier transform, in
    float64, so that the time hardly grows with the kernel.

    Parameters
    ----------
    image : array_like
        Grey or colour, with any leading axes as a stack of independent frames.
    kernel : array_like
        The weights. The centre of an axis of length n is at ``(n - 1) // 2``.
    boundary : float or {"replicate", "symmetric", "circular"}
        What lies beyond the image. A constant is a share of white, so 1 means 255 for uint8.
    size : {"same", "full"}
        Whether the result has the image's shape, or covers every overlap with the kernel.
    channel_axis : "auto", int or None
        The colour axis. "auto" takes a last axis of length 1, 3 or 4 for it.
    threads : int, optional
        The default suits the image's size and the CPUs. The result does not depend on it.

    Returns
    -------
    ndarray
        The filtered image, with the dtype of `image`. With ``size="full"``, each axis is longer by
        the kernel's length less 1.

    Examples
    --------
    >>> correlate([[0.0, 0, 1, 0, 0]], [[1, 2, 3]])
    array([[0., 3., 2., 1., 0.]])
    """
    weights = correlation_kernel("kernel", kernel)
    return _filter(image, weights, boundary, size, channel_axis, threads)


def convolve(
    image: ImageLike,
    kernel: ArrayLike,
    *,
    boundary: Boundary = 0,
    size: Size = "same",
    channel_axis: ChannelAxis = "auto",
    threads: int | None = None,
) -> Array:
    """Do what `correlate` does, with the kernel turned by 180°.

    Parameters
    ----------
    image : array_like
        Grey or colour, with any leading axes as a stack of independent frames.
    kernel : array_like
        The weights, before they are turned.
    boundary, size, channel_axis, threads
        As for `correlate`.

    Returns
    -------
    ndarray
        The filtered image, with the dtype of `image`. With ``size="full"``, each axis is longer by
        the kernel's length less 1.

    Examples
    --------
    >>> convolve([[0.0, 1, 0]], [[1, 2, 3]], size="full")
    array([[0., 1., 2., 3., 0.]])
    """
    turned = correlation_kernel("kernel", kernel)[::-1, ::-1]
    return _filter(image, turned, boundary, size, channel_axis, threads)


def _filter(
    image: ImageLike,
    weights: Array,
    boundary: Boundary,
    size: Size,
    channel_axis: ChannelAxis,
    threads: int | None,
) -> Array:
    full = options.choice("size", size, ("same", "full")) == "full"
    given = Channels(image, (0, 1), channel_axis)  # with a range given, no value is out of place
    dtype, axis = given.pixels.dtype, given.axis
    constant = _constant(boundary, dtype)
    frames = given.pixels[..., None] if axis is None else np.moveaxis(given.pixels, axis, -1)
    *stack, height, width, channels = frames.shape
    grown = [n - 1 if full and frames.size else 0 for n in weights.shape]
    working = dtype if dtype in _KERNEL_DTYPES else np.dtype(np.float64)
    result = np.empty((*stack, height + grown[0], width + grown[1], channels), working)
    if result.size:
        before = [n - 1 if full else (n - 1) // 2 for n in weights.shape]
        after = [n - 1 if full else n // 2 for n in weights.shape]
        mode = boundary if isinstance(boundary, str) else None
        rows = _sources(height, before[0], after[0], mode)
        columns = _sources(width, before[1], after[1], mode)
        padding = Padding(rows, columns, before[1], constant)
        stage = _quicker_stage(weights, padding, dtype, result.shape[-3:], height * width)
        run_into(stage, Frames(frames, True, None, (0, 1)), result, threads)
    result = result if given.dtype == working else cast(result, given.dtype)
    result = result[..., 0] if axis is None else np.moveaxis(result, -1, axis)
    return result[0] if len(given.shape) < 2 and len(result) == 1 else result


def _quicker_stage(
    weights: Array, padding: Padding, dtype: DType, result_shape: tuple[int, ...], frame_size: int
) -> Global:
    """Direct sums or the Fourier transform, whichever is less work for one frame."""
    plane, channels = result_shape[:2], result_shape[2]
    in_float32 = dtype in (np.uint8, np.float32) and np.abs(weights).sum() <= _FLOAT32_GAIN
    factors = np.ascontiguousarray(weights, np.float32 if in_float32 else np.float64)

    def cost(products: int) -> float:
        return channels * (math.prod(plane) * _PIXEL_COST + products * _PRODUCT_COST) / frame_size

    direct = math.prod(plane) * int(np.count_nonzero(weights)) * (1 if in_float32 else 2)
    if weights.size > _SMALL_KERNEL and (by_tiles := tiles_cost(plane, weights.shape)) < direct:
        return FourierTiles(weights, factors, padding, cost(by_tiles))
    return _DirectSums(
        factors, padding, dtype=None, pixels="stored", cost=cost(direct), grouping=_GROUPING
    )


@dataclass(eq=False)
class _DirectSums(Global):
    """A boundary may take rows from the far side, so each band sees the whole frame."""

    weights: Array
    padding: Padding

    def tasks(self, frame: Array, out: Array, threads: int) -> Iterable[Callable[[], None]]:
        if frame.dtype != out.dtype or not has_contiguous_rows(frame, 2):
            frame = frame.astype(out.dtype, order="C")
        step = -(-len(out) // threads)
        return [partial(self._fill_band, frame, out, top, step) for top in range(0, len(out), step)]

    def _fill_band(self, frame: Array, out: Array, top: int, height: int) -> None:
        rows, columns, left, constant = self.padding
        own_rows = rows[top : top + height + len(self.weights) - 1]
        band = out[top : top + height]
        backends.kernel(twin.correlate)(
            frame, band, self.weights, own_rows, columns, left, constant
        )

    def fill_stack(self, frames: Array, out: Array) -> None:
        correlate_frame = backends.kernel(twin.correlate)
        for frame, result in zip(frames.astype(out.dtype, copy=False), out, strict=True):
            correlate_frame(frame, result, self.weights, *self.padding)


def _constant(boundary: Boundary, dtype: np.dtype[Any]) -> float:
    """The stored value that a constant boundary stands for."""
    if isinstance(boundary, str):
        if boundary not in _PAD_MODES:
            raise ValueError(
                f"boundary must be a number or one of {', '.join(map(repr, _PAD_MODES))}, "
                f"not {options.brief(boundary)}"
            )
        return 0
    if dtype.kind == "f":
        return options.real("boundary", boundary)
    least = -1 if dtype.kind == "i" else 0
    share = options.real("boundary, a share of white,", boundary, least, 1)
    return share * whole_range(dtype)[1]


@options.cached
def _sources(length: int, before: int, after: int, mode: str | None) -> Array:
    """Where each place along a padded axis takes its pixel from, or −1 for the constant."""
    places = np.arange(length, dtype=np.int64)
    if mode is None:
        return np.pad(places, (before, after), constant_values=-1)
    return np.pad(places, (before, after), _PAD_MODES[mode])
