"""The one way from a public function to a kernel."""

import numpy as np

from fuzzyedge._core.arrays import Frames, as_frames, is_lazy, result_array
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.bands import fill
from fuzzyedge._core.filters import Filter
from fuzzyedge._core.strips import Reader
from fuzzyedge._core.survey import Survey, take_survey
from fuzzyedge._core.threads import WORK_PER_THREAD, thread_count
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange

_UINT8 = np.dtype(np.uint8)


def run(
    plan: Filter,
    image: ImageLike,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    threads: int | None = None,
    out: Array | None = None,
) -> Array:
    """Apply a filter to anything that a detector takes."""
    # A video's grey frames take microseconds each, so they skip the general machinery.
    if (
        type(image) is np.ndarray
        and image.dtype is _UINT8
        and image.ndim == 2
        and value_range is mask is None
        and (channel_axis is None or (type(channel_axis) is str and channel_axis == "auto"))
        and not (plan.fit or plan.channels or plan.takes_mask or plan.copies_strips)
        and image.strides[1] == 1
        and (size := image.size)
        and (
            (threads is None and size * plan.cost < 2 * WORK_PER_THREAD)
            or (type(threads) is int and threads == 1)
        )
    ):
        result = result_array(out, image.shape, plan.dtype or _UINT8)
        if out is None or (out.flags.carray and not np.may_share_memory(out, image)):
            kernel(plan.kernel)(image, result, 0, *plan.arguments)
            return result

    frames = as_frames(image, value_range, channel_axis, mask)
    reader = Reader(frames, plan.pixels)
    if _has_lazy_part(frames):
        from fuzzyedge._core import lazy

        thread_count(threads, 0)
        if out is not None:
            raise TypeError("out cannot be used with Dask arrays; pass the result to dask's store")
        return lazy.apply(plan, frames, plan.dtype or reader.dtype, threads or 1)
    shape = plan.result_shape(frames.shape)
    result = result_array(out, shape, plan.dtype or reader.dtype)
    count = thread_count(threads, result.size * plan.cost)
    if result.size:
        # Filling an `out` that overlaps the input would change rows that are yet to be read.
        overlaps = out is not None and any(
            np.may_share_memory(out, array) for array in (frames.pixels, frames.mask)
        )
        target = np.empty(shape, result.dtype) if overlaps else np.asarray(result)
        fill(plan, reader, frames, target, count)
        reader.check_values()
        if overlaps:
            result[...] = target
    return result


def survey_frame(
    image: ImageLike,
    patch_radius: int | None = None,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    threads: int | None = None,
) -> Survey:
    """Survey a single frame now, even one that is a Dask array."""
    frame = as_frames(image, value_range, channel_axis, mask)
    if len(frame.shape) != 2:
        raise ValueError(
            f"image must be one frame, but it is a stack of the shape {frame.shape}; pass image[i]"
        )
    count = thread_count(threads, frame.pixels.size)
    if _has_lazy_part(frame) and 0 not in frame.shape:
        from fuzzyedge._core import lazy

        return lazy.survey(frame, patch_radius)
    reader = Reader(frame, "levels")
    survey = take_survey(reader, reader.settle_range(frame), patch_radius, count)
    if frame.pixels.size:
        reader.check_values()
    return survey


def _has_lazy_part(frames: Frames) -> bool:
    return is_lazy(frames.pixels) or (frames.mask is not None and is_lazy(frames.mask))
