"""The columns that a file gets for a page's shapes: those in pixels, and then the real sizes."""

import math
from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._core.types import Array
from fuzzyedge._files.pages import CurvesPage
from fuzzyedge._files.resolution import MILLIMETERS
from fuzzyedge._lines.geojson import transformed
from fuzzyedge._lines.shapes import real_sizes

#: Each unit serves the pixels that are smaller than so many millimetres. A scanner's get mm.
_UNITS = {"nm": 1e-5, "um": 1e-2, "mm": 100, "m": np.inf}
#: The unit of a map's own coordinates, whichever that is.
_MAP = "map"
#: What may follow a column's name and an underscore.
UNIT_SUFFIXES = {unit + power for unit in (*_UNITS, _MAP) for power in ("", "2")}


class Column(NamedTuple):
    """A value for each shape."""

    values: Array
    #: How to spell a value, for the % operator.
    format: str = "%.7g"

    def rounded(self) -> list[Any]:
        """Return the values with just the digits that they are spelled with, and None for NaN."""
        values: list[Any] = self.values.tolist()
        if self.format == "%d":
            return values
        return [None if math.isnan(value) else float(self.format % value) for value in values]


def columns_of(page: CurvesPage) -> dict[str, Column]:
    """Name each column. The name of one that is not in pixels ends in its unit."""
    table, metadata = page.table, page.metadata
    columns = {
        name: Column(table[name]) if table[name].dtype.kind == "f" else Column(table[name], "%d")
        for name in table.dtype.names
    }
    if metadata.transform:
        unit, matrix = _MAP, np.reshape(metadata.transform, (2, 3))[:, :2]
        for x, y in (("x", "y"), ("x1", "y1"), ("x2", "y2")):
            if x in columns:
                places = transformed(np.column_stack([table[x], table[y]]), metadata.transform)
                for name, values in zip((x, y), places.T, strict=True):
                    columns[f"{name}_{unit}"] = Column(values, "%.12g")
    elif metadata.pixel_size:
        unit = next(unit for unit, limit in _UNITS.items() if min(metadata.pixel_size) < limit)
        matrix = np.diag(metadata.pixel_size) / MILLIMETERS[unit]
    else:
        return columns
    for name, values in real_sizes(table, page.curves, matrix).items():
        columns[f"{name}_{unit}2" if name == "area" else f"{name}_{unit}"] = Column(values)
    return columns
