"""Which pixels belong to objects: a threshold that follows the edges, and a check of its regions.

The method is Yanowitz and Bruckstein's (1989). The grey level at each edge is the right threshold
there, and it is interpolated over the picture. A region is real if edges run along its outline.
"""

from typing import NamedTuple

import numpy as np

from fuzzyedge._core.backends import kernel
from fuzzyedge._core.types import Array
from fuzzyedge._lines.tracing import Chains
from fuzzyedge._reference.measure.codes import CELL
from fuzzyedge._reference.measure.regions import find_regions
from fuzzyedge._reference.measure.surface import smooth_levels, spread_levels, subtract_cells
from fuzzyedge.measure._edges import as_table, float_columns

#: The ground at an edge is the lowest level within so many cells.
_GROUND_REACH = 6
#: A clean step lies half its contrast above the ground. An edge that lies this high instead is
#: more and more likely to be texture within an object.
_TEXTURE_RISE, _TEXTURE_WEIGHT = (0.7, 1.3), (1.0, 0.002)
#: A soft edge has a skirt if it falls farther than it rises within three σ. The eye counts that
#: to the object, so the threshold is lowered by up to `_SKIRT_DEPTH` of the contrast.
_SKIRT_REACH, _SKIRT_VARIANCE, _SKIRT_SURPLUS, _SKIRT_DEPTH = 3, (1.5, 2.5), (0.05, 0.15), 0.4
#: The share of a region's outline that must have edges, and the share that a faint one needs.
_LEAST_SUPPORT, _FAINT_SUPPORT = 0.3, 0.8
#: A region is faint if it has less than this share of the usual contrast.
_FAINT = 0.45
#: A faint region also needs a contrast of so many times the picture's grain.
_FAINT_GRAINS = 10
#: Any region's contrast, times the root of its area, is so many times the grain.
_SPECK_GRAINS = 70
#: A hole has at least this share of its object's contrast.
_HOLE = 0.5
#: Over all directions, a thin line has about so many pixels for each pixel side that it crosses.
_PIXELS_PER_CRACK = 0.75
#: A round hole fills this share of the ellipse of its moments. A square fills 0.95 of it, and a
#: triangle 0.83.
_ROUND = 0.93
_REGION = float_columns("is_set parent area cracks border x y xx xy yy")


class Foreground(NamedTuple):
    runs: Array
    """The objects' pixels, as the runs of `find_regions`."""
    solid_runs: Array
    """The same with their round holes filled, so that a washer has the shape of a disc."""
    contrast: Array
    """For each of `runs`, the contrast of the edges around its region."""
    excess: Array
    """How far each pixel is beyond its threshold, toward the objects' side."""
    sign: int
    """1 if the objects are bright, and -1 if they are dark."""


class _Regions:
    """The regions of a bool map, both the marked ones and the others."""

    def __init__(self, marks: Array) -> None:
        self.runs, rows = kernel(find_regions)(marks)
        self.table = as_table(rows, _REGION)
        self.is_set, self.parent = self.table["is_set"] > 0, self.table["parent"].astype(np.intp)
        self._shape = marks.shape

    def at(self, points: Array) -> Array:
        """The region at each point (x, y)."""
        width = self._shape[1]
        starts = self.runs[:, 0] * width + self.runs[:, 1]
        runs = np.searchsorted(starts, _nearest_pixels(points, self._shape), "right") - 1
        return self.runs[:, 3].take(runs)

    def total(self, regions: Array, values: Array | None = None) -> Array:
        return np.bincount(regions, values, len(self.table))

    def runs_of(self, chosen: Array) -> Array:
        """The runs of some regions, joined where they meet."""
        runs = self.runs[chosen[self.runs[:, 3]]]
        is_first = np.ones(len(runs), bool)
        is_first[1:] = (runs[1:, 0] != runs[:-1, 0]) | (runs[1:, 1] != runs[:-1, 2])
        joined = runs[is_first]
        joined[:, 2] = runs[np.roll(is_first, -1), 2]
        return joined


def find_foreground(
    gray: Array, chains: Chains, polarity: str, min_area: float, valid: Array | None
) -> Foreground:
    """Separate the objects from the ground in a uint8 or uint16 picture that has some edges."""
    excess = kernel(smooth_levels)(gray)
    middles = (np.minimum(np.arange(0, side, CELL) + CELL // 2, side - 1) for side in gray.shape)
    coarse = excess.take(next(middles), 0).take(next(middles), 1)
    cells = _nearest_pixels((chains.points + 0.5) / CELL - 0.5, coarse.shape)
    levels, heights = _levels_at(excess, chains.points), chains.traits[:, 2] + np.float32(1e-3)
    if polarity == "auto":
        sign = _vote_on_polarity(coarse, cells, levels, heights)
    else:
        sign = 1 if polarity == "bright" else -1
    rises = (sign * levels - _lowest_around(sign * coarse).take(cells)) / heights
    trust = np.interp(rises, _TEXTURE_RISE, _TEXTURE_WEIGHT)
    weights = heights * trust
    levels -= sign * _skirts(excess, chains, sign, levels)
    kernel(subtract_cells)(excess, _interpolate(coarse.shape, cells, levels, weights), sign)

    regions = _Regions(excess > 0 if valid is None else (excess > 0) & valid)
    is_inside, contrast = _judge(regions, chains, trust, sign, min_area, _grain(coarse, cells))
    runs = regions.runs_of(is_inside)
    solid = regions.runs_of(is_inside | (_is_round(regions.table) & is_inside[regions.parent]))
    return Foreground(runs, solid, contrast[runs[:, 3]], excess, sign)


def _nearest_pixels(points: Array, shape: tuple[int, ...]) -> Array:
    """Their indices in the flattened picture."""
    x, y = ((points[:, k] + 0.5).clip(0, shape[1 - k] - 1).astype(np.intp) for k in range(2))
    return np.asarray(y * shape[1] + x)


def _levels_at(levels: Array, points: Array) -> Array:
    """Each point lies on a row or a column of pixels, so two of them give its level."""
    before, after = np.floor(points), np.ceil(points)
    low, high = (levels.take(_nearest_pixels(each, levels.shape)) for each in (before, after))
    shares = points - before
    return np.asarray(low + (shares[:, 0] + shares[:, 1]) * (high - low))


def _skirts(smooth: Array, chains: Chains, sign: int, levels: Array) -> Array:
    """How far to lower each edge's threshold, because it falls farther than it rises."""
    normals, heights, variances = chains.traits[:, :2], chains.traits[:, 2], chains.traits[:, 3]
    steps = normals * (sign * _SKIRT_REACH * np.sqrt(variances))[:, None]
    low, lower, high, higher = (
        sign * smooth.take(_nearest_pixels(chains.points + share * steps, smooth.shape))
        for share in (-0.5, -1, 0.5, 1)
    )
    surplus = 2 * sign * levels - np.minimum(low, lower) - np.maximum(high, higher)
    depths = np.interp(surplus / (heights + 1e-3), _SKIRT_SURPLUS, (0, _SKIRT_DEPTH))
    return np.asarray(depths * heights * np.interp(variances, _SKIRT_VARIANCE, (0, 1)))


def _interpolate(shape: tuple[int, ...], cells: Array, levels: Array, weights: Array) -> Array:
    sums, totals = (
        np.bincount(cells, each, shape[0] * shape[1]).astype(np.float32).reshape(shape)
        for each in (weights * levels, weights)
    )
    return kernel(spread_levels)(sums, totals)


def _lowest_around(cells: Array) -> Array:
    """The minimum over a square of cells."""
    lowest = cells.copy()
    for lines in (lowest, lowest.T):
        for _ in range(_GROUND_REACH):
            pairs = np.minimum(lines[1:], lines[:-1])
            lines[1:] = pairs
            np.minimum(lines[:-1], pairs, out=lines[:-1])
    return lowest


def _vote_on_polarity(coarse: Array, cells: Array, levels: Array, heights: Array) -> int:
    """The ground is the side that holds most of the picture, and above all of its border.

    A region without an edge has no vote, since it is only uneven light.
    """
    regions = _Regions(coarse > _interpolate(coarse.shape, cells, levels, heights**2))
    y, x = np.divmod(np.flatnonzero(np.bincount(cells)), coarse.shape[1])
    around = np.column_stack([x, y]) + np.array([[[0, 1]], [[0, -1]], [[1, 0]], [[-1, 0]]])
    has_edges = regions.total(regions.at(around.reshape(-1, 2))) > 0
    votes = regions.table["area"] / coarse.size + regions.table["border"] / sum(coarse.shape)
    return -1 if (votes * has_edges) @ np.where(regions.is_set, 1, -1) > 0 else 1


def _grain(coarse: Array, cells: Array) -> float | None:
    """The median difference of neighbouring cells without edges, or None if those are few.

    Unlike that of neighbouring pixels, it also sees noise that is not white.
    """
    is_calm = np.ones(coarse.shape, bool)
    is_calm.flat[cells] = False
    rows = slice(None, None, 1 + len(coarse) // 64)
    pairs = is_calm[rows, 1:] & is_calm[rows, :-1]
    if 4 * pairs.sum() <= pairs.size:
        return None
    return float(np.median(abs(np.diff(coarse[rows]))[pairs]))


def _judge(
    regions: _Regions, chains: Chains, trust: Array, sign: int, min_area: float, grain: float | None
) -> tuple[Array, Array]:
    """Which regions lie inside objects, and the contrast of each one's outline.

    Each edge supports the region whose outer outline it lies on. For a hole it counts only by its
    `trust`, which is low if the edge does not reach down to the ground.
    """
    traits, table = chains.traits, regions.table
    steps = sign * traits[:, :2] * (1 + np.sqrt(traits[:, 3:]))
    inner, outer = regions.at(chains.points + steps / 2), regions.at(chains.points - steps)
    parts = regions.is_set[inner] & ~regions.is_set[outer]
    is_enclosed = table["border"] == 0
    sides = np.where(is_enclosed[outer] & (regions.parent[outer] == inner), outer, inner)[parts]
    heights = traits[parts, 2]
    support = regions.total(sides, np.where(regions.is_set[sides], 1, trust[parts]))
    contrast = regions.total(sides, heights**2) / np.maximum(regions.total(sides, heights), 1e-9)
    outline = _PIXELS_PER_CRACK * table["cracks"]
    is_real = (support > _LEAST_SUPPORT * outline) & (table["area"] >= min_area)
    is_real &= contrast * np.sqrt(table["area"]) >= _SPECK_GRAINS * (grain or 0)
    is_object = regions.is_set & is_real
    if is_object.any():
        usual = np.average(contrast[is_object], weights=(support * contrast)[is_object] + 1e-9)
        least = np.inf if grain is None else _FAINT_GRAINS * grain
        is_clear = (support > _FAINT_SUPPORT * outline) & (contrast >= least)
        is_object &= (contrast >= _FAINT * usual) | is_clear
    # A dim patch is no hole, and what lies within it is part of the object too.
    is_hole = ~regions.is_set & is_real & (contrast >= _HOLE * contrast[regions.parent])
    owners = np.where(is_enclosed & ~is_hole & ~is_object, regions.parent, np.arange(len(table)))
    while (owners != (above := owners[owners])).any():
        owners = above
    return is_object[owners], contrast[owners]


def _is_round(table: Array) -> Array:
    """Which regions are enclosed and round, as no gap between touching discs is."""
    x, y, xx, xy, yy = (table[name] / table["area"] for name in ("x", "y", "xx", "xy", "yy"))
    spread = (xx - x * x) * (yy - y * y) - (xy - x * y) ** 2
    fills = table["area"] ** 2 >= (_ROUND * 4 * np.pi) ** 2 * spread
    return np.asarray((table["border"] == 0) & fills)
