"""The subcommand that shows detectors, or settings of one, side by side."""

import argparse
import math
import time
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._batch.errors import UsageError
from fuzzyedge._files.pages import Page
from fuzzyedge._pipeline.pages import PreparedPage, Result
from fuzzyedge._pipeline.run import Pipeline
from fuzzyedge.cli._arguments import Option
from fuzzyedge.cli._commands import batch
from fuzzyedge.cli._commands.detectors import DETECTORS, Keywords, as_flags
from fuzzyedge.cli._commands.sheet import Panel, arrange, drawing_panel, picture_panel

#: With the picture itself, so many fill a grid of six by six.
_MOST_PANELS = 35
_SWITCH = {"on": True, "true": True, "yes": True, "off": False, "false": False, "no": False}
_REPEAT_BELOW_SECONDS = 0.2


class _Trial(NamedTuple):
    detector: str
    label: str
    keywords: Keywords


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the choice of detector and settings."""
    group = parser.add_argument_group("sheet")
    group.add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar="OPTION=A,B,...",
        help="show one detector at these settings; repeat it for all the combinations",
    )
    group.add_argument(
        "--detector",
        choices=list(DETECTORS),
        help="show only this one (default: all, or the one that has the swept options)",
    )
    group.add_argument("--invert", action="store_true", help="draw white on black")
    batch.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Write a sheet for every input."""
    if args.sweep:
        trials = _sweep(args.sweep, args.detector)
    else:
        trials = [_Trial(name, name, {}) for name in DETECTORS if args.detector in (None, name)]
    sheet = partial(_sheet, trials, args.invert, args.value_range is not None)
    finds_range = all(DETECTORS[trial.detector].finds_range for trial in trials)
    pipeline = Pipeline(sheet, value_range="auto" if finds_range else None)
    return batch.run(args, pipeline, kind="compare")


def _sweep(sweeps: list[str], name: str | None) -> list[_Trial]:
    texts: dict[str, list[str]] = {}
    for sweep in sweeps:
        option, _, settings = sweep.partition("=")
        if not settings:
            raise UsageError(f"--sweep takes OPTION=A,B,..., such as hi=20,30,45, not {sweep!r}")
        keyword = option.strip().lstrip("-").replace("-", "_")
        texts.setdefault(keyword, []).extend(settings.split(","))
    if (count := math.prod(map(len, texts.values()))) > _MOST_PANELS:
        raise UsageError(f"--sweep gives {count} settings, and a sheet holds {_MOST_PANELS}")
    name = _detector_with(set(texts), name)
    detector = DETECTORS[name]
    options = {option.name: option for option in detector.options}
    choices = [[_parsed(options[key], text.strip()) for text in texts[key]] for key in texts]
    combinations = [dict(zip(texts, values, strict=True)) for values in product(*choices)]
    return [
        _Trial(name, f"{name} {as_flags(values)}", detector.checked_keywords(values))
        for values in combinations
    ]


def _detector_with(swept: set[str], chosen: str | None) -> str:
    known = {
        name: [option.name for option in detector.options]
        for name, detector in DETECTORS.items()
        if chosen in (None, name)
    }
    fitting = [name for name, options in known.items() if swept <= set(options)]
    asked = " and ".join(sorted(swept))
    if len(fitting) > 1:
        raise UsageError(f"several detectors have {asked}; add --detector {'|'.join(fitting)}")
    if not fitting and chosen:
        raise UsageError(f"{chosen} cannot sweep {asked}; it has {', '.join(known[chosen])}")
    if not fitting:
        raise UsageError(f"no detector has {asked}; 'fuzzyedge cfed --help' lists one's options")
    return fitting[0]


def _parsed(option: Option, text: str) -> Any:
    if option.parse is bool and text.lower() not in _SWITCH:
        raise UsageError(f"--sweep {option.name}: expected on or off, not {text!r}")
    try:
        # Commas separate the settings, so colons separate the numbers within one.
        listed = text if option.parse is str else text.replace(":", ",")
        return _SWITCH[text.lower()] if option.parse is bool else option.parse(listed)
    except (argparse.ArgumentTypeError, ValueError) as error:
        raise UsageError(f"--sweep {option.name}: {error}") from None


def _sheet(trials: list[_Trial], invert: bool, has_range: bool, page: PreparedPage) -> Result:
    height, width = page.pixels.shape[:2]
    panels = [Panel(picture_panel(page), "picture", f"{width} x {height}")]
    for trial in trials:
        edges, seconds = _timed(trial, page, has_range)
        share = np.count_nonzero(edges) / edges.size
        decimals = 2 if seconds < 0.01 else 0
        detail = f"{seconds * 1000:.{decimals}f} ms, {share:.1%} edges"
        panels.append(Panel(drawing_panel(edges, invert=invert), trial.label, detail))
        if page.report:
            page.report(f"{trial.label}: {detail}")
    return Result(Page(arrange(panels), page.metadata.without_place()))


def _timed(trial: _Trial, page: PreparedPage, has_range: bool) -> tuple[Any, float]:
    """Run a detector, and if it is quick twice more, since the first call builds its tables."""
    detector = DETECTORS[trial.detector]
    detect, page = detector.load(), detector.prepare(page, has_range)
    if detector.finds_range and not has_range:
        page = page._replace(value_range="auto")
    # Otherwise the time would include a copy of the pixels.
    page = page._replace(pixels=np.ascontiguousarray(page.pixels))
    times: list[float] = []
    while len(times) < 3 and sum(times) < _REPEAT_BELOW_SECONDS:
        start = time.perf_counter()
        edges = detect(page.pixels, **trial.keywords, **page.options)
        times.append(time.perf_counter() - start)
    return edges, min(times)
