"""Ordered curves with sub-pixel points, kept as flat arrays."""

import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from fuzzyedge._core import options
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.arrays import edge_dtype
from fuzzyedge._core.types import Array, EdgeDType
from fuzzyedge._lines import geojson, svg
from fuzzyedge._lines.clipping import clipped
from fuzzyedge._lines.zigzags import without_zigzags
from fuzzyedge._reference.lines.draw import paint, rasterize
from fuzzyedge._reference.lines.simplify import simplify

#: The distance in pixels by which an SVG's paths may depart from the curves, unless one is given.
SVG_TOLERANCE = 0.25
#: The limits of a drawing. The kernel counts its rows and columns in 32 bits.
_MOST_SIDE, _MOST_PIXELS = 2**31 - 1, 2**40


def _read_only(values: ArrayLike, dtype: Any = float) -> Array:
    """Curves share their arrays and keep their lengths, so a change in place would spread."""
    view = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """One of `Curves`, whose attributes it has for itself alone. `area` is None if it is open."""

    points: Array
    normals: Array
    closed: bool
    contrast: float
    length: float
    area: float | None

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        return {"type": "LineString", "coordinates": geojson.line(self.points, self.closed)}

    def __len__(self) -> int:
        return len(self.points)

    def __eq__(self, other: object) -> bool:
        """Indexing makes a new object each time, so `in` and `index` must compare the points."""
        if not isinstance(other, Curve):
            return NotImplemented
        return self.closed == other.closed and np.array_equal(self.points, other.points)

    def __hash__(self) -> int:
        return hash((len(self), *self.points[0].tolist()))

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle names only what is public."""
        arrays = self.points, self.normals, np.array([0, len(self)]), [self.closed], [self.contrast]
        return operator.getitem, (Curves(*arrays, (0, 0)), 0)

    def __repr__(self) -> str:
        kind = "closed" if self.closed else "open"
        return f"<{kind} curve of {len(self)} points, {self.length:.1f} pixels long>"


class Curves(Sequence[Curve]):
    """What `trace` returns: a sequence of curves, kept as flat arrays.

    An integer index gives one curve, which has `points`, `normals`, `closed`, `contrast`, `length`
    and `area`. A slice, a bool array or an array of indices gives `Curves` again, so
    ``curves[curves.closed & (curves.area > 100)]`` filters them. ``shapely.geometry.shape`` takes
    both, and `fuzzyedge.plot.curves` draws them over their picture. The arrays are read-only.

    Parameters
    ----------
    points, normals, offsets, closed, contrast, shape
        The attributes below, from which you can make curves of your own.

    Attributes
    ----------
    points : ndarray of shape (N, 2)
        (x, y) of all the curves in turn, with pixel centres at whole numbers. A curve runs with its
        brighter side on the right hand, as the picture is shown. A closed one does not repeat its
        first point.
    normals : ndarray of shape (N, 2)
        At each point, the unit vector (x, y) across the edge, toward the brighter side.
    offsets : ndarray of int
        Curve ``i`` has the points from ``offsets[i]`` up to ``offsets[i + 1]``.
    closed : ndarray of bool
        Whether each curve is a loop.
    contrast : ndarray
        The mean height of each curve's step, in 8-bit levels.
    length, area : ndarray
        In pixels and square pixels. The area of an open curve is 0.
    shape : (height, width)
        The picture's.

    Examples
    --------
    >>> import numpy as np
    >>> from fuzzyedge import canny, trace
    >>> image = np.zeros((40, 60), np.uint8)
    >>> image[10:30, 10:30] = image[:, 50:] = 200
    >>> curves = trace(image, edges=canny(image))
    >>> curves
    <2 curves of 115 points in a 60×40 picture, 1 closed>
    >>> round(curves[curves.closed][0].area)  # 20 by 20, less the rounded corners
    397
    """

    __module__ = "fuzzyedge"

    def __init__(
        self,
        points: ArrayLike,
        normals: ArrayLike,
        offsets: ArrayLike,
        closed: ArrayLike,
        contrast: ArrayLike,
        shape: tuple[int, ...],
    ) -> None:
        self.points, self.normals = _read_only(points), _read_only(normals)
        self.offsets, self.closed = _read_only(offsets, np.intp), _read_only(closed, bool)
        self.contrast, self.shape = _read_only(contrast), tuple(shape)
        starts = self.offsets  # The kernels index by these without a check of their own.
        if not (
            starts.ndim == 1
            and self.closed.shape == self.contrast.shape == (len(starts) - 1,)
            and self.points.shape == self.normals.shape == (starts[-1], 2)
            and starts[0] == 0
            and (starts[:-1] < starts[1:]).all()
        ):
            raise ValueError(
                "offsets must rise from 0 to N, points and normals must have the shape (N, 2), and "
                "closed and contrast must have one value for each curve"
            )

    @cached_property
    def length(self) -> Array:
        """The length of each curve, in pixels."""
        steps = self.points[self._following()] - self.points
        return _read_only(self._sums(np.hypot(*steps.T)))

    @cached_property
    def area(self) -> Array:
        """The area that each curve encloses, in square pixels, and 0 for an open one."""
        firsts = np.repeat(self.points[self.offsets[:-1]], np.diff(self.offsets), axis=0)
        x, y = (self.points - firsts).T  # Far from the origin, the products would lose digits.
        following = self._following()
        doubled = self._sums(x * y[following] - x[following] * y)
        return _read_only(np.where(self.closed, abs(doubled) / 2, 0))

    def simplify(self, tolerance: float) -> "Curves":
        """Keep only the points that are needed, by Douglas and Peucker's method.

        Parameters
        ----------
        tolerance : float
            How far a dropped point may be from the simplified curve, in pixels.

        Returns
        -------
        Curves
            The same curves, with the same ends and fewer points.
        """
        tolerance = options.real("tolerance", tolerance, 0)
        kept = np.empty(len(self.points), bool)
        kernel(simplify)(self.points, self.offsets, self.closed, tolerance, kept)
        offsets = np.append(0, np.cumsum(kept))[self.offsets]
        points, normals = self.points[kept], self.normals[kept]
        return Curves(points, normals, offsets, self.closed, self.contrast, self.shape)

    def draw(self, *, scale: float = 1, dtype: EdgeDType = bool) -> Array:
        """Draw the curves into an edge map, as lines that are one pixel wide.

        Parameters
        ----------
        scale : float
            The map's size, relative to the picture's.
        dtype : bool or np.uint8
            uint8 gives 0 and 255.

        Returns
        -------
        ndarray
            True or 255 on the curves. What lies outside the picture is left out.
        """
        scale = options.real("scale", scale, 0, strict=True)
        shape = _picture_shape(self)
        if max(shape) * scale > _MOST_SIDE or shape[0] * scale * shape[1] * scale > _MOST_PIXELS:
            raise ValueError(
                f"scale must leave the drawing under 2**31 pixels a side and 2**40 in all, but "
                f"{scale:g} times {shape[1]}×{shape[0]} is more"
            )
        height, width = (max(round(side * scale), min(side, 1)) for side in shape)
        edges = np.empty((height, width), edge_dtype(dtype))
        _check_finite(self.points, "drawn")
        if edges.size:
            parts = clipped(self.points, self.offsets, self.closed, shape)
            pixels = kernel(rasterize)(*parts, scale, height, width)
            kernel(paint)(edges, *pixels, 0)
        return edges

    def to_svg(
        self,
        *,
        tolerance: float = SVG_TOLERANCE,
        pixel_size: float | Sequence[float] | None = None,
        title: str | None = None,
        smooth: bool = False,
        invert: bool = False,
    ) -> str:
        """Make an SVG drawing that overlays the picture exactly, with one path for each curve.

        Parameters
        ----------
        tolerance : float
            The curves are simplified to this many pixels, which suits a plotter.
        pixel_size : float or (width, height), optional
            A pixel's size in millimetres, which gives the drawing its real size.
        title : str, optional
            A name for the drawing.
        smooth : bool
            Smooth the curves that zigzag because their edge is soft or noisy, as the command does.
        invert : bool
            Draw white lines on black.

        Returns
        -------
        str
            The text of the file, to be saved as UTF-8.
        """
        smooth, invert = options.flag("smooth", smooth), options.flag("invert", invert)
        return svg_of(self, tolerance, smooth, pixel_size=pixel_size, title=title, invert=invert)

    def to_geojson(
        self,
        *,
        tolerance: float = 0,
        transform: Sequence[float] | None = None,
        epsg: int | None = None,
    ) -> str:
        """Make a GeoJSON collection that has a LineString feature for each curve.

        Parameters
        ----------
        tolerance : float
            Above 0, the curves are simplified to this many pixels.
        transform : (a, b, c, d, e, f), optional
            An affine map such as rasterio's, from the corner of pixel (column, row) to
            ``(a column + b row + c, d column + e row + f)``. The default is `points` as it is.
        epsg : int, optional
            The EPSG code of the coordinate system that `transform` leads to, for the file to name.

        Returns
        -------
        str
            The text of the file. The properties `length` and `area` are in its own units.
        """
        if epsg is not None:
            epsg = options.integer("epsg", epsg, 1)
            if transform is None:
                raise ValueError("epsg needs a transform, since the points are in pixels")
        _check_finite(self.points, "written as GeoJSON")
        curves = self.simplify(tolerance) if options.real("tolerance", tolerance, 0) else self
        return "".join(geojson.collection(features_of(curves, transform), epsg=epsg))

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        lines = list(map(geojson.line, _split(self), self.closed.tolist()))
        return {"type": "MultiLineString", "coordinates": lines}

    def __len__(self) -> int:
        return len(self.closed)

    @overload
    def __getitem__(self, index: int) -> Curve: ...
    @overload
    def __getitem__(self, index: slice | Array | Sequence[int]) -> "Curves": ...
    def __getitem__(self, index: Any) -> "Curve | Curves":
        if isinstance(index, int | np.integer):
            if not -len(self) <= index < len(self):
                raise IndexError(f"there is no curve {index} among {len(self)}")
            return self._curve(int(index) % len(self))
        chosen = np.arange(len(self))[index]
        if chosen.ndim != 1:
            raise IndexError(f"curves are chosen along one axis, not by {options.brief(index)}")
        counts = np.diff(self.offsets)[chosen]
        offsets = np.append(0, np.cumsum(counts))
        rows = np.arange(offsets[-1]) + np.repeat(self.offsets[chosen] - offsets[:-1], counts)
        per_curve = self.closed[chosen], self.contrast[chosen]
        return Curves(self.points[rows], self.normals[rows], offsets, *per_curve, self.shape)

    def __iter__(self) -> Iterator[Curve]:
        return map(self._curve, range(len(self)))

    def __reduce__(self) -> tuple[Any, ...]:
        arrays = self.points, self.normals, self.offsets, self.closed, self.contrast
        return Curves, (*arrays, self.shape)

    def __repr__(self) -> str:
        noun = "curve" if len(self) == 1 else "curves"
        return (
            f"<{len(self):,} {noun} of {len(self.points):,} points in a "
            f"{self.shape[1]}×{self.shape[0]} picture, {np.count_nonzero(self.closed):,} closed>"
        )

    def _curve(self, number: int) -> Curve:
        rows = slice(self.offsets[number], self.offsets[number + 1])
        closed = bool(self.closed[number])
        contrast, length = float(self.contrast[number]), float(self.length[number])
        area = float(self.area[number]) if closed else None
        return Curve(self.points[rows], self.normals[rows], closed, contrast, length, area)

    def _following(self) -> Array:
        """The index of each point's successor. The end of an open curve is its own."""
        following, lasts = np.arange(1, len(self.points) + 1), self.offsets[1:] - 1
        following[lasts] = np.where(self.closed, self.offsets[:-1], lasts)
        return following

    def _sums(self, values: Array) -> Array:
        return np.add.reduceat(values, self.offsets[:-1]) if len(self) else np.zeros(0)


def svg_of(
    curves: Curves, tolerance: float = SVG_TOLERANCE, smooth: bool = False, **style: Any
) -> str:
    """Return the text of an SVG file. `style` holds the keywords of `svg.document`."""
    shape = _picture_shape(curves)
    _check_finite(curves.points, "written as SVG")
    curves = smoothed(curves) if smooth else curves
    return svg.document(_split(curves.simplify(tolerance)), curves.closed, shape, **style)


def smoothed(curves: Curves) -> Curves:
    """Calm the curves that zigzag, for a drawing."""
    return _moved(curves, without_zigzags(curves.points, curves.offsets, curves.closed))


def features_of(
    curves: Curves, transform: Sequence[float] | None, page: int | None = None
) -> Iterator[str]:
    """Give the text of each curve's GeoJSON feature, which may state the number of its page."""
    if transform is not None:
        curves = _moved(curves, geojson.transformed(curves.points, transform))
    measures = {"contrast": curves.contrast, "length": curves.length, "area": curves.area}
    return geojson.features(_split(curves), curves.closed, measures, transform, page)


def _picture_shape(curves: Curves) -> tuple[int, ...]:
    """Check `shape`, which only a drawing needs."""
    if len(curves.shape) != 2:
        raise ValueError(
            f"shape must be the picture's (height, width), not {options.brief(curves.shape)}; "
            "for a colour picture, make the curves with shape=image.shape[:2]"
        )
    for side in curves.shape:
        options.real("each value of shape", side, 0)
    return curves.shape


def _check_finite(points: Array, purpose: str) -> None:
    if not np.isfinite(points).all():
        raise ValueError(f"the curves cannot be {purpose}, since their points hold NaN or infinity")


def _moved(curves: Curves, points: Array) -> Curves:
    """Return the same curves through other points."""
    return Curves(
        points, curves.normals, curves.offsets, curves.closed, curves.contrast, curves.shape
    )


def _split(curves: Curves) -> list[Array]:
    """Return the points of each curve."""
    return np.split(curves.points, curves.offsets[1:-1]) if len(curves) else []
