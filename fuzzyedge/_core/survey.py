"""What detectors that fit themselves need to know of a whole frame."""

from typing import NamedTuple

import numpy as np

from fuzzyedge._core.arrays import Frames
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.strips import Reader, packed
from fuzzyedge._core.threads import run_tasks
from fuzzyedge._core.types import Array

SAMPLES = 32
Region = tuple[slice, slice]


class Survey(NamedTuple):
    """The valid pixels of a frame, or of a part of one, at 256 levels."""

    histogram: Array
    positions: Array = np.empty((0, 2), np.int64)
    """(y, x) of the first `SAMPLES` pixels at the lowest level, if they were asked for."""
    patches: Array = np.empty((0, 1, 1), np.uint8)
    """The square around each, border replicated. A masked neighbour repeats the centre."""

    @property
    def lowest(self) -> int:
        return int((self.histogram > 0).argmax())

    def merge(self, other: "Survey") -> "Survey":
        merged = Survey(self.histogram + other.histogram)
        parts = [p for p in (self, other) if len(p.positions) and p.lowest == merged.lowest]
        if not parts:
            return merged
        positions = np.concatenate([part.positions for part in parts])
        first = np.lexsort(positions.T[::-1])[:SAMPLES]
        patches = np.concatenate([part.patches for part in parts])
        return Survey(merged.histogram, positions[first], patches[first])


def take_survey(
    reader: Reader, frame: Frames, radius: int | None, threads: int, region: Region | None = None
) -> Survey:
    """Survey a frame, with patches of `radius` if that is given.

    With a `region`, the pixels outside it serve as neighbours only.
    """
    part = frame if region is None else frame[region]
    height, width = part.shape
    if height == 0 or width == 0:
        return Survey(np.zeros(256, np.int64))
    step = -(-height // threads) if reader.reads_in_place() else reader.strip_rows(width)
    starts = range(0, height, step)
    counts = np.zeros((len(starts), 256), np.int64)

    def count(start: int) -> None:
        strip, own = part[start : start + step], counts[start // step]
        kernel("levels.histogram")(reader.read(strip), own)
        if strip.mask is not None:
            own[0] -= strip.mask.size - np.count_nonzero(strip.mask)

    run_tasks(count, starts, threads)
    survey = Survey(counts[0] if len(counts) == 1 else counts.sum(axis=0))
    if radius is None:
        return survey
    lowest, found = survey.lowest, 0
    top, left = (0, 0) if region is None else (region[0].start, region[1].start)
    positions = np.empty((SAMPLES, 2), np.int64)
    patches = np.empty((SAMPLES, 2 * radius + 1, 2 * radius + 1), np.uint8)
    for start in starts:
        if found < SAMPLES and counts[start // step, lowest]:
            first, stop = max(top + start - radius, 0), top + min(start + step, height)
            strip = frame[first : stop + radius]
            inner = slice(top + start - first, stop - first), slice(left, left + width)
            more = _sample(reader, strip, inner, lowest, positions[found:], patches[found:])
            if first:
                positions[found : found + more, 0] += first
            found += more
    return Survey(survey.histogram, positions[:found], patches[:found])


def _sample(
    reader: Reader, strip: Frames, inner: Region, level: int, positions: Array, patches: Array
) -> int:
    """Record the first valid pixels of `level` in a part of a strip, and count them."""
    levels = reader.read(strip)
    candidates = levels[inner]
    if strip.mask is not None:
        candidates = packed(np.where(strip.mask[inner], candidates, np.uint8(level ^ 1)))
        levels = packed(np.where(strip.mask, levels, np.uint8(level)))
    corner = inner[0].start, inner[1].start
    return int(kernel("levels.sample")(levels, candidates, *corner, level, positions, patches))
