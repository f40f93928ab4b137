"""GeoJSON, which holds the curves of any number of pages in one collection."""

from collections.abc import Iterable, Iterator
from typing import IO

from fuzzyedge._files.pages import CurvesPage, WriteOptions, peek
from fuzzyedge._lines.curves import features_of
from fuzzyedge._lines.geojson import collection


def write(file: IO[bytes], pages: Iterable[CurvesPage], options: WriteOptions) -> None:
    first, pages = peek(pages)
    has_pages, systems = first.metadata.page_count > 1, set()

    def features() -> Iterator[str]:
        for number, (curves, metadata, *_) in enumerate(pages, 1):
            systems.add(metadata.epsg if metadata.transform else "pixels")
            yield from features_of(curves, metadata.transform, number if has_pages else None)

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
