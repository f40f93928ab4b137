"""What the fine detector learns of a whole picture, and the σ and least contrast that follow."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.ranges.defaults import default_range, roomy_range
from fuzzyedge._core.stages import Reduce, Strip
from fuzzyedge._core.types import Array
from fuzzyedge._reference.fine.codes import LEVEL, WHITE, WINDOW_HEIGHT, WINDOW_WIDTH
from fuzzyedge._reference.fine.survey import survey_windows
from fuzzyedge.detectors.fine._smoothing import smoothing_for

SIGMAS = (0.7, 1.0, 1.4, 2.0, 3.0)
"""Those that may be chosen. With more, the small sharp things in a soft picture would be lost."""
_MOST_WIDTHS = (2.2, 2.5, 3.0, 4.0)
"""For each σ but the last, the widest typical edge, in pixels, that it follows with one line."""
_LEAST_STEP = 1 / 32
"""The share of the picture's range that a step on a blank ground must exceed."""
_BANDING, _FEW_LEVELS = 1.5 * LEVEL, 6
"""A step of one 8-bit level is the banding of a slope, unless the picture has very few levels."""
_NOISE_SIGMAS = {False: 3.0, True: 2.0}
"""How many times the gradient's noise a peak must exceed. For colour it is the sum of three σ."""
_MOST_NOISE_SHARE = 1.3
"""The picture is smoothed until the noise raises the least contrast by no more than this."""
_ROUGHNESS_PER_SIGMA = 6 * math.sqrt(2 / math.pi)
"""Immerkær's mask multiplies σ by 6, and the mean size of a normal variable is √(2/π) σ."""
_PIXELS_PER_WINDOW = 4096
_FEWEST_WINDOWS, _MOST_WINDOWS = 48, 256
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class Survey(NamedTuple):
    """The findings in the windows of a frame, or of a part of one, in the kernels' units."""

    findings: Array
    """A row for each window, as `survey_windows` gives it."""
    value_range: tuple[float, float]
    span: int
    """The width of that range."""
    color: bool

    def merge(self, other: "Survey") -> "Survey":
        return self._replace(findings=np.concatenate([self.findings, other.findings]))


class Conditions(NamedTuple):
    """How a picture was taken."""

    least_step: float
    noise: float
    """The multiple of `Smoothing.noise_response` that a peak must exceed."""
    edge_width: float
    """In pixels."""

    def least_contrast(self, sigma: float) -> float:
        smoothing = smoothing_for(sigma)
        return max(self.least_step * smoothing.step_response, self.noise * smoothing.noise_response)

    def best_sigma(self) -> float:
        """The least that suits both the blur and the noise."""
        for sigma, most_width in zip(SIGMAS, _MOST_WIDTHS, strict=False):
            without_noise = self.least_step * smoothing_for(sigma).step_response
            is_quiet = self.least_contrast(sigma) <= _MOST_NOISE_SHARE * without_noise
            if is_quiet and self.edge_width <= most_width:
                return sigma
        return SIGMAS[-1]


@options.cached
def _corners(height: int, width: int) -> Array:
    """The (y, x) of each window. They depend only on the shape, so that any chunking agrees."""
    count = min(max(height * width // _PIXELS_PER_WINDOW, _FEWEST_WINDOWS), _MOST_WINDOWS)
    numbers = np.arange(count) + 0.5
    tops = numbers / count * max(height - WINDOW_HEIGHT + 1, 1)
    lefts = numbers * _GOLDEN_RATIO % 1 * max(width - WINDOW_WIDTH + 1, 1)
    return np.stack([tops, lefts], axis=1).astype(np.int64)


def _survey_strip(shape: tuple[int, ...], dtype: Any, strip: Strip) -> Survey:
    pixels, mask, (rows, columns), origin, value_range = strip
    corners = _corners(*shape)
    if (rows.stop - rows.start, columns.stop - columns.start) != shape:
        corners = corners - origin
        is_own = (corners >= (rows.start, columns.start)) & (corners < (rows.stop, columns.stop))
        corners = corners[is_own.all(axis=1)]
    findings = np.empty((len(corners), 4), np.int32)
    count = kernel(survey_windows)(pixels, mask, corners, findings) if len(corners) else 0
    low, high = value_range or default_range(dtype)
    black, white = roomy_range(dtype, (low, high))
    span = round(WHITE * min((high - low) / (white - black), 0x10000))
    return Survey(findings[:count], (low, high), span, pixels.ndim == 3)


def survey(shape: tuple[int, ...], dtype: Any) -> Reduce[Survey]:
    """The stage that surveys frames of this shape. It takes "roomy" pixels."""
    return Reduce(partial(_survey_strip, shape, dtype), Survey.merge, WINDOW_WIDTH, cost=0.1)


def conditions_of(found: Survey) -> Conditions:
    count = len(found.findings)
    if not count:
        return Conditions(_LEAST_STEP * found.span, 0, 0)
    _, steepest, roughness, is_deep = np.sort(found.findings, axis=0).T
    # The calmer windows hold noise alone, and the steepest ones show what a strong edge is here.
    noise = roughness.item(count * 3 // 10) / _ROUGHNESS_PER_SIGMA
    strong = steepest.item(count * 97 // 100)
    # A picture that is nearly blank has a narrow range, however strong its few edges are.
    span = max(found.span, strong / smoothing_for(SIGMAS[0]).step_response)
    heights, slopes, _, _ = found.findings[found.findings[:, 1] > strong // 4].T
    widths = np.sort(heights / slopes)
    edge_width = widths.item(len(widths) // 2) if len(widths) else 0
    least_step = _LEAST_STEP * span
    if not is_deep.item(-1):
        least_step = max(least_step, min(_BANDING, span / _FEW_LEVELS))
    return Conditions(least_step, _NOISE_SIGMAS[found.color] * noise, edge_width)
