"""One channel of one frame: its values as shares of 0..1, as levels, and through a curve."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fuzzyedge._core.backends import kernel
from fuzzyedge._core.strips import packed
from fuzzyedge._core.tones import round_half_up
from fuzzyedge._core.types import Array

Curve: TypeAlias = Callable[[Array], Array]

_STRIP_PIXELS = 1 << 15
_DEEP_LEVELS = 65536


def is_short_integer(dtype: np.dtype[Any]) -> bool:
    """Whether a table can have an entry for every value of the dtype."""
    return dtype.kind in "ui" and dtype.itemsize <= 2


def cast(values: Array, dtype: np.dtype[Any]) -> Array:
    """Floats in another dtype, with integers rounded half up and saturated."""
    if dtype.kind == "f":
        return values.astype(dtype, copy=False)
    if dtype.kind == "b":
        return values >= 0.5
    limits = np.iinfo(dtype)
    # The greatest 64-bit integers round up to a float that they cannot hold.
    most = limits.max if dtype.itemsize < 8 else np.nextafter(float(limits.max), 0)
    return np.minimum(np.maximum(round_half_up(values), float(limits.min)), most).astype(dtype)


def count_codes(codes: Array) -> Array:
    """How often each uint8 or uint16 occurs."""
    counts = np.zeros(256**codes.itemsize, np.int64)
    kernel("levels.histogram")(codes, counts)
    return counts


def look_up(codes: Array, table: Array, out: Array) -> None:
    kernel("levels.lookup")(codes, out, 0, table)


class Levels(NamedTuple):
    """A channel as uint8 or uint16 codes that rise with its values."""

    codes: Array
    values: Array
    """The value that each code stands for."""


class Channel(NamedTuple):
    """Two-dimensional pixels, and the values among them that mean 0 and 1."""

    pixels: Array
    low: float
    high: float

    def shares(self, values: Array) -> Array:
        """Values on 0..1, clipped."""
        with np.errstate(over="ignore"):
            shares: Array = np.subtract(values, self.low, dtype=np.float64) / (self.high - self.low)
        return shares.clip(0, 1, out=shares)

    def values(self, shares: Array) -> Array:
        """The inverse of `shares`, neither clipped nor rounded."""
        return self.low + shares * (self.high - self.low)

    def strips(self) -> Iterator[tuple[slice, slice]]:
        """Parts small enough for NumPy's temporaries to stay in cache."""
        height, width = self.pixels.shape
        rows = max(1, _STRIP_PIXELS // max(width, 1))
        for top in range(0, height, rows):
            for left in range(0, width, _STRIP_PIXELS):
                yield slice(top, top + rows), slice(left, left + _STRIP_PIXELS)

    def levels(self) -> Levels:
        """Short integers keep their own levels, and all else is rounded to 65536."""
        dtype = self.pixels.dtype
        if is_short_integer(dtype):
            codes = packed(self.pixels).view(f"u{dtype.itemsize}")
            count = 256**dtype.itemsize
            if dtype.kind == "u":
                return Levels(codes, np.arange(count))
            return Levels(codes ^ codes.dtype.type(count // 2), np.arange(count) - count // 2)
        codes = np.empty(self.pixels.shape, np.uint16)
        for strip in self.strips():
            values = self.pixels[strip]
            values = packed(values if dtype in (np.float32, np.float64) else values.astype(float))
            kernel("convert.quantize")(values, codes[strip], self.low, self.high, 0, 0)
        return Levels(codes, self.values(np.linspace(0, 1, _DEEP_LEVELS)))

    def bin_numbers(self, values: Array, bins: int) -> Array:
        """Which of `bins` equal parts of the range each value is in. Integers are 1 wide."""
        span = self.high - self.low + (self.pixels.dtype.kind != "f")
        with np.errstate(over="ignore"):
            places: Array = np.subtract(values, self.low, dtype=np.float64) * bins / span
        return places.clip(0, bins - 1).astype(np.intp)

    def map_values(self, function: Curve, out: Array) -> None:
        """Fill `out` with a function of each value: through one table, where that is less work."""
        dtype = self.pixels.dtype
        if is_short_integer(dtype) and self.pixels.size > 256**dtype.itemsize:
            codes, values = self.levels()
            look_up(codes, cast(function(values), out.dtype), out)
            return
        for strip in self.strips():
            out[strip] = cast(function(self.pixels[strip]), out.dtype)

    def map_shares(self, curve: Curve, out: Array) -> None:
        """Fill `out` with a curve from 0..1 to 0..1."""
        self.map_values(lambda values: self.values(curve(self.shares(values))), out)
