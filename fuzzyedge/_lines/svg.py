"""Curves as SVG."""

import html
import re
from collections.abc import Sequence

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.types import Array

_NOT_IN_XML = "[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]"


def document(
    lines: list[Array],
    closed: Array,
    shape: tuple[int, ...],
    *,
    pixel_size: float | Sequence[float] | None,
    title: str | None,
    invert: bool,
    comment: str = "",
) -> str:
    """Return a drawing of a picture of this shape, with a path for each line of (x, y) points."""
    height, width = shape
    size = real_size = f'width="{width}" height="{height}"'
    if pixel_size is not None:
        across, down = _millimetres(pixel_size)
        real_size = f'width="{_plain(width * across)}mm" height="{_plain(height * down)}mm"'
    parts = ['<?xml version="1.0" encoding="UTF-8"?>']
    if comment:
        parts.append(f"<!-- {comment} -->")
    parts.append(
        f'<svg xmlns="http://www.w3.org/2000/svg" {real_size} viewBox="0 0 {width} {height}" '
        'preserveAspectRatio="none">'
    )
    if title is not None:
        parts.append(f"<title>{_as_text(title)}</title>")
    if invert:
        parts.append(f'<rect {size} fill="black"/>')
    ink = "white" if invert else "black"
    parts.append(f'<g fill="none" stroke="{ink}" stroke-linecap="round" stroke-linejoin="round">')
    parts.extend(map(_path, lines, closed.tolist()))
    return "\n".join([*parts, "</g>", "</svg>\n"])


def _path(points: Array, closed: bool) -> str:
    """SVG counts from the corner of the first pixel. A lone point is a line of no length."""
    first, *rest = (f"{x + 0.5:.2f},{y + 0.5:.2f}" for x, y in points.tolist())
    ending = " Z" if closed else ""
    return f'<path d="M{first} L{" ".join(rest or [first])}{ending}"/>'


def _millimetres(pixel_size: float | Sequence[float]) -> tuple[float, ...]:
    wanted = "a size in millimetres above 0, or (width, height)"
    both = pixel_size if np.ndim(pixel_size) else [pixel_size] * 2
    sizes = options.reals("pixel_size", both, wanted)
    if len(sizes) != 2 or min(sizes) <= 0:
        raise ValueError(f"pixel_size must be {wanted}, not {options.brief(pixel_size)}")
    return sizes


def _plain(number: float) -> str:
    """Spell a number without an exponent, which some plotter programs do not read."""
    return np.format_float_positional(number, 8, fractional=False, trim="-")


def _as_text(title: str) -> str:
    # `xml.sax.saxutils.escape` does the same, but its module imports all of `urllib.request`.
    return html.escape(re.sub(_NOT_IN_XML, "\ufffd", str(title)), quote=False)
