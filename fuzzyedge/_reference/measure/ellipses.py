"""Arcs of chains, each grown along its ellipse over junctions, gaps and occlusions."""

import cmath
import math

import numpy as np

from fuzzyedge._reference.measure import codes
from fuzzyedge._reference.measure.chains import (
    DROP,
    KEEP,
    ChainArrays,
    Chains,
    dot,
    farthest_from_chord,
    nearest_whole,
)
from fuzzyedge._reference.measure.conics import Ellipse, fit_ellipse
from fuzzyedge._reference.types import Array


def _rms(values: Array) -> float:
    return math.sqrt((values * values).mean())


class _Rounder:
    """Grows one ellipse after another. Each pixel goes to the first good one that takes it."""

    def __init__(self, chains: Chains, is_circle: bool) -> None:
        self.chains, self.is_circle = chains, is_circle
        self.taken = np.zeros(len(chains.points), bool)
        self.tries = np.zeros(len(chains.points), int)
        """In how many failed ellipses each pixel has been."""
        self.members = np.empty(0, int)
        self.covered = 0.0
        """The length of outline along which the members were found."""
        self.polarity = 1
        """1 if the outside is the brighter side, and else -1."""

    def _sample(self, pixels: Array) -> Array:
        return np.asarray(self.chains.points[pixels[:: max(len(pixels) // codes.FIT_POINTS, 1)]])

    def fit_roughly(self, pixels: Array) -> Ellipse | None:
        return fit_ellipse(self._sample(pixels), 1, self.is_circle, codes.ROUNDNESS)

    def judge(self, pixels: Array) -> int:
        """Keep a piece that an ellipse fits, drop a straight one, and split any other."""
        farthest, sagitta = farthest_from_chord(self.chains.points[pixels])
        if sagitta < codes.LEAST_SAGITTA:
            return DROP
        if not (ellipse := self.fit_roughly(pixels)):
            return farthest
        # A piece must fit well for its own bulge, or every corner would pass for an arc.
        most = min(codes.MOST_ERROR * ellipse.tolerance, codes.SEED_ERROR * sagitta)
        return KEEP if _rms(ellipse.offsets(self._sample(pixels))[0]) <= most else farthest

    def misfits(self, ellipse: Ellipse, pixels: Array) -> Array:
        """The distances of the free pixels whose normals agree, and infinity for the others."""
        offsets, outward = ellipse.offsets(self.chains.points[pixels])
        agrees = self.polarity * dot(self.chains.normals[pixels], outward) >= codes.ARC_AGREEMENT
        return np.where(agrees & ~self.taken[pixels], abs(offsets), np.inf)

    def gather(self, ellipse: Ellipse, anchor: complex, reach: float, tolerance: float) -> None:
        """List the nearest points along the outline, to `reach` pixels either side of `anchor`."""
        center, a, b, axis = ellipse
        steps, aside = math.ceil(2 * math.pi * a), int(tolerance + 1)
        local, turn = (anchor - center) / axis, 2 * math.pi / steps
        start = math.atan2(local.imag / b, local.real / a)
        members: dict[int, None] = {}
        self.covered = 0.0
        for way in (range((steps + 1) // 2), range(-1, -1 - steps // 2, -1)):
            walked = 0.0
            for step in way:
                cos, sin = math.cos(start + step * turn), math.sin(start + step * turn)
                place, ahead = (
                    center + axis * complex(a * cos, b * sin),
                    axis * complex(-a * sin, b * cos),
                )
                x, y = nearest_whole(place.real), nearest_whole(place.imag)
                is_level = abs(ahead.real) >= abs(ahead.imag)
                places = ((x, y + k) if is_level else (x + k, y) for k in range(-aside, aside + 1))
                near = [self.chains.numbers[each] for each in places if each in self.chains.numbers]
                if near and (misfits := self.misfits(ellipse, np.array(near))).min() < tolerance:
                    members[near[misfits.argmin()]] = None
                    self.covered += turn * abs(ahead)
                if (walked := walked + turn * abs(ahead)) > reach:
                    break
        self.members = np.array([*members], int)

    def start(self, pixels: Array) -> Ellipse | None:
        """Fit a piece that is still mostly free, and list its points that suit the ellipse."""
        spent = self.taken[pixels] | (self.tries[pixels] >= codes.MOST_TRIES)
        if 2 * spent.sum() > len(pixels) or not (ellipse := self.fit_roughly(pixels)):
            return None
        lean = dot(self.chains.points[pixels] - ellipse.center, self.chains.normals[pixels]).sum()
        self.polarity = 1 if lean > 0 else -1
        self.members = pixels[self.misfits(ellipse, pixels) < ellipse.tolerance]
        return ellipse if 2 * len(self.members) > len(pixels) else None

    def grow(self, pixels: Array, ellipse: Ellipse) -> Ellipse | None:
        """Follow the ellipse ever farther, and at last leap over its gaps."""
        anchor, reach, before = self.chains.points[pixels[len(pixels) // 2]], len(pixels), 0.0
        while True:
            self.gather(ellipse, anchor, reach, ellipse.tolerance)
            if not (better := self.fit_roughly(self.members)):
                return None
            ellipse, needed = better, max(codes.GAIN * before, codes.GROWTH * reach)
            if 2 * reach >= ellipse.perimeter or self.covered < needed:
                break
            reach, before = 2 * reach, self.covered
        if self.covered < codes.LEAP_COVERAGE * ellipse.perimeter:
            return None
        self.gather(ellipse, anchor, math.inf, ellipse.tolerance)
        for _ in range(codes.LEAPS):
            if codes.GAIN * self.covered >= ellipse.perimeter:
                break
            if not (better := self.leap(ellipse, anchor)):
                self.gather(ellipse, anchor, math.inf, ellipse.tolerance)
                break
            ellipse = better
        return ellipse

    def leap(self, ellipse: Ellipse, anchor: complex) -> Ellipse | None:
        """Look widely for more of the outline. The result is an ellipse that covers more."""
        needed = codes.GAIN * self.covered
        wide = min(codes.LEAP_TOLERANCE * ellipse.b, codes.MOST_LEAP_TOLERANCE)
        self.gather(ellipse, anchor, math.inf, max(wide, 2 * ellipse.tolerance))
        if self.covered <= needed:
            return None
        for looseness in (1.5, 1):
            leapt = self.fit_roughly(self.members)
            if not leapt or leapt.a >= 2 * ellipse.a:
                return None
            self.gather(leapt, anchor, math.inf, looseness * leapt.tolerance)
        return leapt if self.covered > needed else None

    def finish(self, rough: Ellipse, min_coverage: float) -> list[float] | None:
        """Fit all the members, and give the ellipse's row if it is a good one."""
        coverage = min(self.covered / rough.perimeter, 1)
        beyond_chance = min(min_coverage + codes.CHANCE_LENGTH / rough.perimeter, codes.WHOLE)
        if coverage < max(min_coverage, beyond_chance):
            return None
        points = self.chains.points[self.members]
        offsets = abs(rough.offsets(points)[0])
        cauchy = 1 / (1 + (offsets / (codes.OUTLIER * offsets.mean() + 0.01)) ** 2)
        if not (ellipse := fit_ellipse(points, cauchy, self.is_circle, 0)):
            return None
        offsets, outward = ellipse.offsets(points)
        if (error := _rms(offsets)) > codes.MOST_ERROR * ellipse.tolerance * coverage:
            return None
        is_tight = error <= (codes.TIGHT_ERROR + codes.TIGHT_ERROR_GROWTH * ellipse.b) * coverage
        agreement = self.polarity * dot(self.chains.normals[self.members], outward).mean()
        if not is_tight and agreement < codes.SMOOTH_AGREEMENT:
            return None
        # Blur draws a curved edge inward by half its variance times the curvature. The fit
        # follows the flanks more than the sharp tips of a slim ellipse.
        center, a, b, axis = ellipse
        variance = (self.chains.variances[self.members].mean() - 0.25) / 2
        return [
            *(center.real, center.imag),
            a + min(variance * min(a / b, 2) / b, codes.MOST_SHRINKAGE),
            b + min(variance * b / a**2, codes.MOST_SHRINKAGE),
            *(cmath.phase(axis), self.chains.contrasts[self.members].mean(), coverage, error),
        ]


def find_ellipses(chains: ChainArrays, circles: bool, min_coverage: float) -> Array:
    """Give a row of x, y, a, b, angle, contrast, coverage and error for each ellipse.

    Chains are split until an ellipse fits each piece. Each such arc, the longest first, then
    gathers the points along its ellipse, and is fitted again as it grows.
    """
    rounder, rows = _Rounder(Chains(chains), circles), []
    for pixels, is_loop in rounder.chains.split(codes.SHORTEST_ARC, rounder.judge):
        if not (ellipse := rounder.start(pixels)):
            continue
        if is_loop and len(rounder.members) == len(pixels):
            rounder.covered = ellipse.perimeter
        else:
            ellipse = rounder.grow(pixels, ellipse)
        if row := ellipse and rounder.finish(ellipse, min_coverage):
            rows.append(row)
            rounder.taken[rounder.members] = True
        rounder.tries[rounder.members] += 1
    return np.array(rows, float).reshape(-1, 8)
