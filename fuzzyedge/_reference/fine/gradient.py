"""From pixels to the contrast at each one: opponent colours, smoothing, and the gradient."""

from typing import NamedTuple

import numpy as np

from fuzzyedge._reference.common.neighbors import shifter
from fuzzyedge._reference.fine.codes import FULL_WEIGHT, LEVEL, WHITE
from fuzzyedge._reference.types import Array


class SmoothingPass(NamedTuple):
    """A filter of three taps, which is applied along the rows and then along the columns."""

    step: int
    """How far the outer taps lie from the middle one."""
    weight: int
    """Of each outer tap, in parts of 2**16."""


def opponent_planes(image: Array) -> list[Array]:
    """Luma on 0..WHITE, and for colour also red against green and yellow against blue."""
    values = image.astype(np.int32)
    if image.dtype == np.uint8:
        quarters = values * (LEVEL // 4)
    else:
        quarters = (values * (WHITE // 4) + 0x8000) >> 16
    if image.ndim == 2:
        return [4 * quarters]
    red, green, blue = np.moveaxis(quarters, -1, 0)
    return [
        red + 2 * green + blue,
        WHITE // 2 + 2 * (red - green),
        WHITE // 2 + red + green - 2 * blue,
    ]


def mean_of(a: Array, b: Array) -> Array:
    mean: Array = (a + b + 1) >> 1
    return mean


def _blend(before: Array, middle: Array, after: Array, weight: int) -> Array:
    if weight == FULL_WEIGHT:
        return mean_of(mean_of(before, after), middle)
    blend: Array = ((before + after) * weight >> 16) + (middle * (0x10000 - 2 * weight) >> 16)
    return blend


def _smoothed(plane: Array, passes: tuple[SmoothingPass, ...]) -> Array:
    for step, weight in passes:
        at = shifter(plane, step)
        at = shifter(_blend(at(0, -step), at(0, 0), at(0, step), weight), step)
        plane = _blend(at(-step, 0), at(0, 0), at(step, 0), weight)
    return plane


def _contrast_of(planes: list[Array]) -> Array:
    shifts = [shifter(plane, 1) for plane in planes]
    across = np.sum([abs(at(0, 1) - at(0, -1)) for at in shifts], axis=0)
    downward = np.sum([abs(at(1, 0) - at(-1, 0)) for at in shifts], axis=0)
    # The greater side and 3/8 of the lesser give the hypotenuse to within 7%.
    length = np.maximum(across, downward) + (3 * np.minimum(across, downward) >> 3)
    contrast: Array = length & ~1 | (across >= downward)
    return contrast


def find_contrast(image: Array, mask: Array | None, passes: tuple[SmoothingPass, ...]) -> Array:
    """The gradient's length. Its lowest bit is set where the change is mainly along the row.

    With a mask, the smoothing averages valid pixels alone, and so fills small holes.
    """
    planes = opponent_planes(image)
    if mask is None:
        return _contrast_of([_smoothed(plane, passes) for plane in planes])
    weights = _smoothed(mask * np.int32(WHITE), passes)
    factors = np.float32(WHITE) / np.maximum(weights, 1).astype(np.float32)
    sums = [_smoothed(plane * mask, passes).astype(np.float32) for plane in planes]
    means = [np.minimum((total * factors).astype(np.int32), WHITE) for total in sums]
    return np.where(weights >= WHITE // 4, _contrast_of(means), 0)
