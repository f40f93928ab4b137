"""Files and folders on disk, whatever their format. An output appears whole or not at all."""

import io
import os
import stat
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

#: The bytes at the start of a file that suffice to recognise it and to find its comment.
HEAD_BYTES = 1024
#: A buffer of this size lets a small file pass in one system call.
BUFFER_BYTES = 2**16

_temporaries: set[str] = set()
_renamings: set[object] = set()
_abandoned = threading.Event()


def suffix_of(path: str) -> str:
    """Return a name's suffix in lower case."""
    return os.path.splitext(path)[1].lower()


def read_head(path: str) -> bytes:
    """Return the first bytes of a file."""
    with open(path, "rb", buffering=0) as file:
        return file.read(HEAD_BYTES)


def file_size(file: IO[bytes]) -> int:
    """Return the length of a seekable file, and leave its position alone."""
    position = file.tell()
    size = file.seek(0, os.SEEK_END)
    file.seek(position)
    return size


def is_zarr(path: str) -> bool:
    """Tell whether a path is the folder of a Zarr array or group."""
    return os.path.isdir(path) and any(
        os.path.exists(os.path.join(path, name)) for name in ("zarr.json", ".zarray", ".zgroup")
    )


def remove(path: str) -> None:
    """Remove a file or a whole folder, as far as that is possible."""
    if os.path.isdir(path):
        import shutil

        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            os.unlink(path)
    _temporaries.discard(path)


def can_create_in(folder: str) -> bool:
    """Find out by trying whether a folder takes new files."""
    probe = temporary_beside(os.path.join(folder, ""))
    try:
        with open(probe, "xb", 0):
            return True
    except OSError:
        return False
    finally:
        remove(probe)


def temporary_beside(path: str) -> str:
    """Return a new hidden name in the folder of `path`."""
    if _abandoned.is_set():
        raise KeyboardInterrupt
    name = os.path.join(os.path.dirname(path), f".fuzzyedge-{os.urandom(8).hex()}.part")
    _temporaries.add(name)
    return name


@contextmanager
def temporary_folder(beside: str) -> Iterator[str]:
    """Give a new hidden folder beside a path, and afterwards remove whatever is left of it."""
    folder = temporary_beside(beside)
    try:
        os.mkdir(folder)
        yield folder
    finally:
        remove(folder)


@contextmanager
def renaming() -> Iterator[None]:
    """Keep `abandon_temporaries` waiting, while an earlier output stands under a hidden name."""
    _renamings.add(token := object())
    try:
        if _abandoned.is_set():
            raise KeyboardInterrupt
        yield
    finally:
        _renamings.discard(token)


def abandon_temporaries() -> None:
    """Remove every unfinished output and allow no new one, since the process is about to end."""
    _abandoned.set()
    time.sleep(0.02)  # Another thread may hold a name that it is just about to create.
    while _renamings:
        time.sleep(0.01)
    for name in _temporaries.copy():
        remove(name)


@contextmanager
def replacing(path: str) -> Iterator[IO[bytes]]:
    """Open a seekable file that takes the name `path` only once the block has ended well."""
    try:
        mode = os.stat(path).st_mode
    except FileNotFoundError:
        mode = None
    if mode is not None and not stat.S_ISREG(mode):  # Renaming would destroy a pipe or device.
        with open(path, "wb") as device:
            yield (buffer := io.BytesIO())
            device.write(buffer.getvalue())
        return
    final = path if mode is None else os.path.realpath(path)  # A link stays a link.
    temporary = temporary_beside(final)
    try:
        with open(temporary, "x+b", BUFFER_BYTES) as file:
            if mode is not None:
                os.chmod(temporary, stat.S_IMODE(mode))
            yield file
        os.replace(temporary, final)
        _temporaries.discard(temporary)
    except BaseException as error:
        remove(temporary)
        if isinstance(error, OSError) and error.errno and error.filename in (None, temporary):
            raise OSError(error.errno, error.strerror, path) from None
        raise
