"""Runs a filter over a Dask array, lazily, with the in-memory result for any chunking."""

import math
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import accumulate, pairwise
from typing import Any, cast
from uuid import uuid4

import dask.array as da
import numpy as np
from dask._task_spec import convert_legacy_graph
from dask.optimization import cull

from fuzzyedge._core import ranges
from fuzzyedge._core.arrays import Frames, is_lazy
from fuzzyedge._core.backends import backends, get_backend, use_backend
from fuzzyedge._core.bands import fill_frame
from fuzzyedge._core.filters import Filter
from fuzzyedge._core.strips import Reader
from fuzzyedge._core.survey import Region, Survey, take_survey
from fuzzyedge._core.types import Array, ValueRange

Lazy = Any
"""A Dask array. All those here have the axes (..., H, W, C), so that their blocks line up."""


@dataclass(frozen=True)
class _Tile:
    """One frame's part of a block."""

    frame: Frames
    """With its halo."""
    region: Region
    """The part without the halo."""
    origin: tuple[int, ...]
    """Where that part begins in the whole array."""


@dataclass(frozen=True)
class _Grid:
    """How the frames are cut into blocks, and all else that a worker needs to read one."""

    chunks: tuple[tuple[int, ...], ...]
    halo: int
    color: bool
    value_range: ValueRange
    backend: str

    def tiles(
        self, pixels: Array, mask: Array | None, block_id: tuple[int, ...]
    ) -> Iterator[tuple[tuple[int, ...], _Tile]]:
        places = list(zip(self.chunks, block_id[:-1], strict=True))
        *first_frame, top, left = (sum(chunks[:number]) for chunks, number in places)
        rows, columns = (
            slice(self.halo * (number > 0), self.halo * (number > 0) + chunks[number])
            for chunks, number in places[-2:]
        )
        frames = Frames(
            pixels if self.color else pixels[..., 0],
            self.color,
            None if mask is None else mask[..., 0],
            self.value_range,
        )
        for index in np.ndindex(pixels.shape[:-3]):
            origin = (*map(sum, zip(first_frame, index, strict=True)), top, left)
            yield index, _Tile(frames[index], (rows, columns), origin)


def _regrouped(chunks: tuple[int, ...], least: int, alignment: int) -> tuple[int, ...]:
    """Chunks that start at multiples of `alignment`, and are no thinner than `least`."""
    total, cuts = sum(chunks), [0]
    for end in accumulate(chunks):
        cut = end - end % alignment
        if cut - cuts[-1] >= least and total - cut >= least:
            cuts.append(cut)
    return tuple(end - start for start, end in pairwise([*cuts, total]))


def _as_lazy(array: Any) -> Lazy:
    if is_lazy(array):
        return array
    stored = array[tuple(slice(None if stride else 1) for stride in array.strides)]
    return da.broadcast_to(da.from_array(stored, name=False), array.shape)


def _computed_anew(array: Lazy) -> Lazy:
    """The same array from tasks of its own. Dask's `clone` leaves most tied to the old ones."""
    tasks = convert_legacy_graph(cull(dict(array.dask), array.__dask_keys__())[0])
    mark = f"-{uuid4().hex}"
    names = {
        key: (f"{key[0]}{mark}", *key[1:]) if isinstance(key, tuple) else f"{key}{mark}"
        for key in tasks
    }
    graph = {names[key]: task.substitute(names, key=names[key]) for key, task in tasks.items()}
    return da.Array(graph, array.name + mark, array.chunks, meta=array._meta)


class _Blocks:
    """The frames as overlapping blocks."""

    def __init__(self, frames: Frames, halo: int, alignment: int = 1) -> None:
        if any(map(math.isnan, frames.shape)):
            raise ValueError("image has chunks of unknown size; call its compute_chunk_sizes()")
        pixels = _as_lazy(frames.pixels if frames.color else frames.pixels[..., None])
        *stack, rows, columns = self.given_chunks = pixels.chunks[:-1]
        chunks = (
            *(_regrouped(cut, 1, 1) for cut in stack),
            *(_regrouped(cut, max(halo, 1), alignment) for cut in (rows, columns)),
        )
        self.grid = _Grid(chunks, halo, frames.color, frames.value_range, get_backend())
        self.is_tiled = len(chunks[-1]) > 1 or len(chunks[-2]) > 1
        depth = {axis: halo * (len(chunks[axis]) > 1) for axis in (len(stack), len(stack) + 1)}
        self.arrays = [
            None
            if array is None
            else da.overlap.overlap(array.rechunk((*chunks, -1)), depth, boundary="none")
            for array in (pixels, None if frames.mask is None else _as_lazy(frames.mask)[..., None])
        ]

    def map(
        self,
        function: Callable[..., Any],
        chunks: Any,
        dtype: Any,
        *facts: Lazy,
        again: bool = False,
    ) -> Lazy:
        """Call ``function(tile, *facts_of_its_frame)`` on every tile.

        A pass that another waits for reads the source `again`, or Dask would hold all of it.
        """
        arrays = self.arrays
        if again and self.is_tiled:
            arrays = [None if array is None else _computed_anew(array) for array in arrays]
        return da.map_blocks(
            partial(_map_block, function, self.grid, np.dtype(dtype)),
            *arrays,
            *facts,
            chunks=(*self.grid.chunks[:-2], *chunks),
            meta=np.empty((0,) * (len(self.grid.chunks) + 1), dtype),
        )

    def per_frame(
        self, measure: Callable[..., Any], finish: Callable[..., Any] | None, *facts: Lazy
    ) -> Lazy:
        """Measure every tile, merge each frame's measurements, and `finish` them."""
        counts = [(1,) * len(cut) for cut in self.grid.chunks[-2:]]
        parts = self.map(measure, (*counts, (1,)), object, *facts, again=True)
        return da.reduction(
            parts,
            chunk=_merge,
            combine=_merge,
            aggregate=partial(_merge, finish=finish),
            axis=(parts.ndim - 3, parts.ndim - 2),
            keepdims=True,
            dtype=object,
            meta=parts._meta,
        )

    def value_ranges(self, frames: Frames) -> Lazy | None:
        """Each frame's range, if it takes a look at the whole frame to find or to check it."""
        if frames.value_range != "image" and not ranges.may_be_twelve_bit(frames):
            return None
        return self.per_frame(_extent, partial(_range, frames.pixels.dtype, frames.value_range))


def _map_block(
    function: Callable[..., Any],
    grid: _Grid,
    dtype: Any,
    pixels: Array,
    mask: Array | None,
    *facts: Array | None,
    block_id: tuple[int, ...] = (),
) -> Array:
    if np.ma.is_masked(pixels) and (mask is None or (np.ma.getmask(pixels) & mask).any()):
        raise ValueError("image has masked chunks that its meta does not declare; pass mask=")
    results = []
    # A worker's processor may lack the caller's instruction set, and the result is the same.
    with use_backend(grid.backend) if grid.backend in backends() else nullcontext():
        for index, tile in grid.tiles(np.asarray(pixels), mask, block_id):
            own_facts = (None if fact is None else fact[index].item() for fact in facts)
            results.append(function(tile, *own_facts))
    if dtype.hasobject:
        return np.fromiter(results, object).reshape(*pixels.shape[:-3], 1, 1, 1)
    return np.stack(results).reshape(*pixels.shape[:-3], *results[0].shape)


def _merge(
    parts: Array,
    axis: Any = None,
    keepdims: bool = True,
    finish: Callable[..., Any] | None = None,
    computing_meta: bool = False,
) -> Array:
    if computing_meta:
        return parts
    merged = np.empty((*parts.shape[:-3], 1, 1, 1), object)
    for index in np.ndindex(parts.shape[:-3]):
        whole = reduce(lambda one, other: one.merge(other), parts[index].flat)
        merged[(*index, 0, 0, 0)] = whole if finish is None else finish(whole)
    return merged


def _extent(tile: _Tile) -> ranges.Extent:
    return ranges.measure_extent(tile.frame[tile.region], tile.origin)


def _range(dtype: Any, value_range: ValueRange, extent: ranges.Extent) -> ValueRange:
    ranges.check_extent(extent, dtype, value_range)
    return extent.as_range() if value_range == "image" else value_range


def _settled(tile: _Tile, value_range: ValueRange) -> Frames:
    return tile.frame if value_range is None else replace(tile.frame, value_range=value_range)


def _check(reader: Reader, tile: _Tile) -> None:
    if reader.saw_strays:
        part = tile.frame[tile.region]
        ranges.check_extent(
            _extent(tile), part.pixels.dtype, part.value_range, "a chunk of the image"
        )


def _survey(radius: int | None, tile: _Tile, value_range: ValueRange) -> Survey:
    reader = Reader(tile.frame, "levels")
    found = take_survey(reader, _settled(tile, value_range), radius, 1, tile.region)
    _check(reader, tile)
    shift = np.subtract(tile.origin[-2:], [side.start for side in tile.region])
    return found._replace(positions=found.positions + shift)


def _filter(
    plan: Filter, dtype: Any, threads: int, tile: _Tile, value_range: ValueRange, fitted: Any
) -> Array:
    reader, frame = Reader(tile.frame, plan.pixels), _settled(tile, value_range)
    result = np.empty((*frame.shape, plan.channels or 1), dtype)
    arguments = plan.arguments if fitted is None else fitted
    fill_frame(plan, arguments, reader, frame, result if plan.channels else result[..., 0], threads)
    _check(reader, tile)
    return result[tile.region]


def apply(plan: Filter, frames: Frames, dtype: Any, threads: int) -> Array:
    """The filter's result, in the chunks that the image has."""
    if 0 in frames.shape:
        return cast(Array, da.zeros(plan.result_shape(frames.shape), dtype=dtype, chunks=-1))
    blocks = _Blocks(frames, plan.halo, plan.alignment)
    value_ranges, fitted = blocks.value_ranges(frames), None
    if plan.fit is not None:
        fitted = blocks.per_frame(partial(_survey, plan.patch_radius), plan.fit, value_ranges)
    chunks = (*blocks.grid.chunks[-2:], (plan.channels or 1,))
    result = blocks.map(partial(_filter, plan, dtype, threads), chunks, dtype, value_ranges, fitted)
    result = result.rechunk((*blocks.given_chunks, -1))
    return cast(Array, result if plan.channels else result[..., 0])


def survey(frame: Frames, patch_radius: int | None) -> Survey:
    """Compute the survey of one frame."""
    blocks = _Blocks(frame, patch_radius or 0)
    whole = blocks.per_frame(partial(_survey, patch_radius), None, blocks.value_ranges(frame))
    found: Survey = whole.compute().item()
    return found
