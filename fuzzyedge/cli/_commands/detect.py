"""The subcommands that draw one detector's edges."""

import argparse
import os
from functools import partial

import fuzzyedge as fe
from fuzzyedge._batch.errors import UsageError
from fuzzyedge._batch.outputs import asked_suffix
from fuzzyedge._files.pages import ReadOptions
from fuzzyedge._files.registry import OUTPUTS
from fuzzyedge._pipeline.run import Pipeline
from fuzzyedge.cli._arguments import as_wrong_call
from fuzzyedge.cli._commands import batch, masking, overlay, sizing
from fuzzyedge.cli._commands.detectors import (
    DETECTORS,
    Keywords,
    add_options,
    defaults_of,
    given_options,
)
from fuzzyedge.cli._commands.drawing import OPERATIONS, Drawing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of the detector that the subcommand names."""
    detector = DETECTORS[parser.get_default("command")]
    group = parser.add_argument_group("detector")
    add_options(group, detector.options, detector.load())
    masking.add_argument(group)
    sizing.add_arguments(parser)
    group = parser.add_argument_group("drawing")
    group.add_argument("--invert", action="store_true", help="draw white on black")
    overlay.add_argument(group)
    if detector.module:
        group.add_argument("--graded", action="store_true", help="draw the edges' strength in grey")
    parser.set_defaults(graded=False)
    group.add_argument(
        "--link", action="store_true", help="thin the lines, bridge their gaps and drop scraps"
    )
    for flag, text in {
        "--gap": "link, and bridge gaps of up to N pixels (default: 5)",
        "--min-length": "link, and drop pieces of fewer than N pixels (default: 8)",
    }.items():
        group.add_argument(flag, type=int, metavar="N", help=text)
    batch.add_arguments(parser, contents=OPERATIONS)


def run(args: argparse.Namespace) -> int:
    """Draw the edges of every input."""
    detector = DETECTORS[args.command]
    values = given_options(args)
    link, suffix = _link_keywords(args), asked_suffix(args.output, args.format)
    content = OUTPUTS[suffix].content
    if content not in OPERATIONS:
        raise UsageError(f"{args.output}: the suffix must be one of {' '.join(args.suffixes)}")
    if is_overlay := "overlay" in args:
        overlay.check_suffix(suffix, content)
        if args.invert:
            raise UsageError("--overlay draws over the picture, so it takes no --invert")
    rivals = {
        "--overlay": is_overlay,
        f"{suffix} output": content != "pixels",
        "--link": link is not None,
        "--threshold": "threshold" in values,
    }
    for rival, is_given in rivals.items():
        if args.graded and is_given:
            raise UsageError(f"--graded draws the strength itself, so it takes no {rival}")
    if args.invert and suffix == ".geojson":
        raise UsageError("GeoJSON has no colours, so it takes no --invert")
    keywords = detector.checked_keywords(values)
    if values:  # An option at its default changes no drawing, so it must not change the mark.
        for name, default in defaults_of(detector.load()).items():
            if name in values and values[name] == default:
                delattr(args, f"option_{name}")

    has_range = args.value_range is not None
    drawing = Drawing(args.command, values, keywords, link, args.graded, args.invert, has_range)
    pipeline = Pipeline(
        partial(Drawing.as_overlay if is_overlay else OPERATIONS[content], drawing),
        steps=masking.steps(args),
        reading=ReadOptions(luma=content == "pixels" and not (detector.uses_color or is_overlay)),
        streams=not is_overlay,
        value_range="auto" if detector.finds_range else None,
        keeps_tones=is_overlay,
    )
    pipeline = sizing.with_sizing(pipeline, args)
    files = filter(os.path.isfile, (args.mask or "", values.get("system", "")))
    kind = "overlay" if is_overlay else "edges"
    return batch.run(args, pipeline, kind=kind, advise=drawing.advise, also_read=files)


def _link_keywords(args: argparse.Namespace) -> Keywords | None:
    given = {"gap": args.gap, "min_length": args.min_length}
    keywords = {name: value for name, value in given.items() if value is not None}
    if keywords:
        with as_wrong_call():
            fe.link([[0]], **keywords)
    return keywords if keywords or args.link else None
