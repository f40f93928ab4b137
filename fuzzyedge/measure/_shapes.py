"""Straight segments and ellipses, fitted to a picture's edges."""

import math

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange
from fuzzyedge._lines.tracing import Chains
from fuzzyedge._reference.measure.ellipses import find_ellipses
from fuzzyedge._reference.measure.segments import find_segments
from fuzzyedge.measure._edges import as_table, find_chains, float_columns, stands_out

_SEGMENT = float_columns("x1 y1 x2 y2 length angle contrast error")
_ELLIPSE = float_columns("x y a b angle contrast coverage error")
_LONGEST_GAP = 1000
#: The mean variances of the edges' blur between which the tolerance of a line grows, and by what.
_SOFT_VARIANCES, _SLACKS = (4, 6), (1, 2.5)
#: Straightness is evidence in itself, so segments can afford fainter edges than a drawing.
_LINE_THRESHOLD = 0.25


def segments(
    image: ImageLike,
    *,
    edges: ImageLike | None = None,
    min_length: float = 15,
    gap: int = 5,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    threads: int | None = None,
) -> Array:
    """Find the straight edges of a picture, to a fraction of a pixel.

    Lines are split at their corners, and the pieces of one line are joined across junctions and
    gaps. Arcs are left out. A thin stroke has two edges, and so gives two segments.

    Parameters
    ----------
    image : array_like
        One frame, grey or RGB.
    edges : array_like, optional
        A map of the frame's shape that is not 0 on edges. The default is
        ``fine_edges(image, threshold=0.25)``.
    min_length : float
        Shorter segments are left out. None is found that has fewer than 5 pixels.
    gap : int
        The longest gap that a segment crosses, in pixels, up to 1000.
    value_range, channel_axis, mask, threads
        As for `trace`.

    Returns
    -------
    structured ndarray
        A row for each segment, the longest first. It runs from `x1`, `y1` to `x2`, `y2` with the
        brighter side on its right hand, as the picture is shown. It has a `length`, an `angle` in
        radians from +x toward +y, a mean `contrast` in 8-bit levels, and an `error`, which is the
        RMS distance of its points from it.

    Examples
    --------
    >>> image = np.zeros((60, 80), np.uint8)
    >>> image[20:40, 10:70] = 200
    >>> found = segments(image)
    >>> len(found), sorted(found["y1"][:2].round(1).tolist())
    (4, [19.5, 39.5])
    """
    min_length = options.real("min_length", min_length, 0)
    gap = options.integer("gap", gap, 0, _LONGEST_GAP)
    chains, frame, unit = find_chains(
        image, edges, value_range, channel_axis, mask, threads, threshold=_LINE_THRESHOLD
    )
    table = as_table(kernel(find_segments)(chains, min_length, gap, _slack(chains)), _SEGMENT)
    table = table.compress(stands_out(frame, table["contrast"], table["length"]))
    table["contrast"] *= unit
    return table.take(np.argsort(-table["length"], kind="stable"))


def _slack(chains: Chains) -> float:
    """How much farther than usual the points of a line may stray, because the picture is soft."""
    variances = chains.traits[:: 1 + len(chains.traits) // 1000, 3]
    return float(np.interp(variances.mean(), _SOFT_VARIANCES, _SLACKS)) if len(variances) else 1.0


def ellipses(
    image: ImageLike,
    *,
    edges: ImageLike | None = None,
    circles: bool = False,
    radius: tuple[float, float] | None = None,
    min_coverage: float = 0.5,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    threads: int | None = None,
) -> Array:
    """Find the ellipses or circles of a picture, to a fraction of a pixel.

    Arcs are joined across junctions, gaps and whatever hides a part of them. Dust and burrs count
    little in the fit. A ring gives two rows.

    Parameters
    ----------
    image : array_like
        One frame, grey or RGB.
    edges : array_like, optional
        A map of the frame's shape that is not 0 on edges. The default is ``fine_edges(image)``.
    circles : bool
        Fit circles, whose `a` and `b` are both the radius. Other ellipses are then left out.
    radius : (least, most), optional
        Keep only those whose half axes both lie in this range. `most` may be infinite.
    min_coverage : float
        The share of an outline that must have an edge, from 0.2 to 1. A small ellipse needs more,
        since a few pixels fit by chance.
    value_range, channel_axis, mask, threads
        As for `trace`.

    Returns
    -------
    structured ndarray
        A row for each ellipse, the largest first. It has the centre `x`, `y`, the half axes `a` and
        `b` with `a` ≥ `b`, and the `angle` of `a` in radians from +x toward +y, within ±π/2.
        `contrast` is in 8-bit levels, `coverage` is the share of the outline that has an edge, and
        `error` is the RMS distance of its points from it.

    Examples
    --------
    >>> y, x = np.ogrid[:100, :100]
    >>> disc = np.clip(30.75 - np.hypot(x - 50.4, y - 45), 0, 1)  # its radius is 30.25
    >>> (found,) = ellipses(disc, circles=True)
    >>> print(f"{found['x']:.2f} {found['y']:.2f} {found['a']:.2f}")
    50.40 45.00 30.25
    """
    circles = options.flag("circles", circles)
    least, most = (0, math.inf) if radius is None else _checked_radius(radius)
    min_coverage = options.real("min_coverage", min_coverage, 0.2, 1)
    chains, frame, unit = find_chains(image, edges, value_range, channel_axis, mask, threads)
    table = as_table(kernel(find_ellipses)(chains, circles, min_coverage), _ELLIPSE)
    covered = np.pi * (table["a"] + table["b"]) * table["coverage"]
    table = table.compress(stands_out(frame, table["contrast"], covered))
    table["contrast"] *= unit
    table = table.compress((table["b"] >= least) & (table["a"] <= most))
    return table.take(np.argsort(-table["a"] * table["b"], kind="stable"))


def _checked_radius(radius: object) -> tuple[float, float]:
    ends = radius.tolist() if isinstance(radius, np.ndarray) else radius
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        error = ValueError if isinstance(ends, list | tuple) else TypeError
        raise error(f"radius must be a pair (least, most), not {options.brief(radius)}")
    least = options.real("the least radius", ends[0], 0)
    most = math.inf if ends[1] == math.inf else options.real("the greatest radius", ends[1], 0)
    if least > most:
        raise ValueError(f"radius must be (least, most) in that order, not {options.brief(radius)}")
    return least, most
