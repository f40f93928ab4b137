"""FFmpeg's errors as plain ones, which keep none of its threads alive."""

import errno
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from fuzzyedge._core.extras import require
from fuzzyedge._files.errors import BadImageError, damaged

#: A thread that finds no room for its stack gives EAGAIN.
NO_MEMORY = (errno.ENOMEM, errno.EAGAIN)
#: A decoder that fails with less than this to spare may have run out of memory.
_SPARE_BYTES = 2**27


@contextmanager
def releasing_codecs() -> Iterator[None]:
    """Clear this package's variables from a traceback, since a caller may keep the error."""
    try:
        yield
    except BaseException as error:
        for each in filter(None, (error, error.__cause__)):
            for frame, _ in traceback.walk_tb(each.__traceback__):
                if frame.f_globals.get("__package__") == __package__:
                    with suppress(RuntimeError):  # It is still running.
                        frame.clear()
        raise


@contextmanager
def translating(name: str, sign: str) -> Iterator[None]:
    """FFmpeg gives the system's error numbers for faults of the content too."""
    try:
        yield
    except require("av", "video").FFmpegError as error:
        if error.errno in NO_MEMORY:
            raise MemoryError from None
        raise damage(name, sign) from error


def damage(name: str, sign: str) -> BadImageError:
    """Return the error for damage, or raise MemoryError. Decoders report the two alike."""
    np.empty(_SPARE_BYTES, np.uint8)
    return damaged(name, sign)
