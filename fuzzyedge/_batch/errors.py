"""Errors as the command reports them."""

import os

from fuzzyedge._files.errors import OneFrameError, TooLargeError


class UsageError(Exception):
    """The call is wrong. The message becomes one line, and the exit status 2."""


def describe(error: BaseException) -> str:
    """Give an error's cause without the name of its file, and the flags that would cure it."""
    if isinstance(error, MemoryError):
        return "not enough memory"
    if isinstance(error, TooLargeError):
        return f"{error} (--max-pixels raises it)"
    if isinstance(error, OneFrameError):
        return f"{error}; give -o FOLDER{os.sep} --format {error.suffix[1:]}"
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return os.strerror(error.errno).lower()
    return " ".join(str(error).split()) or type(error).__name__
