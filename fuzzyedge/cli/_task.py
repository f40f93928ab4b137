"""The work on one file, from reading to writing. It runs on a thread or on a cluster's worker."""

from __future__ import annotations

import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

from fuzzyedge.cli._inputs import STANDARD_STREAM, signature
from fuzzyedge.cli._messages import abandon_standard_output, describe
from fuzzyedge.cli._outputs import Job
from fuzzyedge.cli._pages import Page, read_pages
from fuzzyedge.io import _zarr
from fuzzyedge.io._atomic import replacing
from fuzzyedge.io._formats import Target
from fuzzyedge.io._picture import NoPixelsError, TooLargeError
from fuzzyedge.io._read import stacked
from fuzzyedge.io._write import encode

#: Images of more pixels are streamed, where their formats allow it.
STREAM_ABOVE = 2**27
STREAMED_SUFFIXES = {".tif", ".tiff", ".btf", ".zarr"}

EVERYWHERE = ""
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
_FOLDER_CLOSED = (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOTDIR, errno.EEXIST)

#: Turns a page into the image to write: bool, uint8, uint16, or floats on 0..1.
Operation = Callable[[Page], Any]


class Settings(NamedTuple):
    """What all the files of a run share."""

    operation: Operation
    tag: str
    value_range: Any
    max_pixels: int
    threads: int | None
    verbose: bool
    #: Whether the operation takes Dask arrays.
    streams: bool
    #: Whether the operation needs only the luma of colour.
    luma: bool


class Outcome:
    """What became of a job."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.status: Literal["written", "failed", "no image", "large"] = "written"
        self.error = ""
        #: The folder in which nothing more can be written, or EVERYWHERE if the disk is full.
        self.blocked: str | None = None
        self.notes: list[str] = []
        self.reports: list[str] = []
        self._output: str | None = None

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Keep any error for the account, since one file must not end the batch."""
        try:
            yield
        except BrokenPipeError:
            raise
        except Exception as error:
            is_stray = isinstance(error, NoPixelsError) and not self.job.named
            self.status = "no image" if is_stray else "failed"
            self.error = f"{label(self.job.source)}: {describe(error)}"
            if self._output is not None and isinstance(error, OSError) and error.errno:
                self._blame_output(self._output, error)

    def about_to_write(self, path: str) -> None:
        """Make the output's folder, and blame the output for the system's errors from now on."""
        self._output = "standard output" if path == STANDARD_STREAM else path
        if not os.path.isdir(folder := os.path.dirname(path) or "."):
            os.makedirs(folder, exist_ok=True)

    def _blame_output(self, path: str, error: OSError) -> None:
        self.error = f"{path}: cannot write: {describe(error)}"
        if error.errno in _DISK_FULL:
            self.blocked = EVERYWHERE
        elif error.errno in _FOLDER_CLOSED:
            self.blocked = nearest_folder(path)


def nearest_folder(path: str) -> str:
    """Return the deepest folder above a path that exists."""
    folder = os.path.dirname(os.path.abspath(path))
    return folder if os.path.isdir(folder) or folder == path else nearest_folder(folder)


def label(source: str) -> str:
    """Name an input in a message."""
    return "standard input" if source == STANDARD_STREAM else source


def can_stream(job: Job, settings: Settings) -> bool:
    """Tell whether the operation and the output allow streaming."""
    on_disk = os.path.isfile(job.source) or os.path.isdir(job.source)
    to_file = job.output != STANDARD_STREAM and job.source != STANDARD_STREAM
    return settings.streams and on_disk and to_file and job.formats[-1] in STREAMED_SUFFIXES


def process(job: Job, settings: Settings) -> Outcome:
    """Process a file in memory, or hand it back as "large" if it should be streamed."""
    outcome = Outcome(job)
    with outcome.recording():
        streams = can_stream(job, settings)
        limit = min(settings.max_pixels, STREAM_ABOVE) if streams else settings.max_pixels
        try:
            pages = read_pages(
                job.source,
                outcome.notes.append,
                value_range=settings.value_range,
                max_pixels=limit,
                luma=settings.luma,
            )
        except TooLargeError as error:
            if settings.streams and not streams:
                advice = "a TIFF, NPY or Zarr file is streamed if the output is .tif or .zarr"
                raise TooLargeError(f"{error}; {advice}") from None
            if not streams:
                raise
            outcome.status = "large"
            return outcome
        count, results = len(pages), []
        pages.reverse()
        for number in range(1, count + 1):  # popping frees each page once it is done
            page = prepared(pages.pop(), settings, outcome, f"page {number}: " * (count > 1))
            results.append(settings.operation(page))
        del page
        suffix = job.formats[-1 if count > 1 else 0]
        outcome.about_to_write(job.path(suffix))
        _write(job.path(suffix), results, Target(suffix, signature(settings.tag)))
    return outcome


def prepared(page: Page, settings: Settings, outcome: Outcome, prefix: str = "") -> Page:
    """Give a page the run's threads, and with --verbose a way to report."""

    def report(line: str) -> None:
        outcome.reports.append(prefix + line)

    return page._replace(threads=settings.threads, report=report if settings.verbose else None)


def _write(path: str, results: list[Any], target: Target) -> None:
    if target.suffix == ".npy":  # it would keep bools, and a drawing is the same in every format
        results = [page.astype("uint8") * 255 if page.dtype == bool else page for page in results]
    if path == STANDARD_STREAM:
        encode(buffer := io.BytesIO(), results, target)
        try:
            sys.stdout.buffer.write(buffer.getvalue())
            sys.stdout.flush()
        except OSError:
            abandon_standard_output()
            raise
    elif target.suffix == ".zarr":
        _zarr.write(path, results[0] if len(results) == 1 else stacked(results))
    else:
        with replacing(path) as file:
            encode(file, results, target)
