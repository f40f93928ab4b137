"""The way from a page to its drawing, which every detector's subcommand shares."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

import fuzzyedge as fe
from fuzzyedge._batch.pages import PreparedPage
from fuzzyedge._batch.task import Advice, Drawn
from fuzzyedge._core.options import format_number
from fuzzyedge._core.ranges.files import in_file_values
from fuzzyedge._files.vectors import VectorPage
from fuzzyedge.cli._commands.detectors import DETECTORS, Keywords, as_flags

#: In a graded drawing, a strength from this level on counts as an edge.
_VISIBLE = 64
#: A drawing with a smaller or a larger share of edge pixels gets a second look.
_SPARSE, _DENSE = 0.0025, 0.25


class Drawing(NamedTuple):
    """A detector with its options, and what becomes of its edges."""

    name: str
    #: The detector's flags as they were given, and as its function takes them.
    values: Keywords
    keywords: Keywords
    #: The keywords of `link`, or None to leave the edges as they are.
    link: Keywords | None = None
    graded: bool = False
    invert: bool = False
    mask: Any = None
    #: Whether the user gave a range.
    has_range: bool = False

    def as_image(self, page: PreparedPage) -> Drawn:
        """Draw a page in pixels."""
        result, ink = self._edges(self._masked(page))
        return Drawn(result if self.invert else ~result, ink)

    def as_curves(self, page: PreparedPage, *, for_pen: bool = False) -> Drawn:
        """Follow a page's edges."""
        from fuzzyedge._lines.zigzags import without_zigzags

        edges, ink = self._edges(page := self._masked(page))
        curves = fe.trace(page.pixels, edges=edges, **page.options)
        if for_pen:
            curves = without_zigzags(curves)
        return Drawn(VectorPage(curves, page.metadata, self.invert), ink)

    def advise(self, page: PreparedPage, share: float) -> Advice | None:
        """Say what went wrong, if a file's share of edge pixels is useless. `page` is one of it."""
        if _SPARSE <= share <= _DENSE:
            return None
        from fuzzyedge.cli._commands import advice

        trials = advice.Trials(self.name, self.keywords, self.has_range, self._masked(page))
        return (advice.on_blank if share < _SPARSE else advice.on_saturated)(trials, share)

    def _masked(self, page: PreparedPage) -> PreparedPage:
        """Join the user's mask to the page's own."""
        if self.mask is None:
            return page
        height, width = page.pixels.shape[-3:-1] if page.color else page.pixels.shape[-2:]
        if self.mask.shape != (height, width):
            mask_size = "x".join(map(str, self.mask.shape[::-1]))
            raise ValueError(f"it is {width}x{height} and the mask is {mask_size}")
        return page._replace(mask=self.mask if page.mask is None else page.mask & self.mask)

    def _edges(self, page: PreparedPage) -> tuple[Any, Any]:
        """Return the edges or their strength, and how many edge pixels the detector found."""
        detector, keywords = DETECTORS[self.name], self.keywords
        page = detector.prepare(page, self.has_range)
        if page.steadier and not detector.finds_range and page.value_range == "image":
            page = page.with_range_in_numbers()
        if (page.report or page.steadier) and (detector.fit or page.value_range == "auto"):
            page, keywords = self._fitted(page)
        if page.steadier and detector.hold_tables:
            keywords = detector.hold_tables(page, keywords)
        result = detector.load(graded=self.graded)(page.pixels, **keywords, **page.options)
        if self.graded:
            result = (result * np.float32(255) + np.float32(0.5)).astype(np.uint8)
        ink = np.count_nonzero(result >= _VISIBLE if self.graded else result)
        if self.link is not None:
            result = fe.link(result, **self.link, threads=page.threads)
        return result, ink

    def _fitted(self, page: PreparedPage) -> tuple[PreparedPage, Keywords]:
        """Choose for a page, report the choice as flags, and return what those flags stand for."""
        detector, values, flags = DETECTORS[self.name], self.values, []
        is_open = page.value_range == "auto"
        if not detector.finds_range:
            page = page.with_range_in_numbers()
        if detector.fit:
            values = dict(page.fitted("flags", partial(detector.fit, page, values)))
            page = page._replace(value_range=values.pop("value_range", page.value_range))
        if page.report and (is_open or detector.finds_range):
            ends = in_file_values(page.value_range, page.metadata.stored_range, page.pixels.dtype)
            flags += ["--range", *map(format_number, ends)]
        if self.link is not None:
            flags += ["--link", as_flags(self.link)]
        if page.report:
            page.report(" ".join(filter(None, [as_flags(values), *flags])) or "nothing to fit")
        return page, detector.to_keywords(values) if detector.fit else self.keywords
