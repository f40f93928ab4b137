"""How an output was made, so that a later run can tell whether it would make the same one."""

import io
import os
import stat
import zlib
from typing import NamedTuple

from fuzzyedge._files.marks import Mark, read_mark

#: A larger source is only sampled, so that resuming a batch does not read every file again.
_READ_WHOLE_BYTES = 2**15
#: These are part of what a stored mark means, so they cannot change.
_SAMPLES, _SAMPLE_BYTES = 5, 2**11
#: Up to this, one call to the system is quicker than one for each sample.
_READ_AT_ONCE_BYTES = 2**18


class _Fingerprint(NamedTuple):
    checksum: int
    #: When the source last changed, in nanoseconds, or 0 if the checksum covers all of it.
    changed: int = 0


class Recipe(NamedTuple):
    """What a run makes of each source."""

    kind: str
    #: A checksum of the subcommand and of all the options that bear on the result.
    options: int = 0

    def mark_for(self, source: str) -> Mark:
        """Return the mark for a source's output. It is the same for every copy of the source."""
        return self._mark(_fingerprint(source))

    def made(self, output: str, source: str) -> bool:
        """Tell whether a file is what this recipe makes of the source as it is now."""
        if (found := read_mark(output)) is None or (fingerprint := _fingerprint(source)) is None:
            return False
        is_fresh = os.stat(output).st_mtime_ns >= fingerprint.changed
        return is_fresh and found == self._mark(fingerprint)

    def may_replace(self, path: str) -> bool:
        """Tell whether a file is an output of this kind, from any source and options."""
        found = read_mark(path)
        return found is not None and found.kind == self.kind

    def _mark(self, source: _Fingerprint | None) -> Mark:
        return Mark(self.kind, f"{self.options:08x}{source.checksum:08x}" if source else "")


def checksum_of(path: str) -> int:
    """Return a checksum of all of a file, or of the state of a folder."""
    if not os.path.isfile(path):
        return _of_folder(path).checksum
    checksum = 0
    with open(path, "rb") as file:
        while data := file.read(2**20):
            checksum = zlib.crc32(data, checksum)
    return checksum


def _fingerprint(source: str) -> _Fingerprint | None:
    """Return None for a pipe, which can be read only once, and for what cannot be read at all."""
    if source == "-":
        return None
    try:
        status = os.stat(source)
        if not stat.S_ISREG(status.st_mode):
            return _of_folder(source) if stat.S_ISDIR(status.st_mode) else None
        size = status.st_size
        with open(source, "rb", buffering=0) as file:
            if size <= _READ_WHOLE_BYTES:
                return _Fingerprint(zlib.crc32(file.read(size)))
            data = io.BytesIO(file.read(size)) if size <= _READ_AT_ONCE_BYTES else file
            checksum = size % 2**32
            for number in range(_SAMPLES):
                data.seek((size - _SAMPLE_BYTES) * number // (_SAMPLES - 1))
                checksum = zlib.crc32(data.read(_SAMPLE_BYTES), checksum)
        return _Fingerprint(checksum, status.st_mtime_ns)
    except OSError:
        return None


def _of_folder(root: str) -> _Fingerprint:
    """Take the names and sizes of a Zarr image's files, and the latest of their times."""
    checksum = changed = 0
    for folder, subfolders, names in os.walk(root):
        subfolders.sort()
        for name in sorted(names):
            status = os.stat(os.path.join(folder, name))
            checksum = zlib.crc32(f"{name!a} {status.st_size}".encode(), checksum)
            changed = max(changed, status.st_mtime_ns)
    return _Fingerprint(checksum, changed)
