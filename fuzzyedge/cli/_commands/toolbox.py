"""What the subcommands `enhance` and `histogram` share: valid pixels and target histograms."""

import argparse
from contextlib import suppress
from typing import Any

import numpy as np

from fuzzyedge import transforms
from fuzzyedge._batch.errors import UsageError
from fuzzyedge._batch.task import open_input
from fuzzyedge._core.array_options import target_shares
from fuzzyedge._core.types import Array
from fuzzyedge._files.pages import ReadOptions
from fuzzyedge._files.samples import to_full_range
from fuzzyedge._pipeline.pages import PreparedPage
from fuzzyedge._pipeline.ranges import with_ranges
from fuzzyedge.cli._arguments import as_wrong_call, number, numbers

_DEEP_BINS = 2**16
#: Among the levels of 16 bits, those that 8 bits widen to.
_EIGHT_BITS = np.s_[::257]
_MODE_FLAGS = {
    "means": "where the two modes lie, on 0..1 (default: 0.15 0.75)",
    "sigmas": "their widths (default: 0.05 0.05)",
    "amplitudes": "their weights (default: 1 0.07)",
}


def valid_pixels(page: PreparedPage) -> Array:
    """Return a page's pixels, or just the valid ones as one row."""
    return np.asarray(page.pixels if page.mask is None else page.pixels[page.mask][None])


def transform_options(page: PreparedPage) -> dict[str, Any]:
    """Return the keywords with which a transform takes a page."""
    return {key: page.options[key] for key in ("value_range", "channel_axis")}


def add_target_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the ways to give a target histogram."""
    add = parser.add_argument_group("target histogram").add_argument
    add(
        "--target",
        metavar="two-mode|IMAGE|A B...",
        help="two Gaussian modes, another image's histogram, or the heights of even bins",
    )
    for name, text in _MODE_FLAGS.items():
        add(f"--{name}", type=numbers(), metavar="A B", help=text)
    add("--floor", type=number, metavar="K", help="the height between the modes (default: 0.002)")


def read_target(args: argparse.Namespace, *, exact: bool = False) -> tuple[Array | None, list[str]]:
    """Return the target histogram, if one was asked for, and any file that it came from.

    An image gives 256 bins, or if it must be `exact` and has more than 8 bits, 65,536.
    """
    given = {name: getattr(args, name) for name in (*_MODE_FLAGS, "floor")}
    modes = {name: value for name, value in given.items() if value is not None}
    if args.target is None and not modes:
        return None, []
    if args.target in (None, "two-mode"):
        with as_wrong_call():
            return transforms.two_mode_histogram(**modes), []
    if modes:
        raise UsageError(f"--{next(iter(modes))} shapes a two-mode target, not {args.target}")
    with suppress(argparse.ArgumentTypeError), as_wrong_call():  # Any other text names an image.
        return target_shares(numbers()(args.target)), []
    options, counts = ReadOptions(args.max_pixels), np.zeros(_DEEP_BINS, np.int64)
    with as_wrong_call(f"{args.target}: "), open_input(args.target, options) as reader:
        for page in with_ranges(reader):
            pixels = valid_pixels(page)
            if exact and pixels.itemsize > 1:
                pixels = to_full_range(pixels, page.value_range, np.uint16)
                counts += np.bincount(pixels.ravel(), minlength=_DEEP_BINS)
            else:
                by_channel = transforms.histogram(pixels, **transform_options(page))
                counts[_EIGHT_BITS] += np.atleast_2d(by_channel).sum(axis=0)
        is_deep = counts[_EIGHT_BITS].sum() < counts.sum()
        shares = target_shares(counts if is_deep else counts[_EIGHT_BITS])
    return shares, [] if args.target == "-" else [args.target]
