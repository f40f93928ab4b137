"""The fine detector's constants, and the stages that apply them once a picture is surveyed."""

import math
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.conversion import strip_rows
from fuzzyedge._core.stages import Local, Origin, blank_near_masked
from fuzzyedge._core.types import Array
from fuzzyedge._reference.common.neighbors import square
from fuzzyedge._reference.fine.codes import CELL, OCTAVE, TAIL_LENGTH, UNIT_GAIN
from fuzzyedge._reference.fine.detect import draw_lines, grade_lines
from fuzzyedge._reference.fine.gradient import SmoothingPass
from fuzzyedge._reference.fine.peaks import Sensitivity
from fuzzyedge._reference.fine.rules import Lengths
from fuzzyedge.detectors.fine._smoothing import smoothing_for

COST = 3
"""A pixel takes about four times as long as this says. It is understated so that only large frames
get more threads, because each further band has a wide halo to read."""
_CALM_WEIGHT, _MEAN_WEIGHT = 0.9, 0.15
_CEILING = 6
"""A peak of so many times the least contrast is visible among any clutter."""
_TRIMS, _GROWTH, _BRIDGE = (7, 3, 1), 8, 3
"""In pixels, up to σ 1. Beyond that they grow in proportion, up to `_MOST_STRETCH` times."""
_MOST_STRETCH = 3
_AHEAD, _BESIDE = 0.7, 0.0
"""The least cosine of the turn that a bridge takes to a line, and to another free end."""
_THINNING_REACH = 4
_MASK_MARGIN = 1
DEGREES = (1 - 2 ** (-np.arange(256) / OCTAVE)).astype(np.float32)
"""For each grade. A peak with just the contrast that it needs has 1/2, and with twice that 3/4."""


class Geometry(NamedTuple):
    """All that follows from σ."""

    passes: tuple[SmoothingPass, ...]
    cell_step: int
    lengths: Lengths
    longest_bridge: int
    spread: int
    """How far a soft edge reaches to either side of its peak."""
    reach: int


@options.cached
def geometry_for(sigma: float) -> Geometry:
    scale, smoothing = max(sigma, 1), smoothing_for(sigma)
    stretch = min(scale, _MOST_STRETCH)
    visible, high, very_high = (round(stretch * trim) for trim in _TRIMS)
    lengths = Lengths((visible, high, very_high), round(stretch * _GROWTH))
    cell_step, spread = round(scale), round(2 * scale)
    bridge = round(stretch * _BRIDGE)
    peaks_reach = smoothing.reach + 1 + CELL * (cell_step + 1) - 1
    rules_reach = visible + 1 + lengths.growth
    # A bridge ends at a pixel's neighbour, and depends on its far end's links and its own tail.
    gaps_reach = bridge - 1 + max(bridge + 1, TAIL_LENGTH) + _THINNING_REACH
    reach = peaks_reach + rules_reach + max(gaps_reach, spread)
    return Geometry(smoothing.passes, cell_step, lengths, bridge, spread, reach)


@cache
def bridge_targets(longest: int) -> Array:
    """For each tail, the places to which its free end may be bridged, as `bridged` takes them."""
    places = [place for place in square(longest) if max(map(abs, place)) > 1]
    places.sort(key=lambda place: place[0] ** 2 + place[1] ** 2)
    rows = []
    for tail_y, tail_x in square(TAIL_LENGTH):
        row = []
        for y, x in places:
            lengths = math.sqrt((y**2 + x**2) * (tail_y**2 + tail_x**2))
            cosine = -(y * tail_y + x * tail_x) / lengths if lengths else 1
            if cosine > _BESIDE:
                row.append((y, x, cosine > _AHEAD))
        rows.append(row[: len(places) // 2])
    # Rows are filled up with their last place, since trying that again changes nothing.
    return np.array([row + row[-1:] * (len(places) // 2 - len(row)) for row in rows], np.int8)


def sensitivity_for(geometry: Geometry, least_contrast: float, threshold: float) -> Sensitivity:
    floor = min(max(round(least_contrast), 2), 0xFFFF)
    gain = round(UNIT_GAIN / (2 * (1 - threshold))) if threshold < 1 else 0xFFFF
    return Sensitivity(
        floor=floor if threshold < 1 else 0xFFFF,
        ceiling=min(_CEILING * floor, 0xFFFF) if threshold < 1 else 0xFFFF,
        calm_weight=round(_CALM_WEIGHT * 0x10000),
        mean_weight=round(_MEAN_WEIGHT * 0x10000),
        cell_step=geometry.cell_step,
        gain=min(gain, 0xFFFF),
    )


@dataclass(eq=False)
class _Lines(Local):
    geometry: Geometry
    sensitivity: Sensitivity
    alignment: int = field(default=CELL, kw_only=True)

    def fill(self, image: Array, out: Array, top: int, mask: Array | None, origin: Origin) -> None:
        self.draw(image, out, top, mask)
        if mask is not None:
            blank_near_masked(out, top, mask, _MASK_MARGIN)

    def draw(self, image: Array, out: Array, top: int, mask: Array | None) -> None:
        passes, _, lengths, longest_bridge, _, _ = self.geometry
        targets = bridge_targets(longest_bridge)
        kernel(draw_lines)(image, out, top, mask, passes, self.sensitivity, lengths, targets)


@dataclass(eq=False)
class _Degrees(_Lines):
    thin: bool

    def draw(self, image: Array, out: Array, top: int, mask: Array | None) -> None:
        passes, lengths = self.geometry.passes, self.geometry.lengths
        spread = 0 if self.thin else self.geometry.spread
        kernel(grade_lines)(
            image, out, top, mask, passes, self.sensitivity, lengths, DEGREES, spread
        )
        if self.thin:
            # Only the crisp lines are bridged and rid of spurs, so the degrees are made to agree.
            super().draw(image, is_line := np.empty(out.shape, bool), top, mask)
            on_lines = np.maximum(out[is_line], DEGREES[OCTAVE + 1])
            np.minimum(out, DEGREES[OCTAVE], out=out)
            out[is_line] = on_lines

    def most_rows(self, width: int) -> int:
        """The graded sets take a byte for a pixel, where the crisp ones take a bit."""
        return strip_rows(width, self.halo)


def lines_stage(sigma: float, least_contrast: float, threshold: float, dtype: Any) -> Local:
    geometry = geometry_for(sigma)
    sensitivity = sensitivity_for(geometry, least_contrast, threshold)
    return _Lines(geometry, sensitivity, dtype=dtype, reach=geometry.reach, pixels="roomy")


def degrees_stage(sigma: float, least_contrast: float, thin: bool) -> Local:
    geometry = geometry_for(sigma)
    sensitivity = sensitivity_for(geometry, least_contrast, 0.5)
    return _Degrees(
        geometry, sensitivity, thin, dtype=np.float32, reach=geometry.reach, pixels="roomy"
    )
