"""The passes that smooth with a given σ, and what they do to a step and to noise."""

import math
from typing import NamedTuple

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._reference.fine.codes import FULL_WEIGHT, MOST_PASSES
from fuzzyedge._reference.fine.gradient import SmoothingPass

MOST_SIGMA = 16
_WEIGHT_UNIT = FULL_WEIGHT // 8
"""Weights are multiples of this, so that a σ near that of whole passes gets the quickest ones."""


class Smoothing(NamedTuple):
    passes: tuple[SmoothingPass, ...]
    reach: int
    step_response: float
    """The contrast at a sharp step of height 1."""
    noise_response: float
    """The σ of one component of the gradient, in white noise of σ 1."""


def _passes(sigma: float) -> tuple[SmoothingPass, ...]:
    """Each step serves twice and is then doubled, so that no pass skips over unsmoothed detail."""
    passes, variance_left = [], sigma**2
    for number in range(MOST_PASSES):
        step = 1 << number // 2
        units = round(variance_left / (2 * step**2) * 0x10000 / _WEIGHT_UNIT)
        weight = min(units * _WEIGHT_UNIT, FULL_WEIGHT)
        if weight > 0:
            passes.append(SmoothingPass(step, weight))
        if weight < FULL_WEIGHT:
            break
        variance_left -= step**2 / 2
    return tuple(passes)


@options.cached
def smoothing_for(sigma: float) -> Smoothing:
    passes, taps = _passes(sigma), np.ones(1)
    for step, weight in passes:
        outer, gap = weight / 0x10000, [0] * (step - 1)
        taps = np.convolve(taps, [outer, *gap, 1 - 2 * outer, *gap, outer])
    # The taps are binary fractions, so these sums are the same on every machine.
    derivative = np.convolve(taps, [1, 0, -1])
    noise_response = math.sqrt(math.fsum(derivative**2) * math.fsum(taps**2))
    return Smoothing(passes, len(taps) // 2, float(derivative.cumsum().max()), noise_response)
