"""Runs stages on frames in memory: small frames in groups, and large ones in bands of rows."""

import math
import operator
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import product

import numpy as np

from fuzzyedge._core.input.arrays import Frames, fill_through, has_contiguous_rows
from fuzzyedge._core.input.conversion import (
    STRIP_PIXELS,
    Converter,
    contiguous,
    strip_rows,
    with_own_range,
)
from fuzzyedge._core.schedule import seams
from fuzzyedge._core.schedule.threads import map_tasks, run_tasks, threads_kept_busy
from fuzzyedge._core.stages import (
    Drawing,
    Filter,
    Fitted,
    Global,
    Link,
    Local,
    Origin,
    Part,
    Reduce,
    StackIndex,
    Strip,
    Summary,
)
from fuzzyedge._core.types import Array, Region

_CONVERTED_GROUP_PIXELS = 2 * STRIP_PIXELS
"""The limit for a group that is converted, whose copy should stay in cache."""
_DRAWING_COST = 0.25
"""A drawing takes about as long as clearing its result."""


def fill(stage: Filter, converter: Converter, frames: Frames, result: Array, threads: int) -> None:
    """Fill `result`, which is not empty."""
    if len(frames.shape) == 2:
        _fit_and_fill(stage.for_frames(()), converter, frames, result, threads)
    else:
        _fill_stack(stage, converter, frames, result, threads)


def _fill_stack(
    stage: Filter, converter: Converter, frames: Frames, result: Array, threads: int
) -> None:
    *stack, height, width = frames.shape

    def fill_one(index: StackIndex, own_threads: int) -> None:
        own_stage = stage.for_frames(index)
        _fit_and_fill(own_stage, converter, frames.part(index), result[index], own_threads)

    def fill_group(index: StackIndex) -> None:
        own_stage, pixels = stage.for_frames(index), converter.read_stack(frames.part(index))
        fill_through(result[index], lambda out: own_stage.fill_stack(pixels, out))

    grouping = stage.grouping
    if (
        grouping is None
        or height * width > grouping.largest_frame
        or frames.mask is not None
        or frames.have_own_ranges
    ):
        _for_each_frame(fill_one, stack, threads)
        return
    group_pixels = grouping.pixels
    if stage.pixels != "stored" and not converter.reads_in_place:
        group_pixels = min(group_pixels, _CONVERTED_GROUP_PIXELS)
    frames_per_thread = -(-max(stack) // threads)
    size = max(1, min(group_pixels // (height * width), frames_per_thread))
    run_tasks(fill_group, _groups(stack, size), threads)


def _for_each_frame(
    function: Callable[[StackIndex, int], None], stack: list[int], threads: int
) -> None:
    """Call ``function(index, threads)``. Many frames get one thread each, and a few get all."""
    across, within = (threads, 1) if math.prod(stack) >= 2 * threads else (1, threads)
    run_tasks(lambda index: function(index, within), product(*map(range, stack)), across)


def _groups(stack: list[int], size: int) -> Iterator[StackIndex]:
    """Indices of runs of `size` frames along the longest of the leading axes."""
    axis = stack.index(max(stack))
    for others in product(*map(range, stack[:axis] + stack[axis + 1 :])):
        for start in range(0, stack[axis], size):
            yield (*others[:axis], slice(start, start + size), *others[axis:])


def _fit_and_fill(
    stage: Filter, converter: Converter, frame: Frames, out: Array, threads: int
) -> None:
    """Find what is still unknown of one frame, which is its range and its fit, and fill `out`."""
    frame = with_own_range(frame)
    if isinstance(stage, Summary):
        out[...] = stage.finish(reduce_frame(stage.reduce, converter, frame, threads))
        return
    if isinstance(stage, Fitted):
        if stage.pixels == "stored" and not converter.reads_in_place:
            # Both passes would pick a channel out from among the others. Once is quicker.
            frame = frame._replace(pixels=contiguous(frame.pixels))
            converter = Converter(frame, "stored")
        chosen = stage.choose(reduce_frame(stage.reduce, converter, frame, threads))
        if chosen is None:
            assert stage.fallback
            own_converter = Converter(frame, stage.fallback.pixels)
            _fit_and_fill(stage.fallback, own_converter, frame, out, threads)
            return
        stage = chosen
    fill_frame(stage, converter, frame, out, threads)


def reduce_frame(
    stage: Reduce[Part],
    converter: Converter,
    frame: Frames,
    threads: int,
    region: Region | None = None,
    origin: Origin = (0, 0),
) -> Part:
    """Measure a frame whose range is known, or a `region` of a chunk that begins at `origin`."""
    (height, width), ends = frame.shape, frame.value_range
    rows, columns = region or (slice(0, height), slice(0, width))
    if not (height and width):
        pixels = np.empty(frame.shape, converter.dtype)
        return stage.measure(Strip(pixels, None, (rows, columns), origin, ends))
    if stage.measure_whole and converter.reads_in_place:
        return stage.measure_whole(
            Strip(frame.pixels, None, (rows, columns), origin, ends), threads
        )
    threads = threads_kept_busy(threads, height * width * stage.cost)
    step = -(-height // threads)
    if not converter.reads_in_place:
        step = min(step, converter.strip_rows(width, stage.reach))
    if step == height:
        return stage.measure(
            Strip(converter.read(frame), _mask_of(frame), (rows, columns), origin, ends)
        )

    def measure(start: int) -> Part:
        first, stop = max(start - stage.reach, 0), min(start + step, rows.stop)
        strip = frame.part(slice(first, stop + stage.reach))
        inner = slice(start - first, stop - first), columns
        corner = origin[0] + first, origin[1]
        return stage.measure(Strip(converter.read(strip), _mask_of(strip), inner, corner, ends))

    def measure_band(starts: range) -> Part:
        return reduce(stage.merge, map(measure, starts))

    starts = range(rows.start, rows.stop, step)
    size = -(-len(starts) // threads)
    bands = [starts[first : first + size] for first in range(0, len(starts), size)]
    return reduce(stage.merge, map_tasks(measure_band, bands, threads))


def fill_frame(
    stage: Filter,
    converter: Converter,
    frame: Frames,
    out: Array,
    threads: int,
    origin: Origin = (0, 0),
) -> None:
    """Fill the result for a frame whose range is known, or for a chunk that begins at `origin`."""
    if (
        stage.takes_whole_frames
        and (converter.reads_in_place or converter.is_color_bytes)
        and has_contiguous_rows(out)
    ):
        stage.fill_whole(frame.pixels, out, threads)
    elif isinstance(stage, Local):
        _fill_bands(stage, converter, frame, out, threads, origin)
    elif isinstance(stage, Link):
        seams.fill_frame(stage, converter, frame, out, threads)
    elif isinstance(stage, Drawing):
        _draw(stage, out, threads, origin)
    else:
        assert isinstance(stage, Global)
        run_tasks(operator.call, stage.tasks(frame.pixels, out, threads), threads)


def _draw(stage: Drawing, out: Array, threads: int, origin: Origin) -> None:
    threads = threads_kept_busy(threads, out.size * _DRAWING_COST)
    rows = -(-len(out) // threads)
    if not has_contiguous_rows(out):
        rows = min(rows, strip_rows(out.shape[1]))
    elif threads == 1:
        stage.draw(out, origin)
        return

    def draw_rows(start: int) -> None:
        band = out[start : start + rows]
        fill_through(band, lambda target: stage.draw(target, (origin[0] + start, origin[1])))

    run_tasks(draw_rows, range(0, len(out), rows), threads)


def _fill_bands(
    stage: Local, converter: Converter, frame: Frames, out: Array, threads: int, origin: Origin
) -> None:
    height, width = frame.shape
    halo, writes_in_place = stage.halo, has_contiguous_rows(out, out.ndim - 1)
    rows = max(-(-height // threads), halo)  # a thinner band would be mostly halo
    if most := stage.most_rows(width):
        rows = min(rows, most)
    elif not (writes_in_place and converter.reads_in_place):
        rows = min(rows, converter.strip_rows(width, halo))
    rows += -rows % stage.alignment
    if rows >= height and writes_in_place:
        stage.fill(converter.read(frame), out, 0, _mask_of(frame), origin)
        return

    def fill_rows(start: int) -> None:
        first = max(start - halo, 0)
        strip = frame.part(slice(first, start + rows + halo))
        corner = origin[0] + first, origin[1]
        pixels, mask = converter.read(strip), _mask_of(strip)
        band = out[start : start + rows]
        fill_through(band, lambda target: stage.fill(pixels, target, start - first, mask, corner))

    run_tasks(fill_rows, range(0, height, rows), min(threads, -(-height // rows)))


def _mask_of(strip: Frames) -> Array | None:
    return None if strip.mask is None else contiguous(strip.mask)
