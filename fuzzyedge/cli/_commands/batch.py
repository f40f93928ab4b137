"""What the subcommands share that turn images into images: their flags, and the run."""

import argparse
import os
import sys
import zlib
from collections.abc import Container, Iterable
from contextlib import suppress

from fuzzyedge._batch.errors import UsageError
from fuzzyedge._batch.inputs import STANDARD_STREAM, InputSearch, identity
from fuzzyedge._batch.jobs import Outcome
from fuzzyedge._batch.outputs import plan
from fuzzyedge._batch.recipes import Recipe, checksum_of
from fuzzyedge._batch.schedule import run_jobs
from fuzzyedge._batch.task import Advise, Settings
from fuzzyedge._files.pages import MAX_PIXELS
from fuzzyedge._files.registry import OUTPUTS
from fuzzyedge._pipeline.run import Pipeline
from fuzzyedge.cli._arguments import positive_integer, value_range
from fuzzyedge.cli._commands.log import RunLog, no_images
from fuzzyedge.cli._messages import say, writing_standard_output

#: The arguments that say where and how the work is done. All the others bear on its result.
_NOT_IN_RECIPE = (
    *("inputs", "output", "format", "recursive", "skip_existing", "max_pixels"),
    *("threads", "scheduler", "verbose", "quiet", "interrupts", "suffixes"),
)
_USUAL_FORMATS = (
    "png; tif for pages or a streamed image; mp4 for videos, but a png for each frame if -o is a "
    "folder for one video"
)


def add_arguments(parser: argparse.ArgumentParser, contents: Container[str] = ("pixels",)) -> None:
    """Add the inputs, and the options that `run` takes, with the formats for these contents."""
    suffixes = [suffix for suffix, format in OUTPUTS.items() if format.content in contents]
    parser.set_defaults(suffixes=suffixes)
    place, formats = "beside each input", _USUAL_FORMATS
    if "table" in contents:
        place = f"standard output for a table, and otherwise {place}"
        formats = f"csv; with --overlay, {formats}"
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="image, video, folder of images, wildcard, or - for standard input",
    )
    add = parser.add_argument_group("files").add_argument
    add(
        "-o",
        "--output",
        metavar="FILE_OR_FOLDER",
        help=f"where to write, or - for standard output (default: {place})",
    )
    add(
        "--format",
        type=lambda text: text.lower().lstrip("."),
        choices=[suffix[1:] for suffix in suffixes],
        metavar="SUFFIX",
        help=f"one of %(choices)s, where -o names no file (default: {formats})",
    )
    add("--recursive", action="store_true", help="take subfolders too, and keep their tree")
    add("--skip-existing", action="store_true", help="resume: keep the outputs that are done")
    add(
        "--range",
        dest="value_range",
        type=value_range,
        metavar="LOW HIGH",
        help="the file's values that mean black and white; or 'auto' to fit them to each picture, "
        "or 'image' for its lowest and highest",
    )
    add(
        "--max-pixels",
        type=positive_integer,
        default=MAX_PIXELS,
        metavar="N",
        help="refuse to decode more pixels than this at once (default: 2^30)",
    )
    add = parser.add_argument_group("running").add_argument
    add("--threads", type=positive_integer, metavar="N", help="default: one for each core")
    add("--scheduler", metavar="ADDRESS", help="send the work to this dask.distributed cluster")
    add("-v", "--verbose", action="store_true", help="print all that is fitted or assumed")
    add("-q", "--quiet", action="store_true", help="print only errors")


def run(
    args: argparse.Namespace,
    pipeline: Pipeline,
    *,
    kind: str,
    advise: Advise | None = None,
    also_read: Iterable[str] = (),
) -> int:
    """Pass every input through a pipeline, and return the exit status.

    `photo.jpg` gives `photo-KIND.png`. `advise` judges each drawing. `also_read` lists further
    files that bear on the result, and that must not be overwritten.
    """
    files = list(also_read)
    recipe = _recipe(args, kind, files)
    search = find_inputs(args, kind, files)
    planned = plan(search, args.output, args.format, args.suffixes, recipe)
    jobs = [job for job in planned if not (args.skip_existing and job.is_done(recipe))]

    log = RunLog(search, len(jobs), quiet=args.quiet, verbose=args.verbose)
    log.counts["existing"] = len(planned) - len(jobs)
    if search.is_batch:
        args.interrupts.progress = log.unfinished

    def record(outcome: Outcome) -> None:
        if outcome.data:
            with outcome.recording(), writing_standard_output():
                sys.stdout.buffer.write(outcome.data)
                sys.stdout.flush()
        log.add(outcome)

    with log.progress:
        run_jobs(jobs, settings_of(args, pipeline, recipe, advise), args.scheduler, record, say)
    log.advise_on_batch()
    if planned and not args.quiet and (search.is_batch or not jobs):
        say(log.summary())
    return 1 if log.counts["failed"] else 0


def find_inputs(args: argparse.Namespace, kind: str, also_read: list[str]) -> InputSearch:
    """Search the inputs, and note every file that must not be overwritten."""
    if "" in (*args.inputs, args.output):
        raise UsageError("a file's name is empty")
    if args.scheduler and STANDARD_STREAM in (*args.inputs, args.output):
        raise UsageError("a cluster cannot reach standard input or output; name files")
    search = InputSearch(args.inputs, kind=kind, recursive=args.recursive)
    search.identities.update(identity(path, os.stat(path)) for path in also_read)
    if STANDARD_STREAM in args.inputs:
        with suppress(OSError):
            search.identities.add(identity("/dev/stdin", os.fstat(sys.stdin.fileno())))
    if not search.inputs and not search.problems:
        raise ValueError(f"{', '.join(args.inputs[:3])}: {no_images(search, args.recursive)}")
    return search


def settings_of(
    args: argparse.Namespace, pipeline: Pipeline, recipe: Recipe, advise: Advise | None = None
) -> Settings:
    """Return what all the jobs of a run share."""
    pipeline, advise = _with_flags(pipeline, args), None if args.quiet else advise
    return Settings(pipeline, recipe, args.threads, args.verbose, args.quiet, advise)


def _with_flags(pipeline: Pipeline, args: argparse.Namespace) -> Pipeline:
    """Complete a subcommand's pipeline with what the shared flags ask for."""
    reading = pipeline.reading._replace(max_pixels=args.max_pixels, reveals=True)
    if args.value_range is None:
        return pipeline._replace(reading=reading)
    # The user's range replaces a DICOM's window.
    return pipeline._replace(reading=reading._replace(span="bits"), value_range=args.value_range)


def _recipe(args: argparse.Namespace, kind: str, files: list[str]) -> Recipe:
    """Sum up the options. A file that one of them names counts by its content."""
    options = [
        (name, checksum_of(value) if value in files else value)
        for name, value in sorted(vars(args).items())
        if name not in _NOT_IN_RECIPE
    ]
    return Recipe(kind, zlib.crc32(ascii(options).encode()))
