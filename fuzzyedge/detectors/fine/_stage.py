"""The fine detector's constants, and the stages that apply them once a picture is surveyed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.arrays import Frames
from fuzzyedge._core.input.conversion import strip_rows
from fuzzyedge._core.stages import Fitted, Local, Origin, blank_near_masked
from fuzzyedge._core.types import Array
from fuzzyedge._reference.common.neighbors import square
from fuzzyedge._reference.fine.codes import CELL, MOST_CELL_STEP, OCTAVE, TAIL_LENGTH, UNIT_GAIN
from fuzzyedge._reference.fine.detect import draw_lines, grade_lines
from fuzzyedge._reference.fine.gradient import SmoothingPass
from fuzzyedge._reference.fine.peaks import Sensitivity
from fuzzyedge._reference.fine.rules import Lengths
from fuzzyedge.detectors.fine._conditions import MOST_CHOSEN_SIGMA, conditions_of
from fuzzyedge.detectors.fine._smoothing import smoothing_for
from fuzzyedge.detectors.fine._survey import Survey, survey

DEFAULT_THRESHOLD = 0.5
_COST = 3
"""A pixel takes about four times as long as this says. It is understated so that only large frames
get more threads, because each further band has a wide halo to read."""
_CALM_WEIGHT, _MEAN_WEIGHT = 0.9, 0.15
_CEILING, _GRAPHIC_CEILING = 6, 3
"""A peak of so many times the least contrast is visible among any clutter."""
_TRIMS, _GROWTH = (7, 3, 0), 8
"""In pixels, up to σ 1. Beyond that they grow in proportion, up to `_MOST_STRETCH` times."""
_MOST_STRETCH = 3
_SOFT_TRIMS = (7, 2, 0)
"""A soft picture has no fine texture to keep out, so a high peak's line may be shorter."""
_BRIDGE_PER_SIGMA, _BRIDGES = 5, range(3, 10)
"""Smoothing opens a gap at a sharp tip, and a bridge may be this long in pixels to close it."""
_AHEAD, _BESIDE = 0.7, 0.0
"""The least cosine of the turn that a bridge takes to a line, and to another free end."""
_LEAST_SIDE = 2 * _TRIMS[0] + 1
_THINNING_REACH = 4
_MASK_MARGIN = 1
_MOST_UINT16 = 0xFFFF
DEGREES = (1 - 2 ** (-np.arange(256) / OCTAVE)).astype(np.float32)
"""For each grade. A peak with just the contrast that it needs has 1/2, and with twice that 3/4."""
_INTENSIFIED = np.where(DEGREES < 0.5, 2 * DEGREES**2, 1 - 2 * (1 - DEGREES) ** 2)
"""Zadeh's intensification, which gives line art dark strokes on clean paper."""


class Geometry(NamedTuple):
    """The distances, which follow from σ."""

    passes: tuple[SmoothingPass, ...]
    cell_step: int
    lengths: Lengths
    longest_bridge: int
    spread: int
    """How far a soft edge reaches to either side of its peak."""
    reach: int


@options.cached
def geometry_for(sigma: float, is_soft: bool) -> Geometry:
    scale, smoothing = max(sigma, 1), smoothing_for(sigma)
    stretch = min(scale, _MOST_STRETCH)
    visible, high, very_high = (
        round(stretch * trim) for trim in (_SOFT_TRIMS if is_soft else _TRIMS)
    )
    lengths = Lengths((visible, high, very_high), round(stretch * _GROWTH))
    # The cells around must lie beyond the slope of the peak's own edge.
    cell_step, spread = min(int(sigma) + 1, MOST_CELL_STEP), round(2 * scale)
    bridge = min(max(int(_BRIDGE_PER_SIGMA * sigma), _BRIDGES.start), _BRIDGES[-1])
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


def sensitivity_for(
    geometry: Geometry, least_contrast: float, threshold: float, is_graphic: bool = False
) -> Sensitivity:
    if threshold < 1:
        floor, gain = max(round(least_contrast), 2), round(UNIT_GAIN / (2 * (1 - threshold)))
    else:  # No contrast is enough.
        floor = gain = _MOST_UINT16
    ceiling = floor * (_GRAPHIC_CEILING if is_graphic else _CEILING)
    return Sensitivity(
        floor=min(floor, _MOST_UINT16),
        ceiling=min(ceiling, _MOST_UINT16),
        calm_weight=round(_CALM_WEIGHT * 0x10000),
        mean_weight=round(_MEAN_WEIGHT * 0x10000),
        cell_step=geometry.cell_step,
        gain=min(gain, _MOST_UINT16),
    )


@dataclass(eq=False)
class _Lines(Local):
    geometry: Geometry
    sensitivity: Sensitivity
    alignment: int = field(default=CELL, kw_only=True)

    def fill(self, image: Array, out: Array, top: int, mask: Array | None, origin: Origin) -> None:
        if min(image.shape[:2]) < _LEAST_SIDE:
            self._draw_widened(image, out, top, mask)
        else:
            self.draw(image, out, top, mask)
        if mask is not None:
            blank_near_masked(out, top, mask, _MASK_MARGIN)

    def _draw_widened(self, image: Array, out: Array, top: int, mask: Array | None) -> None:
        """No line across a sliver is long enough, so its last row or column is repeated."""
        padding = [(0, max(_LEAST_SIDE - side, 0)) for side in image.shape[:2]]
        wider = np.pad(image, padding + [(0, 0)] * (image.ndim - 2), mode="edge")
        wider_mask = None if mask is None else np.pad(mask, padding, mode="edge")
        self.draw(wider, result := np.empty(wider.shape[:2], out.dtype), 0, wider_mask)
        out[...] = result[top : top + len(out), : out.shape[1]]

    def draw(self, image: Array, out: Array, top: int, mask: Array | None) -> None:
        passes, _, lengths, longest_bridge, _, _ = self.geometry
        targets = bridge_targets(longest_bridge)
        kernel(draw_lines)(image, out, top, mask, passes, self.sensitivity, lengths, targets)


@dataclass(eq=False)
class _Degrees(_Lines):
    thin: bool

    def draw(self, image: Array, out: Array, top: int, mask: Array | None) -> None:
        passes, lengths = self.geometry.passes, self.geometry.lengths
        degrees, spread = (DEGREES, 0) if self.thin else (_INTENSIFIED, self.geometry.spread)
        kernel(grade_lines)(
            image, out, top, mask, passes, self.sensitivity, lengths, degrees, spread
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


def _choose(
    build: Callable[..., Local], sigma: float | None, threshold: float, dtype: Any, found: Survey
) -> Local:
    conditions = conditions_of(found)
    sigma = conditions.best_sigma() if sigma is None else sigma
    geometry = geometry_for(sigma, conditions.is_soft)
    sensitivity = sensitivity_for(
        geometry, conditions.least_contrast(sigma), threshold, conditions.is_graphic
    )
    return build(geometry, sensitivity, dtype=dtype, reach=geometry.reach, pixels="roomy")


def _fitted(
    build: Callable[..., Local], frames: Frames, sigma: float | None, threshold: float, dtype: Any
) -> Fitted[Survey]:
    reduction = survey(frames.shape[-2:], frames.pixels.dtype)
    widest = geometry_for(MOST_CHOSEN_SIGMA if sigma is None else sigma, False)
    reach = max(widest.reach, reduction.reach)
    choose = partial(_choose, build, sigma, threshold, dtype)
    return Fitted(
        reduction, choose, dtype=dtype, reach=reach, alignment=CELL, pixels="roomy", cost=_COST
    )


def lines_stage(
    frames: Frames, sigma: float | None, threshold: float, dtype: Any
) -> Fitted[Survey]:
    """Surveys each frame, and draws its lines. A σ of None is left to the frame."""
    return _fitted(_Lines, frames, sigma, threshold, dtype)


def degrees_stage(frames: Frames, sigma: float | None, thin: bool) -> Fitted[Survey]:
    """Surveys each frame, and grades its lines."""
    return _fitted(partial(_Degrees, thin=thin), frames, sigma, DEFAULT_THRESHOLD, np.float32)
