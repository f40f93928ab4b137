"""The region detector's options, and the two tables that they and a histogram lead to."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from fuzzyedge._core import options, tones
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.types import Array
from fuzzyedge._reference.regions.crossovers import find_crossovers
from fuzzyedge.detectors.regions._fits import Equalization

Crossovers: TypeAlias = float | Sequence[float] | Array | None
Stretch: TypeAlias = Literal["auto", "equalize"] | Sequence[float] | Array | None

_MOST_REGIONS = 64
_LEVELS = np.arange(256.0)
_UNCHANGED = _LEVELS.astype(np.uint8)


class Settings(NamedTuple):
    """Checked options."""

    regions: int
    crossovers: tuple[float, ...] | None
    stretch: str | tuple[float, ...] | Equalization | None
    r: int
    exponent: float

    @property
    def needs_histogram(self) -> bool:
        return self.crossovers is None or self.stretch == "equalize"

    def split(self, histogram: Array) -> tuple[float, ...]:
        """The crossovers, given or found."""
        if self.crossovers is not None:
            return self.crossovers
        if equalization := self._equalization(histogram):
            histogram = np.bincount(equalization.table(), histogram, 256).astype(np.int64)
        return kernel(find_crossovers)(histogram, self.regions)

    def stretching(self, histogram: Array, crossovers: tuple[float, ...]) -> Array:
        """Steps 1 and 2: darken the first region, and brighten the last."""
        if equalization := self._equalization(histogram):
            return equalization.table()
        ends = crossovers if isinstance(self.stretch, str) else self.stretch
        if not ends:
            return _UNCHANGED
        is_dark = ends[0] > _LEVELS
        distances = np.where(is_dark, 255 - ends[0], 255 - ends[-1])
        plane = tones.property_plane(_LEVELS, 255, distances, self.exponent)
        return np.where(is_dark | (ends[-1] < _LEVELS), self._levels(plane, distances), _UNCHANGED)

    def isolation(self, crossovers: tuple[float, ...]) -> Array:
        """Step 4: send successive regions alternately toward black and toward white."""
        if not crossovers:
            return np.zeros(256, np.uint8)
        if len(crossovers) == 1:
            plane = tones.property_plane(_LEVELS, 255, 255 - crossovers[0], self.exponent)
            return self._levels(plane, 127.5)
        bounds = np.array(crossovers)
        bands = bounds[1:-1].searchsorted(_LEVELS)
        lows, highs = bounds[bands], bounds[bands + 1]
        plane = tones.property_plane(_LEVELS, (lows + highs) / 2, (highs - lows) / 2, self.exponent)
        return self._levels(np.where(bands & 1, 1 - plane, plane), 127.5)

    def _equalization(self, histogram: Array) -> Equalization | None:
        if isinstance(self.stretch, Equalization):
            return self.stretch
        return Equalization.of(histogram) if self.stretch == "equalize" else None

    def _levels(self, plane: Array, distance: float | Array) -> Array:
        intensified = tones.intensification(plane, self.r)
        return np.asarray(
            tones.inverse_plane(intensified, 255, distance, self.exponent) + 0.5, "u1"
        )


def _check_crossovers(crossovers: Crossovers) -> tuple[float, ...]:
    wanted = f"1 to {_MOST_REGIONS - 1} rising levels above 0 and below 255, or None"
    is_one = isinstance(crossovers, int | float | np.number)
    levels = options.reals("crossovers", [crossovers] if is_one else crossovers, wanted)
    if not 0 < len(levels) < _MOST_REGIONS or any(a >= b for a, b in pairwise((0, *levels, 255))):
        raise ValueError(f"crossovers must be {wanted}, not {options.brief(crossovers)}")
    return levels


def _check_stretch(stretch: Stretch) -> str | tuple[float, ...] | Equalization | None:
    if isinstance(stretch, str) and stretch in ("auto", "equalize"):
        return stretch
    if stretch is None or isinstance(stretch, Equalization):
        return stretch
    wanted = "'auto', 'equalize', None, or (dark, bright) with 0 < dark <= bright < 255"
    ends = options.reals("stretch", stretch, wanted)
    if len(ends) != 2 or not 0 < ends[0] <= ends[1] < 255:
        raise ValueError(f"stretch must be {wanted}, not {options.brief(stretch)}")
    return ends


def check_settings(
    regions: int, crossovers: Crossovers, stretch: Stretch, r: int = 0, exponent: float = 1
) -> Settings:
    return Settings(
        options.integer("regions", regions, 2, _MOST_REGIONS),
        None if crossovers is None else _check_crossovers(crossovers),
        _check_stretch(stretch),
        options.integer("r", r, 0, 64),
        options.real("exponent", exponent, 0.05, 100),
    )
