"""Runs a filter over frames in memory: small frames in groups, large ones in bands of rows."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fuzzyedge._core.arrays import Frames, has_packed_rows
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.filters import Filter
from fuzzyedge._core.strips import STRIP_PIXELS, Reader, packed, strip_rows
from fuzzyedge._core.survey import take_survey
from fuzzyedge._core.threads import run_tasks
from fuzzyedge._core.types import Array


def fill(plan: Filter, reader: Reader, frames: Frames, result: Array, threads: int) -> None:
    """Fill `result`, which is not empty."""
    *stack, height, width = frames.shape
    if not stack:
        _fit_and_fill(plan, reader, frames, result, threads)
    elif (
        plan.takes_stacks
        and height * width <= STRIP_PIXELS
        and frames.mask is None
        and frames.value_range != "image"
        and has_packed_rows(result)
    ):
        size = STRIP_PIXELS * (16 if reader.reads_in_place() else 2) // (height * width)
        run_tasks(
            lambda index: _fill_group(plan, reader, frames[index], result[index]),
            _groups(stack, size),
            threads,
        )
    else:
        across, within = (threads, 1) if math.prod(stack) >= 2 * threads else (1, threads)
        run_tasks(
            lambda index: _fit_and_fill(plan, reader, frames[index], result[index], within),
            np.ndindex(*stack),
            across,
        )


def _groups(stack: list[int], size: int) -> Iterator[tuple[int | slice, ...]]:
    """Indices of runs of frames along the longest of the leading axes."""
    axis = stack.index(max(stack))
    for others in np.ndindex(*stack[:axis], *stack[axis + 1 :]):
        for start in range(0, stack[axis], size):
            yield (*others[:axis], slice(start, start + size), *others[axis:])


def _fill_group(plan: Filter, reader: Reader, group: Frames, out: Array) -> None:
    pixels = group.pixels
    if not reader.reads_in_place():
        group.pixels = pixels.reshape(-1, *pixels.shape[2:])
        pixels = reader.read(group).reshape(out.shape)
    kernel(plan.kernel)(pixels, out, 0, *plan.arguments)


def _fit_and_fill(plan: Filter, reader: Reader, frame: Frames, out: Array, threads: int) -> None:
    frame = reader.settle_range(frame)
    arguments = plan.arguments
    if plan.fit is not None:
        arguments = plan.fit(take_survey(reader, frame, plan.patch_radius, threads))
    fill_frame(plan, arguments, reader, frame, out, threads)


def fill_frame(
    plan: Filter,
    arguments: tuple[Any, ...],
    reader: Reader,
    frame: Frames,
    out: Array,
    threads: int,
) -> None:
    """Fill the result for one frame, whose range and arguments are settled."""
    height, width = frame.shape
    halo, writes_in_place = plan.halo, has_packed_rows(out, out.ndim - 1)
    rows = max(-(-height // threads), halo)  # a thinner band would be mostly halo
    if plan.copies_strips:
        rows = min(rows, strip_rows(width, halo))
    elif not (writes_in_place and reader.reads_in_place()):
        rows = min(rows, reader.strip_rows(width, halo))
    rows += -rows % plan.alignment
    if rows >= height and writes_in_place:
        _fill_band(plan, arguments, reader, frame, out, 0)
        return

    def fill_rows(start: int) -> None:
        first = max(start - halo, 0)
        strip, band = frame[first : start + rows + halo], out[start : start + rows]
        target = band if writes_in_place else np.empty(band.shape, band.dtype)
        _fill_band(plan, arguments, reader, strip, target, start - first)
        if target is not band:
            band[...] = target

    run_tasks(fill_rows, range(0, height, rows), min(threads, -(-height // rows)))


def _fill_band(
    plan: Filter, arguments: tuple[Any, ...], reader: Reader, strip: Frames, band: Array, top: int
) -> None:
    mask = None if strip.mask is None else packed(strip.mask)
    if plan.takes_mask:
        arguments = (*arguments, mask)
    kernel(plan.kernel)(reader.read(strip), band, top, *arguments)
    if mask is not None and not mask.all():
        _blank_near_masked(plan, mask, band, top)


def _blank_near_masked(plan: Filter, mask: Array, band: Array, top: int) -> None:
    clear = np.empty(band.shape[:2], bool)
    kernel("masks.erode")(mask, clear, top, plan.reach if plan.margin is None else plan.margin)
    if band.dtype == bool:
        band &= clear
    else:
        band[~clear] = plan.blank
