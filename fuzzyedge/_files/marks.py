"""The mark by which the command knows the files that it wrote, whatever their names are.

Most formats hold it as a comment in their header. BMP, WebP and MP4 hold it at their end, Zarr
as an attribute, and NPY as a pattern in the blanks that pad its header. In a text, which
people edit, a seal follows it: a checksum of the whole file.
"""

import os
import re
import stat
import zlib
from typing import IO, NamedTuple

from fuzzyedge._files.disk import BUFFER_BYTES, HEAD_BYTES, read_head

#: What the command makes. An NPY file stores the position, so a new kind goes at the end.
KINDS = ("edges", "enhanced", "compare", "histogram", "overlay", "segments", "ellipses", "objects")
#: An output of this kind may well be the input of another subcommand. The others never are.
REUSABLE_KIND = "enhanced"

_START = b"Made by fuzzyedge ("
_COMMENT = rb"Made by fuzzyedge \(([a-z]+)\)(?: ([0-9a-f]{16}))?"
#: What ends a text's comment until `seal` fills it in.
BLANK_SEAL = " crc 00000000"
_SEAL = rb"Made by fuzzyedge \([a-z]+\)(?: [0-9a-f]{16})? crc ([0-9a-f]{8})"
_SIGNATURE = 0xFED6
_BLANK_BITS = 88


class Mark(NamedTuple):
    """What a file says of its making."""

    kind: str
    #: Sixteen hexadecimal digits that stand for the options and the source. Version 1.0 wrote
    #: none, and a source that came through a pipe gives none.
    digest: str = ""

    @property
    def comment(self) -> str:
        return f"Made by fuzzyedge ({self.kind}) {self.digest}".rstrip()

    def heading(self, count: int) -> "Mark":
        """Return the mark for the first of so many frames, by which a lost last one shows."""
        return Mark(self.kind, self.digest and f"{int(self.digest, 16) ^ count:016x}")


def seal(file: IO[bytes]) -> None:
    """Put a finished text's checksum into its comment, if that has a place for one."""
    if found := _find_seal(file):
        checksum = _checksum(file, found)
        file.seek(found.start(1))
        file.write(checksum)


def is_as_sealed(path: str) -> bool:
    """Tell whether a text is sure to be unchanged. Version 1.1 wrote no seals."""
    try:
        with open(path, "rb") as file:
            return (found := _find_seal(file)) is not None and found[1] == _checksum(file, found)
    except OSError:
        return False


def without_seal(line: bytes) -> bytes:
    """Return a line of a text as it would be without a seal."""
    found = re.search(_SEAL, line)
    return line[: found.end() - len(BLANK_SEAL)] + line[found.end() :] if found else line


def _find_seal(file: IO[bytes]) -> re.Match[bytes] | None:
    file.seek(0)
    return re.search(_SEAL, file.read(HEAD_BYTES))


def _checksum(file: IO[bytes], found: re.Match[bytes]) -> bytes:
    """Sum up all but the seal's own digits."""
    checksum = zlib.crc32(found.string[: found.start(1)])
    file.seek(found.end(1))
    while data := file.read(BUFFER_BYTES):
        checksum = zlib.crc32(data, checksum)
    return b"%08x" % checksum


def as_blanks(comment: str) -> bytes:
    """Spell a mark's comment in binary, with a space for 0 and a tab for 1.

    Readers of NPY refuse a further key, and some refuse a comment, bytes after the data or a header
    of more than 256 bytes. They skip blanks.
    """
    if (mark := parse_mark(comment.encode())) is None:
        return b""
    # The signature has 16 bits, the kind 8 and the digest 64.
    number = (_SIGNATURE << 8 | KINDS.index(mark.kind)) << 64 | int(mark.digest or "0", 16)
    return f"{number:b}".encode().translate(bytes.maketrans(b"01", b" \t"))


def read_mark(path: str) -> Mark | None:
    """Return the mark of a file or a Zarr folder. Whatever cannot be read has none."""
    try:
        if stat.S_ISDIR(os.stat(path).st_mode):
            path = os.path.join(path, "zarr.json")
        return mark_of(path, read_head(path)) if os.path.isfile(path) else None
    except OSError:
        return None


def mark_of(path: str, head: bytes) -> Mark | None:
    """Return the mark of a regular file whose first bytes are known."""
    if head.startswith(b"\x93NUMPY"):
        return _from_blanks(head)
    if (head.startswith((b"BM", b"RIFF")) or head[4:12] == b"ftypisom") and len(head) == HEAD_BYTES:
        with open(path, "rb", buffering=0) as file:
            file.seek(-HEAD_BYTES, os.SEEK_END)
            return parse_mark(file.read())
    return parse_mark(head)


def parse_mark(text: bytes) -> Mark | None:
    """Return the first mark in a comment, or in a part of a file."""
    found = re.search(_COMMENT, text) if _START in text else None
    return Mark(*(part.decode() for part in found.groups(b""))) if found else None


def _from_blanks(head: bytes) -> Mark | None:
    if not (found := re.search(rb"}(\t[ \t]{%d})" % (_BLANK_BITS - 1), head)):
        return None
    start, digest = divmod(int(found[1].translate(bytes.maketrans(b" \t", b"01")), 2), 2**64)
    signature, kind = divmod(start, 2**8)
    if signature != _SIGNATURE or kind >= len(KINDS):
        return None
    return Mark(KINDS[kind], f"{digest:016x}" if digest else "")
