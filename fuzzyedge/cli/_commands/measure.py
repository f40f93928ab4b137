"""The subcommand that measures segments, ellipses or objects."""

import argparse
from functools import partial
from typing import NamedTuple

import numpy as np

import fuzzyedge as fe
from fuzzyedge._batch.errors import UsageError
from fuzzyedge._batch.outputs import asked_suffix
from fuzzyedge._core.input.pillow import white_of
from fuzzyedge._core.tones import Scale
from fuzzyedge._files.pages import CurvesPage
from fuzzyedge._files.registry import OUTPUTS
from fuzzyedge._lines.shapes import curves_of_table, dots
from fuzzyedge._pipeline.pages import PreparedPage, Result
from fuzzyedge._pipeline.run import Pipeline
from fuzzyedge.cli._arguments import Option, Parser, as_wrong_call, number, numbers
from fuzzyedge.cli._commands import batch, masking, overlay, sizing, tabulate
from fuzzyedge.cli._commands.detectors import Keywords, add_options, given_options
from fuzzyedge.cli._commands.overlay import MAGENTA, Overlay

#: A dot is so many times as wide as a line.
_DOT = 2.5


class _Shape(NamedTuple):
    """What the command needs to know of a function of `fuzzyedge.measure`."""

    summary: str
    options: tuple[Option, ...]


_THRESHOLD = Option("threshold", number, "that of 'fuzzyedge fine'; lower it for fainter edges")
_SHAPES = {
    "segments": _Shape(
        "straight edges, with their ends, lengths and angles",
        (
            Option("min_length", number, "leave out the segments of fewer pixels", "N"),
            Option("gap", int, "the longest gap that a segment crosses, in pixels", "N"),
        ),
    ),
    "ellipses": _Shape(
        "ellipses or circles, with their centres and half axes",
        (
            Option("circles", bool, "fit circles, and leave out other ellipses"),
            Option("radius", numbers(), "the range of both half axes, in pixels", "LEAST MOST"),
            Option("min_coverage", number, "the share of an outline that needs an edge", "SHARE"),
        ),
    ),
    "objects": _Shape(
        "things that are brighter or darker than their ground, with their sizes",
        (
            Option("polarity", str, "what the objects are", "auto|bright|dark"),
            Option("split", bool, "part touching objects at their necks"),
            Option("min_area", number, "leave out the objects and holes of fewer pixels", "N"),
        ),
    ),
}


class _Measuring(NamedTuple):
    """A function of `fuzzyedge.measure` with its options."""

    name: str
    keywords: Keywords
    #: The threshold of `fine_edges`, or None for the function's own.
    threshold: float | None
    #: Whether the user gave a range.
    has_range: bool

    def as_shapes(self, page: PreparedPage) -> Result:
        """Measure a page."""
        options = page.options
        if self.threshold is not None:
            options["edges"] = fe.fine_edges(page.pixels, threshold=self.threshold, **options)
        if not self.has_range:  # Contrast then counts in the type's own levels, as in Python.
            options["value_range"] = None
        found = getattr(fe.measure, self.name)(page.pixels, **self.keywords, **options)
        if self.name == "objects":
            table, curves = found.table, found.outlines
            if stored := page.metadata.stored_range:  # The reader has scaled the file's values.
                shares = table["intensity"] / white_of(page.pixels.dtype)
                table["intensity"] = Scale(*stored).values(shares)
        else:
            table, (curves, _) = found, curves_of_table(found, page.shape)
        if page.report:
            page.report(f"{self.name}: {len(table):,}")
        return Result(CurvesPage(curves, page.metadata, table=table))

    def as_overlay(self, page: PreparedPage) -> Result:
        """Draw what is measured over the page itself."""
        shapes, picture = self.as_shapes(page).page, Overlay(page, self.has_range)
        picture.draw(shapes.curves)
        if self.name == "objects":
            rows = shapes.table[["label", "x", "y", "diameter"]].tolist()
            picture.write([(str(label), x, y, room) for label, x, y, room in rows])
        else:
            _, marks = curves_of_table(shapes.table, page.shape)
            picture.draw(dots(marks, page.shape), MAGENTA, _DOT)
        return Result(page.replaced_by(picture.pixels))


def add_arguments(parser: Parser) -> None:
    """Add a parser for each kind of shape."""
    choices = parser.add_subparsers(dest="shape", metavar="SHAPE", required=True)
    for name, shape in _SHAPES.items():
        own = choices.add_parser(name, help=shape.summary, description=f"measure {shape.summary}")
        own.list_flags = {**own.list_flags, "--radius": 2}
        group = own.add_argument_group(name)
        add_options(group, (*shape.options, _THRESHOLD), getattr(fe.measure, name))
        masking.add_argument(group)
        sizing.add_arguments(own)
        overlay.add_argument(own.add_argument_group("drawing"))
        batch.add_arguments(own, contents=("table", "curves", "pixels"))


def run(args: argparse.Namespace) -> int:
    """Measure every input."""
    keywords = given_options(args)
    threshold = keywords.pop("threshold", None)
    measuring = _Measuring(args.shape, keywords, threshold, args.value_range is not None)
    with as_wrong_call():  # A tiny picture shows a wrong flag before any file is read.
        empty = measuring.as_shapes(PreparedPage(np.zeros((2, 2), np.uint8))).page.table

    is_overlay = "overlay" in args
    suffix = asked_suffix(args.output, args.format, ".png" if is_overlay else ".csv")
    content = OUTPUTS[suffix].content
    if is_overlay:
        overlay.check_suffix(suffix, content)
    elif content == "pixels":
        raise UsageError(f"{suffix} holds a picture; add --overlay, or write csv, svg or geojson")
    pipeline = Pipeline(
        partial(_Measuring.as_overlay if is_overlay else _Measuring.as_shapes, measuring),
        steps=masking.steps(args),
        value_range="auto",
        keeps_tones=True,
    )
    pipeline = sizing.with_sizing(pipeline, args)
    files = [args.mask] if args.mask else []
    if content == "table":
        return tabulate.run(args, pipeline, args.shape, empty.dtype.names, files)
    return batch.run(args, pipeline, kind=args.shape, also_read=files)
