"""Puts a curve back on its edge where it strays at the picture's border.

A detector that smooths or reduces the picture sees the border replicated, and so bends a slanting
line toward it. That can be much farther than a point may move. Such an end is cut off, and the
curve is continued to the border in its own direction, provided that the edge is found there.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from fuzzyedge._core.types import Array

#: Gives the points and the traits of pixels (x, y), or None if they cannot be located.
Locate: TypeAlias = Callable[[Array], tuple[Array, Array] | None]

_CONTRAST = 2  # its column among the traits
#: A line from a reduced picture may end so many pixels short of the border.
_NEAR_BORDER = 8
#: A point with less than this share of its curve's contrast is off the edge.
_ON_EDGE = 0.7
#: So many points must be on the edge to give it a direction.
_LEAST_SOUND = 16
#: Lines on a greater share of the pixels come from a detector that has smoothed too little to bend
#: them far, and are not worth the search.
_MOST_DENSITY = 0.015
#: Shorter curves are left alone. A photograph has many, and few of them are clear enough to mend.
_LEAST_POINTS = 100
#: So many points from an end are looked at.
_MOST_POINTS = 256
#: The bend begins about so many points before the contrast shows it.
_SLACK = 3
#: The share of the other points that must be on the edge. Curves through texture have fewer.
_CLEAR_SHARE = 0.97
#: The share of the new points that must be on the edge. The last few feel the border.
_FOUND_SHARE = 0.7
#: An edge that grazes the border takes up to so many times as long to reach it as the bend did.
_MOST_GROWTH = 8


class Followed(NamedTuple):
    """The results of the kernels `locate` and `follow`, as `assemble` takes them."""

    located: Array
    traits: Array
    order: Array
    offsets: Array
    closed: Array


def with_sound_ends(
    lines: Followed, contrast: Array, shape: tuple[int, ...], locate: Locate
) -> Followed | None:
    """Mend the ends that have strayed, or give None if none has. `contrast` is each curve's."""
    if len(lines.located) > _MOST_DENSITY * math.prod(shape):
        return None
    mended: dict[int, Array] = {}
    located, traits = [lines.located], [lines.traits]
    for number, direction in _faint_ends(lines, contrast, shape):
        whole = lines.order[lines.offsets[number] : lines.offsets[number + 1]]
        inward = mended.get(number, whole)[::direction]
        near = whole[::direction][:_MOST_POINTS]
        found = _continuation(lines.located[near], lines.traits[near, _CONTRAST], shape, locate)
        if found is None:
            continue
        cut, new_points, new_traits = found
        new_ranks = sum(map(len, located)) + np.arange(len(new_points))
        located.append(new_points)
        traits.append(new_traits)
        mended[number] = np.concatenate([new_ranks[::-1], inward[cut:]])[::direction]
    if not mended:
        return None
    order, offsets = _replaced(lines.order, lines.offsets, mended)
    return Followed(np.vstack(located), np.vstack(traits), order, offsets, lines.closed)


def _replaced(order: Array, offsets: Array, mended: dict[int, Array]) -> tuple[Array, Array]:
    """Give the order and the offsets in which some curves, by number, have other pixels."""
    pieces, counts, done = [], np.diff(offsets, prepend=0), 0
    for number in sorted(mended):
        pieces += [order[done : offsets[number]], mended[number]]
        counts[number + 1], done = len(mended[number]), offsets[number + 1]
    return np.concatenate([*pieces, order[done:]], dtype=np.intp), counts.cumsum(dtype=np.intp)


def _to_border(points: Array, shape: tuple[int, ...]) -> Array:
    """How far points lie inside the outermost pixels."""
    distances: Array = np.minimum(points, np.array(shape[::-1]) - 1 - points).min(axis=-1)
    return distances


def _has_moved(points: Array) -> Array:
    """A pixel that has found no peak of the gradient stays at its whole coordinates."""
    return np.asarray((points % 1).any(axis=-1))


def _faint_ends(lines: Followed, contrast: Array, shape: tuple[int, ...]) -> list[tuple[int, int]]:
    """The curve of each end that is on the border and off its edge, and the way inward from it."""
    firsts, stops = lines.offsets[:-1], lines.offsets[1:]
    long = np.flatnonzero(~lines.closed & (stops - firsts >= _LEAST_POINTS))
    ends = lines.order[np.array([firsts[long], stops[long] - 1])]
    places = lines.located[ends]
    is_on_border = _to_border(places, shape) < _NEAR_BORDER
    is_faint = (lines.traits[ends, _CONTRAST] < _ON_EDGE * contrast[long]) | ~_has_moved(places)
    return [(long[k], -1 if is_last else 1) for is_last, k in np.argwhere(is_on_border & is_faint)]


def _continuation(
    points: Array, contrasts: Array, shape: tuple[int, ...], locate: Locate
) -> tuple[int, Array, Array] | None:
    """How many points to cut from a curve's start, and the points and traits to put there."""
    least = _ON_EDGE * np.sort(contrasts)[len(contrasts) // 2]
    is_sound = (contrasts > least) & _has_moved(points)
    runs = np.convolve(is_sound, np.ones(_LEAST_SOUND), "valid")
    first_sound = int(runs.argmax())
    if not first_sound or is_sound[first_sound:].mean() < _CLEAR_SHARE:
        return None
    cut = first_sound + _SLACK
    basis = slice(cut, cut + max(2 * _LEAST_SOUND, 3 * cut))
    if len(points[basis]) < _LEAST_SOUND:
        return None
    pixels = _extrapolated(points[basis], shape, _MOST_GROWTH * cut)
    found = None if pixels is None else locate(pixels)
    if found is None or np.mean(found[1][:, _CONTRAST] > least) < _FOUND_SHARE:
        return None
    return cut, *found


def _extrapolated(points: Array, shape: tuple[int, ...], most: int) -> Array | None:
    """The pixels that lead on from the first point to the border, if `most` or fewer do.

    They follow a parabola, with one pixel for each step along the axis that the points run along.
    """
    chord = points[0] - points[_LEAST_SOUND // 2]
    along = int(abs(chord[1]) > abs(chord[0]))
    start, way = np.rint(points[0, along]), np.sign(chord[along])
    powers = np.vander(way * (points[:, along] - start), 3)
    parabola = np.linalg.lstsq(powers, points[:, 1 - along], rcond=None)[0]
    steps = np.arange(1, most + 1)
    pixels = np.empty((len(steps), 2))
    pixels[:, along] = start + way * steps
    pixels[:, 1 - along] = np.rint(np.polyval(parabola, steps))
    inside = _to_border(pixels, shape)
    if not way or inside.min() > 0:
        return None
    last = int((inside <= 0).argmax())
    pixels = pixels[: last + 1 if inside[last] == 0 else last]
    is_line = len(pixels) and (abs(np.diff(pixels, axis=0)) <= 2).all()
    return pixels.astype(np.intp) if is_line else None
