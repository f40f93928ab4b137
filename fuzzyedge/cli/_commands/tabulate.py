"""The run that gathers the rows of all its inputs into one table."""

import argparse
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from tempfile import TemporaryFile
from typing import IO

from fuzzyedge._batch.errors import UsageError, describe
from fuzzyedge._batch.inputs import STANDARD_STREAM
from fuzzyedge._batch.jobs import Outcome, nearest_folder
from fuzzyedge._batch.outputs import means_file
from fuzzyedge._batch.recipes import Recipe
from fuzzyedge._batch.schedule import run_jobs
from fuzzyedge._batch.table import Table, table_jobs, table_path
from fuzzyedge._files.disk import replacing
from fuzzyedge._pipeline.run import Pipeline
from fuzzyedge.cli._commands import batch
from fuzzyedge.cli._commands.log import RunLog
from fuzzyedge.cli._messages import say, writing_standard_output


def run(
    args: argparse.Namespace,
    pipeline: Pipeline,
    kind: str,
    columns: Sequence[str],
    also_read: list[str],
) -> int:
    """Do as `batch.run` does, for a pipeline whose pages have a table with these columns."""
    if args.skip_existing:
        raise UsageError("a table is written whole, so it takes no --skip-existing")
    search = batch.find_inputs(args, kind, also_read)
    jobs, path = table_jobs(search), table_path(args.output, kind, columns, search)
    with _blaming(path):  # A folder that cannot be written shows here, before the work.
        spool = _spool_for(path)
    log = RunLog(search, len(jobs), quiet=args.quiet, verbose=args.verbose, verb="measured")
    if search.is_batch:
        args.interrupts.progress = partial(log.unfinished, "the table was not written")
    table = Table(jobs, spool)

    def record(outcome: Outcome) -> None:
        if outcome.status == "written":
            with _blaming(path):
                table.add(outcome)
        log.add(outcome)

    with spool:
        with log.progress:
            settings = batch.settings_of(args, pipeline, Recipe(kind))
            run_jobs(jobs, settings, args.scheduler, record, say)
        if table:
            try:  # A file of the user's may have taken the name meanwhile.
                path = table_path(args.output, kind, columns, search)
            except UsageError as error:
                raise ValueError(str(error)) from None
            _write(table, path)
    if jobs and search.is_batch and not args.quiet:
        say(log.summary())
    if table and not args.quiet and args.output and not means_file(args.output):
        say(f"the table is {path}")
    return 1 if log.counts["failed"] else 0


def _spool_for(path: str) -> IO[bytes]:
    """Open a nameless file on the table's disk, unless the table goes to a stream or a device."""
    is_file = path != STANDARD_STREAM and (os.path.isfile(path) or not os.path.exists(path))
    return TemporaryFile(prefix=".fuzzyedge-", dir=nearest_folder(path) if is_file else None)


def _write(table: Table, path: str) -> None:
    with _blaming(path):
        if path == STANDARD_STREAM:
            with writing_standard_output():
                table.write(sys.stdout.buffer)
                sys.stdout.flush()
            return
        os.makedirs(os.path.dirname(path) or os.curdir, exist_ok=True)
        with replacing(path) as file:
            table.write(file)


@contextmanager
def _blaming(path: str) -> Iterator[None]:
    """Name the table in the system's errors, and not a temporary file."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        name = "standard output" if path == STANDARD_STREAM else path
        raise ValueError(f"{name}: cannot write: {describe(error)}") from None
