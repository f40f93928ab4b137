"""The table of file formats, and how each is recognised."""

from __future__ import annotations

import os
import re
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

#: The bytes at the start of a file that suffice to recognise it and to find its comment.
HEAD_BYTES = 1024
#: Lets a small file pass in one system call.
BUFFER_BYTES = 2**16


_imported = cache(import_module)


class Format(NamedTuple):
    """A file format."""

    name: str
    suffixes: tuple[str, ...]
    signature: bytes
    module: str
    deep: bool = False  # holds 16 bits
    paged: bool = True

    @property
    def codec(self) -> Any:
        """The module with `decode(file, format, request)` and `encode(file, pages, target)`."""
        return _imported(f"fuzzyedge.io.{self.module}")


# Old DICOM files lack the preamble. They start with a tag of group 2 or 8, and its type or length.
_BARE_DICOM = rb"([\x02\x08]\0[\0-\x20]\0|\0\x08\0[\0-\x20])(UL|CS|UI|OB|DA|[\0-\x40]\0\0\0)"

# DICOM comes first, since its preamble may be a TIFF header.
FORMATS = (
    Format("DICOM", (".dcm", ".dicom"), rb".{128}DICM|" + _BARE_DICOM, "_dicom", deep=True),
    Format("PNG", (".png", ".apng"), rb"\x89PNG\r\n\x1a\n", "_png", deep=True),
    Format("JPEG", (".jpg", ".jpeg", ".jpe", ".jfif"), rb"\xff\xd8\xff", "_pillow", paged=False),
    Format("BMP", (".bmp",), rb"BM.{12}[\x0c-\x7c]\0\0\0", "_pillow", paged=False),
    Format("GIF", (".gif",), rb"GIF8[79]a", "_pillow"),
    Format("WebP", (".webp",), rb"RIFF.{4}WEBP", "_pillow"),
    Format("PNM", (".pbm", ".pgm", ".ppm", ".pnm"), rb"P[1-6](\s*#|\s+\d)", "_pnm", deep=True),
    Format("TIFF", (".tif", ".tiff", ".btf"), rb"II[*+]\0|MM\0[*+]", "_tiff", deep=True),
    Format("NPY", (".npy",), rb"\x93NUMPY", "_npy", deep=True),
)
BY_SUFFIX = {suffix: entry for entry in FORMATS for suffix in entry.suffixes}
_PATTERNS = [(re.compile(entry.signature, re.DOTALL), entry) for entry in FORMATS]

# What people take for one of the formats above, most often.
_FOREIGN_PHOTOS = {rb".{4}ftyp(hei|hev|mif|msf)": "a HEIC image", rb".{4}ftypavi": "an AVIF image"}
_STRANGERS = {
    **_FOREIGN_PHOTOS,
    rb"%PDF": "a PDF document",
    rb"PK\x03\x04": "a ZIP archive",
    rb"\x1f\x8b": "compressed with gzip",
    rb"(?i)\s*<(!doctype|html|\?xml|svg)": "HTML, SVG or XML text",
    rb"version https://git-lfs": "a Git LFS pointer",
}


class Target(NamedTuple):
    """How to encode a file."""

    suffix: str
    #: ASCII text for the file's header, in the formats that have room for it.
    comment: str = ""

    @property
    def format(self) -> Format:
        return BY_SUFFIX[self.suffix]


def recognize(head: bytes) -> Format | None:
    """Return the format of the file that starts with these bytes."""
    return next((entry for pattern, entry in _PATTERNS if pattern.match(head)), None)


def is_foreign_photo(head: bytes) -> bool:
    """Tell whether this is a photograph that cannot be read, which must not pass for litter."""
    return any(re.match(signature, head, re.DOTALL) for signature in _FOREIGN_PHOTOS)


def why_unknown(head: bytes) -> str:
    """Say why a file that starts with these bytes cannot be read."""
    if not head:
        return "the file is empty"
    known = "PNG, JPEG, BMP, GIF, WebP, PBM, PGM, PPM, TIFF, DICOM or NPY"
    for signature, what in _STRANGERS.items():
        if re.match(signature, head, re.DOTALL):
            return f"the file is {what}; convert it to {known}"
    return f"not a {known} image"


def suffix_of(path: str) -> str:
    """Return a name's suffix in lower case."""
    return os.path.splitext(path)[1].lower()
