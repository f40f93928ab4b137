"""GeoJSON, which holds the curves of any number of pages in one collection."""

from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np

from fuzzyedge._files.columns import columns_of
from fuzzyedge._files.pages import CurvesPage, WriteOptions, peek
from fuzzyedge._lines.curves import features_of
from fuzzyedge._lines.geojson import collection, shape_features, transformed
from fuzzyedge._lines.shapes import rings_of


def write(file: IO[bytes], pages: Iterable[CurvesPage], options: WriteOptions) -> None:
    first, pages = peek(pages)
    has_pages, systems = first.metadata.page_count > 1, set()

    def features() -> Iterator[str]:
        for number, page in enumerate(pages, 1):
            metadata = page.metadata
            systems.add(metadata.epsg if metadata.transform else "pixels")
            if page.table is None:
                yield from features_of(
                    page.curves, metadata.transform, number if has_pages else None
                )
            else:
                yield from _shapes(page, {"page": number} if has_pages else {})

    epsg = first.metadata.epsg if first.metadata.transform else None
    for text in collection(features(), epsg=epsg, name=options.title, comment=options.comment):
        file.write(text.encode())
    if len(systems) > 1:
        options.note("its pages differ in their coordinate system, and the GeoJSON names page 1's")
    elif first.metadata.transform and epsg is None:
        options.note("no EPSG code describes its coordinate system, so the GeoJSON names none")
    elif first.metadata.geo_tags and not first.metadata.transform:
        options.note(
            "it has no transform, so the GeoJSON is in pixels; "
            "gdalwarp makes a transform from control points"
        )


def _shapes(page: CurvesPage, shared: dict[str, int]) -> Iterator[str]:
    """Give a feature for each row of the page's table, with the CSV's columns as properties."""
    curves, transform = page.curves, page.metadata.transform
    points = transformed(curves.points, transform) if transform else curves.points
    columns = {name: column.rounded() for name, column in columns_of(page).items()}
    rows = (
        shared | dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
    )
    rings = rings_of(page.table) if curves.closed.all() else None
    return shape_features(np.split(points, curves.offsets[1:-1]), rings, rows, transform)
