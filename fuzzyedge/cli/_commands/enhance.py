"""The subcommand that runs one of `fuzzyedge.transforms` on files."""

import argparse
import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fuzzyedge import transforms
from fuzzyedge._batch.errors import UsageError
from fuzzyedge._core.input.conversion import contiguous
from fuzzyedge._core.types import Array
from fuzzyedge._files.samples import to_full_range
from fuzzyedge._pipeline.pages import PreparedPage, Result
from fuzzyedge._pipeline.run import Pipeline
from fuzzyedge.cli._arguments import Option, as_wrong_call, number, numbers, positive_integer
from fuzzyedge.cli._commands import batch
from fuzzyedge.cli._commands.detectors import DIALECT, Keywords, as_flags, read_system
from fuzzyedge.cli._commands.toolbox import add_target_arguments, read_target, valid_pixels
from fuzzyedge.transforms._fits import for_channel, measures_channels

_MAX_KERNEL_BYTES = 1 << 20


def _one_or_two(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    return lambda text: tuple(map(parse, text.split(","))) if "," in text else parse(text)


def _boundary(text: str) -> float | str:
    return text if text.isalpha() else number(text)


_OUT_RANGE = Option("out_range", numbers(), "the result's ends, on 0..1 (default: 0 1)", "LOW HIGH")
_FILTER = [
    Option("kernel", str, "such as '1/4 1/4; 1/4 1/4', or a text file of rows", "ROWS|FILE", True),
    Option("boundary", _boundary, "replicate, symmetric, circular or 0..1 (default: 0)", "HOW"),
    Option("size", str, "default: same", "same|full"),
]
#: For each function of `transforms`, its line in the help and its flags.
_OPERATIONS: dict[str, tuple[str, list[Option]]] = {
    "adjust": (
        "stretch a band of intensities, with a gamma",
        [
            Option("in_range", numbers(auto="auto"), "on 0..1 (default: 0 1)", "LOW HIGH|auto"),
            Option(
                "tol", _one_or_two(number), "what auto clips each side (default: 0.01)", "SHARE"
            ),
            _OUT_RANGE,
            Option("gamma", number, "below 1 brightens (default: 1)", "G"),
        ],
    ),
    "complement": ("make the negative", []),
    "log": ("map x to c ln(1 + x)", [Option("c", number, "default: 1; 1.44 keeps white", "C")]),
    "contrast_stretch": (
        "darken below an intensity and brighten above it",
        [
            Option("m", number, "the intensity, on 0..1 (default: the mean)", "M"),
            Option("e", number, "the steepness (default: 4)", "E"),
        ],
    ),
    "apply_curve": (
        "map intensities through a curve",
        [Option("curve", numbers(), "outputs on 0..1, at evenly spaced inputs", "A B...", True)],
    ),
    "rescale": ("spread the least to the greatest value over a range", [_OUT_RANGE]),
    "equalize": (
        "flatten the histogram",
        [Option("levels", positive_integer, "use only this many levels", "N")],
    ),
    "match_histogram": ("give the histogram another shape, by default with two modes", []),
    "clahe": (
        "equalise tile by tile, with a limit on the contrast",
        [
            Option("tiles", _one_or_two(positive_integer), "default: 8 8", "ROWS COLUMNS"),
            Option("clip_limit", number, "on 0..1; more gives more contrast (default: 0.01)", "L"),
            Option("bins", positive_integer, "default: 256", "N"),
            Option("out_range", str, "default: full", "full|original"),
            Option("distribution", str, "uniform (the default), rayleigh or exponential", "NAME"),
            Option("alpha", number, "the parameter of those two (default: 0.4)", "A"),
        ],
    ),
    "correlate": ("filter with a kernel", _FILTER),
    "convolve": ("filter with a kernel turned by 180 degrees", _FILTER),
    "fuzzy_contrast": (
        "raise contrast by fuzzy rules",
        [
            Option("system", str, "your own rules, with one input and one output", "FILE.fis"),
            DIALECT,
        ],
    ),
    "intensify": (
        "raise contrast by Pal and King's INT operator",
        [
            Option("crossover", number, "the intensity that stays, on 0..1 (default: 0.5)", "X"),
            Option("r", int, "how often to apply it (default: 1)", "N"),
            Option("exponent", number, "default: 2", "FE"),
        ],
    ),
}
#: These need each pixel in its place, where the others can take the valid pixels as one row.
_SPATIAL = ("clahe", "correlate", "convolve")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add a parser for each operation."""
    choices = parser.add_subparsers(dest="operation", metavar="OPERATION", required=True)
    for name, (summary, flags) in _OPERATIONS.items():
        own = choices.add_parser(name.replace("_", "-"), help=summary, description=summary)
        for flag in flags:
            flag.add_to(own, default=None)
        if name == "match_histogram":
            add_target_arguments(own)
        batch.add_arguments(own)


def run(args: argparse.Namespace) -> int:
    """Write every input, transformed."""
    name = args.operation.replace("-", "_")
    given = {flag.name: getattr(args, flag.name) for flag in _OPERATIONS[name][1]}
    keywords = {key: value for key, value in given.items() if value is not None}
    files: list[str] = []
    if "tol" in keywords and keywords.setdefault("in_range", "auto") != "auto":
        raise UsageError("--tol goes with --in-range auto")
    if name == "match_histogram":
        target, files = read_target(args, exact=True)
        keywords["target"] = transforms.two_mode_histogram() if target is None else target
    files += filter(os.path.isfile, (keywords.get(key, "") for key in ("system", "kernel")))
    dialect = keywords.pop("dialect", None)
    if "system" in keywords:
        keywords["system"] = read_system(keywords["system"], dialect)
    if "kernel" in keywords:
        with as_wrong_call(f"{keywords['kernel']}: "):
            keywords["kernel"] = _read_kernel(keywords["kernel"])
    enhance = partial(_enhance, name, keywords)
    with as_wrong_call():
        enhance(PreparedPage(np.zeros((1, 1), np.uint8)))
    return batch.run(args, Pipeline(enhance, keeps_tones=True), kind="enhanced", also_read=files)


def _read_kernel(text: str) -> list[list[float]]:
    """Read rows that end in a semicolon or a new line, from the text or the file that it names."""
    if os.path.isfile(text):
        if os.path.getsize(text) > _MAX_KERNEL_BYTES:
            raise ValueError("a kernel's file may have up to 1 MB")
        text = re.sub(r"[#%].*", "", Path(text).read_text("utf-8-sig", errors="replace"))
        if re.search(r";[ \t]*[-+.\d]", text) and "[" not in text:
            # A semicolon separates columns in a spreadsheet, but rows in MATLAB.
            raise ValueError("part the numbers with spaces or commas, or put [ ] round the rows")
    lines = (re.findall(r"[^\s,\[\]]+", line) for line in re.split(r"[;\r\n]", text))
    return [[_weight(word) for word in words] for words in lines if words]


def _weight(word: str) -> float:
    numerator, slash, denominator = word.partition("/")
    try:
        return float(numerator) / float(denominator) if slash else float(numerator)
    except (ValueError, ZeroDivisionError):
        raise ValueError(
            f"--kernel takes rows of numbers or a file of them, and {word[:40]!r} is neither"
        ) from None


def _enhance(name: str, keywords: Keywords, page: PreparedPage) -> Result:
    return Result(page.replaced_by(_enhanced(name, keywords, page)))


def _enhanced(name: str, keywords: Keywords, page: PreparedPage) -> Array:
    """Transform a page over its type's full range. NaN and infinite pixels come out black."""
    page = page.with_range_in_numbers()
    pixels = valid_pixels(page)
    whole_type = np.uint8 if pixels.itemsize == 1 else np.uint16
    dtype = np.float32 if pixels.dtype.kind == "f" else whole_type
    value_range = (0, 1) if pixels.dtype == bool else page.value_range or (0, 255)
    pixels = to_full_range(pixels, value_range, dtype)
    if page.mask is None:
        return _transform(name, keywords, pixels, page)
    whole = np.zeros(page.pixels.shape, dtype)
    if name not in _SPATIAL:
        whole[page.mask] = _transform(name, keywords, pixels, page)[0]
        return whole
    whole[page.mask] = pixels[0]
    result = _transform(name, keywords, whole, page)
    if result.shape == whole.shape:
        result[~page.mask] = 0
    return result


def _transform(name: str, keywords: Keywords, pixels: Array, page: PreparedPage) -> Array:
    keywords = dict(keywords)
    if page.steadier and measures_channels(name, keywords):
        transform = partial(_transform_steadily, name, keywords, page)
        if pixels.ndim == 2:
            return transform(pixels, 0)
        return np.stack([transform(contiguous(pixels[..., n]), n) for n in range(3)], axis=-1)
    if keywords.get("in_range") == "auto":
        fit = partial(transforms.stretch_limits, pixels, tol=keywords.pop("tol", 0.01))
        limits = keywords["in_range"] = page.fitted("in_range", fit)
        if page.report:
            for band in np.atleast_2d(limits).tolist():
                page.report(as_flags({"in-range": tuple(band)}))
    result: Array = getattr(transforms, name)(pixels, **keywords)
    return result.clip(0, 1) if result.dtype.kind == "f" else result


def _transform_steadily(
    name: str, keywords: Keywords, page: PreparedPage, channel: Array, number: int
) -> Array:
    """Transform one channel of a video's frame, with the fit that is held for that channel."""
    transform = for_channel(name, keywords, channel, page.threads)
    return transform.apply(page.fitted(f"channel {number}", transform.fit))
