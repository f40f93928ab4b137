"""The subcommand that draws an image's histogram."""

import argparse
import threading
from functools import partial
from typing import Any

import numpy as np

from fuzzyedge import plot
from fuzzyedge._core.extras import require
from fuzzyedge._core.input.pillow import white_of
from fuzzyedge._files.pages import Page
from fuzzyedge._pipeline.pages import PreparedPage, Result
from fuzzyedge._pipeline.run import Pipeline
from fuzzyedge.cli._arguments import as_wrong_call, numbers, positive_integer
from fuzzyedge.cli._commands import batch, toolbox

_MATPLOTLIB = threading.Lock()  # Matplotlib's figures share fonts and caches.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `plot.histogram`."""
    add = parser.add_argument_group("chart").add_argument
    add("--style", choices=["bar", "stem", "line"], default="bar", help="default: bar")
    add("--bins", type=positive_integer, metavar="N", help="default: 256, or 32 for stems")
    add(
        "--crossovers",
        type=numbers(auto="auto", none=None),
        default="auto",
        metavar="A B...|auto|none",
        help="the 8-bit levels to mark (default: auto, those that 'regions' finds)",
    )
    toolbox.add_target_arguments(parser)
    batch.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Write a chart for every input."""
    target, files = toolbox.read_target(args)
    keywords = {name: getattr(args, name) for name in ("style", "bins", "crossovers")}
    keywords["target"] = target
    with as_wrong_call():
        _figure(PreparedPage(np.zeros((1, 1), np.uint8)), keywords)
    return batch.run(args, Pipeline(partial(_chart, keywords)), kind="histogram", also_read=files)


def _figure(page: PreparedPage, keywords: dict[str, Any]) -> Any:
    figures = require("matplotlib.figure", "plot")
    figure = figures.Figure(figsize=(8, 4.5), dpi=110, layout="constrained")
    options = {**keywords, **toolbox.transform_options(page), "ax": figure.subplots()}
    axes = plot.histogram(toolbox.valid_pixels(page), **options)
    if page.metadata.stored_range is not None and page.pixels.dtype.kind == "u":
        black, white = page.metadata.stored_range
        step = (white - black) / white_of(page.pixels.dtype)
        scales = (lambda level: black + level * step, lambda value: (value - black) / step)
        axes.xaxis.set_visible(False)
        axes.secondary_xaxis("bottom", functions=scales).set_xlabel("The file's values")
    return figure


def _chart(keywords: dict[str, Any], page: PreparedPage) -> Result:
    with _MATPLOTLIB:
        agg = require("matplotlib.backends.backend_agg", "plot")
        canvas = agg.FigureCanvasAgg(_figure(page.with_range_in_numbers(), keywords))
        canvas.draw()
        chart = np.asarray(canvas.buffer_rgba())[..., :3].copy()
    return Result(Page(chart, page.metadata.without_place()))
