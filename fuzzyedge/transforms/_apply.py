"""Hands a transform's stage to the scheduler, with each channel as a frame of its own.

Small frames reach a stage in groups, as rows of pixels. Whatever differs from frame to frame, such
as a range, a mean or a table, then has a row for each frame and broadcasts against those pixels. So
one formula serves a single frame and a group alike.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from fuzzyedge._core.input.arrays import Frames
from fuzzyedge._core.input.channels import Channels, working_dtype
from fuzzyedge._core.ranges.defaults import whole_range
from fuzzyedge._core.schedule.run import run_into
from fuzzyedge._core.stages import Filter, Fitted, Grouping, Local, Part, Reduce, StackIndex
from fuzzyedge._core.tones import Scale
from fuzzyedge._core.types import Array
from fuzzyedge.transforms._levels import DType, cast

Build: TypeAlias = Callable[[Scale], Filter]
"""Makes a transform's stage for a range."""
Select: TypeAlias = Callable[[StackIndex], Filter]
"""Makes a transform's stage for some of an image's planes."""

SMALL_FRAME = 1 << 17
"""Up to so many pixels, a frame by itself would spend much of its time on calls and tables."""
# Bytes go through tables and need no temporaries, so more of them stay in cache.
_BYTE_GROUPS, _OTHER_GROUPS = Grouping(SMALL_FRAME, 1 << 19), Grouping(SMALL_FRAME, 1 << 16)
USUAL_COST = 3
"""That of counting the levels and then looking them up."""


class Measuring:
    """A transform that measures each frame first, made for one dtype, range and shape of frame."""

    @property
    def reduce(self) -> Reduce[Any]:
        """The measurement."""
        raise NotImplementedError

    def fit(self, measured: Any) -> Any:
        """Turn a frame's measurement into its fit."""
        raise NotImplementedError

    def stage_for(self, fit: Any) -> Local:
        """Give the stage that applies a fit."""
        raise NotImplementedError

    def choose(self, measured: Any) -> Local:
        return self.stage_for(self.fit(measured))

    def stage(self) -> Filter:
        """Give the stage that applies each frame's own fit."""
        return fitted(self.reduce, self.choose)


def fitted(reduce: Reduce[Part], choose: Callable[[Part], Local]) -> Filter:
    return Fitted(reduce, choose, dtype=None, pixels="stored")


@dataclass(eq=False)
class _Selecting(Filter):
    select: Select

    def for_frames(self, index: StackIndex) -> Filter:
        return self.select(index)


@dataclass(eq=False)
class _OneByOne(Filter):
    build: Build
    scale: Scale

    def fill_stack(self, frames: Array, out: Array) -> None:
        for number in range(len(frames)):
            own = slice(number, number + 1)
            self.build(self.scale.of_frame(number)).fill_stack(frames[own], out[own])


def one_range_at_a_time(build: Build) -> Build:
    """Let a `build` that cannot take columns serve a group whose frames have their own ranges."""

    def build_any(scale: Scale) -> Filter:
        return _OneByOne(build, scale, dtype=None) if scale.differs_by_frame else build(scale)

    return build_any


def has_small_frames(channels: Channels) -> bool:
    return channels.frame_size <= SMALL_FRAME


def by_range(ends: tuple[float, float] | Array, build: Build) -> Select:
    """Give each plane the stage for its range, from what `Channels.ranges` gives."""
    if isinstance(ends, tuple):
        stage = build(Scale(*ends))
        return lambda index: stage
    latest: dict[bytes, Filter] = {}

    def select(index: StackIndex) -> Filter:
        """The channels of a frame come in turn, and share a stage, whose table may be costly."""
        nonlocal latest
        key = ends[index].tobytes()
        stage = latest.get(key) or build(Scale.of_frames(ends[index]))
        latest = {key: stage}
        return stage

    return select


def fill_planes(
    channels: Channels, select: Select, out: Array, threads: int | None, cost: float = USUAL_COST
) -> None:
    """Fill `out`, whose leading axes are those of the channels' planes."""
    grouping = _BYTE_GROUPS if channels.planes.itemsize == 1 else _OTHER_GROUPS
    stage = _Selecting(select, dtype=None, pixels="stored", cost=cost, grouping=grouping)
    run_into(stage, stored_frames(channels.planes), out, threads)


def apply_to_each(
    channels: Channels,
    build: Build,
    threads: int | None,
    cost: float = USUAL_COST,
    dtype: DType | None = None,
) -> Array:
    """Make an image by a stage that treats each channel of each frame by itself."""
    result = new_image(channels, dtype)
    if result.size:
        select = by_range(channels.ranges(), build)
        fill_planes(channels, select, channels.planes_of(result), threads, cost)
    return with_alpha(channels, result, dtype)


def apply_to_all(channels: Channels, stage: Local, threads: int | None) -> Array:
    """Make an image by a stage that treats all stored values alike, and so as one frame."""
    pixels, result = channels.pixels, new_image(channels, None)
    if pixels.size:
        rows = pixels.reshape(len(pixels), -1)
        run_into(stage, stored_frames(rows), result.reshape(rows.shape), threads)
    return with_alpha(channels, result)


def stored_frames(planes: Array) -> Frames:
    """Grey frames for a stage that takes them as they are stored, so that any range will do."""
    return Frames(planes, False, None, (0, 1))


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
