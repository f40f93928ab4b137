"""The ranges that are assumed for arrays, and the slips about those that must be reported."""

import math
import sys
from functools import cache
from typing import Any

import numpy as np

from fuzzyedge._core.input.arrays import FrameRange, Frames
from fuzzyedge._core.options import warn
from fuzzyedge._core.ranges.extents import Extent

_ADVICE = (
    "pass value_range=(black, white), or value_range='image' or 'auto' to take it from the image"
)
_ANY_FINITE = (-sys.float_info.max, sys.float_info.max)
TWELVE_BITS = 4095


class RangeWarning(UserWarning):
    """An image's values suggest that it needs a `value_range`."""

    __module__ = "fuzzyedge"


def default_range(dtype: np.dtype[Any]) -> tuple[float, float]:
    """What the detectors assume. Signed and wide integers are taken to hold 8-bit levels."""
    if dtype.kind in "bf":
        return 0, 1
    return (0, 65535) if dtype.kind == "u" and dtype.itemsize == 2 else (0, 255)


def is_short_integer(dtype: np.dtype[Any]) -> bool:
    """Whether a table can have an entry for every value of the dtype."""
    return dtype.kind in "ui" and dtype.itemsize <= 2


@cache
def whole_range(dtype: np.dtype[Any]) -> tuple[float, float]:
    """What the transforms assume. As in MATLAB, a short integer spans all of its type."""
    if is_short_integer(dtype):
        limits = np.iinfo(dtype)
        return limits.min, limits.max
    return default_range(dtype)


def image_range(extent: Extent) -> tuple[float, float]:
    """What ``value_range="image"`` means. A constant frame is black."""
    if extent.low < extent.high:
        return extent.low, extent.high
    low = extent.low if math.isfinite(extent.low) else 0.0
    return low, low + max(1.0, abs(low))


def fitting_range(dtype: np.dtype[Any], extent: Extent) -> tuple[float, float]:
    """What `trace` assumes: the default range if the values suit it, and else their extremes."""
    black, white = default_range(dtype)
    is_twelve_bit = white == 65535 and extent.high <= TWELVE_BITS
    if black <= extent.low and extent.high <= white and not is_twelve_bit:
        return black, white
    return image_range(extent)


def carrier_range(dtype: np.dtype[Any], ends: tuple[float, float]) -> tuple[float, float]:
    """The values that 16 bits span for a stage that applies the range `ends` itself, later.

    That is the default range where it is fine enough, so that x, 257 x and x / 255 agree.
    """
    (black, white), (low, high) = default_range(dtype), ends
    is_fine_enough = black <= low and high <= white and high - low >= (white - black) / 64
    return (black, white) if is_fine_enough or (dtype.kind == "u" and dtype.itemsize <= 2) else ends


def roomy_range(dtype: np.dtype[Any], ends: tuple[float, float]) -> tuple[float, float]:
    """The values that 16 bits span for a stage that must also see what lies beyond `ends`.

    That is the default range where it is fine enough, and else `ends` with room on either side.
    """
    (black, white), (low, high) = default_range(dtype), ends
    is_fine_enough = black <= low and high <= white and high - low >= (white - black) / 16
    if is_fine_enough or dtype == np.uint8:
        return black, white
    room = 3 * (high - low)
    return (low - room, high + room) if math.isfinite(abs(low) + abs(high) + 2 * room) else ends


def unremarkable_values(dtype: np.dtype[Any], has_range: bool) -> tuple[float, float]:
    """Conversion reports any value outside these limits, and only then is the image scanned."""
    if has_range:
        return _ANY_FINITE
    return (-0.1, 1.1) if dtype.kind == "f" else default_range(dtype)


def may_be_twelve_bit(frames: Frames) -> bool:
    """Whether this is uint16 without a range, which deserves a look at its greatest value."""
    pixels, _, _, value_range = frames
    dtype = pixels.dtype
    return value_range is None and dtype.kind == "u" and dtype.itemsize == 2


def check_extent(
    extent: Extent, dtype: np.dtype[Any], value_range: FrameRange, subject: str = "the image"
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
    least, most = unremarkable_values(dtype, has_range=False)
    # A warning states none of the image's own numbers. Python shows it once for each calling line
    # only if its words stay the same.
    has, assumed = f"{subject} has {dtype.name}", f"its range is taken to be {black} to {white}"
    if dtype.kind == "f" and max(-extent.low, extent.high) <= 2:
        # A bound that the dtype cannot hold exactly still counts as reached, not passed.
        lowest, highest = min(least, float(dtype.type(least))), max(most, float(dtype.type(most)))
        if extent.low < lowest or extent.high > highest:
            warn(
                f"{has} values outside {least} to {most}, but {assumed}, so some are clipped; "
                f"{_ADVICE}",
                RangeWarning,
            )
    elif extent.low < least or extent.high > most:
        found = f"from {extent.low:.10g} to {extent.high:.10g}"
        raise ValueError(f"{has} values {found}, but {assumed}; {_ADVICE}")
    elif white == 65535 and 0 < extent.high <= TWELVE_BITS:
        warn(
            f"{has} values no higher than {TWELVE_BITS}, but {assumed}, so it is nearly black; for "
            "12-bit data pass value_range=(0, 4095), and for a mask or labels value_range='auto'",
            RangeWarning,
        )
