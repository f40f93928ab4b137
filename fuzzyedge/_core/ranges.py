"""What values mean black and white, and the slips about that which must not pass silently."""

import math
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._core.arrays import Frames
from fuzzyedge._core.options import warn
from fuzzyedge._core.types import ValueRange

_ADVICE = "pass value_range=(black, white), or value_range='image' for the image's own extremes"
_ANY_FINITE = (-sys.float_info.max, sys.float_info.max)
_SCAN_PIXELS = 1 << 16
TWELVE_BITS = 4095


class RangeWarning(UserWarning):
    """An image's values suggest that it needs a `value_range`."""


class Extent(NamedTuple):
    """What valid pixels hold. `low` and `high` are of the finite ones."""

    low: float = math.inf
    high: float = -math.inf
    nonfinite: int = 0
    first_nonfinite: tuple[int, ...] | None = None

    def merge(self, other: "Extent") -> "Extent":
        positions = filter(None, (self.first_nonfinite, other.first_nonfinite))
        return Extent(
            min(self.low, other.low),
            max(self.high, other.high),
            self.nonfinite + other.nonfinite,
            min(positions, default=None),
        )

    def as_range(self) -> tuple[float, float]:
        """The range that ``value_range="image"`` means. A constant frame is black."""
        if self.low < self.high:
            return self.low, self.high
        low = self.low if math.isfinite(self.low) else 0.0
        return low, low + max(1.0, abs(low))


def default_range(dtype: np.dtype[Any]) -> tuple[float, float]:
    if dtype.kind in "bf":
        return 0, 1
    return (0, 65535) if dtype.kind == "u" and dtype.itemsize == 2 else (0, 255)


def unremarkable_values(dtype: np.dtype[Any], value_range: ValueRange) -> tuple[float, float]:
    """Conversion reports any value outside these limits, and only then is the image scanned."""
    if value_range is not None:
        return _ANY_FINITE
    return (-0.1, 1.1) if dtype.kind == "f" else default_range(dtype)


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
        part = frames[(slice(None),) * axis + (slice(start, start + step),)]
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


def may_be_twelve_bit(frames: Frames) -> bool:
    """Whether this is uint16 without a range, which deserves a look at its greatest value."""
    dtype = frames.pixels.dtype
    return frames.value_range is None and dtype.kind == "u" and dtype.itemsize == 2


def looks_twelve_bit(frames: Frames) -> bool:
    """Whether no valid value exceeds 12 bits. One row usually shows otherwise."""
    middle = frames[tuple(length // 2 for length in frames.shape[:-1])]
    if middle.mask is None and middle.pixels.max() > TWELVE_BITS:
        return False
    pieces = _pieces(frames, (0,) * len(frames.shape))
    return all(_piece_extent(*piece).high <= TWELVE_BITS for piece in pieces)


def check_extent(
    extent: Extent, dtype: np.dtype[Any], value_range: ValueRange, subject: str = "the image"
) -> None:
    """Refuse, or warn of, values that do not suit the dtype's default range."""
    if extent.nonfinite:
        pixels = "1 pixel" if extent.nonfinite == 1 else f"{extent.nonfinite} pixels"
        raise ValueError(
            f"{subject} has NaN or infinity in {pixels}, the first at {extent.first_nonfinite}; "
            "replace them, or leave them out with mask=np.isfinite(image)"
        )
    if value_range is not None or extent.low > extent.high:
        return
    black, white = default_range(dtype)
    least, most = unremarkable_values(dtype, None)
    found = (
        f"{subject} has {dtype.name} values from {extent.low:.10g} to {extent.high:.10g}, but its "
        f"range is taken to be {black} to {white}"
    )
    if dtype.kind == "f" and max(-extent.low, extent.high) <= 2:
        # A bound that the dtype cannot hold exactly still counts as reached, not passed.
        if extent.low < min(least, float(dtype.type(least))) or extent.high > max(
            most, float(dtype.type(most))
        ):
            warn(f"{found}, so some are clipped; {_ADVICE}", RangeWarning)
    elif extent.low < least or extent.high > most:
        raise ValueError(f"{found}; {_ADVICE}")
    elif white == 65535 and 0 < extent.high <= TWELVE_BITS:
        warn(
            f"{found}, so it is nearly black; for 12-bit data pass value_range=(0, 4095)",
            RangeWarning,
        )
