"""The local stages that send each value through a function or a table."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any

from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.arrays import fill_through
from fuzzyedge._core.input.conversion import Pixels
from fuzzyedge._core.ranges.defaults import is_short_integer
from fuzzyedge._core.stages import Local, Origin
from fuzzyedge._core.tones import Scale
from fuzzyedge._core.types import Array, Region
from fuzzyedge._reference.common.levels import lookup
from fuzzyedge.transforms._levels import (
    Curve,
    DType,
    by_sign,
    cast,
    every_value,
    level_count,
    levels_of,
)

PIECE_PIXELS = 1 << 15
"""So many pixels leave a few of NumPy's float64 temporaries in the second-level cache."""
LEVEL_PIECE_PIXELS = 1 << 18
"""The same, where the only temporary is the pixels' 16-bit levels."""
FUNCTION_COST = 20
"""That of a curve which NumPy computes for each pixel. A table's is 1."""


def pieces(height: int, width: int, *, size: int = PIECE_PIXELS) -> Iterator[Region]:
    """Cut a frame into parts of up to `size` pixels."""
    rows = max(1, size // max(width, 1))
    for top in range(0, height, rows):
        for left in range(0, width, size):
            yield slice(top, top + rows), slice(left, left + size)


def as_rows(frames: Array) -> Array:
    """A view of contiguous frames in which each is one row."""
    return frames.reshape(len(frames), -1)


@dataclass(eq=False)
class OnStored(Local):
    """A transform's local stage, which takes the pixels as they are stored."""

    _: KW_ONLY
    dtype: Any = None
    pixels: Pixels = "stored"


@dataclass(eq=False)
class _Function(OnStored):
    function: Curve

    def fill(self, image: Array, out: Array, top: int, mask: Array | None, origin: Origin) -> None:
        for piece in pieces(*out.shape):
            out[piece] = cast(self.function(image[piece]), out.dtype)

    def fill_stack(self, frames: Array, out: Array) -> None:
        as_rows(out)[...] = cast(self.function(as_rows(frames)), out.dtype)


@dataclass(eq=False)
class _Lookup(OnStored):
    tables: Array
    """One row for all frames, or one for each frame of a group."""
    scale: Scale
    """The range that deep levels span."""

    def fill(self, image: Array, out: Array, top: int, mask: Array | None, origin: Origin) -> None:
        (table,) = self.tables
        if is_short_integer(image.dtype):
            kernel(lookup)(image, out, 0, table)
            return
        for piece in pieces(*out.shape, size=LEVEL_PIECE_PIXELS):
            kernel(lookup)(levels_of(image[piece], self.scale), out[piece], 0, table)

    def fill_stack(self, frames: Array, out: Array) -> None:
        look_up, levels = kernel(lookup), levels_of(as_rows(frames), self.scale)
        if len(self.tables) == 1:
            look_up(levels, as_rows(out), 0, self.tables[0])
            return
        for frame, result, table in zip(levels, as_rows(out), self.tables, strict=True):
            look_up(frame, result, 0, table)


@dataclass(eq=False)
class WholeFrames(OnStored):
    """A stage for small frames that takes each whole. Its `reach` must be the frames' height."""

    fill_rows: Callable[[Array, Array], None]
    """Takes the pixels and fills the result, both with a contiguous row for each frame."""

    def fill(self, image: Array, out: Array, top: int, mask: Array | None, origin: Origin) -> None:
        fill_through(out[None], lambda result: self.fill_stack(image[None], result))

    def fill_stack(self, frames: Array, out: Array) -> None:
        self.fill_rows(as_rows(frames), as_rows(out))


def table_stage(outputs: Array, source: DType, target: DType, scale: Scale) -> Local:
    """Look each level of `source` up in `outputs`, which are in the order of the levels' values."""
    tables = by_sign(cast(outputs, target), source)
    return _Lookup(tables.reshape(-1, tables.shape[-1]), scale)


def function_stage(function: Curve, source: DType, target: DType, size: int) -> Local:
    """Apply a function to `size` stored values: through a table, where that is less work."""
    if is_short_integer(source) and size > level_count(source):
        return table_stage(function(every_value(source)), source, target, Scale(0, 1))
    return _Function(function, cost=FUNCTION_COST)


def curve_stage(curve: Curve, scale: Scale, dtype: DType, size: int) -> Local:
    """Apply a curve from 0..1 to 0..1."""
    return function_stage(lambda x: scale.values(curve(scale.shares(x))), dtype, dtype, size)
