"""The subcommands that draw one detector's edges."""

from __future__ import annotations

import argparse
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzyedge.cli import _batch
from fuzzyedge.cli._detectors import DETECTORS, Keywords
from fuzzyedge.cli._keywords import as_flags, defaults_of
from fuzzyedge.cli._messages import UsageError, describe
from fuzzyedge.cli._pages import Page, read_pages


@dataclass(frozen=True)
class _Drawing:
    """Turns a page into a drawing of its edges."""

    name: str
    values: Keywords
    keywords: Keywords
    graded: bool
    invert: bool
    mask: Any

    def __call__(self, page: Page) -> Any:
        detector, keywords = DETECTORS[self.name], self.keywords
        if self.mask is not None:
            page = page._replace(mask=self._mask_for(page))
        if page.report and detector.fit:
            values = detector.fit(page, self.values)
            page.report(as_flags(values) or "nothing to fit")
            keywords = detector.to_keywords(values)
        result = detector.load(graded=self.graded)(page.pixels, **keywords, **page.options)
        if self.graded:
            result = (result * np.float32(255) + np.float32(0.5)).astype(np.uint8)
        return result if self.invert else ~result

    def _mask_for(self, page: Page) -> Any:
        height, width = page.pixels.shape[-3:-1] if page.color else page.pixels.shape[-2:]
        if self.mask.shape != (height, width):
            mask_size = "x".join(map(str, self.mask.shape[::-1]))
            raise ValueError(f"it is {width}x{height} and the mask is {mask_size}")
        return self.mask if page.mask is None else page.mask & self.mask


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of the detector that the subcommand names."""
    detector = DETECTORS[parser.get_default("command")]
    defaults = defaults_of(detector.load())
    group = parser.add_argument_group("detector")
    for option in detector.options:
        default = defaults.get(option.name)
        shown = ("off", "on")[default] if isinstance(default, bool) else default
        text = option.help + (f" (default: {shown})" if default is not None else "")
        option.add_to(group, dest=f"option_{option.name}", help=text)
    group.add_argument("--mask", metavar="FILE", help="an image that is black where not to look")
    group = parser.add_argument_group("drawing")
    group.add_argument("--invert", action="store_true", help="draw white on black")
    group.add_argument("--graded", action="store_true", help="draw the edges' strength in grey")
    _batch.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Draw the edges of every input."""
    detector = DETECTORS[args.command]
    values = {
        name.removeprefix("option_"): value
        for name, value in vars(args).items()
        if name.startswith("option_")
    }
    if args.graded and "threshold" in values:
        raise UsageError("--graded draws the strength itself, so it takes no --threshold")
    keywords = detector.checked_keywords(values)
    mask = None if args.mask is None else _read_mask(args.mask, args.max_pixels)
    drawing = _Drawing(args.command, values, keywords, args.graded, args.invert, mask)
    also_read = [
        path for path in (args.mask, values.get("system")) if path and os.path.isfile(path)
    ]
    return _batch.run(
        args, drawing, tag="edges", streams=True, luma=not detector.uses_color, also_read=also_read
    )


def _read_mask(path: str, max_pixels: int) -> Any:
    try:
        page, *more = read_pages(path, lambda note: None, max_pixels=max_pixels)
    except (OSError, ValueError) as error:
        raise UsageError(f"{path}: {describe(error)}") from None
    if more:
        raise UsageError(f"{path}: a mask must have one page, and this has {len(more) + 1}")
    return (page.pixels > 0).any(axis=-1) if page.color else page.pixels > 0
