"""What a survey says of a picture's steps, noise and blur, and the settings that follow."""

import math
from typing import NamedTuple

import numpy as np

from fuzzyedge._reference.fine.codes import LEVEL
from fuzzyedge.detectors.fine._smoothing import smoothing_for
from fuzzyedge.detectors.fine._survey import Survey

_LIMITS = {0.7: (1.9, 0.25), 1.0: (3.0, 1.5), 1.4: (4.0, 1.5), 2.0: (5.0, 1.5)}
"""For each σ, the widest edges in pixels, and the most noise for its least step, that it suits."""
LEAST_SIGMA, MOST_CHOSEN_SIGMA = 0.7, 3.0
"""With more, the small sharp things in a soft picture would be lost."""
_SHARP_WIDTH = 4 / 3
"""What the survey measures of a perfect step."""
_LEAST_STEP = 1 / 32
"""The share of the picture's range that a step on a blank ground must exceed."""
_BANDING = 1.25 * LEVEL
"""A step of one 8-bit level is the banding of a slope, unless the picture is a mask."""
_MASK_SPAN, _MASK_NOISE = 8 * LEVEL, LEVEL / 5
"""A mask or a few labels stay within both."""
_NOISE_GAINS = {False: 1.6, True: 1.0}
"""For grey and for colour. Three planes add up to a steadier contrast than one of the same σ."""
_NOISE_FLOOR, _NOISE_RELIEF = 0.75, 0.5
"""Shares of the noise's contrast. Noise raises the clutter that a peak must top in any case, so the
least contrast is eased by the second, but never below the first."""
_ROUGHNESS_PER_SIGMA = 6 * math.sqrt(2 / math.pi)
"""Immerkær's mask multiplies σ by 6, and the mean size of a normal variable is √(2/π) σ."""
_GRAPHIC_SHARE = 0.6
"""In photographs, a typical window that is not calm has under half of a strong edge's contrast."""
_STEEPEST_NOISE = 3
"""In σ. Noise alone gives a window about half of this contrast."""
_SIGMAS_PER_CALMEST = {False: 6, True: 20}
"""In noise, a window's calmest square spans about 0.3 σ of luma. These leave room for chance."""


class Conditions(NamedTuple):
    """How a picture was taken. Levels are in the kernels' units."""

    least_step: float
    banding: float
    """A sharp step must exceed this too."""
    noise: float
    edge_width: float
    """A typical edge's height over its greatest slope, in pixels."""
    is_graphic: bool
    """Whether it is calm but for strong edges, as print is, so that its clutter is no texture."""

    @property
    def is_soft(self) -> bool:
        return self.edge_width > _LIMITS[LEAST_SIGMA][0]

    def least_contrast(self, sigma: float) -> float:
        """That of the least step, if it is as soft as the picture's other edges."""
        smoothing = smoothing_for(sigma)
        sharpness = _SHARP_WIDTH / max(self.edge_width, _SHARP_WIDTH)
        step = max(self.least_step * sharpness, self.banding) * smoothing.step_response
        noise = self.noise * smoothing.noise_response
        return max(step - _NOISE_RELIEF * noise, _NOISE_FLOOR * noise)

    def best_sigma(self) -> float:
        """The least that suits both the blur and the noise."""
        for sigma, (most_width, most_noise) in _LIMITS.items():
            smoothing = smoothing_for(sigma)
            step = self.least_step * smoothing.step_response
            noise = self.noise * smoothing.noise_response
            if self.edge_width <= most_width and noise <= most_noise * step:
                return sigma
        return MOST_CHOSEN_SIGMA


def conditions_of(found: Survey) -> Conditions:
    count = len(found.findings)
    if not count:
        return Conditions(_LEAST_STEP * found.span, 0, 0, 0, False)
    _, steepest, roughness, calmest, is_deep = np.sort(found.findings, axis=0).T

    # The calmer windows hold noise alone. In an icon or a barcode none is calm, but the steep edges
    # and the flat squares between them show that the roughness is no noise.
    noise = roughness.item(count * 3 // 10) / _ROUGHNESS_PER_SIGMA
    if steepest.item(count // 2) > _STEEPEST_NOISE * noise:
        flattest = calmest.item(count // 2) + LEVEL / 2
        noise = min(noise, flattest * _SIGMAS_PER_CALMEST[found.color])

    # A picture that is nearly blank has a narrow range, however strong its few edges are.
    strong = steepest.item(count * 97 // 100)
    span = max(found.span, strong * _SHARP_WIDTH)
    is_mask = span <= _MASK_SPAN and noise <= _MASK_NOISE
    banding = 0 if is_mask or is_deep.item(-1) else _BANDING

    heights, slopes = found.findings[found.findings[:, 1] > strong // 4, :2].T
    widths = np.sort(heights / slopes)
    edge_width = widths.item(len(widths) // 2) if len(widths) else 0

    calm_count = int(steepest.searchsorted(strong // 8, "right"))
    typical = steepest.item(min((calm_count + count) // 2, count - 1))
    is_graphic = calm_count > count // 10 and typical > _GRAPHIC_SHARE * strong
    noise *= _NOISE_GAINS[found.color]
    return Conditions(_LEAST_STEP * span, banding, noise, edge_width, is_graphic)
