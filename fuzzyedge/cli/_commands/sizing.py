"""The flags `--gray` and `--size`, which change each page before a detector sees it."""

import argparse
from functools import partial

from fuzzyedge._files.resizing import check_limit
from fuzzyedge._pipeline.run import Pipeline
from fuzzyedge._pipeline.steps import gray_and_sized
from fuzzyedge.cli._arguments import as_wrong_call, size


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags. They leave no value unless they are given, and so change no older mark."""
    add = parser.add_argument_group("preparing", argument_default=argparse.SUPPRESS).add_argument
    add("--gray", action="store_true", help="make the picture grey first")
    add(
        "--size",
        type=size,
        metavar="N_OR_WxH",
        help="resize first, to a shorter side of N pixels, or to W by H with the centre kept",
    )


def with_sizing(pipeline: Pipeline, args: argparse.Namespace) -> Pipeline:
    """Add the step that the flags ask for, after the pipeline's own."""
    wanted, gray = getattr(args, "size", None), getattr(args, "gray", False)
    if wanted is None and not gray:
        return pipeline
    if wanted is not None:
        with as_wrong_call():
            check_limit(wanted, args.max_pixels, "--size")
    # Colour that the operation would drop is not worth resizing, unless a range applies to it.
    gray |= pipeline.reading.luma and args.value_range is None
    reading = pipeline.reading._replace(gray=gray, luma=gray, size=wanted)
    step = partial(gray_and_sized, reading._replace(max_pixels=args.max_pixels))
    if pipeline.steps:  # A mask has the file's own size, so the decoder must leave that alone.
        reading = reading._replace(size=None)
    return pipeline._replace(
        steps=(*pipeline.steps, step), reading=reading, streams=pipeline.streams and wanted is None
    )
