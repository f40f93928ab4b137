"""One CSV for all the inputs of a run. Each job hands back its own rows, wherever it has run."""

import os
import re
from collections.abc import Sequence
from itertools import count
from typing import IO, NamedTuple

from fuzzyedge._batch.errors import UsageError
from fuzzyedge._batch.inputs import STANDARD_STREAM, InputSearch, is_among
from fuzzyedge._batch.jobs import Job, Outcome
from fuzzyedge._batch.outputs import distinct, means_file, without_detour
from fuzzyedge._files.columns import UNIT_SUFFIXES
from fuzzyedge._files.disk import suffix_of
from fuzzyedge._files.formats.csv import Rows, header, joint_names
from fuzzyedge._files.pages import as_text

#: A spreadsheet takes such a name neither for a formula nor for a number or a date. It starts at
#: a root or with dots, or else starts with a letter or a digit and ends in a suffix.
_PLAIN_NAME = re.compile(r"(\.*[/\\]|[A-Za-z]:).*|\w.*\.[A-Za-z]{2}\w*")
#: Without these first bytes, Excel reads UTF-8 in the system's own encoding.
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_LONGEST_HEADER = 4096


def table_jobs(search: InputSearch) -> list[Job]:
    """Return a job for each input, whose rows come back as its outcome's data."""
    if search.is_batch and any(each.path == STANDARD_STREAM for each in search.inputs):
        raise UsageError("standard input must be the only input")
    return [
        Job(each.path, STANDARD_STREAM, (".csv",), True, each.is_named, each.is_video)
        for each in distinct(search.inputs)
    ]


def table_path(output: str | None, kind: str, columns: Sequence[str], search: InputSearch) -> str:
    """Return where the table goes. It replaces only a named, earlier table of these `columns`."""
    if output is None or output == STANDARD_STREAM:
        return STANDARD_STREAM
    output = without_detour(output)
    if suffix_of(output) and not (means_file(output) or os.path.isdir(output)):
        raise UsageError(f"{output}: a table's name must end in .csv; end a folder with {os.sep}")
    if not means_file(output):
        names = (f"{kind}-{n}.csv" if n > 1 else f"{kind}.csv" for n in count(1))
        paths = (os.path.join(output, name) for name in names)
        return next(path for path in paths if not os.path.lexists(path))
    if is_among(output, search.identities):
        raise UsageError(f"{output}: it is an input, and inputs are never overwritten")
    is_device = os.path.exists(output) and not os.path.isfile(output)
    if suffix_of(output) != ".csv" and not is_device:
        raise UsageError(f"{output}: a table's name must end in .csv")
    if os.path.isfile(output) and not _is_table_of(output, columns):
        raise UsageError(
            f"{output}: it is not as 'measure {kind}' writes it, so it is not replaced; "
            "remove it, or choose another name"
        )
    return output


def _is_table_of(path: str, columns: Sequence[str]) -> bool:
    """Tell whether a file is empty, or has just the header and the rows that a run might write."""
    with open(path, "rb") as file:
        if not (line := file.readline(_LONGEST_HEADER)):
            return True
        names = line.decode("utf-8-sig", "replace").removesuffix("\n").split(",")
        row = re.compile(rb'".*"(,[-+.e0-9]*){%d}\n' % (len(names) - 1))
        return _is_header_of(names, columns) and all(map(row.fullmatch, file))


def _is_header_of(names: list[str], columns: Sequence[str]) -> bool:
    """Besides a function's columns, some inputs give times and sizes in other units."""
    names, usual = [name for name in names if name != "time_s"], ["file", "page", *columns]
    added = (name.rpartition("_") for name in names[len(usual) :])
    has_only_units = all(name in columns and unit in UNIT_SUFFIXES for name, _, unit in added)
    return names[: len(usual)] == usual and has_only_units


class _Part(NamedTuple):
    """One input's columns, and where its rows wait."""

    names: tuple[str, ...]
    start: int
    size: int


class Table:
    """Gathers the rows as they arrive, and writes them in the order of the inputs."""

    def __init__(self, jobs: list[Job], spool: IO[bytes]) -> None:
        """The rows wait in `spool`, since the header depends on them all."""
        self._jobs, self._spool = jobs, spool
        #: These are kept by absolute path, which is how a cluster knows the inputs.
        self._parts: dict[str, _Part] = {}
        self._headers: dict[bytes, tuple[str, ...]] = {}

    def add(self, outcome: Outcome) -> None:
        """Keep the rows of a job that has ended well."""
        line, _, text = outcome.data.partition(b"\n")
        names = self._headers.setdefault(line, tuple(line.decode().split(",")))
        start = self._spool.tell()
        self._parts[_key(outcome.job)] = _Part(names, start, self._spool.write(text))

    def __bool__(self) -> bool:
        """Tell whether any input has been measured, even if it has no rows."""
        return bool(self._parts)

    def write(self, file: IO[bytes]) -> None:
        """Write the header, and each input's rows after its name."""
        done = (job for job in self._jobs if _key(job) in self._parts)
        parts = [(_as_cell(job.source), self._parts[_key(job)]) for job in done]
        names = joint_names(part.names for _, part in parts)
        if not all(cell.isascii() for cell, _ in parts):
            file.write(_BYTE_ORDER_MARK)
        file.write(header(["file", *names]))
        for cell, part in parts:
            self._spool.seek(part.start)
            text = Rows(part.names, self._spool.read(part.size)).under(names)
            file.writelines(cell + line for line in text.splitlines(keepends=True))


def _key(job: Job) -> str:
    return os.path.abspath(job.source)


def _as_cell(path: str) -> bytes:
    """Spell a path as a first cell that stays text, and that still leads to the file."""
    if path == STANDARD_STREAM:
        path = "standard input"
    elif not _PLAIN_NAME.fullmatch(path := as_text(path)):
        path = os.path.join(os.curdir, path)
    return '"{}",'.format(path.replace('"', '""')).encode()
