"""The least and greatest values of an image, measured in small pieces."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._core.input.arrays import Frames
from fuzzyedge._core.types import Array

_SCAN_PIXELS = 1 << 16


class Extent(NamedTuple):
    """What valid pixels hold. `low` and `high` are of the finite ones."""

    low: float = math.inf
    high: float = -math.inf
    nonfinite: int = 0
    first_nonfinite: tuple[int, ...] | None = None

    @classmethod
    def of(cls, pixels: Array) -> "Extent":
        """That of pixels which are all valid and finite."""
        return cls(float(pixels.min()), float(pixels.max()))

    def merge(self, other: "Extent") -> "Extent":
        positions = filter(None, (self.first_nonfinite, other.first_nonfinite))
        return Extent(
            min(self.low, other.low),
            max(self.high, other.high),
            self.nonfinite + other.nonfinite,
            min(positions, default=None),
        )


def _pieces(frames: Frames, origin: tuple[int, ...]) -> Iterator[tuple[Frames, tuple[int, ...]]]:
    """Small parts that keep every axis, each with the position of its first pixel."""
    shape = frames.shape
    axis = next((axis for axis, length in enumerate(shape) if length > 1), None)
    size = math.prod(shape)
    if axis is None or size <= _SCAN_PIXELS:
        yield frames, origin
        return
    step = max(1, _SCAN_PIXELS * shape[axis] // size)
    for start in range(0, shape[axis], step):
        part = frames.part((slice(None),) * axis + (slice(start, start + step),))
        yield from _pieces(part, (*origin[:axis], origin[axis] + start, *origin[axis + 1 :]))


def _piece_extent(piece: Frames, origin: tuple[int, ...]) -> Extent:
    values = piece.pixels if piece.mask is None else piece.pixels[piece.mask]
    if values.size == 0:
        return Extent()
    low, high = float(values.min()), float(values.max())
    if math.isfinite(low) and math.isfinite(high):
        return Extent(low, high)
    with np.errstate(over="ignore"):
        broken: Any = ~np.isfinite(piece.pixels.astype(np.float64))
    broken = broken.any(axis=-1) if piece.color else broken
    if piece.mask is not None:
        broken &= piece.mask
    first = np.add(np.unravel_index(broken.argmax(), broken.shape), origin)
    return Extent(nonfinite=int(broken.sum()), first_nonfinite=tuple(first.tolist()))


def measure_extent(frames: Frames, origin: tuple[int, ...] | None = None) -> Extent:
    extent = Extent()
    for piece in _pieces(frames, origin or (0,) * len(frames.shape)):
        extent = extent.merge(_piece_extent(*piece))
    return extent


def exceeds(frames: Frames, limit: float) -> bool:
    """Whether any valid value is above `limit`. One row usually shows that."""
    middle = frames.part(tuple(length // 2 for length in frames.shape[:-1]))
    if middle.mask is None and middle.pixels.max() > limit:
        return True
    pieces = _pieces(frames, (0,) * len(frames.shape))
    return any(_piece_extent(*piece).high > limit for piece in pieces)
