"""Straight pieces of chains, each grown along its line over junctions and gaps."""

import math
from typing import NamedTuple

import numpy as np

from fuzzyedge._reference.measure import codes
from fuzzyedge._reference.measure.chains import (
    KEEP,
    ChainArrays,
    Chains,
    dot,
    farthest_from_chord,
    nearest_whole,
)
from fuzzyedge._reference.types import Array


class _Line(NamedTuple):
    center: complex
    normal: complex
    """It points to the brighter side."""

    def across(self, points: Array) -> Array:
        return dot(points - self.center, self.normal)

    def along(self, points: Array) -> Array:
        return dot(points - self.center, -1j * self.normal)


def _fit_line(points: Array, toward: complex) -> _Line:
    """Total least squares, with the normal on the side of `toward`."""
    center = points.mean()
    moment = complex(((points - center) ** 2).sum())
    half, xy, root = moment.real, moment.imag, abs(moment)
    normal = complex(-xy, half + root) if half >= 0 else complex(half - root, xy)
    if not normal:
        return _Line(center, toward)
    return _Line(center, normal / abs(normal) * (-1 if dot(normal, toward) < 0 else 1))


class _Liner:
    """Grows one segment after another. Each pixel goes to the first that takes it."""

    def __init__(self, chains: Chains, max_gap: int, tolerance: float) -> None:
        self.chains, self.max_gap, self.tolerance = chains, max_gap, tolerance
        self.taken = np.zeros(len(chains.points), bool)
        self.members: list[int] = []
        self.line = _Line(0, 1)

    def suits(self, pixel: int) -> bool:
        return bool(
            not self.taken[pixel]
            and dot(self.chains.normals[pixel], self.line.normal) >= codes.LINE_AGREEMENT
            and abs(self.line.across(self.chains.points[pixel])) <= self.tolerance
        )

    def refit(self) -> None:
        self.line = _fit_line(self.chains.points[self.members], self.line.normal)

    def start(self, pixels: Array) -> bool:
        """Fit a line to a piece's free points, and take those that suit it. Are they enough?"""
        points, free = self.chains.points, pixels[1:-1][~self.taken[pixels[1:-1]]]
        if len(free) < codes.SHORTEST_SEED - 2:
            return False
        self.line, self.members = _fit_line(points[free], self.chains.normals[free].sum()), []
        for pixel in filter(self.suits, free):
            if (
                self.members
                and np.ptp(self.line.along(points[[self.members[-1], pixel]])) > self.max_gap + 2
            ):
                break
            self.members.append(pixel)
        if len(self.members) < codes.SHORTEST_SEED - 2:
            return False
        self.taken[self.members] = True
        self.refit()
        return True

    def extend(self, end: complex) -> None:
        """Walk outward from one end, a column or a row at a time, and take the points there."""
        is_level = abs(self.line.normal.imag) >= abs(self.line.normal.real)

        def major_first(point: complex) -> tuple[float, float]:
            return (point.real, point.imag) if is_level else (point.imag, point.real)

        step = 1 if major_first(end)[0] > major_first(self.line.center)[0] else -1
        u, stride = nearest_whole(major_first(end)[0]), 1 / abs(major_first(self.line.normal)[1])
        gap, run, fitted = 0.0, codes.STEADY_RUN, len(self.members)
        unsure: list[int] = []
        while gap < self.max_gap + 0.5:
            (center_u, center_v), (normal_u, normal_v) = map(major_first, self.line)
            if abs(normal_u) >= 2 * abs(normal_v):
                break
            u += step
            v = nearest_whole(center_v + (u - center_u) * (-normal_u / normal_v))
            places = [(u, side) if is_level else (side, u) for side in (v, v + 1, v - 1)]
            near = (self.chains.numbers[place] for place in places if place in self.chains.numbers)
            pixel = next(filter(self.suits, near), None)
            if pixel is None:
                gap, run = gap + stride, 0
                continue
            unsure.append(pixel)
            if (run := run + 1) >= codes.STEADY_RUN:
                self.taken[unsure] = True
                self.members, unsure, gap = self.members + unsure, [], 0
                if 8 * (len(self.members) - fitted) >= fitted:
                    self.refit()
                    fitted = len(self.members)

    def finish(self, min_length: float) -> list[float] | None:
        """The segment's row, if it is long and straight enough."""
        self.refit()
        line, points = self.line, self.chains.points[self.members]
        t, d = line.along(points), line.across(points)
        low, high = t.min() - codes.END_REACH, t.max() + codes.END_REACH
        if high - low < min_length or not t.any():
            return None
        # The parabola that fits the distances has the curvature 2 bulge / spread. Of a piece that
        # bends too much, only the middle counts.
        t2, t3, t4, bulge = (t**2).sum(), (t**3).sum(), (t**4).sum(), (d * t * t).sum()
        spread = t4 - t2 * t2 / len(t) - t3 * t3 / t2
        if 2 * abs(bulge) * (high - low) > codes.MOST_BEND * spread:
            excess = high - low - codes.MOST_BEND * spread / (2 * abs(bulge))
            low, high = low + excess / 2, high - excess / 2
            is_tight = spread < 2 * abs(bulge) * codes.ARC_RADIUS
            is_arc = is_tight and bulge**2 > codes.ARC_SHARE * (d * d).sum() * spread
            if is_arc or high - low < max(min_length, 1):
                return None
        first, last = (line.center - 1j * line.normal * place for place in (low, high))
        return [
            *(first.real, first.imag, last.real, last.imag, high - low),
            math.atan2(0.0 - line.normal.real, line.normal.imag),
            self.chains.contrasts[self.members].mean(),
            math.sqrt((d * d).mean()),
        ]


def find_segments(chains: ChainArrays, min_length: float, max_gap: int, slack: float) -> Array:
    """Give a row of x1, y1, x2, y2, length, angle, contrast and error for each straight edge.

    Chains are split as Douglas and Peucker do. Each piece then starts a line, the longest first,
    which takes the points that lie on it until it meets a gap of more than `max_gap` pixels. The
    tolerances are multiplied by `slack`.
    """
    liner, rows = _Liner(Chains(chains), max_gap, slack * codes.LINE_TOLERANCE), []
    points = liner.chains.points

    def judge(pixels: Array) -> int:
        farthest, distance = farthest_from_chord(points[pixels])
        return KEEP if distance <= slack * codes.SPLIT_TOLERANCE else farthest

    for piece in liner.chains.split(codes.SHORTEST_SEED, judge):
        if liner.start(piece.pixels):
            for end in points[[liner.members[0], liner.members[-1]]]:
                liner.extend(end)
            if row := liner.finish(min_length):
                rows.append(row)
            elif len(liner.members) < codes.SCRAP:
                liner.taken[liner.members] = False
    return np.array(rows, float).reshape(-1, 8)
