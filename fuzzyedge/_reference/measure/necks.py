"""Parts touching objects at their necks, by the basins of their distance from the ground."""

import math
from dataclasses import dataclass

import numpy as np

from fuzzyedge._reference.common.neighbors import shifter
from fuzzyedge._reference.measure import codes
from fuzzyedge._reference.measure.regions import root_of
from fuzzyedge._reference.types import Array

_F = np.float32
_AROUND = [(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1)]


@dataclass
class _Basin:
    place: tuple[int, int]
    peak: float
    area: int


def _depths(runs: Array, shape: tuple[int, ...]) -> Array:
    """Each pixel's smoothed distance from the ground. The picture's border is no ground."""
    upright = np.zeros(shape, _F)
    for y, first, stop, _ in runs:
        upright[y, first:stop] = upright[y - 1, first:stop] + 1 if y else sum(shape)
    for y in range(shape[0] - 2, -1, -1):
        upright[y] = np.minimum(upright[y], upright[y + 1] + 1)
    depths = np.zeros(shape, _F)
    for y, first, stop, _ in runs:
        others = np.arange(max(first - 1, 0), min(stop + 1, shape[1]))
        squares = (np.c_[first:stop] - others) ** 2 + upright[y, others].astype(float) ** 2
        depths[y, first:stop] = np.sqrt(squares.min(axis=1).astype(_F))
    at = shifter(depths, 1)
    left, middle, right = (at(-1, x) + at(1, x) + 2 * at(0, x) for x in (-1, 0, 1))
    return np.asarray((left + right + 2 * middle) * _F(0.0625) * (depths > 0))


def _climb(depths: Array) -> tuple[Array, list[_Basin]]:
    """Number each pixel after the peak that its steepest way leads to. Basin 0 is the ground."""
    (height, width), padded = depths.shape, np.pad(depths, 1)
    rises = np.array([
        (padded[1 + y :, 1 + x :][:height, :width] - depths) * _F(0.70710678 if x and y else 1)
        for y, x in _AROUND
    ])  # fmt: skip
    climbs = (rises.max(axis=0) > 0) & (depths > 0)
    steps = np.array([y * width + x for y, x in _AROUND])[rises.argmax(axis=0)]
    ends = np.arange(depths.size) + (steps * climbs).ravel()
    while (ends != ends[ends]).any():
        ends = ends[ends]
    is_peak = (depths > 0) & ~climbs
    numbers = (np.cumsum(is_peak) * is_peak.ravel())[ends].reshape(depths.shape)
    areas = np.bincount(numbers.ravel())
    basins = [
        _Basin((y, x), float(depths[y, x]), areas[numbers[y, x]]) for y, x in np.argwhere(is_peak)
    ]
    return numbers, [_Basin((0, 0), 0, 0), *basins]


def _saddles(numbers: Array, depths: Array) -> list[tuple[tuple[int, int], float]]:
    """The highest pass between each two basins that meet, the highest first."""
    heights: dict[tuple[int, int], float] = {}
    padded, (rows, columns) = np.pad(numbers, 1), numbers.shape
    for down, right in _AROUND[5:]:
        others = padded[1 + down :, 1 + right :][:rows, :columns]
        for y, x in np.argwhere((numbers != others) & (numbers > 0) & (others > 0)):
            pair = min(numbers[y, x], others[y, x]), max(numbers[y, x], others[y, x])
            height = float(min(depths[y, x], depths[y + down, x + right]))
            heights[pair] = max(heights.get(pair, 0), height)
    return sorted(heights.items(), key=lambda item: (-item[1], item[0]))


def _is_neck(
    thick: _Basin, thin: _Basin, height: float, min_area: float, is_first_round: bool
) -> bool:
    is_far = math.dist(thick.place, thin.place) > codes.SPAN * (thick.peak + thin.peak)
    if is_far and thin.peak < codes.SHAFT * thick.peak and height > codes.THREAD * thin.peak:
        return False
    return not is_first_round or (
        height <= codes.NECK * thin.peak
        and height <= thin.peak - codes.LEAST_DENT
        and (thin.peak >= codes.LOBE * thick.peak or height <= codes.DEEP_NECK * thin.peak)
        and (not is_far or height <= codes.THREAD * thin.peak)
        and min(thick.area, thin.area) >= min_area
    )


def split_runs(runs: Array, min_area: float, labels: Array) -> int:
    """Number the pixels of the int32 picture `labels` that are not 0, and return the last number.

    They all lie on `runs`, whose shape is split into basins. Two basins are merged unless there is
    a neck between them. Numbers count from 1, in the order of each part's first pixel.
    """
    depths = _depths(runs, labels.shape)
    numbers, basins = _climb(depths)
    saddles, parents = _saddles(numbers, depths), list(range(len(basins)))
    for attempt in range(codes.MERGING_ROUNDS):
        for pair, height in saddles:
            roots = (root_of(parents, basin) for basin in pair)
            thick, thin = sorted(roots, key=lambda root: -basins[root].peak)
            if thick != thin and not _is_neck(
                basins[thick], basins[thin], height, min_area, not attempt
            ):
                parents[thin] = thick
                basins[thick].area += basins[thin].area
    parts = [root_of(parents, basin) for basin in numbers[labels != 0].tolist()]
    ranks = {part: rank for rank, part in enumerate(dict.fromkeys(parts), 1)}
    labels[labels != 0] = [ranks[part] for part in parts]
    return len(ranks)
