"""The subcommand that scores a detector, or a folder of strength maps, against true boundaries."""

import argparse
import json
import shlex
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fuzzyedge import use_backend
from fuzzyedge._batch.errors import UsageError
from fuzzyedge._batch.inputs import Identity, identity
from fuzzyedge._core.extras import require
from fuzzyedge._files.disk import replacing
from fuzzyedge._files.registry import FILE_SUFFIXES
from fuzzyedge._pipeline.pages import PreparedPage
from fuzzyedge.cli._arguments import Parser, as_wrong_call, number, numbers, positive_integer
from fuzzyedge.cli._commands.detectors import DETECTORS, defaults_of
from fuzzyedge.cli._messages import counted, printable, show, warnings_as_lines
from fuzzyedge.evaluation import Scores, evaluate

_PLOT_SUFFIXES = (".png", ".svg", ".pdf", ".jpg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the two folders, the detector and the reports."""
    parser.add_argument(
        "images", metavar="IMAGES", help="a folder of strength maps, or with --detector of pictures"
    )
    parser.add_argument(
        "truths", metavar="TRUTHS", help="a folder of BSDS .mat files or masks with the same names"
    )
    parser.add_argument(
        "--detector",
        metavar="'NAME [FLAGS]'",
        help=f"{', '.join(DETECTORS)}; quote it with its flags, as in 'adaptive --preset quality'",
    )
    parser.add_argument("--invert", action="store_true", help="the maps are black on white")
    parser.add_argument(
        "--thresholds",
        type=lambda text: int(text) if text.isdecimal() else numbers()(text),
        default=30,
        metavar="N|A,B,...",
        help="how many to space evenly between 0 and 1, or the values (default: 30)",
    )
    parser.add_argument(
        "--tolerance",
        type=number,
        default=defaults_of(evaluate)["tolerance"],
        help="the distance of a match, as a share of the diagonal (default: %(default)s)",
    )
    parser.add_argument("--plot", metavar="FILE", help="draw precision against recall")
    parser.add_argument("--json", action="store_true", help="print all the figures as JSON")
    parser.add_argument("--threads", type=positive_integer, help="images to score at a time")
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress bar")


def run(args: argparse.Namespace) -> int:
    """Print the scores, and draw their curve."""
    detector = None if args.detector is None else _detector(args.detector)
    if detector and args.invert:
        raise UsageError("--invert is for maps that were drawn before, so it takes no --detector")
    protocol = {"thresholds": args.thresholds, "tolerance": args.tolerance}
    # A trial on a tiny map, where only these flags can be at fault, refuses a wrong value early.
    with use_backend("python"), as_wrong_call("--"):
        evaluate([np.eye(3)], [np.eye(3)], threads=1, **protocol)
    figure = None if args.plot is None else _figure(args)
    with warnings_as_lines():
        scores = evaluate(
            args.images,
            args.truths,
            detector=detector,
            invert=args.invert,
            threads=args.threads,
            progress=not args.quiet and sys.stderr.isatty(),
            **protocol,
        )
    show(json.dumps(vars(scores), default=list) if args.json else _summary(scores))
    if figure is not None:
        scores.plot(ax=figure.subplots(), label=printable(args.detector or Path(args.images).name))
        with replacing(args.plot) as file:
            figure.savefig(file, format=Path(args.plot).suffix[1:].lower(), dpi=120)
    return 0


def _detector(text: str) -> Callable[[Any], Any]:
    try:
        name, *flags = [word.strip("\"'") for word in shlex.split(text, posix=False)] or [""]
    except ValueError as error:
        raise UsageError(f"--detector {text}: {str(error).lower()}") from None
    if name not in DETECTORS:
        raise UsageError(f"--detector must be one of {', '.join(DETECTORS)}, not {name!r}")
    parser = Parser(f"fuzzyedge {name}", add_help=False)
    for option in DETECTORS[name].options:
        option.add_to(parser)
    values = vars(parser.parse_args(flags))
    detector = DETECTORS[name]
    function = detector.load(graded=bool(detector.module) and "threshold" not in values)
    detect = partial(function, **detector.checked_keywords(values), threads=1)

    def on_picture(pixels: Any) -> Any:
        ends = (0, 65535) if pixels.dtype == np.uint16 else None
        page = PreparedPage(pixels, value_range=ends, color=pixels.ndim == 3)
        return detect(detector.prepare(page, False).pixels)

    return on_picture


def _figure(args: argparse.Namespace) -> Any:
    """Make an empty figure first, so that no mistake about the plot costs a whole run."""
    figure = require("matplotlib.figure", "plot").Figure(figsize=(5, 5), layout="tight")
    plot = Path(args.plot)
    if plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise UsageError(f"--plot must end in {', '.join(_PLOT_SUFFIXES)}, not {args.plot!r}")
    if not plot.parent.is_dir():
        raise UsageError(f"--plot: there is no folder {plot.parent}")
    inputs = _inputs(Path(args.images), Path(args.truths)) if plot.exists() else []
    if any(_identity(path) == _identity(plot) for path in inputs):
        raise UsageError(f"--plot would overwrite {plot}, which is an input")
    return figure


def _identity(path: Path) -> Identity:
    return identity(str(path), path.stat())


def _inputs(images: Path, truths: Path) -> list[Path]:
    """List the pictures that the run may read. A truth in a folder is named after its image."""
    if images.is_dir():
        found = [path for path in images.iterdir() if path.suffix.lower() in FILE_SUFFIXES]
    else:
        found = [images]
    stems = {stem for path in found for stem in (path.stem, path.stem.removesuffix("-edges"))}
    found += [p for p in truths.iterdir() if p.stem in stems] if truths.is_dir() else [truths]
    return [path for path in found if path.exists()]


def _summary(scores: Scores) -> str:
    return (
        f"{counted(len(scores.images), 'image')}, {counted(len(scores.f), 'threshold')}\n"
        f"ODS  {scores.ods:.4f}  at the threshold {scores.threshold:.3f}\n"
        f"OIS  {scores.ois:.4f}\n"
        f"AP   {scores.ap:.4f}\n"
        f"FOM  {scores.merit:.4f}  Pratt's figure of merit"
    )
