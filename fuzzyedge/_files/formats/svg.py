"""SVG, which holds the curves of one page."""

from collections.abc import Iterable
from typing import IO

from fuzzyedge._files.pages import CurvesPage, WriteOptions
from fuzzyedge._lines.curves import SVG_TOLERANCE, svg_of

#: A drawing that is smaller than this, such as a microscope's field, would open as a speck.
_LEAST_MILLIMETERS = 5
#: Measured shapes are looked at closely, so their paths keep within this many pixels of them.
_SHAPES_TOLERANCE = 0.02


def write(file: IO[bytes], pages: Iterable[CurvesPage], options: WriteOptions) -> None:
    (page,) = pages
    pixel_size, (height, width) = page.metadata.pixel_size, page.curves.shape
    if pixel_size and max(width * pixel_size[0], height * pixel_size[1]) < _LEAST_MILLIMETERS:
        pixel_size = None
    text = svg_of(
        page.curves,
        SVG_TOLERANCE if page.table is None else _SHAPES_TOLERANCE,
        smooth=page.smooth,
        invert=page.invert,
        pixel_size=pixel_size,
        title=options.title or None,
        comment=options.comment,
    )
    file.write(text.encode())
