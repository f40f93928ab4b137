"""Curves as GeoJSON."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.types import Array

_IDENTITY = (1, 0, 0, 0, 1, 0)
#: The EPSG code of WGS 84.
_LONGITUDE_AND_LATITUDE = 4326

_as_json = partial(json.dumps, separators=(",", ":"))


def line(points: Array, closed: bool) -> list[list[float]]:
    """A LineString has two positions or more, and a closed one ends where it begins."""
    positions: list[list[float]] = points.tolist()
    return positions + positions[:1] if closed or len(positions) == 1 else positions


def transformed(points: Array, transform: Sequence[float]) -> Array:
    """Map points onto the map, by a transform that counts from the corner of the first pixel."""
    a, b, c, d, e, f = _coefficients(transform)
    column, row = (points + 0.5).T
    with np.errstate(over="ignore", invalid="ignore"):
        places = np.stack([a * column + b * row + c, d * column + e * row + f], axis=1)
    if not np.isfinite(places).all():
        raise ValueError(f"transform takes the points to infinity: {options.brief(transform)}")
    return places


def features(
    lines: list[Array],
    closed: Array,
    measures: dict[str, Array],
    transform: Sequence[float] | None,
    page: int | None,
) -> Iterator[str]:
    """Yield a feature for each line, with enough digits for a thousandth of a pixel."""
    digits = _digits(transform)
    for number, (points, is_closed) in enumerate(zip(lines, closed.tolist(), strict=True)):
        properties: dict[str, Any] = {} if page is None else {"page": page}
        for name, values in measures.items():
            value = values[number]  # JSON has no NaN, which users' own curves may have as contrast.
            properties[name] = float(f"{value:.6g}") if math.isfinite(value) else None
        properties["closed"] = is_closed
        if not is_closed:
            properties["area"] = None
        positions = line(points.round(digits), is_closed)
        if positions.count(positions[0]) == len(positions):  # A line of no length is invalid.
            x, y = positions[0]
            positions = [[x, y], [round(x + 10.0**-digits, digits), y]]
        geometry = {"type": "LineString", "coordinates": positions}
        yield _as_json({"type": "Feature", "properties": properties, "geometry": geometry})


def shape_features(
    curves: list[Array],
    rings: list[list[int]] | None,
    rows: Iterable[dict[str, Any]],
    transform: Sequence[float] | None,
) -> Iterator[str]:
    """Yield a feature for each row of properties: a line, or a polygon of some of the curves."""
    digits = _digits(transform)
    curves = [points.round(digits) for points in curves]
    for number, properties in enumerate(rows):
        geometry: dict[str, Any]
        if rings is None:
            geometry = {"type": "LineString", "coordinates": line(curves[number], False)}
        else:
            outer, *holes = (curves[ring] for ring in rings[number])
            own = [_ring(outer, 1), *(_ring(hole, -1) for hole in holes)]
            geometry = {"type": "Polygon", "coordinates": own}
        yield _as_json({"type": "Feature", "properties": properties, "geometry": geometry})


def _ring(points: Array, sign: int) -> list[list[float]]:
    """RFC 7946 gives a polygon's outline a positive area, and its holes a negative one."""
    x, y = (points - points[0]).T
    doubled_area = x[:-1] @ y[1:] - x[1:] @ y[:-1]
    return line(points if doubled_area * sign >= 0 else points[::-1], True)


def _digits(transform: Sequence[float] | None) -> int:
    """Return how many decimals give a thousandth of a pixel."""
    a, b, _, d, e, _ = _IDENTITY if transform is None else _coefficients(transform)
    pixel_side = min(math.hypot(a, d), math.hypot(b, e))
    return 3 - math.floor(math.log10(pixel_side))


def collection(
    features: Iterable[str], *, epsg: int | None, name: str = "", comment: str = ""
) -> Iterator[str]:
    """Yield the text of a collection piece by piece, with one feature on each line."""
    members = {"type": "FeatureCollection", "comment": comment, "name": name, "crs": _crs(epsg)}
    header = "".join(f'"{key}":{_as_json(value)},' for key, value in members.items() if value)
    yield "{" + header + '"features":[\n'
    for number, feature in enumerate(features):
        yield f",\n{feature}" if number else feature
    yield "\n]}\n"


def _crs(epsg: int | None) -> dict[str, Any] | None:
    """Name the coordinate system as GDAL does. RFC 7946 knows only longitude and latitude."""
    if epsg is None:
        return None
    system = "OGC:1.3:CRS84" if epsg == _LONGITUDE_AND_LATITUDE else f"EPSG::{epsg}"
    return {"type": "name", "properties": {"name": f"urn:ogc:def:crs:{system}"}}


def _coefficients(transform: Sequence[float]) -> tuple[float, ...]:
    wanted = "the six numbers (a, b, c, d, e, f) of an affine map that can be inverted"
    given = list(transform) if np.iterable(transform) else transform
    if isinstance(transform, np.ndarray) and transform.shape[1:] == (3,):
        given = transform.ravel().tolist()
    values = options.reals("transform", given, wanted)
    values = values[:6] if values[6:] == (0, 0, 1) else values  # An Affine has its last row too.
    if len(values) != 6 or values[0] * values[4] == values[1] * values[3]:
        raise ValueError(f"transform must be {wanted}, not {options.brief(transform)}")
    return values
