"""A GeoTIFF's tags, and the place on the map that they give its pixels."""

from typing import Any

import numpy as np

from fuzzyedge._core.types import Array
from fuzzyedge._files.epsg import DEGREE, METER, is_own_unit
from fuzzyedge._files.pages import Metadata

_SCALE, _TIE_POINTS, _MATRIX, _CAMERA_MODEL = 33550, 33922, 34264, 50844
_KEYS, _KEY_NUMBERS, _KEY_TEXTS = 34735, 34736, 34737
ASCII, _SHORT, _DOUBLE = 2, 3, 12
#: The tags that place an image, with their types. GDAL's no-data value is not among them, since it
#: would make one of a drawing's two colours transparent.
GEO_TAGS = {
    **dict.fromkeys((_SCALE, _TIE_POINTS, _MATRIX, _KEY_NUMBERS, _CAMERA_MODEL), _DOUBLE),
    _KEYS: _SHORT,
    _KEY_TEXTS: ASCII,
}
_MODEL_KEY, _RASTER_KEY, _GEOGRAPHIC_KEY, _PROJECTED_KEY = 1024, 1025, 2048, 3072
_ANGULAR_UNIT_KEY, _PROJECTION_METHOD_KEY, _LINEAR_UNIT_KEY = 2054, 3075, 3076
_GEOGRAPHIC_MODEL, _PIXEL_IS_POINT, _USER_DEFINED = 2, 2, 32767
#: ArcGIS calls the model user-defined, and describes the system in a text.
_GEOGRAPHIC_TEXT = b"ESRI PE String = GEOGCS["
#: ArcGIS and older versions of GDAL give the projection of web maps by this name, and no code.
_WEB_MERCATOR, _WEB_MERCATOR_NAME = 3857, b'PROJCS["WGS_1984_Web_Mercator_Auxiliary_Sphere"'


def georeferenced(metadata: Metadata, tags: dict[int, Any]) -> Metadata:
    """Add GeoTIFF tags to the metadata, with the transform and the EPSG code that they give."""
    transform = None
    if (matrix := _stated_matrix(tags)) is not None:
        transform = tuple((matrix @ _from_corner(tags))[:2].ravel().tolist())
    return metadata._replace(geo_tags=tags, transform=transform, epsg=_epsg_code(tags))


def _epsg_code(tags: dict[int, Any]) -> int | None:
    """Return the code of the map's system, unless other keys turn it into a different one."""
    keys, text = _keys(tags), tags.get(_KEY_TEXTS, b"")
    if keys.get(_MODEL_KEY) == _GEOGRAPHIC_MODEL or _GEOGRAPHIC_TEXT in text:
        code, unit, usual_unit = keys.get(_GEOGRAPHIC_KEY, 0), keys.get(_ANGULAR_UNIT_KEY), DEGREE
    elif _PROJECTION_METHOD_KEY in keys:
        return None
    else:  # Here a geographic key tells only which globe was projected.
        code, unit, usual_unit = keys.get(_PROJECTED_KEY, 0), keys.get(_LINEAR_UNIT_KEY), METER
        if code in (0, _USER_DEFINED) and _WEB_MERCATOR_NAME in text:
            code = _WEB_MERCATOR
    has_own_unit = not unit or is_own_unit(unit, code, usual_unit)
    return code if 0 < code < _USER_DEFINED and has_own_unit else None


def turned(metadata: Metadata, orientation: int, height: int, width: int) -> Metadata:
    """Keep an image of this stored size in its place while it is turned upright."""
    if orientation not in range(2, 9):
        return metadata
    to_stored = np.eye(3)
    if orientation in (2, 3, 7, 8):
        to_stored[0] = -1, 0, width
    if orientation in (3, 4, 6, 7):
        to_stored[1] = 0, -1, height
    return _moved(metadata, to_stored[:, [1, 0, 2]] if orientation > 4 else to_stored)


def with_border(metadata: Metadata, rows: float, columns: float) -> Metadata:
    """Keep an image in its place while so many rows and columns are added on each side."""
    return _moved(metadata, _shift(-columns, -rows)) if rows or columns else metadata


def resampled(
    metadata: Metadata, step_x: float, step_y: float, left: float, top: float
) -> Metadata:
    """Keep an image in its place while it gets new pixels, which start at an old (left, top)."""
    return _moved(metadata, np.array([(step_x, 0, left), (0, step_y, top), (0, 0, 1)], np.float64))


def _moved(metadata: Metadata, to_old: Array) -> Metadata:
    """Rewrite the tags for new pixels, whose (column, row, 1) `to_old` maps to the old ones."""
    if not metadata.geo_tags:
        return metadata
    tags = {code: value for code, value in metadata.geo_tags.items() if code != _CAMERA_MODEL}
    to_old = _from_corner(tags) @ to_old @ np.linalg.inv(_from_corner(tags))
    if (matrix := _stated_matrix(tags)) is not None:
        (a, b, c), (d, e, f), _ = (matrix @ to_old).tolist()
        tags = {code: tags[code] for code in tags.keys() - {_SCALE, _TIE_POINTS, _MATRIX}}
        if b == d == 0 and e < 0 < a:
            tags |= {_SCALE: (a, -e, 0.0), _TIE_POINTS: (0.0, 0.0, 0.0, c, f, 0.0)}
        else:
            tags[_MATRIX] = (a, b, 0.0, c, d, e, 0.0, f, *[0.0] * 7, 1.0)
    elif len(tags.get(_TIE_POINTS, ())) % 6 == 0 and _TIE_POINTS in tags:
        points, to_new = np.reshape(tags[_TIE_POINTS], (-1, 6)), np.linalg.inv(to_old)
        points[:, :2] = points[:, :2] @ to_new[:2, :2].T + to_new[:2, 2]
        tags[_TIE_POINTS] = tuple(points.ravel().tolist())
    return georeferenced(metadata, tags)


def _keys(tags: dict[int, Any]) -> dict[int, int]:
    """Return the keys whose values are single codes."""
    numbers = tags.get(_KEYS, ())
    entries = (numbers[at : at + 4] for at in range(4, len(numbers) - 3, 4))
    return {key: int(value) for key, place, _, value in entries if place == 0}


def _stated_matrix(tags: dict[int, Any]) -> Array | None:
    """Return the 3×3 matrix from the file's raster space to the map. Control points give none."""
    scale, point, matrix = (tags.get(code, ()) for code in (_SCALE, _TIE_POINTS, _MATRIX))
    if len(scale) >= 2 and len(point) >= 6 and scale[0] and scale[1]:
        a, e = scale[0], -abs(scale[1])  # GDAL too takes north for up, whatever the sign.
        rows = [(a, 0, point[3] - a * point[0]), (0, e, point[4] - e * point[1])]
    elif len(matrix) == 16:
        rows = [(matrix[0], matrix[1], matrix[3]), (matrix[4], matrix[5], matrix[7])]
    else:
        return None
    return np.array([*rows, (0, 0, 1)], np.float64) if np.isfinite(rows).all() else None


def _from_corner(tags: dict[int, Any]) -> Array:
    """Return the matrix into a raster space whose origin may be the first pixel's centre."""
    return _shift(-0.5, -0.5) if _keys(tags).get(_RASTER_KEY) == _PIXEL_IS_POINT else np.eye(3)


def _shift(x: float, y: float) -> Array:
    return np.array([(1, 0, x), (0, 1, y), (0, 0, 1)], np.float64)
