"""Runs stages on frames in memory: small frames in groups, and large ones in bands of rows."""

import math
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import product
from typing import Any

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
from fuzzyedge._core.schedule.threads import map_tasks, run_tasks
from fuzzyedge._core.stages import Drawing, Filter, Fitted, Link, Local, Origin, Part, Reduce, Strip
from fuzzyedge._core.types import Array, Region


def fill(stage: Filter, converter: Converter, frames: Frames, result: Array, threads: int) -> None:
    """Fill `result`, which is not empty."""
    *stack, height, width = frames.shape
    if not stack:
        _fit_and_fill(stage, converter, frames, result, threads)
    elif (
        isinstance(stage, Local)
        and height * width <= STRIP_PIXELS
        and frames.mask is None
        and not frames.have_own_ranges
        and has_contiguous_rows(result, 1 + bool(stage.channels))
    ):
        size = STRIP_PIXELS * (16 if converter.reads_in_place() else 2) // (height * width)
        size = min(size, -(-max(stack) // threads))
        run_tasks(
            lambda index: _fill_group(stage, converter, frames.part(index), result[index]),
            frame_groups(stack, size),
            threads,
        )
    else:
        for_each_frame(
            lambda index, own: _fit_and_fill(
                stage, converter, frames.part(index), result[index], own
            ),
            stack,
            threads,
        )


def for_each_frame(
    function: Callable[[tuple[int, ...], int], None], stack: list[int], threads: int
) -> None:
    """Call ``function(index, threads)``. Many frames get one thread each, and a few get all."""
    across, within = (threads, 1) if math.prod(stack) >= 2 * threads else (1, threads)
    run_tasks(lambda index: function(index, within), product(*map(range, stack)), across)


def frame_groups(stack: list[int], size: int) -> Iterator[tuple[int | slice, ...]]:
    """Indices of runs of frames along the longest of the leading axes."""
    axis = stack.index(max(stack))
    for others in np.ndindex(*stack[:axis], *stack[axis + 1 :]):
        for start in range(0, stack[axis], size):
            yield (*others[:axis], slice(start, start + size), *others[axis:])


def _fill_group(stage: Local, converter: Converter, group: Frames, out: Array) -> None:
    pixels, shape = group.pixels, group.shape
    if not converter.reads_in_place():
        one_tall_frame = pixels.reshape(-1, *pixels.shape[2:])
        pixels = converter.read(Frames(one_tall_frame, group.color, None, group.value_range))
        pixels = pixels.reshape(*shape, *pixels.shape[2:])
    stage.fill_stack(pixels, out)


def _fit_and_fill(
    stage: Any, converter: Converter, frame: Frames, out: Array, threads: int
) -> None:
    frame = with_own_range(frame)
    if isinstance(stage, Fitted):
        stage = stage.choose(reduce_frame(stage.reduce, converter, frame, threads))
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
    step = -(-height // threads)
    if not converter.reads_in_place():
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
    stage: Any,
    converter: Converter,
    frame: Frames,
    out: Array,
    threads: int,
    origin: Origin = (0, 0),
) -> None:
    """Fill the result for a frame whose range is known, or for a chunk that begins at `origin`."""
    if isinstance(stage, Link):
        seams.fill_frame(stage, converter, frame, out, threads)
    elif isinstance(stage, Drawing):
        _draw(stage, out, threads, origin)
    else:
        _fill_bands(stage, converter, frame, out, threads, origin)


def _draw(stage: Drawing, out: Array, threads: int, origin: Origin) -> None:
    rows = -(-len(out) // threads)
    if not has_contiguous_rows(out):
        rows = min(rows, strip_rows(out.shape[1]))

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
    elif not (writes_in_place and converter.reads_in_place()):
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
