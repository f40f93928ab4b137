"""The flag `--mask`, which says where not to look."""

import argparse
from functools import partial
from typing import Any

from fuzzyedge._batch.task import open_input
from fuzzyedge._files.pages import ReadOptions, peek
from fuzzyedge._pipeline.pages import Step
from fuzzyedge._pipeline.steps import masked
from fuzzyedge.cli._arguments import as_wrong_call


def add_argument(group: Any) -> None:
    """Add the flag."""
    group.add_argument("--mask", metavar="FILE", help="an image that is black where not to look")


def steps(args: argparse.Namespace) -> tuple[Step, ...]:
    """Return the step that applies the mask, if one is named."""
    return () if args.mask is None else (partial(masked, _read(args.mask, args.max_pixels)),)


def _read(path: str, max_pixels: int) -> Any:
    with as_wrong_call(f"{path}: "), open_input(path, ReadOptions(max_pixels)) as pages:
        first, pages = peek(pages)
        if (count := first.metadata.page_count) > 1:
            raise ValueError(f"a mask must have one page, and this has {count}")
        (pixels,) = (page.pixels for page in pages)
    return (pixels > 0).any(axis=-1) if pixels.ndim == 3 else pixels > 0
