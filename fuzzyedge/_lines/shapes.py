"""The rows of `fuzzyedge.measure`'s tables as curves, and in units other than pixels."""

import numpy as np

from fuzzyedge._core.types import Array
from fuzzyedge._lines.curves import Curves

#: An ellipse's polygon lies within this many pixels of it, and has at least so many corners.
_SAG, _LEAST_CORNERS = 0.02, 24
#: An outline's least extent is sought among so many directions.
_DIRECTIONS = 720


def curves_of_table(table: Array, shape: tuple[int, ...] | None) -> tuple[Curves, Array]:
    """Return the curves that the rows define, and the points (x, y) that mark the rows.

    Those are the ends of segments, and else the centres. An object's row defines no curve, and nor
    does a caliper's step. Without a `shape`, the picture is just large enough to hold them all.
    """
    names = table.dtype.names or ()
    if "x1" in names:
        marks = np.column_stack([table[name] for name in ("x1", "y1", "x2", "y2")]).reshape(-1, 2)
        points, counts = marks, np.full(len(table), 2)
    else:
        marks = np.column_stack([table["x"], table["y"]])
        points, counts = marks[:0], np.zeros(0, np.intp)
    if "a" in names:
        points, counts = _ellipses(marks, table["a"], table["b"], table["angle"])
    elif "distance" in names and "width" in names:
        radii = table["width"] / 2
        points, counts = _ellipses(marks, radii, radii, np.zeros(len(table)))
    if shape is None:
        shape = tuple(
            int(side) + 2 for side in np.vstack([points, marks, (0, 0)]).max(axis=0)[::-1]
        )
    return _curves(points, counts, "x1" not in names, shape), marks


def _ellipses(centers: Array, a: Array, b: Array, angles: Array) -> tuple[Array, Array]:
    """Return the corners of all the ellipses' polygons, and how many each has."""
    counts = np.maximum(np.pi * np.sqrt(a / (2 * _SAG)), _LEAST_CORNERS).astype(np.intp)
    rows = np.arange(len(counts)).repeat(counts)
    turns = 2 * np.pi * (np.arange(len(rows)) - (counts.cumsum() - counts)[rows]) / counts[rows]
    corners = (a[rows] * np.cos(turns) + 1j * b[rows] * np.sin(turns)) * np.exp(1j * angles[rows])
    return centers[rows] + np.column_stack([corners.real, corners.imag]), counts


def dots(points: Array, shape: tuple[int, ...]) -> Curves:
    """Return a curve of one point for each (x, y)."""
    return _curves(points, np.ones(len(points), np.intp), False, shape)


def _curves(points: Array, counts: Array, closed: bool, shape: tuple[int, ...]) -> Curves:
    """These curves are only drawn, so they need no normals and no contrast."""
    offsets, each = np.append(0, counts.cumsum()), np.ones(len(counts))
    return Curves(points, np.zeros_like(points), offsets, each * closed, each * 0, shape)


def rings_of(table: Array) -> list[list[int]]:
    """Return the numbers of each row's curves: its outline, and then those of its holes."""
    holes = table["holes"] if "holes" in (table.dtype.names or ()) else np.zeros(len(table), int)
    stops = len(table) + holes.cumsum()
    spans = zip((stops - holes).tolist(), stops.tolist(), strict=True)
    return [[row, *range(*span)] for row, span in enumerate(spans)]


def real_sizes(table: Array, curves: Curves, matrix: Array) -> dict[str, Array]:
    """Return the lengths and areas of shapes whose (x, y) a 2×2 matrix takes to real units."""
    names = table.dtype.names or ()
    if "x1" in names:
        return {"length": _mapped(curves, matrix).length}
    if "a" in names:
        cos, sin = np.cos(table["angle"]), np.sin(table["angle"])
        axes = np.array(
            [[table["a"] * cos, -table["b"] * sin], [table["a"] * sin, table["b"] * cos]]
        )
        a, b = np.linalg.svd(matrix @ axes.transpose(2, 0, 1), compute_uv=False).T
        return {"a": a, "b": b}
    longer, shorter = np.linalg.svd(matrix, compute_uv=False)
    side = np.sqrt(longer * shorter)
    sizes = {"area": table["area"] * side**2}
    sizes |= {name: table[name] * side for name in ("perimeter", "diameter", "length", "width")}
    if len(table) and longer > shorter * (1 + 1e-4):  # Oblong pixels change the shapes themselves.
        outlines = _mapped(curves[: len(table)], matrix)
        sizes["perimeter"] = outlines.length
        sizes["length"], sizes["width"] = _length_and_width(outlines)
    return sizes


def _mapped(curves: Curves, matrix: Array) -> Curves:
    arrays = curves.normals, curves.offsets, curves.closed, curves.contrast
    return Curves(curves.points @ matrix.T, *arrays, curves.shape)


def _length_and_width(outlines: Curves) -> tuple[Array, Array]:
    """Return each outline's extent at right angles to its least, and that least."""
    starts, (x, y) = outlines.offsets[:-1], outlines.points.T.copy()

    def extents(angle: float) -> Array:
        along = x * np.cos(angle) + y * np.sin(angle)
        spans: Array = np.maximum.reduceat(along, starts) - np.minimum.reduceat(along, starts)
        return spans

    found = np.array([extents(np.pi * step / _DIRECTIONS) for step in range(_DIRECTIONS)])
    across = (found.argmin(axis=0) + _DIRECTIONS // 2) % _DIRECTIONS
    return found[across, np.arange(len(starts))], found.min(axis=0)
