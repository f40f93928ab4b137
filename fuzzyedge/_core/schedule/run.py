"""The one way from a public function to a kernel."""

import numpy as np

from fuzzyedge._core.input.arrays import FrameRange, Frames, as_frames, is_lazy, result_array
from fuzzyedge._core.input.conversion import Converter, Pixels, with_own_range
from fuzzyedge._core.ranges.defaults import MOST_LABEL, check_for_labels
from fuzzyedge._core.schedule import bands, seams
from fuzzyedge._core.schedule.threads import WORK_PER_THREAD, thread_count
from fuzzyedge._core.stages import Filter, Fitted, Link, Local, Part, Reduce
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
    # A video's grey frames take microseconds each. They need no conversion and make one band.
    if (
        type(image) is np.ndarray
        and image.dtype is _UINT8
        and image.ndim == 2
        and value_range is mask is None
        and (channel_axis is None or (type(channel_axis) is str and channel_axis == "auto"))
        and not isinstance(stage, Fitted)
        and image.strides[1] == 1
        and (size := image.size)
        and (
            (threads is None and size * stage.cost < 2 * WORK_PER_THREAD)
            or (type(threads) is int and threads == 1)
        )
    ):
        shape = stage.result_shape(image.shape) if stage.channels else image.shape
        dtype = stage.dtype or _UINT8
        result = np.empty(shape, dtype) if out is None else result_array(out, shape, dtype)
        if out is None or (out.flags.carray and not np.may_share_memory(out, image)):
            if isinstance(stage, Link):
                seams.fill_whole(stage, image, result)
            elif isinstance(stage, Local) and stage.most_rows(shape[1]) is None:
                stage.fill(image, result, 0, None, (0, 0))
            else:
                return run_frames(stage, as_frames(image), threads, result)
            if _may_be_labels(stage, image):
                check_for_labels(Frames(image, False, None, None))
            return result
    return run_frames(stage, as_frames(image, value_range, channel_axis, mask), threads, out)


def run_frames(stage: Filter, frames: Frames, threads: int | None, out: Array | None) -> Array:
    converter = Converter(frames, stage.pixels)
    if _has_lazy_part(frames):
        from fuzzyedge._core.schedule import chunks

        thread_count(threads, 0)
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


def one_frame(
    image: ImageLike,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
) -> Frames:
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
    return measure_frame(
        stage, one_frame(image, value_range, channel_axis, mask), "levels", threads
    )


def measure_frame(stage: Reduce[Part], frame: Frames, pixels: Pixels, threads: int | None) -> Part:
    if _has_lazy_part(frame) and 0 not in frame.shape:
        from fuzzyedge._core.schedule import chunks

        thread_count(threads, 0)
        return chunks.measure(stage, frame, pixels)
    return measure_frames(stage, frame, pixels, threads)[()]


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


def measure_frames(
    stage: Reduce[Part], frames: Frames, pixels: Pixels, threads: int | None
) -> dict[tuple[int, ...], Part]:
    """Reduce each of the frames, which are in memory."""
    converter, parts = Converter(frames, pixels), {}

    def measure_one(index: tuple[int, ...], own_threads: int) -> None:
        frame = with_own_range(frames.part(index) if index else frames)
        parts[index] = bands.reduce_frame(stage, converter, frame, own_threads)

    stack = list(frames.shape[:-2])
    bands.for_each_frame(measure_one, stack, thread_count(threads, frames.pixels.size))
    if frames.pixels.size:
        converter.check_values()
    return parts


def _may_be_labels(stage: Filter, pixels: Array) -> bool:
    """A few pixels clear nearly every picture. Only results of bytes can be edges."""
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
    return is_lazy(frames.pixels) or (frames.mask is not None and is_lazy(frames.mask))
