"""The work on one job: it opens the source, and lets the pipeline feed the sink."""

import os
import sys
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, ExitStack, suppress
from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._batch.errors import describe
from fuzzyedge._batch.inputs import STANDARD_STREAM
from fuzzyedge._batch.jobs import Advice, Job, Outcome
from fuzzyedge._batch.progress import Progress
from fuzzyedge._batch.recipes import Recipe
from fuzzyedge._core.schedule.threads import default_threads
from fuzzyedge._files.errors import TooLargeError
from fuzzyedge._files.pages import Page, ReadOptions, WriteOptions, peek
from fuzzyedge._files.registry import OUTPUTS
from fuzzyedge._files.sinks import write_pages
from fuzzyedge._files.sources import open_pages, open_video
from fuzzyedge._pipeline.pages import PreparedPage
from fuzzyedge._pipeline.run import Pipeline, Run
from fuzzyedge._pipeline.tally import Tally

#: Where more pixels would be held at once, the image is streamed if its formats allow it.
_STREAM_ABOVE = 2**27
_STREAMING_ADVICE = "a TIFF, NPY or Zarr file is streamed if the output is .tif or .zarr"
#: Once glibc has freed a block of up to 32 MB, it keeps smaller ones for reuse. Until then, every
#: frame's arrays would come fresh from the system, page by page.
_LARGE_BLOCK = 31 * 2**20

#: Judges a file's drawing by one of its pages, and by the share of its pixels that are edges.
Advise = Callable[[PreparedPage, float], Advice | None]


class Settings(NamedTuple):
    """What all the jobs of a run share."""

    pipeline: Pipeline
    recipe: Recipe
    threads: int | None = None
    verbose: bool = False
    quiet: bool = False
    advise: Advise | None = None


def open_input(source: str, options: ReadOptions) -> AbstractContextManager[Iterable[Page]]:
    """Open an image file, or standard input for '-'."""
    file = sys.stdin.buffer if source == STANDARD_STREAM else source
    return open_pages(file, options._replace(reveals=True))


def can_stream(job: Job, pipeline: Pipeline) -> bool:
    """Tell whether the operation and the output allow streaming."""
    if job.is_video or STANDARD_STREAM in (job.source, job.output):
        return False
    is_on_disk = os.path.isfile(job.source) or os.path.isdir(job.source)
    return pipeline.streams and OUTPUTS[job.suffixes[-1]].streams and is_on_disk


def process(job: Job, settings: Settings, obstacle: str = "") -> Outcome:
    """Process a file page by page, or hand it back as "large" if it should be streamed.

    An `obstacle` says why streaming it has proved impossible.
    """
    outcome = Outcome(job)
    with outcome.recording():
        streams = not obstacle and can_stream(job, settings.pipeline)
        try:
            with _open(outcome, settings, streams) as source:
                convert(source, settings, outcome)
        except TooLargeError as error:
            if job.is_video or not settings.pipeline.streams:
                raise
            if not streams:
                raise ValueError(f"{describe(error)}; {obstacle or _STREAMING_ADVICE}") from None
            outcome.status = "large"
    return outcome


def _open(
    outcome: Outcome, settings: Settings, streams: bool
) -> AbstractContextManager[Iterable[Page]]:
    job, options = outcome.job, settings.pipeline.reading
    if job.is_video:
        np.empty(_LARGE_BLOCK, np.uint8)
        options = options._replace(same_size=not job.numbering)
        threads = settings.threads or default_threads()
        return open_video(job.source, options, threads, outcome.notes.append)
    if streams:
        options = options._replace(max_pixels=min(options.max_pixels, _STREAM_ABOVE))
    if options.span == "bits":  # The user's range applies to each colour of an image.
        options = options._replace(luma=False)
    format = OUTPUTS[job.suffixes[-1]]
    is_held_whole = format.holds_pages or (job.output == STANDARD_STREAM and not format.is_text)
    return open_input(job.source, options._replace(all_at_once=is_held_whole))


def convert(
    source: Iterable[Page],
    settings: Settings,
    outcome: Outcome,
    compute: Callable[..., Any] | None = None,
) -> None:
    """Pass each page through the pipeline into the job's output, and have the drawing judged.

    `compute` is given for a streamed source, and computes Dask arrays in one pass.
    """
    job, threads = outcome.job, settings.threads or default_threads()
    advise = settings.advise if job.wants_advice else None
    tally = Tally() if advise else None
    report = outcome.reports.append if settings.verbose else None
    run = Run(settings.pipeline, settings.threads, outcome.notes.append, report, tally)
    with ExitStack() as stack:
        if job.is_video and threads > 1:
            results = stack.enter_context(run.overlapped_results(source))
        else:
            results = run.results(source)
        first, results = peek(results)  # An input that fails at once leaves no new folder.
        suffix = job.suffixes[-1 if compute or first.metadata.page_count > 1 else 0]
        options = WriteOptions(
            suffix,
            comment=settings.recipe.mark_for(job.source).comment,
            source_name="" if job.source == STANDARD_STREAM else os.path.basename(job.source),
            threads=threads,
            max_pixels=settings.pipeline.reading.max_pixels,
            note=outcome.notes.append,
        )
        if compute:
            options = options._replace(compute=run.counting_edges(compute))
        # A streamed image has a bar of chunks instead.
        is_long = job.is_video or (first.metadata.pixel_count > _STREAM_ABOVE and not compute)
        unit = "frame" if job.is_video else "page"
        progress = Progress(
            first.metadata.expected_count, unit, quiet=settings.quiet or not is_long
        )
        with progress, outcome.writing(suffix, settings.recipe) as target:
            write_pages(target, progress.counting(results), options)
    if advise and tally:
        with suppress(MemoryError):  # The drawing stands even if the trials find no memory.
            outcome.advice = advise(tally.example._replace(threads=settings.threads), tally.share)
