"""Runs a transform's stage on the channels of an image, and puts the result together."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fuzzyedge._core.input.arrays import Frames, has_contiguous_rows
from fuzzyedge._core.input.channels import Channels, working_dtype
from fuzzyedge._core.input.conversion import contiguous
from fuzzyedge._core.ranges.defaults import whole_range
from fuzzyedge._core.schedule.run import measure_frames, run_frames
from fuzzyedge._core.schedule.threads import thread_count
from fuzzyedge._core.stages import Filter, Fitted, Local, Part, Reduce
from fuzzyedge._core.tones import Scale
from fuzzyedge._core.types import Array
from fuzzyedge.transforms._mapping import DType, cast

Index: TypeAlias = tuple[int, ...]
Build: TypeAlias = Callable[[Scale, int], Filter]
"""Makes the stage for a range, and for so many pixels."""


class Measuring(NamedTuple):
    """A transform that measures each frame first, made for one dtype, range and shape of frame."""

    reduce: Reduce[Any]
    fit: Callable[[Any], Array]
    """Turns a frame's measurement into its fit."""
    stage_for: Callable[[Array], Local]
    """Gives the stage that applies a fit."""

    def choose(self, measurement: Any) -> Local:
        return self.stage_for(self.fit(measurement))


def run_on(
    stage: Filter, planes: Array, scale: Scale, threads: int | None, out: Array | None
) -> Array:
    return run_frames(stage, Frames(planes, False, None, scale), threads, out)


def apply_to_each(
    channels: Channels, build: Build, threads: int | None, dtype: DType | None = None
) -> Array:
    """Run a stage that treats each channel of each frame by itself."""
    result = new_image(channels, dtype)
    planes, targets = channels.planes, channels.planes_of(result)
    for index, ends in channels.by_range() if result.size else ():
        stage = build(Scale(*ends), channels.frame_size)
        if isinstance(stage, Fitted) and channels.axis == result.ndim - 1:
            # Both passes would pick the channel out from among the others. Once is quicker.
            for place in np.ndindex(planes[index].shape[:-2]):
                plane = contiguous(planes[index + place])
                run_on(stage, plane, Scale(*ends), threads, targets[index + place])
        else:
            run_on(stage, planes[index], Scale(*ends), threads, targets[index])
    return with_alpha(channels, result, dtype)


def apply_to_all(channels: Channels, build: Build, threads: int | None) -> Array:
    """Run a stage that treats all stored values alike, so that they can go as one frame."""
    pixels = channels.pixels
    if isinstance(channels.value_range, str) or not pixels.size:
        return apply_to_each(channels, build, threads)
    scale = Scale(*channels.ranges())
    rows, stage = pixels.reshape(len(pixels), -1), build(scale, pixels.size)
    alone = thread_count(threads, pixels.size * stage.cost) == 1
    if alone and isinstance(stage, Local) and has_contiguous_rows(rows):
        # There is nothing to schedule, and finding that out takes as long as a small frame does.
        result = np.empty(rows.shape, rows.dtype)
        stage.fill(rows, result, 0, None, (0, 0))
    else:
        result = run_on(stage, rows, scale, threads, None)
    return with_alpha(channels, result.reshape(pixels.shape))


def measure_each(
    channels: Channels, build: Callable[[Scale], Reduce[Part]], threads: int | None
) -> Iterator[tuple[Index, Scale, Part]]:
    """Reduce the stored values of each channel of each frame."""
    for index, ends in channels.by_range() if channels.pixels.size else ():
        frames = Frames(channels.planes[index], False, None, ends)
        for place, part in measure_frames(build(Scale(*ends)), frames, "stored", threads).items():
            yield index + place, Scale(*ends), part


def new_image(channels: Channels, dtype: DType | None) -> Array:
    """An array in which to make a result of `dtype`, or of the image's own."""
    return np.empty(channels.pixels.shape, working_dtype(dtype) if dtype else channels.pixels.dtype)


def with_alpha(channels: Channels, result: Array, dtype: DType | None = None) -> Array:
    """Copy any alpha channel into the result, and give that the image's own shape and dtype."""
    if channels.axis is not None and result.shape[channels.axis] == 4:
        alpha, out = (np.moveaxis(each, channels.axis, 0)[3] for each in (channels.pixels, result))
        if out.dtype == alpha.dtype:
            out[...] = alpha
        else:
            opacity = Scale(*whole_range(alpha.dtype)).shares(alpha)
            out[...] = cast(Scale(*whole_range(out.dtype)).values(opacity), out.dtype)
    return result.reshape(channels.shape).astype(dtype or channels.dtype, copy=False)
