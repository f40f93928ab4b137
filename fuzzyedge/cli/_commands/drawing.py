"""The way from a page to its drawing, which every detector's subcommand shares."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

import fuzzyedge as fe
from fuzzyedge._batch.jobs import Advice
from fuzzyedge._core.options import format_number
from fuzzyedge._core.ranges.files import in_file_values
from fuzzyedge._files.pages import CurvesPage
from fuzzyedge._pipeline.pages import PreparedPage, Result
from fuzzyedge.cli._commands.detectors import DETECTORS, Keywords, as_flags
from fuzzyedge.cli._commands.overlay import Overlay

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
    #: Whether the user gave a range.
    has_range: bool = False

    def as_pixels(self, page: PreparedPage) -> Result:
        """Draw a page in pixels."""
        edges, edge_count = self._edges(page)
        return Result(page.replaced_by(edges if self.invert else ~edges), edge_count)

    def as_curves(self, page: PreparedPage) -> Result:
        """Follow a page's edges."""
        edges, edge_count = self._edges(page)
        curves = fe.trace(page.pixels, edges=edges, **page.options)
        return Result(
            CurvesPage(curves, page.metadata, smooth=True, invert=self.invert), edge_count
        )

    def as_overlay(self, page: PreparedPage) -> Result:
        """Draw a page's edges over the page itself."""
        from fuzzyedge._lines.curves import smoothed  # It would slow the command's start.

        traced, edge_count = self.as_curves(page)
        overlay = Overlay(page, self.has_range)
        overlay.draw(smoothed(traced.curves))
        return Result(page.replaced_by(overlay.pixels), edge_count)

    def advise(self, page: PreparedPage, share: float) -> Advice | None:
        """Say what went wrong, if a file's share of edge pixels is useless. `page` is one of it."""
        if _SPARSE <= share <= _DENSE:
            return None
        from fuzzyedge.cli._commands import advice

        trials = advice.Trials(self.name, self.keywords, self.has_range, page)
        return (advice.on_blank if share < _SPARSE else advice.on_saturated)(trials, share)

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
        edge_count = np.count_nonzero(result >= _VISIBLE if self.graded else result)
        if self.link is not None:
            result = fe.link(result, **self.link, threads=page.threads)
        return result, edge_count

    def _fitted(self, page: PreparedPage) -> tuple[PreparedPage, Keywords]:
        """Choose for a page, report the choice as flags, and return what those flags stand for."""
        detector, values, flags = DETECTORS[self.name], self.values, []
        is_range_fitted = page.value_range == "auto" or detector.finds_range
        if not detector.finds_range:
            page = page.with_range_in_numbers()
        if detector.fit:
            values = dict(page.fitted("flags", partial(detector.fit, page, values)))
            page = page._replace(value_range=values.pop("value_range", page.value_range))
        if page.report and is_range_fitted:
            ends = in_file_values(page.value_range, page.metadata.stored_range, page.pixels.dtype)
            flags += ["--range", *map(format_number, ends)]
        if self.link is not None:
            flags += ["--link", as_flags(self.link)]
        if page.report:
            page.report(" ".join(filter(None, [as_flags(values), *flags])) or "nothing to fit")
        return page, detector.to_keywords(values) if detector.fit else self.keywords


#: For each content that a format may hold, the operation that makes it.
OPERATIONS = {"pixels": Drawing.as_pixels, "curves": Drawing.as_curves}
