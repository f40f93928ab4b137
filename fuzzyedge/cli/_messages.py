"""What the command says: single lines that are safe for a terminal, and a progress bar."""

from __future__ import annotations

import os
import shutil
import sys
from typing import IO, Any


class UsageError(Exception):
    """The call is wrong. The message becomes one line, and the exit status 2."""


def printable(text: str) -> str:
    """Escape control characters, such as a file's name may hold."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def say(text: str) -> None:
    """Print one line on standard error."""
    print_line(f"fuzzyedge: {text}", sys.stderr)


def print_line(text: str, stream: IO[str]) -> None:
    """Print one line, whatever it holds and whatever the stream can encode."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding), file=stream)


def abandon_standard_output() -> None:
    """After a failed write, keep Python from trying again at exit and printing a traceback."""
    os.dup2(null := os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    os.close(null)


def describe(error: BaseException) -> str:
    """Give an error's cause without the name of its file."""
    if isinstance(error, MemoryError):
        return "not enough memory"
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return os.strerror(error.errno).lower()
    return " ".join(str(error).split()) or type(error).__name__


def counted(number: int, noun: str) -> str:
    """Return '1 file' or '2 files'."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


class Progress:
    """A bar with the rate and the time left, shown only on a terminal."""

    def __init__(self, total: int, unit: str, *, quiet: bool = False) -> None:
        self._bar: Any = None
        if total > 1 and not quiet and sys.stderr.isatty():
            from tqdm import tqdm

            class Bar(tqdm):  # type: ignore[misc]
                monitor_interval = 0  # its thread would keep a batch from forking

            # tqdm would draw nothing on a terminal that gives its size as zero, as Docker's may.
            columns, rows = shutil.get_terminal_size()
            self._bar = Bar(
                total=total, unit=unit, miniters=1, leave=False, ncols=columns - 1, nrows=rows
            )

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def advance(self, steps: int = 1) -> None:
        """Count finished steps."""
        if self._bar is not None:
            self._bar.update(steps)

    def clear(self) -> None:
        """Make room for a line. The bar returns with its next step."""
        if self._bar is not None:
            self._bar.clear()
