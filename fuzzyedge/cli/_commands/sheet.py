"""A sheet of labelled panels."""

import math
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from fuzzyedge._core.types import Array
from fuzzyedge._files.samples import to_full_range
from fuzzyedge._pipeline.pages import PreparedPage
from fuzzyedge.cli._messages import printable

#: These bound a panel's longer side.
_SHORTEST_SIDE, _LONGEST_SIDE = 240, 1024
_PAPER, _INK, _PALE_INK = "#e4e6ea", "#111111", "#50555e"


class Panel(NamedTuple):
    """A picture and the two lines above it."""

    image: Image.Image
    title: str
    detail: str


def picture_panel(page: PreparedPage) -> Image.Image:
    """Show a page over the range in which the detectors see it."""
    pixels, page = page.pixels, page.with_range_in_numbers()
    if page.value_range is not None:
        pixels = to_full_range(pixels, page.value_range, np.uint8)
    return _resized(Image.fromarray(pixels).convert("RGB"))


def drawing_panel(edges: Array, *, invert: bool) -> Image.Image:
    """Show edges. Shrinking by n leaves a thin line 1/n of its ink, which is mostly given back."""
    ink = _resized(Image.fromarray(edges).convert("L"))
    gain = max(1.0, max(edges.shape) / max(ink.size)) ** 0.75
    levels = [min(255, round(level * gain)) for level in range(256)]
    return ink.point(levels if invert else [255 - level for level in levels])


def arrange(panels: list[Panel]) -> Array:
    """Lay out panels of one size in a grid that suits a screen."""
    width, height = panels[0].image.size
    font_size = max(14, max(width, height) // 28)
    font = ImageFont.load_default(font_size)
    gap, caption = font_size * 3 // 4, font_size * 11 // 4
    lines = [printable(line) for panel in panels for line in panel[1:]]
    cell_width = max(width, *(math.ceil(font.getlength(line)) for line in lines)) + gap
    cell_height = caption + height + gap

    def layout_cost(columns: int) -> float:
        """Prefer a sheet of 3:2, with few empty cells."""
        rows = math.ceil(len(panels) / columns)
        shape = columns * cell_width / (rows * cell_height)
        return abs(math.log(shape / 1.5)) + 0.25 * (rows * columns - len(panels))

    columns = min(range(1, len(panels) + 1), key=layout_cost)
    rows = math.ceil(len(panels) / columns)
    sheet = Image.new("RGB", (gap + columns * cell_width, gap + rows * cell_height), _PAPER)
    draw = ImageDraw.Draw(sheet)
    for place, panel in enumerate(panels):
        left, top = gap + place % columns * cell_width, gap + place // columns * cell_height
        draw.text((left, top), printable(panel.title), _INK, font)
        draw.text((left, top + font_size * 5 // 4), printable(panel.detail), _PALE_INK, font)
        sheet.paste(panel.image, (left, top + caption))
    return np.asarray(sheet)


def _resized(image: Image.Image) -> Image.Image:
    """Scale by a whole factor, which keeps lines even."""
    if max(image.size) > _LONGEST_SIDE:
        return image.reduce(math.ceil(max(image.size) / _LONGEST_SIDE))
    factor = math.ceil(_SHORTEST_SIDE / max(image.size))
    return image.resize((image.width * factor, image.height * factor), Image.Resampling.NEAREST)
