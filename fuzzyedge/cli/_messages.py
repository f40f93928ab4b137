"""What the command says: single lines that are safe for a terminal."""

import errno
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO


def printable(text: str) -> str:
    """Escape control characters, such as a file's name may hold."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def say(text: str) -> None:
    """Print one line on standard error."""
    print(as_line(f"fuzzyedge: {text}", sys.stderr), file=sys.stderr)


@contextmanager
def warnings_as_lines(advice: str | None = None) -> Iterator[None]:
    """Say each plain `UserWarning` once. `advice` replaces what follows its last semicolon."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    for text in dict.fromkeys(str(each.message) for each in caught if each.category is UserWarning):
        say(f"{text.rpartition(';')[0]}; {advice}" if advice else text)


@contextmanager
def writing_standard_output() -> Iterator[None]:
    """Raise BrokenPipeError on every system if the reader has gone. Windows says "invalid"."""
    try:
        yield
    except OSError as error:
        # Otherwise Python would try again at exit, and print a traceback.
        with suppress(OSError, ValueError), open(os.devnull, "wb") as null:
            os.dup2(null.fileno(), sys.stdout.fileno())
        if error.errno == errno.EINVAL:
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
        raise


def show(text: str) -> None:
    """Print on standard output."""
    with writing_standard_output():
        print(text)


def as_line(text: str, stream: IO[str]) -> str:
    """Make one line of any text, in the characters that a stream can encode."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)


def counted(number: int, noun: str) -> str:
    """Return '1 file' or '2 files'."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
