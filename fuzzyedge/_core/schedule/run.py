"""The one way from a public function to a kernel.

`run` and `measure` take what a caller passed. `run_frames` and `measure_frame` take `Frames`, for
functions that must look at the input first. `run_into` is for arrays that are checked already.
"""

import math
from typing import cast

import numpy as np

from fuzzyedge._core.input.arrays import (
    FrameRange,
    Frames,
    as_frames,
    is_lazy,
    result_array,
)
from fuzzyedge._core.input.conversion import Converter, Pixels, is_readable_color, with_own_range
from fuzzyedge._core.ranges.labels import MOST_LABEL, check_for_labels
from fuzzyedge._core.schedule import bands, seams
from fuzzyedge._core.schedule.threads import LEAST_SHARED_WORK, team_size, thread_count
from fuzzyedge._core.stages import Filter, Link, Local, Part, Reduce
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange

_UINT8 = np.dtype(np.uint8)


def run(
    stage: Filter,
    image: ImageLike,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    threads: int | None = None,
    out: Array | None = None,
) -> Array:
    """Apply a stage to anything that a detector takes."""
    # A video's frames take microseconds each. They need no conversion and no bands, so they go
    # straight to the stage. The tests are spelt out here, since a call would be felt.
    if (
        type(image) is np.ndarray
        and image.dtype is _UINT8
        and value_range is None
        and mask is None
        and (size := image.size)
    ):
        shape, is_auto = image.shape, type(channel_axis) is str and channel_axis == "auto"
        if len(shape) == 2:
            is_plain = image.strides[1] == 1 and (is_auto or channel_axis is None)
        else:
            is_color = is_auto and shape[2:] == (3,)
            is_plain = is_color and stage.takes_whole_frames and is_readable_color(image)
            shape = shape[:2]
        if is_plain and stage.takes_whole_frames and (out is None or _can_fill(out, image)):
            work = size * stage.cost
            count = 1 if threads is None and work < LEAST_SHARED_WORK else team_size(threads, work)
            dtype = stage.dtype
            result = np.empty(shape, dtype) if out is None else result_array(out, shape, dtype)
            stage.fill_whole(image, result, count)
            if _may_be_labels(stage, image):
                check_for_labels(as_frames(image))
            return result
        if is_plain and len(image.shape) == 2 and _is_one_band(stage, image, threads, out):
            result = result_array(out, stage.result_shape(shape), stage.dtype or _UINT8)
            if isinstance(stage, Local):
                stage.fill(image, result, 0, None, (0, 0))
            else:
                seams.fill_whole(cast(Link, stage), image, result)
            if _may_be_labels(stage, image):
                check_for_labels(as_frames(image))
            return result
    return run_frames(stage, as_frames(image, value_range, channel_axis, mask), threads, out)


def _can_fill(out: object, image: Array) -> bool:
    """Whether a kernel can write straight into the caller's array, if that fits."""
    return isinstance(out, np.ndarray) and out.flags.carray and not np.may_share_memory(out, image)


def _is_one_band(stage: Filter, image: Array, threads: int | None, out: Array | None) -> bool:
    if isinstance(stage, Local):
        can_be_whole = stage.most_rows(image.shape[1]) is None
    else:
        can_be_whole = isinstance(stage, Link)
    return (
        can_be_whole
        and thread_count(threads, image.size * stage.cost) == 1
        and (out is None or _can_fill(out, image))
    )


def run_frames(stage: Filter, frames: Frames, threads: int | None, out: Array | None) -> Array:
    """Apply a stage to frames in memory, or lazily to those of a Dask array."""
    converter = Converter(frames, stage.pixels)
    if _has_lazy_part(frames):
        from fuzzyedge._core.schedule import chunks

        thread_count(threads, 0)  # which refuses a wrong count now, and not on a worker
        if out is not None:
            raise TypeError("out cannot be used with Dask arrays; pass the result to dask's store")
        return chunks.apply(stage, frames, stage.dtype or converter.dtype, threads or 1)
    shape = stage.result_shape(frames.shape)
    result = result_array(out, shape, stage.dtype or converter.dtype)
    count = thread_count(threads, result.size * stage.cost)
    if result.size:
        # Filling an `out` that overlaps the input would change rows that are yet to be read.
        overlaps = out is not None and any(
            np.may_share_memory(out, array) for array in (frames.pixels, frames.mask)
        )
        target = np.empty(shape, result.dtype) if overlaps else np.asarray(result)
        bands.fill(stage, converter, frames, target, count)
        converter.check_values()
        if frames.value_range is None and _may_be_labels(stage, frames.pixels):
            check_for_labels(frames)
        if overlaps:
            result[...] = target
    return result


def run_into(stage: Filter, frames: Frames, result: Array, threads: int | None) -> None:
    """Fill a new `result` from frames in memory, whose values need no check.

    The result has the frames' leading axes, and beyond those whatever shape the stage gives it.
    """
    pixels, color, mask, _ = frames
    count = thread_count(threads, math.prod(frames.shape) * stage.cost)
    if not result.size:
        return
    if stage.takes_whole_frames and mask is None and pixels.ndim == 2 + color:
        stage.fill_whole(pixels, result, count)
        return
    # As in `run`, finding out that there is one band would take as long as a small frame does.
    if (
        count == 1
        and stage.pixels == "stored"
        and (pixels.ndim == 3 if color else pixels.ndim == 2 and pixels.flags.carray)
        and (mask is None or mask.flags.carray)
        and result.flags.carray
    ):
        if isinstance(stage, Local) and stage.most_rows(pixels.shape[1]) is None:
            stage.fill(pixels, result, 0, mask, (0, 0))
            return
        is_small = stage.grouping and pixels.size <= stage.grouping.largest_frame
        if is_small and not color and mask is None:
            stage.for_frames(()).fill_stack(pixels[None], result[None])
            return
    bands.fill(stage, Converter(frames, stage.pixels), frames, result, count)


def one_frame(
    image: ImageLike,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
) -> Frames:
    """Check what was given to a function that takes no stack."""
    return as_one_frame(as_frames(image, value_range, channel_axis, mask))


def as_one_frame(frame: Frames) -> Frames:
    """Refuse a stack."""
    if len(frame.shape) != 2:
        raise ValueError(
            f"image must be one frame, but it is a stack of the shape {frame.shape}; pass image[i]"
        )
    return frame


def measure(
    stage: Reduce[Part],
    image: ImageLike,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    threads: int | None = None,
) -> Part:
    """Reduce a single frame at 256 levels now, even one that is a Dask array."""
    frame = one_frame(image, value_range, channel_axis, mask)
    return measure_frame(stage, frame, "levels", threads)


def measure_frame(stage: Reduce[Part], frame: Frames, pixels: Pixels, threads: int | None) -> Part:
    """Reduce a single frame, whose strips are converted as `pixels` says."""
    if _has_lazy_part(frame) and 0 not in frame.shape:
        from fuzzyedge._core.schedule import chunks

        thread_count(threads, 0)  # which refuses a wrong count
        return chunks.measure(stage, frame, pixels)
    converter, count = Converter(frame, pixels), thread_count(threads, frame.pixels.size)
    measured = bands.reduce_frame(stage, converter, with_own_range(frame), count)
    if frame.pixels.size:
        converter.check_values()
    return measured


def own_range(
    image: ImageLike,
    value_range: ValueRange,
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
) -> FrameRange:
    """The numbers that a `value_range` of "image" or "auto" stands for in one frame."""
    return range_of_frame(one_frame(image, value_range, channel_axis, mask))


def range_of_frame(frame: Frames) -> FrameRange:
    """The same for a frame that is checked already, and so may have its own `AutoRange`."""
    if _has_lazy_part(frame) and 0 not in frame.shape:
        from fuzzyedge._core.schedule import chunks

        return chunks.own_range(frame)
    return with_own_range(frame).value_range


def _may_be_labels(stage: Filter, pixels: Array) -> bool:
    """Whether edges were sought in an image that may be a mask or labels, and so needs a scan.

    One bright pixel rules that out, and nearly every picture has one among any five. The odd
    fractions keep the five from lying in one column.
    """
    size = pixels.size
    return bool(
        pixels.item(size // 3) <= MOST_LABEL
        and pixels.item(0) <= MOST_LABEL
        and pixels.item(-1) <= MOST_LABEL
        and pixels.item(size * 37 // 59) <= MOST_LABEL
        and pixels.item(size * 11 // 97) <= MOST_LABEL
        and stage.dtype in (np.bool_, np.uint8)
    )


def _has_lazy_part(frames: Frames) -> bool:
    pixels, _, mask, _ = frames
    return is_lazy(pixels) or (mask is not None and is_lazy(mask))
