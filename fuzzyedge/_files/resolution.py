"""The resolution that a file states, and the size of a pixel that follows from it."""

import math
from typing import Any, NamedTuple

from fuzzyedge._core.input.pillow import TRANSPOSING

#: The units, by their codes in TIFF and EXIF.
NO_UNIT, INCH, CENTIMETER = 1, 2, 3
#: The power of ten of each metric prefix, by its name and its symbol.
_PREFIXES = {
    **{("yocto", "y"): -24, ("zepto", "z"): -21, ("atto", "a"): -18, ("femto", "f"): -15},
    **{("pico", "p"): -12, ("nano", "n"): -9, ("micro", "µ"): -6, ("milli", "m"): -3},
    **{("centi", "c"): -2, ("deci", "d"): -1, ("", ""): 0, ("deca", "da"): 1, ("hecto", "h"): 2},
    **{("kilo", "k"): 3, ("mega", "M"): 6, ("giga", "G"): 9, ("tera", "T"): 12},
    **{("peta", "P"): 15, ("exa", "E"): 18, ("zetta", "Z"): 21, ("yotta", "Y"): 24},
}
#: The length of each unit, by its code or by its name in ImageJ, OME-TIFF and OME-Zarr.
MILLIMETERS: dict[Any, float] = {
    **{f"{name}meter": 10.0 ** (power + 3) for (name, _), power in _PREFIXES.items()},
    **{f"{symbol}m": 10.0 ** (power + 3) for (_, symbol), power in _PREFIXES.items()},
    **dict.fromkeys(("\N{GREEK SMALL LETTER MU}m", "um", "micron", "microns"), 1e-3),
    **dict.fromkeys(("Å", "\N{ANGSTROM SIGN}", "angstrom"), 1e-7),
    **dict.fromkeys((INCH, "in", "inch", "inches"), 25.4),
    **dict.fromkeys(("ft", "foot"), 304.8),
    **dict.fromkeys(("yd", "yard"), 914.4),
    **dict.fromkeys(("mi", "mile"), 1_609_344.0),
    **dict.fromkeys(("pc", "parsec"), 3.085677581491367e19),
    CENTIMETER: 10.0,
}
#: Programs write these dots per inch when they know nothing of the size.
_PLACEHOLDERS = (1, 72, 96)


class Resolution(NamedTuple):
    """The pixels in one unit, across and down. Without a unit, only their ratio has a meaning."""

    x: float
    y: float
    unit: int

    @property
    def dots_per_inch(self) -> tuple[float, float] | None:
        if self.unit == NO_UNIT:
            return None
        scale = 25.4 / MILLIMETERS[self.unit]
        return self.x * scale, self.y * scale

    @property
    def pixel_size(self) -> tuple[float, float] | None:
        """A pixel's width and height in millimetres, unless the resolution is a placeholder."""
        if (dots := self.dots_per_inch) is None:
            return None
        if dots[0] == dots[1] and any(abs(dots[0] - each) < 0.1 for each in _PLACEHOLDERS):
            return None
        return MILLIMETERS[self.unit] / self.x, MILLIMETERS[self.unit] / self.y


def as_sizes(x: Any, y: Any) -> tuple[float, float] | None:
    """Return two numbers of a header as floats, or None unless both are positive and finite."""
    try:
        x, y = float(x), float(y)
    except (TypeError, ValueError, ZeroDivisionError):
        return None
    return (x, y) if 0 < x < math.inf and 0 < y < math.inf else None


def stated_resolution(x: Any, y: Any, unit: Any, orientation: int = 1) -> Resolution | None:
    """Return the upright picture's resolution, or None if a header's numbers say nothing."""
    sizes = as_sizes(y, x) if orientation in TRANSPOSING else as_sizes(x, y)
    if sizes is None or unit not in (NO_UNIT, INCH, CENTIMETER) or (unit, x, y) == (NO_UNIT, 1, 1):
        return None
    return Resolution(*sizes, int(unit))


def per_meter(x: float, y: float, orientation: int = 1) -> Resolution | None:
    """Return a resolution in pixels per metre, as the whole dots per inch that it stands for."""
    across, down = round(x * 0.0254), round(y * 0.0254)
    if abs(across / 0.0254 - x) < 1 and abs(down / 0.0254 - y) < 1:
        return stated_resolution(across, down, INCH, orientation)
    return stated_resolution(x / 100, y / 100, CENTIMETER, orientation)
