"""What `--overlay` draws: smooth, coloured lines over the picture that they were found in."""

import argparse
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from fuzzyedge._batch.errors import UsageError
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.ranges.defaults import default_range
from fuzzyedge._core.types import Array
from fuzzyedge._files.samples import to_full_range
from fuzzyedge._pipeline.pages import PreparedPage
from fuzzyedge._reference.lines.stroke import stroke

if TYPE_CHECKING:
    from fuzzyedge._lines.curves import Curves

#: This green is brighter than foliage, and darker than paper.
GREEN, MAGENTA = (0, 230, 40), (255, 40, 200)
#: Reduced to the area of a square of this side, a picture still has lines of one pixel.
_SHOWN_SIDE = 550
_LEAST_WIDTH = 1.4
#: Text is so many times as high as a line is wide.
_TEXT_SIZE = 8
#: Points that move a line by less than this share of its width are not worth drawing.
_TOLERANCE = 0.06
#: A picture that fills less than this share of its type's range is too dark or faint to be seen.
_FAINT = 0.25


def add_argument(group: Any) -> None:
    """Add the flag. It leaves no value unless it is given, and so changes no older mark."""
    group.add_argument(
        "--overlay",
        action="store_true",
        default=argparse.SUPPRESS,
        help="draw coloured lines over the picture",
    )


def check_suffix(suffix: str, content: str) -> None:
    """Refuse an output that cannot hold a picture in colour."""
    if content != "pixels" or suffix in (".pbm", ".pgm"):
        raise UsageError(f"--overlay draws a picture in colour, which {suffix} cannot hold")


class Overlay:
    """A page as RGB of 8 bits, to draw on."""

    def __init__(self, page: PreparedPage, has_range: bool) -> None:
        """`has_range` tells whether the page's range is the user's own."""
        value_range = page.with_range_in_numbers().value_range if has_range else _shown_range(page)
        shown = to_full_range(page.pixels, value_range, np.uint8)
        self.pixels: Array = np.array(shown, order="C") if page.color else np.dstack([shown] * 3)
        self.line_width = max(math.sqrt(math.prod(page.shape)) / _SHOWN_SIDE, _LEAST_WIDTH)

    def draw(self, curves: "Curves", color: tuple[int, ...] = GREEN, weight: float = 1) -> None:
        """Draw curves, `weight` times as wide as usual. A curve of one point is a dot."""
        width = weight * self.line_width
        curves = curves.simplify(_TOLERANCE * width)
        arrays = curves.points, curves.offsets, curves.closed
        kernel(stroke)(self.pixels, *arrays, width, np.array(color, np.uint8))

    def write(self, notes: list[tuple[str, float, float, float]]) -> None:
        """Write each (text, x, y, room) about its place, if it fits into so many pixels."""
        from PIL import Image, ImageDraw, ImageFont

        font = ImageFont.load_default(round(_TEXT_SIZE * self.line_width))
        picture, digit_width = Image.fromarray(self.pixels), font.getlength("0")
        draw = ImageDraw.Draw(picture)
        rim: dict[str, Any] = {"stroke_width": round(self.line_width / 2), "stroke_fill": "black"}
        for text, x, y, room in notes:
            if (len(text) + 1) * digit_width <= room:
                draw.text((x + 0.5, y + 0.5), text, "yellow", font, "mm", **rim)
        self.pixels = np.array(picture)


def _shown_range(page: PreparedPage) -> Any:
    """Leave the picture's tones as a viewer shows them, unless that would hide it."""
    black, white = usual = default_range(page.pixels.dtype)
    if page.value_range != "auto":
        return page.value_range or usual
    # A video would flash where it fades, and a blank slice would turn grey.
    if page.steadier or page.pixels.min() == page.pixels.max():
        return usual
    low, high = page.with_range_in_numbers().value_range
    is_plain = black <= low and high <= white and high - low >= _FAINT * (white - black)
    return usual if is_plain else (low, high)
