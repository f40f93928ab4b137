"""Fills single missing pixels, each of which would otherwise cost `trace` a wide margin."""

import numpy as np

from fuzzyedge._core.input.arrays import Frames
from fuzzyedge._reference.common.neighbors import shifter
from fuzzyedge._reference.lines.canvas import STEPS

_LEAST_VALID_NEIGHBORS = 6
"""The corner of a larger hole has five."""


def with_specks_filled(frame: Frames) -> Frames:
    """Give each masked pixel that valid ones nearly surround their median, and make it valid."""
    if frame.mask is None or frame.mask.all():
        return frame
    valid_at = shifter(frame.mask, 1, "constant")
    counts = np.zeros(frame.shape, np.uint8)
    for step in STEPS:
        counts += valid_at(*step)
    y, x = np.nonzero((counts >= _LEAST_VALID_NEIGHBORS) & ~frame.mask)
    if not len(y):
        return frame
    # No speck lies on the border, where a pixel has only five neighbours.
    down, right = np.transpose(STEPS)[..., None]
    around = frame.pixels[y + down, x + right].astype(np.float64)
    around[~frame.mask[y + down, x + right]] = np.inf  # which sorts last
    medians = np.sort(around, axis=0)[counts[y, x] // 2, np.arange(len(y))]
    pixels, mask = frame.pixels.copy(), frame.mask.copy()
    pixels[y, x], mask[y, x] = medians, True
    return frame._replace(pixels=pixels, mask=mask)
