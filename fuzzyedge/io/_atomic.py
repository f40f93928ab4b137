"""Files that appear whole or not at all."""

from __future__ import annotations

import io
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from fuzzyedge.io._formats import BUFFER_BYTES


def temporary_beside(path: str) -> str:
    """Return a new hidden name in the folder of `path`."""
    return os.path.join(os.path.dirname(path), f".fuzzyedge-{os.urandom(8).hex()}.part")


@contextmanager
def replacing(path: str) -> Iterator[IO[bytes]]:
    """Open a seekable file that takes the name `path` only once the block has ended well."""
    try:
        mode = os.stat(path).st_mode
    except FileNotFoundError:
        mode = None
    if mode is not None and not stat.S_ISREG(mode):  # renaming would destroy a pipe or device
        with open(path, "wb") as device:
            yield (buffer := io.BytesIO())
            device.write(buffer.getvalue())
        return
    final = path if mode is None else os.path.realpath(path)
    temporary = temporary_beside(final)
    try:
        with open(temporary, "x+b", BUFFER_BYTES) as file:
            if mode is not None:
                os.chmod(temporary, stat.S_IMODE(mode))
            yield file
        os.replace(temporary, final)
    except BaseException as error:
        with suppress(OSError):
            os.unlink(temporary)
        if isinstance(error, OSError) and error.errno and error.filename in (None, temporary):
            raise OSError(error.errno, error.strerror, path) from None
        raise
