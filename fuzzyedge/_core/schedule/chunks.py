"""Runs stages on a Dask array, lazily, with the in-memory result for any chunking."""

import math
import operator
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial, reduce
from itertools import accumulate, pairwise
from typing import Any, cast

import dask.array as da
import numpy as np

from fuzzyedge._core.backends import backends, get_backend, use_backend
from fuzzyedge._core.input.arrays import AutoRange, FrameRange, Frames, is_lazy
from fuzzyedge._core.input.conversion import Converter, Pixels
from fuzzyedge._core.ranges import auto, defaults
from fuzzyedge._core.ranges.extents import Extent, measure_extent
from fuzzyedge._core.ranges.samples import Samples, chunk_samples
from fuzzyedge._core.schedule import bands, seams
from fuzzyedge._core.schedule.cloning import cloned
from fuzzyedge._core.stages import Filter, Fitted, Link, Origin, Part, Reduce
from fuzzyedge._core.types import Array, Region

Lazy = Any
"""A Dask array. All those here have the axes (..., H, W, C), so that their blocks line up."""


@dataclass(frozen=True)
class _Tile:
    """One frame's part of a block."""

    frame: Frames
    """With its halo."""
    region: Region
    """The part without the halo."""
    position: tuple[int, ...]
    """Where that part begins in the whole array."""

    @property
    def corner(self) -> Origin:
        """Where the part without the halo begins in its frame."""
        return self.position[-2], self.position[-1]

    @property
    def origin(self) -> Origin:
        """Where the halo begins in its frame."""
        (top, left), (rows, columns) = self.corner, self.region
        return top - rows.start, left - columns.start

    def with_range(self, value_range: FrameRange) -> Frames:
        return self.frame if value_range is None else self.frame.with_range(value_range)


@dataclass(frozen=True)
class _Grid:
    """How the frames are cut into blocks, and all else that a worker needs to read one."""

    chunks: tuple[tuple[int, ...], ...]
    halo: int
    color: bool
    value_range: FrameRange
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
            position = (*map(sum, zip(first_frame, index, strict=True)), top, left)
            yield index, _Tile(frames.part(index), (rows, columns), position)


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


class _Blocks:
    """The frames as overlapping blocks."""

    def __init__(self, frames: Frames, halo: int, alignment: int = 1) -> None:
        if any(map(math.isnan, frames.shape)):
            raise ValueError("image has chunks of unknown size; call its compute_chunk_sizes()")
        if isinstance(frames.value_range, AutoRange):  # its samples have neighbours
            halo = max(halo, alignment)
        pixels = _as_lazy(frames.pixels if frames.color else frames.pixels[..., None])
        *stack, rows, columns = self.given_chunks = pixels.chunks[:-1]
        chunks = (
            *(_regrouped(cut, 1, 1) for cut in stack),
            *(_regrouped(cut, max(halo, 1), alignment) for cut in (rows, columns)),
        )
        self.grid = _Grid(chunks, halo, frames.color, frames.value_range, get_backend())
        self.is_tiled = len(chunks[-1]) > 1 or len(chunks[-2]) > 1
        self.sources = pixels, None if frames.mask is None else _as_lazy(frames.mask)[..., None]

    def _overlapped(self, array: Lazy, again: bool) -> Lazy:
        *stack, rows, columns = self.grid.chunks
        depths = [self.grid.halo * (len(cut) > 1) for cut in (rows, columns)]
        if again and self.is_tiled:
            array = cloned(array)
        array = array.rechunk((*self.grid.chunks, -1))
        return da.overlap.overlap(array, dict(enumerate(depths, len(stack))), boundary="none")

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
        return da.map_blocks(
            partial(_map_block, function, self.grid, np.dtype(dtype)),
            *(None if array is None else self._overlapped(array, again) for array in self.sources),
            *facts,
            chunks=(*self.grid.chunks[:-2], *chunks),
            meta=np.empty((0,) * (len(self.grid.chunks) + 1), dtype),
        )

    def per_frame(
        self,
        measure: Callable[..., Any],
        merge: Callable[[Any, Any], Any],
        finish: Callable[[Any], Any] | None,
        *facts: Lazy,
    ) -> Lazy:
        """Measure every tile, merge each frame's measurements, and `finish` them."""
        counts = [(1,) * len(cut) for cut in self.grid.chunks[-2:]]
        parts = self.map(measure, (*counts, (1,)), object, *facts, again=True)
        return da.reduction(
            parts,
            chunk=partial(_merge, merge, None),
            combine=partial(_merge, merge, None),
            aggregate=partial(_merge, merge, finish),
            axis=(parts.ndim - 3, parts.ndim - 2),
            keepdims=True,
            dtype=object,
            meta=parts._meta,
        )

    def value_ranges(self, frames: Frames) -> Lazy | None:
        """Each frame's range, if it takes a look at the whole frame to find or to check it."""
        if isinstance(frames.value_range, AutoRange):
            choose = partial(auto.range_of, dtype=frames.pixels.dtype, settings=frames.value_range)
            return self.per_frame(partial(_samples, frames.shape[-2:]), Samples.merge, choose)
        if frames.value_range != "image" and not defaults.may_be_twelve_bit(frames):
            return None
        finish = partial(_range, frames.pixels.dtype, frames.value_range)
        return self.per_frame(_extent, Extent.merge, finish)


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
    merge: Callable[[Any, Any], Any],
    finish: Callable[[Any], Any] | None,
    parts: Array,
    axis: Any = None,
    keepdims: bool = True,
    computing_meta: bool = False,
) -> Array:
    if computing_meta or not parts.size:
        return parts
    merged = np.empty((*parts.shape[:-3], 1, 1, 1), object)
    for index in np.ndindex(parts.shape[:-3]):
        whole = reduce(merge, parts[index].flat)
        merged[(*index, 0, 0, 0)] = whole if finish is None else finish(whole)
    return merged


def _extent(tile: _Tile) -> Extent:
    return measure_extent(tile.frame.part(tile.region), tile.position)


def _samples(shape: tuple[int, ...], tile: _Tile) -> Samples:
    return chunk_samples(tile.frame, tile.region, tile.origin, shape)


def _range(dtype: Any, value_range: FrameRange, extent: Extent) -> FrameRange:
    defaults.check_extent(extent, dtype, value_range)
    return defaults.image_range(extent) if value_range == "image" else value_range


def _check(converter: Converter, tile: _Tile) -> None:
    if converter.saw_outliers:
        dtype, value_range = tile.frame.pixels.dtype, tile.frame.value_range
        defaults.check_extent(_extent(tile), dtype, value_range, "a chunk of the image")


def _measure(stage: Reduce[Part], pixels: Pixels, tile: _Tile, value_range: FrameRange) -> Part:
    converter, frame = Converter(tile.frame, pixels), tile.with_range(value_range)
    part = bands.reduce_frame(stage, converter, frame, 1, tile.region, tile.origin)
    _check(converter, tile)
    return part


def _measure_each(stages: list[Fitted[Any]], tile: _Tile, value_range: FrameRange) -> list[Any]:
    return [_measure(stage.reduce, stage.pixels, tile, value_range) for stage in stages]


def _merge_each(stages: list[Fitted[Any]], one: list[Any], other: list[Any]) -> list[Any]:
    return [stage.reduce.merge(a, b) for stage, a, b in zip(stages, one, other, strict=True)]


def _first_choice(stages: list[Fitted[Any]], parts: list[Any]) -> tuple[Filter, Pixels]:
    """The first stage that is chosen, and the pixels that it takes."""
    pairs = zip(stages, parts, strict=True)
    return next((chosen, stage.pixels) for stage, part in pairs if (chosen := stage.choose(part)))


def _rim(stage: Link, tile: _Tile, value_range: FrameRange) -> dict[Origin, seams.Rim]:
    converter, frame = Converter(tile.frame, stage.pixels), tile.with_range(value_range)
    return {tile.corner: seams.measure_rim(stage, converter, frame, tile.region)}


def _fill(
    stage: Any, dtype: Any, threads: int, tile: _Tile, value_range: FrameRange, outcome: Any
) -> Array:
    """`outcome` is from a first pass: the chosen stage and its pixels, or the seeds of a `Link`."""
    pixels = stage.pixels
    if isinstance(stage, Fitted):
        outcome, pixels = outcome
    converter, frame = Converter(tile.frame, pixels), tile.with_range(value_range)
    result = np.empty((*frame.shape, stage.channels or 1), dtype)
    out = result if stage.channels else result[..., 0]
    if outcome is not None and isinstance(stage, Link):
        seams.fill_chunk(stage, converter, frame, tile.region, outcome[tile.corner], out)
    else:
        bands.fill_frame(outcome or stage, converter, frame, out, threads, tile.origin)
    _check(converter, tile)
    return result[tile.region]


def apply(stage: Filter, frames: Frames, dtype: Any, threads: int) -> Array:
    """The stage's result, in the chunks that the image has."""
    if 0 in frames.shape:
        return cast(Array, da.zeros(stage.result_shape(frames.shape), dtype=dtype, chunks=-1))
    blocks = _Blocks(frames, stage.halo, stage.alignment)
    value_ranges, outcomes = blocks.value_ranges(frames), None
    if isinstance(stage, Fitted):
        # A fallback measures in the same pass, which spares reading the source once more.
        stages = [stage, stage.fallback] if stage.fallback else [stage]
        outcomes = blocks.per_frame(
            partial(_measure_each, stages),
            partial(_merge_each, stages),
            partial(_first_choice, stages),
            value_ranges,
        )
    elif isinstance(stage, Link) and blocks.is_tiled:
        outcomes = blocks.per_frame(
            partial(_rim, stage), operator.or_, seams.join_rims, value_ranges
        )
    chunks = (*blocks.grid.chunks[-2:], (stage.channels or 1,))
    result = blocks.map(
        partial(_fill, stage, dtype, threads), chunks, dtype, value_ranges, outcomes
    )
    result = result.rechunk((*blocks.given_chunks, -1))
    return cast(Array, result if stage.channels else result[..., 0])


def measure(stage: Reduce[Part], frame: Frames, pixels: Pixels) -> Part:
    """Compute a reduction of one frame."""
    blocks = _Blocks(frame, stage.reach)
    measure_tile = partial(_measure, stage, pixels)
    whole = blocks.per_frame(measure_tile, stage.merge, None, blocks.value_ranges(frame))
    part: Part = whole.compute().item()
    return part


def own_range(frame: Frames) -> FrameRange:
    found = _Blocks(frame, 0).value_ranges(frame)
    return frame.value_range if found is None else cast(FrameRange, found.compute().item())
