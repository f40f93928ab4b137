"""The reduced picture on which `auto_edges` works, and how its scale is chosen."""

import math
import operator
from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.ranges.auto import SIGMA_PER_MEDIAN
from fuzzyedge._core.ranges.defaults import carrier_range, default_range
from fuzzyedge._core.stages import Reduce, Strip
from fuzzyedge._core.types import Array
from fuzzyedge._reference.auto.codes import FINE, ROW_STEP
from fuzzyedge._reference.auto.sharpness import measure_sharpness
from fuzzyedge._reference.auto.shrink import shrink

MOST_SCALE = 4096
_SIDE = 480
"""The long side of the photographs that the rules know."""
_LEAST_SIDE = 45
_MOST_NOISE = {1: 14, 2: 20, 4: 20}
"""For each factor that may be halved again, since every halving loses more than the last."""
_SHARP, _MOST_SOFTNESS = 15, 40
"""Sharp photographs stay below the first, and steps that are blurred by σ 1.5 reach the second."""


class Reduced(NamedTuple):
    """A reduced and stretched frame, or a piece of one."""

    pixels: Array
    """uint8: grey, or four channels of which the last is 0."""
    valid: Array | None
    corner: tuple[int, int]
    value_range: tuple[float, float]


def scale_for_size(shape: tuple[int, ...]) -> int:
    """A whole number, since that reduces fastest. It is 2 from a long side of 600 pixels on."""
    side = min(max(shape), 1.4 * math.sqrt(shape[0] * shape[1]))  # a strip counts by its area
    return min(max(int(side / _SIDE + 0.75), 1), MOST_SCALE)


@options.cached
def _borders(length: int, scale: float) -> Array:
    """Where reduced pixels begin along an axis, and where the last ends."""
    starts = np.rint(np.arange(math.ceil(length / scale) + 1) * (scale * FINE)).astype(np.int64)
    return np.append(starts[starts < FINE * length], FINE * length)


def _own_borders(length: int, scale: float, own: slice, origin: int) -> tuple[int, Array]:
    """The first of the reduced pixels that begin in a part of an axis, and their borders in it."""
    borders = _borders(length, scale)
    if own.stop - own.start == length:
        return 0, borders
    first, stop = borders.searchsorted([FINE * (origin + own.start), FINE * (origin + own.stop)])
    return int(first), borders[first : stop + 1] - FINE * origin


def _shrunk(
    pixels: Array, rows: Array, columns: Array, low: int = 0, high: int = 65535, threads: int = 1
) -> Array:
    out = np.empty((len(rows) - 1, len(columns) - 1, *(4,) * (pixels.ndim - 2)), np.uint8)
    gain = 255 / max(high - low, 1)
    kernel(shrink)(pixels, out, rows, columns, gain, 0.5 - low * gain, threads)
    return out


def _wholly_valid(mask: Array, rows: Array, columns: Array) -> Array:
    """A reduced pixel is valid if all the pixels that it covers are."""
    for borders in (rows, columns):
        firsts, lasts = borders[:-1] // FINE, (borders[1:] - 1) // FINE
        own = mask[: lasts[-1] + 1]
        mask = (np.logical_and.reduceat(own, firsts) & own[lasts]).T
    return np.ascontiguousarray(mask)


def _reduce_strip(
    shape: tuple[int, ...], scale: float, dtype: Any, strip: Strip, threads: int = 1
) -> list[Reduced]:
    (top, rows), (left, columns) = map(
        _own_borders, shape, (scale,) * 2, strip.region, strip.origin
    )
    if len(rows) < 2 or len(columns) < 2:
        return []
    ends = strip.value_range or default_range(dtype)
    black, white = carrier_range(dtype, ends)
    shares = (min(max((end - black) / (white - black), -64), 64) for end in ends)
    low, high = (round(65535 * share) for share in shares)
    valid = None if strip.mask is None else _wholly_valid(strip.mask, rows, columns)
    first, stop = columns[0] // FINE, -(-columns[-1] // FINE)  # the quick path wants no halo
    pixels = _shrunk(strip.pixels[:, first:stop], rows, columns - FINE * first, low, high, threads)
    return [Reduced(pixels, valid, (top, left), ends)]


def reduction(shape: tuple[int, ...], scale: float, dtype: Any) -> Reduce[list[Reduced]]:
    """The stage that reduces a frame. It takes "native" pixels."""
    measure = partial(_reduce_strip, shape, scale, dtype)
    return Reduce(measure, operator.add, math.ceil(scale), cost=2, measure_whole=measure)


def joined(pieces: list[Reduced]) -> Reduced:
    first = pieces[0]
    if len(pieces) == 1:
        return first
    shape = np.max([np.add(piece.corner, piece.pixels.shape[:2]) for piece in pieces], axis=0)
    pixels = np.empty((*shape, *first.pixels.shape[2:]), np.uint8)
    valid = None if first.valid is None else np.empty(shape, bool)
    for piece in pieces:
        (top, left), (height, width) = piece.corner, piece.pixels.shape[:2]
        pixels[top : top + height, left : left + width] = piece.pixels
        if valid is not None:
            valid[top : top + height, left : left + width] = piece.valid
    return Reduced(pixels, valid, (0, 0), first.value_range)


def colors_of(picture: Reduced) -> Array:
    return picture.pixels if picture.pixels.ndim == 2 else picture.pixels[..., :3]


def reduced_again(picture: Reduced, factor: int) -> Reduced:
    if factor == 1:
        return picture
    rows, columns = (_borders(length, factor) for length in picture.pixels.shape[:2])
    valid = None if picture.valid is None else _wholly_valid(picture.valid, rows, columns)
    return picture._replace(pixels=_shrunk(colors_of(picture), rows, columns), valid=valid)


def noise_and_softness(picture: Reduced, offsets: Iterable[int] = (0,)) -> tuple[float, float]:
    """The noise's σ in levels, and a ratio that is 4 for sharp steps and tends to 256 with blur.

    They are measured on one row in `ROW_STEP`, starting from each of the `offsets`.
    """
    pixels, valid, masked = picture.pixels, picture.valid, 0.0
    if valid is not None:
        pixels, masked = (
            pixels * (valid if pixels.ndim == 2 else valid[..., None]),
            1 - valid.mean(),
        )
    sums = [kernel(measure_sharpness)(pixels[offset:], masked) for offset in offsets]
    near, far, medians, count = map(sum, zip(*sums, strict=True))
    noise = medians / len(sums) * SIGMA_PER_MEDIAN
    # Each of the sums has two terms for a pixel, and noise adds 12 σ⁴ to a term.
    from_noise = 24 * ROW_STEP * count * noise**4
    return noise, (far - from_noise) / max(near - from_noise, from_noise / 4, 1)


def reduced_enough(picture: Reduced) -> tuple[Reduced, int, float]:
    """Halve a picture while it is noisy or soft. Gives the result, the factor and the noise."""
    best, factor, (noise, softness) = picture, 1, noise_and_softness(picture)
    # A level step that lies between the measured rows looks soft, so all the rows get a look.
    if softness > _MOST_SOFTNESS and len(picture.pixels) >= 2 * _LEAST_SIDE:
        everywhere = noise_and_softness(picture, range(ROW_STEP))[1]
        softness = everywhere if everywhere < _SHARP else softness
    while factor in _MOST_NOISE and (noise > _MOST_NOISE[factor] or softness > _MOST_SOFTNESS):
        if min(best.pixels.shape[:2]) < 2 * _LEAST_SIDE:
            break
        half = reduced_again(picture, 2 * factor)
        measures = noise_and_softness(half)
        if softness <= _MOST_SOFTNESS and measures[0] > 0.7 * noise:
            break  # noise would have halved, so it is texture
        best, factor, (noise, softness) = half, 2 * factor, measures
    return best, factor, noise
