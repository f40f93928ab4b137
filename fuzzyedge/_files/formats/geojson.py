"""GeoJSON, which holds the curves of any number of pages in one collection."""

from collections.abc import Iterable, Iterator
from typing import IO

from fuzzyedge._files.pages import CurvesPage, WriteOptions, peek
from fuzzyedge._lines.curves import features_of
from fuzzyedge._lines.geojson import collection


def write(file: IO[bytes], pages: Iterable[CurvesPage], options: WriteOptions) -> None:
    first, pages = peek(pages)
    is_map, has_pages = first.metadata.transform is not None, first.metadata.page_count > 1

    def features() -> Iterator[str]:
        for number, page in enumerate(pages, 1):
            yield from features_of(
                page.curves, page.metadata.transform, number if has_pages else None
            )

    epsg = first.metadata.epsg if is_map else None
    for text in collection(features(), epsg=epsg, name=options.title, comment=options.comment):
        file.write(text.encode())
    if is_map and epsg is None:
        options.note("its coordinate system has no EPSG code, so the GeoJSON names none")
