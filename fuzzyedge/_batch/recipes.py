"""How an output was made, so that a later run can tell whether it would make the same one."""

import io
import os
import stat
import zlib
from typing import NamedTuple

from fuzzyedge._files.marks import Mark, is_as_sealed, read_mark
from fuzzyedge._files.registry import is_text
from fuzzyedge._files.series import is_whole, numbered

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
        return (found := read_mark(output)) is not None and found == self._due(output, source)

    def made_series(self, prefix: str, suffix: str, source: str) -> bool:
        """Tell the same of numbered frames, of which none may be missing."""
        mark = self._due(numbered(prefix, 1, suffix), source)
        return mark is not None and is_whole(prefix, suffix, mark)

    def may_replace(self, path: str) -> bool:
        """Tell whether a file is an unedited output of this kind, from any source and options."""
        if (found := read_mark(path)) is None or found.kind != self.kind:
            return False
        return not is_text(path) or is_as_sealed(path)

    def _due(self, output: str, source: str) -> Mark | None:
        """Return the mark that an output must bear, or None if it is missing or may be stale."""
        if not os.path.exists(output) or (fingerprint := _fingerprint(source)) is None:
            return None
        is_fresh = os.stat(output).st_mtime_ns >= fingerprint.changed
        return self._mark(fingerprint) if is_fresh else None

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
