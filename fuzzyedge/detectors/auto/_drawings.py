"""Tells the pictures that the rules for photographs would draw wrongly, from their reduced form."""

import numpy as np

from fuzzyedge._core.stages import blank_near_masked
from fuzzyedge._core.types import Array
from fuzzyedge._reference.adaptive.codes import BORDER
from fuzzyedge.detectors.auto._scale import Reduced, noise_and_softness

_SAMPLED_ROWS = 24
_LEAST_FLAT = 0.25
"""A drawing has at least this share of pixels that equal the next one."""
_GENTLE_STEP, _MOST_RIPPLES = 5, 0.03
"""A drawing has few lone steps of up to so many levels: at most this share of its flat pixels."""
_COARSEST_LEVEL = 32
"""With larger steps alone, a picture has too few levels to show shading."""
_LEAST_USABLE = 0.75
"""The margins around single masked pixels must leave more than this share of the picture."""
_CLEAR_STEP = 100


def _green(picture: Reduced) -> Array:
    return picture.pixels if picture.pixels.ndim == 2 else picture.pixels[..., 1]


def is_drawing(picture: Reduced) -> bool:
    """Whether it is flat between its edges, as print, icons and diagrams are.

    A photograph has shading or noise there, even beside a ground that is clipped to black or white.
    """
    some_rows = slice(None, None, max(len(picture.pixels) // _SAMPLED_ROWS, 1))
    rows = _green(picture)[some_rows].astype(np.int16)
    steps = rows[:, 1:] - rows[:, :-1]
    count = steps.size
    if picture.valid is not None:
        valid = picture.valid[some_rows]
        is_valid = valid[:, 1:] & valid[:, :-1]
        steps, count = steps * is_valid, int(np.count_nonzero(is_valid))
    flat = count - np.count_nonzero(steps)
    if flat < _LEAST_FLAT * count:
        return False
    # Where a dim picture was stretched, one of its own levels is a larger step.
    sizes = abs(steps[:, 1:-1])
    least = int(sizes.min(initial=255, where=sizes > 0))
    if least > _COARSEST_LEVEL:
        return noise_and_softness(picture)[0] == 0
    # The foot of a blurred edge is gentle too, but the steps beside it go the same way.
    signs, is_gentle = np.sign(steps), sizes <= max(_GENTLE_STEP, least + 1)
    is_alone = (signs[:, 1:-1] != signs[:, :-2]) & (signs[:, 1:-1] != signs[:, 2:])
    ripples = np.count_nonzero(signs[:, 1:-1] * (is_gentle & is_alone))
    return bool(ripples <= _MOST_RIPPLES * flat)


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
