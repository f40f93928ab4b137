"""The subcommand that draws an image's histogram."""

from __future__ import annotations

import argparse
import threading
from functools import partial
from typing import Any

import numpy as np

from fuzzyedge import plot
from fuzzyedge._core.extras import require
from fuzzyedge._core.types import Array
from fuzzyedge.cli import _batch
from fuzzyedge.cli._arguments import numbers, positive_integer
from fuzzyedge.cli._pages import Page
from fuzzyedge.cli._toolbox import (
    add_target_arguments,
    as_wrong_call,
    read_target,
    reading,
    valid_pixels,
)
from fuzzyedge.io._picture import white_of

_MATPLOTLIB = threading.Lock()  # its fonts and caches are shared among figures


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
    add_target_arguments(parser)
    _batch.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Write a chart for every input."""
    target, files = read_target(args)
    keywords = {name: getattr(args, name) for name in ("style", "bins", "crossovers")}
    keywords["target"] = target
    with as_wrong_call():
        _figure(Page(np.zeros((1, 1), np.uint8)), keywords)
    return _batch.run(args, partial(_chart, keywords), tag="histogram", also_read=files)


def _figure(page: Page, keywords: dict[str, Any]) -> Any:
    figure = require("matplotlib.figure", "plot").Figure((8, 4.5), 110, layout="constrained")
    axes = plot.histogram(valid_pixels(page), **keywords, **reading(page), ax=figure.subplots())
    if page.ends is not None and page.pixels.dtype.kind == "u":
        black, white = page.ends
        step = (white - black) / white_of(page.pixels.dtype)
        scales = (lambda level: black + level * step, lambda value: (value - black) / step)
        axes.xaxis.set_visible(False)
        axes.secondary_xaxis("bottom", functions=scales).set_xlabel("The file's values")
    return figure


def _chart(keywords: dict[str, Any], page: Page) -> Array:
    with _MATPLOTLIB:
        agg = require("matplotlib.backends.backend_agg", "plot")
        canvas = agg.FigureCanvasAgg(_figure(page, keywords))
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())[..., :3].copy()
