"""Grey-level mappings that the detectors and the transforms share."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from fuzzyedge._core.types import Array


class Scale(NamedTuple):
    """The values that mean 0 and 1. For a group of frames, they may be columns with a row each."""

    low: float
    high: float

    @classmethod
    def of_frames(cls, ends: Array) -> "Scale":
        """From one frame's (low, high), or from a row of those for each frame of a group."""
        return cls(*ends.tolist()) if ends.ndim == 1 else cls(*ends.T[..., None])

    @property
    def differs_by_frame(self) -> bool:
        return isinstance(self.low, np.ndarray)

    def of_frame(self, number: int) -> "Scale":
        """The scale of one frame of a group."""
        low, high = self
        if isinstance(low, np.ndarray) and isinstance(high, np.ndarray):
            return Scale(low.item(number), high.item(number))
        return self

    def shares(self, values: Array) -> Array:
        """Values on 0..1, clipped."""
        with np.errstate(over="ignore"):
            shares: Array = np.subtract(values, self.low, dtype=np.float64) / (self.high - self.low)
        return shares.clip(0.0, 1.0, out=shares)

    def values(self, shares: Array) -> Array:
        """The inverse of `shares`, neither clipped nor rounded."""
        return self.low + shares * (self.high - self.low)


def output_scale(name: str, ends: tuple[float, float], conclusions: Collection[object]) -> Scale:
    """A fuzzy output's range. If a Sugeno output's is empty, its constants' extremes stand in."""
    constants = [each for each in conclusions if isinstance(each, float)]
    if ends[0] == ends[1] and 0 < len(constants) == len(conclusions):
        ends = min(constants), max(constants)
    if ends[0] == ends[1]:
        raise ValueError(
            f"the range of the output {name!r} is empty; set it to the values that mean black and "
            "white"
        )
    return Scale(*ends)


def round_half_up(values: Array) -> Array:
    rounded: Array = np.floor(values + 0.5)
    return rounded


def equalization(counts: Array) -> Array:
    """Each level's cumulative share of a histogram, on 0..1."""
    cumulative = np.cumsum(counts)
    shares: Array = cumulative / max(cumulative[-1], 1)
    return shares


def denominator(distance: float | Array, exponent: float) -> float | Array:
    """Pal and King's Fd, which puts the crossover, 0.5, at `distance` from a plane's centre."""
    fd: float | Array = distance / (2 ** (1 / exponent) - 1)
    return fd


def property_plane(
    levels: Array, center: float | Array, distance: float | Array, exponent: float
) -> Array:
    """Pal and King's G. It is of the S type when centred on white, and else of the π type."""
    membership: Array = (1 + abs(center - levels) / denominator(distance, exponent)) ** -exponent
    return membership


def inverse_plane(
    membership: Array, white: float, distance: float | Array, exponent: float
) -> Array:
    """The levels at which the S-type plane has these memberships, and 0 below its least, α."""
    fd = denominator(distance, exponent)
    alpha = (1 + white / fd) ** -exponent
    levels: Array = white - fd * (np.maximum(membership, alpha) ** (-1 / exponent) - 1)
    return levels


def intensification(membership: Array, times: int = 1) -> Array:
    """The INT operator, applied `times` times: 2μ² up to 0.5, and 1 - 2(1 - μ)² above."""
    for _ in range(times):
        membership = np.where(membership <= 0.5, 2 * membership**2, 1 - 2 * (1 - membership) ** 2)
    return membership
