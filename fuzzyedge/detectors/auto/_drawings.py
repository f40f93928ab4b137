"""Tells the pictures that the rules for photographs would draw wrongly, from their reduced form."""

import numpy as np

from fuzzyedge._core.stages import blank_near_masked
from fuzzyedge._core.types import Array
from fuzzyedge._reference.adaptive.codes import BORDER
from fuzzyedge._reference.common.neighbors import shifter
from fuzzyedge.detectors.auto._scale import Reduced, noise_and_softness

_SAMPLED_ROWS = 24
_LEAST_FLAT = 0.25
"""A drawing has at least this share of pixels that equal the next one."""
_GENTLE_STEP = 32
"""In stretched levels. A picture that has only larger steps has too few levels to show shading."""
_MOST_RIPPLES, _MOST_SHADING = 0.2, 0.005
"""Shares of a drawing's flat pixels: of all its ripples, and of those that are far from an edge."""
_RINGING = 4
"""Resampling leaves ripples beside a step that is at least so many times as high."""
_LEAST_USABLE = 0.75
"""The margins around single masked pixels must leave more than this share of the picture."""
_CLEAR_STEP = 100


def _green(picture: Reduced) -> Array:
    return picture.pixels if picture.pixels.ndim == 2 else picture.pixels[..., 1]


def _steps_along(picture: Reduced, rows: Array) -> tuple[Array, int]:
    """The step from each pixel to the next, or 0 beside a masked one, and how many are valid."""
    levels = _green(picture)[rows].astype(np.int16)
    steps = levels[..., 1:] - levels[..., :-1]
    if picture.valid is None:
        return steps, steps.size
    valid = picture.valid[rows]
    is_valid = valid[..., 1:] & valid[..., :-1]
    return steps * is_valid, int(np.count_nonzero(is_valid))


def is_drawing(picture: Reduced) -> bool:
    """Whether it is flat between its edges, as print, icons and diagrams are.

    A photograph has shading or noise there, even beside a ground that is clipped to black or white.
    """
    height = len(picture.pixels)
    rows = np.arange(0, height, max(height // _SAMPLED_ROWS, 1))
    steps, count = _steps_along(picture, rows)
    flat = count - np.count_nonzero(steps)
    if flat < _LEAST_FLAT * count:
        return False

    # A ripple is a lone, gentle step. At the foot of a blurred edge, several go the same way.
    signs, sizes = np.sign(steps), abs(steps[:, 1:-1])
    is_gentle = (sizes > 0) & (sizes <= _GENTLE_STEP)
    is_ripple = is_gentle & (signs[:, 1:-1] != signs[:, :-2]) & (signs[:, 1:-1] != signs[:, 2:])
    if np.count_nonzero(is_ripple) > _MOST_RIPPLES * flat:
        return False
    if not is_gentle.any():
        return noise_and_softness(picture)[0] == 0

    rows_around = (rows + np.arange(-2, 3)[:, None]).clip(0, height - 1)
    at = shifter(abs(_steps_along(picture, rows_around)[0]).max(axis=0), 3)
    highest_near = np.max([at(0, dx) for dx in range(-3, 4)], axis=0)[:, 1:-1]
    shading = np.count_nonzero(is_ripple & (highest_near < _RINGING * sizes))
    return bool(shading <= _MOST_SHADING * flat)


def is_riddled(picture: Reduced) -> bool:
    """Whether masked pixels are so scattered that their margins would cover much of it."""
    if picture.valid is None:
        return False
    valid = picture.valid
    without_specks = valid.copy()
    without_specks[:, 1:-1] |= valid[:, :-2] & valid[:, 2:]
    without_specks[1:-1] |= valid[:-2] & valid[2:]
    return _usable_area(valid) <= _LEAST_USABLE * _usable_area(without_specks)


def _usable_area(valid: Array) -> int:
    usable = valid.copy()
    blank_near_masked(usable, 0, valid, BORDER)
    return int(np.count_nonzero(usable))


def has_clear_step(picture: Reduced) -> bool:
    """Whether two pixels close together differ by far more than noise and shading make them."""
    least = max(_CLEAR_STEP, 10 * noise_and_softness(picture)[0])
    levels = picture.pixels.astype(np.int16)
    steps = abs(levels[4:] - levels[:-4]), abs(levels[:, 4:] - levels[:, :-4])
    return any(each.max(initial=0) >= least for each in steps)
