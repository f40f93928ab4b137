"""Runs a `Link` stage: each band or chunk is flooded by itself, and then their seams are joined.

Bands in memory share one array of marks, so their seams are simply flooded again. Chunks tell each
other only which pieces touch their rims.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.arrays import Frames, fill_through, has_contiguous_rows
from fuzzyedge._core.input.conversion import ROWS_PER_REACH, Converter, contiguous
from fuzzyedge._core.schedule.threads import run_tasks, thread_count
from fuzzyedge._core.stages import Link, Origin
from fuzzyedge._core.types import Array, Region
from fuzzyedge._reference.common.masks import erode
from fuzzyedge._reference.lines.bits import pack, unpack, words_for
from fuzzyedge._reference.lines.hysteresis import flood, label_rim

_STRONG = 1
"""The label of a strong pixel on a rim. Pieces of weak pixels have higher ones."""
_BANDS_PER_THREAD = 4
"""The work on a band depends on how many edges it has, so a thread takes several."""

MarkRows = Callable[[Array, int], None]
"""Fills the packed marks for the rows from a given one on."""


def fill_whole(stage: Link, image: Array, out: Array) -> None:
    """Fill the result for a frame that is converted already, as one band."""
    fill_one_band(partial(stage.mark, image), out)


def fill_one_band(mark: MarkRows, out: Array, threads: int = 1) -> None:
    """Mark all the rows in one call. The kernels share the rest among `threads` themselves."""
    words = words_for(out.shape[1])
    marks = np.empty((len(out), 2 * words), np.uint64)
    mark(marks, 0)
    kernel(flood)(marks, None, threads)
    kernel(unpack)(marks[:, :words], out, threads)


def fill_frame(stage: Link, converter: Converter, frame: Frames, out: Array, threads: int) -> None:
    """Fill the result for a frame in memory, band by band."""
    height, width = frame.shape
    rows = _band_rows(height, threads, stage.reach)
    writes_in_place = has_contiguous_rows(out)
    if not (converter.reads_in_place and writes_in_place):
        rows = min(rows, converter.strip_rows(width, stage.reach))
    if rows >= height and writes_in_place and frame.mask is None:
        fill_whole(stage, converter.read(frame), out)
        return
    _fill_bands(lambda marks, top: _mark(stage, converter, frame, top, marks), out, rows, threads)


def fill_from_marks(
    mark: MarkRows, out: Array, reach: int, work: float, most_rows: int | None = None
) -> None:
    """Fill `out` for a caller whose input is no frame, such as a pair of derivatives.

    `out` has contiguous rows. It is written after all the marks, and so may overlap that input.
    """
    if not out.size:
        return
    threads = thread_count(None, work)
    rows = min(_band_rows(len(out), threads, reach), most_rows or len(out))
    if rows >= len(out):
        fill_one_band(mark, out)
    else:
        _fill_bands(mark, out, rows, threads)


def _band_rows(height: int, threads: int, reach: int) -> int:
    bands = 1 if threads == 1 else _BANDS_PER_THREAD * threads
    return max(-(-height // bands), ROWS_PER_REACH * reach)


def _fill_bands(mark: MarkRows, out: Array, rows: int, threads: int) -> None:
    height, words = len(out), words_for(out.shape[1])
    marks = np.empty((height, 2 * words), np.uint64)
    starts = range(0, height, rows)

    def flood_band(start: int) -> None:
        mark(marks[start : start + rows], start)
        kernel(flood)(marks[start : start + rows], None)

    def unpack_band(start: int) -> None:
        strong = marks[start : start + rows, :words]
        fill_through(out[start : start + rows], lambda target: kernel(unpack)(strong, target))

    run_tasks(flood_band, starts, min(threads, len(starts)))
    if len(starts) > 1:
        kernel(flood)(marks, starts)
    run_tasks(unpack_band, starts, min(threads, len(starts)))


def _mark(stage: Link, converter: Converter, frame: Frames, start: int, marks: Array) -> None:
    """Mark the rows from `start` on. Nothing is marked within reach of a masked pixel."""
    first = max(start - stage.reach, 0)
    strip = frame.part(slice(first, start + len(marks) + stage.reach))
    stage.mark(converter.read(strip), marks, start - first)
    if strip.mask is not None:
        unmark_near_masked(marks, start - first, contiguous(strip.mask), stage.reach)


def unmark_near_masked(marks: Array, top: int, mask: Array, radius: int) -> None:
    """Clear the marks near where `mask` is False. They stand for its rows from `top` on."""
    clear = np.empty((len(marks), mask.shape[1]), bool)
    kernel(erode)(mask, clear, top, radius)
    marks &= np.tile(_packed(clear), 2)


def _packed(pixels: Array) -> Array:
    bits = np.empty((len(pixels), words_for(pixels.shape[1])), np.uint64)
    kernel(pack)(pixels, bits, 0)
    return bits


class Rim(NamedTuple):
    """The labels along a chunk's sides: 0 for no mark, 1 for strong, or a piece of weak pixels."""

    top: Array
    bottom: Array
    left: Array
    right: Array


def _chunk_marks(stage: Link, converter: Converter, chunk: Frames, region: Region) -> Array:
    rows, columns = region
    marks = np.empty((rows.stop - rows.start, 2 * words_for(chunk.shape[1])), np.uint64)
    _mark(stage, converter, chunk, rows.start, marks)
    inside = np.zeros((1, chunk.shape[1]), bool)
    inside[:, columns] = True
    marks &= np.tile(_packed(inside), 2)
    return marks


def measure_rim(stage: Link, converter: Converter, chunk: Frames, region: Region) -> Rim:
    marks = _chunk_marks(stage, converter, chunk, region)
    height, width = len(marks), region[1].stop - region[1].start
    labels = np.empty(2 * (height + width), np.int32)
    kernel(flood)(marks, None)
    kernel(label_rim)(marks, region[1].start, width, labels)
    return Rim(*np.split(labels, np.cumsum([width, width, height])))


def join_rims(rims: dict[Origin, Rim]) -> dict[Origin, list[Array]]:
    """For each chunk and side, the places of the weak pixels that lead to strong ones elsewhere."""
    numbered, count = {}, _STRONG
    for origin, rim in sorted(rims.items()):
        numbered[origin] = Rim(
            *(np.where(side > _STRONG, side.astype(np.int64) + count, side) for side in rim)
        )
        count += max(int(side.max()) for side in rim)
    neighbors: dict[int, list[int]] = {}
    for one, other in _touching_pieces(numbered):
        neighbors.setdefault(one, []).append(other)
        neighbors.setdefault(other, []).append(one)
    reached, queue = np.zeros(count + 1, bool), [_STRONG]
    while queue:
        piece = queue.pop()
        reached[piece] = piece != _STRONG
        queue += neighbors.pop(piece, ())
    return {
        origin: [np.flatnonzero(reached[side]) for side in rim] for origin, rim in numbered.items()
    }


def _touching_pieces(rims: dict[Origin, Rim]) -> Iterator[list[int]]:
    """The pairs of labels that are 8-connected across a seam."""
    for axis in (0, 1):
        origins = sorted(rims, key=itemgetter(axis, 1 - axis))
        lines = [[rims[at] for at in line] for _, line in groupby(origins, itemgetter(axis))]
        for before, after in pairwise(lines):
            one = np.concatenate([rim[2 * axis + 1] for rim in before])
            other = np.pad(np.concatenate([rim[2 * axis] for rim in after]), 1)
            for shift in range(3):
                pairs = np.stack([one, other[shift : shift + len(one)]], axis=1)
                yield from pairs[(pairs > 0).all(axis=1) & (pairs > _STRONG).any(axis=1)].tolist()


def fill_chunk(
    stage: Link, converter: Converter, chunk: Frames, region: Region, seeds: list[Array], out: Array
) -> None:
    """Fill `out`, which stands for the whole chunk. `seeds` is its entry from `join_rims`."""
    (rows, columns), words = region, words_for(chunk.shape[1])
    marks = _chunk_marks(stage, converter, chunk, region)
    out[...] = 0
    inner = out[rows, columns]
    for side, places in zip((inner[0], inner[-1], inner[:, 0], inner[:, -1]), seeds, strict=True):
        side[places] = 1
    marks[:, :words] |= _packed(out[rows])
    kernel(flood)(marks, None)
    kernel(unpack)(marks[:, :words], out[rows])
