"""The levels by which tables and histograms are indexed, and the way back to an image's dtype.

Integers of 8 or 16 bits are their own levels. All other values are rounded to 65536 *deep* levels,
which span the range.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.arrays import Frames
from fuzzyedge._core.input.conversion import Converter
from fuzzyedge._core.ranges.defaults import is_short_integer, whole_range
from fuzzyedge._core.tones import Scale
from fuzzyedge._core.types import Array
from fuzzyedge._reference.common.levels import lookup

Curve: TypeAlias = Callable[[Array], Array]
DType: TypeAlias = np.dtype[Any]

DEEP_LEVELS = 65536
MAX_BINS = DEEP_LEVELS
TABLE_REPAID = 2
"""A table of a cheap function repays its making from so many pixels for each of its entries."""


def cast(values: Array, dtype: DType) -> Array:
    """Floats in another dtype, with integers rounded half up and saturated."""
    if dtype.kind == "f":
        return values.astype(dtype, copy=False)
    if dtype.kind == "b":
        return values >= 0.5
    least, most = _limits(dtype)
    rounded = values + 0.5
    np.maximum(rounded, least, out=rounded)
    np.minimum(rounded, most, out=rounded)
    if least < 0:  # otherwise the conversion rounds down by itself
        np.floor(rounded, out=rounded)
    return rounded.astype(dtype)


@cache
def _limits(dtype: DType) -> tuple[float, float]:
    limits = np.iinfo(dtype)
    # The greatest 64-bit integers round up to a float that they cannot hold.
    return float(limits.min), math.nextafter(limits.max, 0) if dtype.itemsize == 8 else limits.max


def is_byte(dtype: DType) -> bool:
    return dtype.kind in "ui" and dtype.itemsize == 1


def level_count(dtype: DType) -> int:
    return 256 if is_byte(dtype) else DEEP_LEVELS


def levels_of(pixels: Array, scale: Scale) -> Array:
    """The levels of some rows of pixels. If the scale differs by frame, each row is a frame."""
    if is_short_integer(pixels.dtype):
        return pixels
    if scale.differs_by_frame:
        rows = enumerate(pixels[:, None])
        return np.concatenate([levels_of(row, scale.of_frame(number)) for number, row in rows])
    frame = Frames(pixels, False, None, scale)
    return Converter(frame, "deep").read(frame)


def level_values(dtype: DType, scale: Scale) -> Array:
    """The rising values that all the levels stand for."""
    return every_value(dtype) if is_short_integer(dtype) else scale.values(_deep_shares())


@cache
def every_value(dtype: DType) -> Array:
    """All the values of an 8-bit or 16-bit integer, rising."""
    least, most = whole_range(dtype)
    return np.arange(least, most + 1)


@cache
def _deep_shares() -> Array:
    return np.linspace(0, 1, DEEP_LEVELS)


def by_sign(table: Array, dtype: DType) -> Array:
    """Turn a table in the order of bit patterns into one in the order of values, or back."""
    is_signed = dtype.kind == "i" and is_short_integer(dtype)
    return np.roll(table, table.shape[-1] // 2, axis=-1) if is_signed else table


def bin_numbers(values: Array, bins: int, dtype: DType, scale: Scale) -> Array:
    """Which of `bins` equal parts of the range each value is in. Integers are 1 wide."""
    span = scale.high - scale.low + (0 if dtype.kind == "f" else 1)
    with np.errstate(over="ignore"):
        places: Array = np.subtract(values, scale.low, dtype=np.float64)
        places *= bins
        places /= span
    return places.clip(0.0, bins - 1.0, out=places).astype(np.intp)


def bin_finder(bins: int, dtype: DType, scale: Scale, size: int) -> Curve:
    """A function from rows of pixels to the bins of their levels, as uint8 or uint16.

    `size` is how many pixels it will see in all, which decides whether a table repays its making.
    """
    narrow = np.uint8 if bins <= 256 else np.uint16
    is_short = is_short_integer(dtype)

    def compute(pixels: Array) -> Array:
        values = pixels
        if not is_short:
            values = scale.values(_deep_shares()[levels_of(pixels, scale)])
        return bin_numbers(values, bins, dtype, scale).astype(narrow)

    if dtype.kind == "u" and bins == 256**dtype.itemsize and scale == whole_range(dtype):
        return lambda pixels: pixels
    # The bins of deep levels take more steps to compute, so their table repays itself sooner.
    if size <= (TABLE_REPAID * level_count(dtype) if is_short else DEEP_LEVELS):
        return compute
    numbers = bin_numbers(level_values(dtype, scale), bins, dtype, scale)
    table = by_sign(numbers, dtype).astype(narrow)

    def look_up(pixels: Array) -> Array:
        found = np.empty(pixels.shape, narrow)
        kernel(lookup)(levels_of(pixels, scale), found, 0, table)
        return found

    return look_up
