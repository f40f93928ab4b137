"""A gauge that finds the steps along a line, and chooses among them with fuzzy sets."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fuzzyedge._core import options
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.arrays import Frames
from fuzzyedge._core.ranges.defaults import default_range
from fuzzyedge._core.schedule.run import one_frame, range_of_frame
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange
from fuzzyedge._reference.measure.caliper import find_steps, pair_steps
from fuzzyedge.fuzzy import FuzzySet
from fuzzyedge.measure._edges import as_table, float_columns

_STEP = float_columns("x y distance contrast score")
_PAIR = float_columns("x y distance contrast score width")
#: The dtypes that the kernel reads in place, and the 8-bit levels in one unit of each.
_UNITS = {np.dtype(name): 255 / default_range(np.dtype(name))[1] for name in "BHfd"}
#: Rounding turns smooth shading into stairs, so a step in whole numbers must be higher than this.
_LEAST_WHOLE_STEP = 2.5
#: With a preference for widths, so many opposite steps are tried as the end of each pair.
_PARTNERS = 16
#: Numbers that need no check but that of their range, which NaN fails too.
_PLAIN = float, np.float64
_WIDEST, _MOST_SIGMA = 10_000, 100


def caliper(
    image: ImageLike,
    start: ArrayLike,
    end: ArrayLike,
    *,
    width: int = 5,
    pairs: bool = False,
    prefer: Mapping[str, FuzzySet] | None = None,
    sigma: float = 0.7,
    min_contrast: float | None = None,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
) -> Array:
    """Find the steps that a line crosses, or the widths between them.

    Only the strip along the line is read, so the time does not depend on the picture's size.

    Parameters
    ----------
    image : array_like
        One frame, grey or RGB. Colour is measured by its luma.
    start, end : (x, y)
        The ends of the probe, within the picture. It should cross the edges at right angles.
    width : int
        How many pixels are averaged across the probe. More of them lessen the noise.
    pairs : bool
        Pair each step with the first opposite one after it, which gives both bars and the gaps
        between them. With a preference for `width`, it is paired with the opposite step that
        scores best, so that a scratch does not cut a bar in two.
    prefer : dict of str to FuzzySet, optional
        A fuzzy set for any of the columns, as in ``{"width": fuzzy.triangular(18, 20, 22)}``.
    sigma : float
        The smoothing along the probe, in pixels, up to 100. Raise it for soft edges in noise.
    min_contrast : float, optional
        The height of the least step, in 8-bit levels. By default a step must stand out from the
        strip's noise, and span a twentieth of its range.
    value_range : (low, high), "image" or "auto", optional
        The values that mean black and white, which give `contrast` its unit. The default is the
        dtype's usual range. Values beyond it are not clipped.
    channel_axis
        As for `cfed`.

    Returns
    -------
    structured ndarray
        A row for each step, in the order of `distance` from `start`, with its place `x`, `y`.
        `contrast` is in 8-bit levels, and positive where the picture gets brighter. `score` is the
        geometric mean of the memberships in `prefer`, or 1 without any. Rows that score 0 are left
        out. A pair's row also has its `width`. It lies midway between its steps, and its contrast
        is their mean size with the sign of the first, so a bright bar's is positive.

    Examples
    --------
    >>> from fuzzyedge import fuzzy
    >>> image = np.zeros((40, 100), np.uint8)
    >>> image[:, 20:26] = image[:, 50:70] = 200
    >>> caliper(image, (5, 20), (95, 20))["x"].round(2)
    array([19.5, 25.5, 49.5, 69.5])
    >>> wanted = {"width": fuzzy.triangular(17, 21, 23)}
    >>> (bar,) = caliper(image, (5, 20), (95, 20), pairs=True, prefer=wanted)
    >>> print(f"{bar['x']:.2f} {bar['width']:.2f} {bar['score']:.2f}")
    59.50 20.00 0.75
    """
    width = options.integer("width", width, 1, _WIDEST)
    pairs = options.flag("pairs", pairs)
    sigma = options.real("sigma", sigma, 0.1, _MOST_SIGMA)
    if prefer is not None:
        _check_preferences(prefer, pairs)
    frame = one_frame(image, value_range, channel_axis)
    pixels = frame.pixels
    x1, y1 = _checked_point("start", start, pixels.shape)
    x2, y2 = _checked_point("end", end, pixels.shape)
    if abs(x2 - x1) + abs(y2 - y1) < 1e-9:
        raise ValueError(f"the probe has no length: start and end are both ({x1:g}, {y1:g})")

    unit = _UNITS.get(pixels.dtype) if value_range is None else None
    if unit is None:
        ends: Any = range_of_frame(frame) or default_range(pixels.dtype)
        unit = 255 / (ends[1] - ends[0])
    if min_contrast is None:
        least = _LEAST_WHOLE_STEP if pixels.dtype.kind in "ui" else 0.0
    else:
        least = options.real("min_contrast", min_contrast, 0) / unit

    left = top = 0
    is_plain = type(pixels) is np.ndarray and frame.mask is None
    if not (is_plain and pixels.dtype in _UNITS and pixels.flags.aligned):
        pixels, left, top = _crop(frame, (x1, x2), (y1, y2), width / 2 + 6 * sigma + 8)
    steps = kernel(find_steps)(
        pixels, x1 - left, y1 - top, x2 - left, y2 - top, width, sigma, least,
        min_contrast is None, unit,
    )  # fmt: skip
    if steps is None:
        raise ValueError(
            "the probe's strip holds NaN, infinity or masked pixels; move or narrow it"
        )
    if left or top:
        steps[:, :2] += left, top
    if pairs and prefer and "width" in prefer:
        return _best_pairs(steps, prefer)
    table = as_table(kernel(pair_steps)(steps, 1), _PAIR) if pairs else as_table(steps, _STEP)
    return table.compress(_score(table, prefer) > 0) if prefer else table


def _checked_point(name: str, point: Any, shape: tuple[int, ...]) -> tuple[float, float]:
    try:
        x, y = point
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name} must be a point (x, y), not {options.brief(point)}") from None
    if type(x) not in _PLAIN or type(y) not in _PLAIN:
        x, y = options.real(name, x), options.real(name, y)
    if not (-0.5 <= x <= shape[1] - 0.5 and -0.5 <= y <= shape[0] - 0.5 and shape[0] * shape[1]):
        raise ValueError(
            f"{name} ({x:g}, {y:g}) lies outside the picture, which is {shape[1]} pixels wide and "
            f"{shape[0]} high; a point is (x, y)"
        )
    return x, y


def _check_preferences(prefer: object, pairs: bool) -> None:
    if not isinstance(prefer, Mapping):
        raise TypeError(f"prefer must map columns to fuzzy sets, not be {options.brief(prefer)}")
    columns = ("x", "y", "distance", "contrast", *(["width"] if pairs else []))
    for column, wanted in prefer.items():
        if column == "width" and not pairs:
            raise ValueError("prefer names the column 'width', which needs pairs=True")
        options.choice("a column in prefer", column, columns)
        if not isinstance(wanted, FuzzySet):
            raise TypeError(
                f"prefer[{column!r}] must be a fuzzy set, such as fuzzy.triangular(18, 20, 22), "
                f"not {options.brief(wanted)}"
            )


def _crop(
    frame: Frames, xs: tuple[float, float], ys: tuple[float, float], margin: float
) -> tuple[Array, int, int]:
    """The part around the probe as floats, with NaN where it is masked, and its left and top."""
    left, top = (max(math.floor(min(ends) - margin), 0) for ends in (xs, ys))
    right, bottom = (math.ceil(max(ends) + margin) for ends in (xs, ys))
    part = frame.part(np.s_[top:bottom, left:right])
    pixels = np.array(part.pixels, np.float64)
    if part.mask is not None:
        pixels[~np.asarray(part.mask)] = np.nan
    return pixels, left, top


def _score(table: Array, prefer: Mapping[str, FuzzySet]) -> Array:
    """Fill in the geometric mean of the memberships, and return that column."""
    score: Array = table["score"]
    for column, wanted in prefer.items():
        score *= wanted(table[column]) ** (1 / len(prefer))
    return score


def _best_pairs(steps: Array, prefer: Mapping[str, FuzzySet]) -> Array:
    """Pair each step with the opposite one that scores best, among the next few."""
    table = as_table(kernel(pair_steps)(steps, _PARTNERS), _PAIR)
    between_steps = (steps[1:, 2] + steps[:-1, 2]) / 2
    firsts = np.searchsorted(between_steps, table["distance"] - table["width"] / 2)
    ranked = np.lexsort((-_score(table, prefer), firsts))
    table = table.take(ranked[np.diff(firsts[ranked], prepend=-1) > 0])
    table = table.compress(table["score"] > 0)
    return np.sort(table, order="distance")
