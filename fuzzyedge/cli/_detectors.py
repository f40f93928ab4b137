"""The table of detectors. An entry gives a subcommand and a panel of `compare`."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from fuzzyedge.cli import _keywords
from fuzzyedge.cli._arguments import number, numbers
from fuzzyedge.cli._messages import UsageError

if TYPE_CHECKING:
    from fuzzyedge.cli._pages import Page

Keywords = dict[str, Any]

_imported = cache(import_module)


class Option(NamedTuple):
    """A flag for one keyword, whose default is the detector's own."""

    name: str
    #: Parses the flag's value. `bool` makes a switch, which has a `--no-` form.
    parse: Callable[[str], Any]
    help: str
    metavar: str | None = None

    def add_to(self, parser: Any, **details: Any) -> None:
        """Add the flag, which leaves no value unless it is given."""
        if self.parse is bool:
            details["action"] = argparse.BooleanOptionalAction
        else:
            details.update(type=self.parse, metavar=self.metavar or self.name.upper())
        parser.add_argument(f"--{self.name}", default=argparse.SUPPRESS, **details)


class Detector(NamedTuple):
    """What the command needs to know of a detector. Nothing is imported until it is used."""

    module: str
    function: str
    summary: str
    options: tuple[Option, ...]
    #: Turns the flags' values into keywords, where they are not the keywords themselves.
    to_keywords: Callable[[Keywords], Keywords] = dict
    #: For --verbose: fits to a page, and returns the flags' values that repeat the fit.
    fit: Callable[[Page, Keywords], Keywords] | None = None
    uses_color: bool = False

    def load(self, *, graded: bool = False) -> Any:
        """Return the function that gives edges, or their strength."""
        module = _imported(f"fuzzyedge.detectors.{self.module}")
        return getattr(module, "strength" if graded else self.function)

    def checked_keywords(self, values: Keywords) -> Keywords:
        """Try the flags on a tiny image, so that a wrong one is refused before any file is read."""
        try:
            keywords = self.to_keywords(values)
            if values:
                self.load()([[0, 0], [0, 0]], **keywords)
        except (TypeError, ValueError) as error:
            raise UsageError(str(error)) from None
        return keywords


def _widths(text: str) -> Any:
    widths = numbers(none=None)(text)
    return widths[0] if widths and len(widths) == 1 else widths


def _assignments(text: str) -> dict[str, str]:
    pairs = [pair.partition("=") for pair in text.split(",")]
    if not all(all(pair) for pair in pairs):
        raise argparse.ArgumentTypeError(f"expected NAME=INPUT,..., not {text!r}")
    return {name.strip(): source.strip() for name, _, source in pairs}


_THRESHOLD = Option("threshold", number, "an edge is where the strength, on 0..1, exceeds this")
_FITTED = "as --verbose prints it; with the other three, nothing is fitted"

DETECTORS = {
    "cfed": Detector(
        "competitive",
        "cfed",
        "thin edges, fastest: the competitive fuzzy detector",
        (
            Option("lo", number, "typical change along an edge, in 8-bit levels"),
            Option("hi", number, "typical change across an edge; raise it for fewer edges"),
            Option("w", _widths, "width of the classes, one or six; the paper's is 256"),
            Option("smooth", bool, "smooth first, for noisy images"),
            Option("thin", bool, "let neighbours compete, which leaves thin lines"),
            Option("despeckle", bool, "remove groups of one or two edge pixels"),
        ),
    ),
    "entropy": Detector(
        "entropy",
        "entropy_edges",
        "edges after a contrast enhancement that is fitted to each image",
        (
            _THRESHOLD,
            Option("t", number, "steepness of the enhancement"),
            Option("alpha", number, "power of the differences in the window"),
            Option("beta", number, "power of the spread that divides them"),
            Option("window", int, "odd side of the window"),
            Option("optimize", bool, "tune the crossover, fuzzifier, alpha and beta"),
            Option("top", int, f"highest level, {_FITTED}"),
            Option("spread", number, f"spread of the levels, {_FITTED}"),
            Option("crossover", number, f"middle of the enhancement, {_FITTED}"),
            Option("fuzzifier", number, f"width of the membership, {_FITTED}"),
        ),
        _keywords.entropy_keywords,
        _keywords.fit_entropy,
    ),
    "regions": Detector(
        "regions",
        "region_edges",
        "contours between regions of grey, for X-ray images",
        (
            _THRESHOLD,
            Option("regions", int, "how many regions to find in the histogram"),
            Option("crossovers", numbers(), "rising levels that part the regions", "A,B,..."),
            Option(
                "stretch",
                numbers(auto="auto", equalize="equalize", none=None),
                "DARK,BRIGHT to stretch the levels beyond those, auto, equalize or none",
            ),
            Option("r", int, "how often the contrast is intensified"),
            Option("exponent", number, "exponent of the membership functions"),
            Option("operator", str, "min, max or range"),
            Option("radius", number, "radius of the operator"),
            Option("center", bool, "count the centre among its neighbours"),
        ),
        fit=_keywords.fit_regions,
    ),
    "rules": Detector(
        "rules",
        "rule_edges",
        "edges by fuzzy rules, built in or from a .fis file",
        (
            _THRESHOLD,
            Option("system", str, "the rules", "gradient|neighbors|FILE.fis"),
            Option(
                "inputs",
                _assignments,
                "what a system's inputs are: north, east, south, west, Ix, Iy or intensity",
                "NAME=INPUT,...",
            ),
        ),
        _keywords.rules_keywords,
    ),
    "adaptive": Detector(
        "adaptive",
        "adaptive_edges",
        "outlines of objects in photographs, from colour at several scales",
        (_THRESHOLD, Option("preset", str, "fast or quality")),
        uses_color=True,
    ),
}
