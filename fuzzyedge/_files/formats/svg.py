"""SVG, which holds the curves of one page."""

from collections.abc import Iterable
from typing import IO

from fuzzyedge._files.pages import CurvesPage, WriteOptions
from fuzzyedge._lines.curves import svg_of


def write(file: IO[bytes], pages: Iterable[CurvesPage], options: WriteOptions) -> None:
    (page,) = pages
    text = svg_of(
        page.curves,
        smooth=page.smooth,
        invert=page.invert,
        pixel_size=page.metadata.pixel_size,
        title=options.title or None,
        comment=options.comment,
    )
    file.write(text.encode())
