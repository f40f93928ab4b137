"""The table of file formats, and how each is recognised."""

import re
from functools import cache
from importlib import import_module
from typing import Any, Literal, NamedTuple

import numpy as np

from fuzzyedge._files.disk import suffix_of

_imported = cache(import_module)


class Format(NamedTuple):
    """A file format. Its module is imported when it is first needed.

    To be read, the module has `read(file, options)`, which gives an iterator of pages, or a
    `PageStack` if they must be decoded together. If it can skip pages, it also has
    `read_page(file, options, number)`, which gives a page or None. To be written, it has
    `write(file, pages, options)`. For images that exceed the memory it may have
    `read_chunks(path, options)` and `write_chunks(path, page, options)`.
    """

    name: str
    suffixes: tuple[str, ...]
    #: A regular expression for the first bytes of a file, if the format is read.
    magic: bytes = b""
    #: The types that are written as they are. Others are scaled to uint8 or uint16.
    dtypes: tuple[type, ...] = (np.uint8, np.uint16)
    #: Whether a file holds one page, several of one size and type, or any.
    pages: Literal["one", "alike", "any"] = "alike"
    #: The suffix to advise where the pages do not fit.
    roomier: str = ".tif"
    #: What it is given to write: "pixels" in a `Page`, or "curves" or a "table" in a `CurvesPage`.
    content: str = "pixels"
    #: Whether its writer needs all the pages at once.
    holds_pages: bool = False
    #: Whether it has `write_chunks`.
    streams: bool = False
    #: Whether it takes frames with their times, and need not know their count first.
    is_video: bool = False
    #: Whether it is text, which a terminal can show.
    is_text: bool = False
    #: Pillow's plugin, for the formats that `formats/other.py` reads.
    plugin: str = ""

    @property
    def module(self) -> Any:
        """Its module in `formats`, which bears its name unless several formats share one."""
        if self.is_video:
            return _imported("fuzzyedge._files.video.writer")
        name = "other" if self.plugin else self.name.lower().replace(" ", "")
        return _imported(f"fuzzyedge._files.formats.{name}")


# Old DICOM files lack the preamble. They start with a tag of group 2 or 8, and its type or length.
_BARE_DICOM = rb"([\x02\x08]\0[\0-\x20]\0|\0\x08\0[\0-\x20])(UL|CS|UI|OB|DA|[\0-\x40]\0\0\0)"
_BYTES, _WITH_FLOATS = (np.uint8,), (np.uint8, np.uint16, np.floating)

# DICOM comes first, since its preamble may be a TIFF header.
_READ_AND_WRITTEN = (
    Format("DICOM", (".dcm", ".dicom"), rb".{128}DICM|" + _BARE_DICOM, holds_pages=True),
    Format("PNG", (".png", ".apng"), rb"\x89PNG\r\n\x1a\n", (np.bool_, np.uint8, np.uint16)),
    Format(
        "JPEG", (".jpg", ".jpeg", ".jpe", ".jfif"), rb"\xff\xd8\xff(?!\xf7)", _BYTES, pages="one"
    ),
    Format("BMP", (".bmp",), rb"BM.{12}[\x0c-\x7c]\0\0\0", _BYTES, pages="one"),
    Format("GIF", (".gif",), rb"GIF8[79]a", _BYTES, holds_pages=True),
    Format("WebP", (".webp",), rb"RIFF.{4}WEBP", _BYTES, holds_pages=True),
    Format("PNM", (".pbm", ".pgm", ".ppm", ".pnm"), rb"P[1-6](\s*#|\s+\d)", pages="any"),
    Format("TIFF", (".tif", ".tiff", ".btf"), rb"II[*+]\0|MM\0[*+]", pages="any", streams=True),
    Format("NPY", (".npy",), rb"\x93NUMPY", _WITH_FLOATS),
)
#: A Zarr array is a folder, so its module takes a path where the others take a file.
ZARR = Format("Zarr", (".zarr",), dtypes=_WITH_FLOATS, pages="any", holds_pages=True, streams=True)
#: Videos are read in a way of their own, so they are among these.
_WRITTEN_ONLY = (
    Format("MP4", (".mp4",), dtypes=(np.generic,), pages="any", is_video=True),
    Format("MKV", (".mkv",), dtypes=(np.generic,), pages="any", is_video=True),
    Format("SVG", (".svg",), pages="one", roomier=".geojson", content="curves", is_text=True),
    Format("GeoJSON", (".geojson",), pages="any", content="curves", is_text=True),
    Format("CSV", (".csv",), pages="any", content="table", is_text=True),
)

#: Each format that is written, by its suffixes.
OUTPUTS = {
    suffix: entry
    for entry in (*_READ_AND_WRITTEN, ZARR, *_WRITTEN_ONLY)
    for suffix in entry.suffixes
}
#: The suffixes of the image files that are both read and written.
FILE_SUFFIXES = tuple(suffix for entry in _READ_AND_WRITTEN for suffix in entry.suffixes)
_PATTERNS = [(re.compile(entry.magic, re.DOTALL), entry) for entry in _READ_AND_WRITTEN]

# TGA has no signature, so its header must make sense: a type with or without a palette, a size
# and a depth.
_TGA = (
    rb".(\0[\x02\x03\x0a\x0b]\0{4}.|\x01[\x01-\x03\x09-\x0b].{4}[\x0f\x10\x18\x20])"
    rb".{4}((?!\0\0)..){2}[\x01\x08\x10\x18\x20][\0-\x3f]"
)
# An icon's header is a count of pictures, and the first one's entry with its modest size.
_ICON = rb"[\x01-\x40]\0.{11}\0..\0\0"
_JPEG_2000_SUFFIXES = (".jp2", ".j2k", ".j2c", ".jpc", ".jpf", ".jpx", ".jph")

#: These patterns are compiled only when a file is none of the above. Pillow's own tests are too
#: loose for searching a folder: they take C headers for XBM, text for PFM, and TGA for cursors.
_READ_ONLY = (
    Format("AVIF", (".avif", ".avifs"), rb".{4}ftyp(avi[fs]|m[is]f1(.{4}){1,8}avi[fs])"),
    Format("JPEG 2000", _JPEG_2000_SUFFIXES, rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51"),
    Format("JPEG XL", (".jxl",), rb"\0\0\0\x0cJXL |\xff\x0a"),
    Format("BLP", (".blp",), rb"BLP[12]", plugin="Blp"),
    Format("CUR", (".cur",), rb"\0\0\x02\0" + _ICON, plugin="Cur"),
    Format("DCX", (".dcx",), rb"\xb1\x68\xde\x3a", plugin="Dcx"),
    Format("DDS", (".dds",), rb"DDS \x7c\0", plugin="Dds"),
    Format(
        "DIB", (".dib",), rb"[\x28\x6c\x7c]\0\0\0..\0\0.{4}\x01\0[\x01-\x20]\0", plugin="Bmp.Dib"
    ),
    Format("FLI", (".fli", ".flc"), rb".{4}[\x11\x12]\xaf.{6}\x08\0[\0\x03]\0", plugin="Fli"),
    Format("ICNS", (".icns",), rb"icns\0", plugin="Icns"),
    Format("ICO", (".ico",), rb"\0\0\x01\0" + _ICON, plugin="Ico"),
    Format("IM", (), rb"Image type: ", plugin="Im"),
    Format("MSP", (), rb"(DanM|LinS).{22}\0{6}", plugin="Msp"),
    Format("PCX", (".pcx",), rb"\x0a[\0\x02\x03\x05]\x01[\x01\x02\x04\x08]", plugin="Pcx"),
    Format("PFM", (".pfm",), rb"Pf\s+\d", plugin="Ppm"),
    Format("PSD", (".psd",), rb"8BPS\0\x01", plugin="Psd"),
    Format("QOI", (".qoi",), rb"qoif", plugin="Qoi"),
    Format("SGI", (".sgi",), rb"\x01\xda[\0\x01][\x01\x02]\0[\x01-\x03]", plugin="Sgi"),
    Format("Sun raster", (".ras",), rb"\x59\xa6\x6a\x95", plugin="Sun"),
    Format(
        "XBM",
        (".xbm",),
        rb"\s*#define\s+\S*_width\s+\d+\s+#define\s+\S*_height\s.*_bits\[",
        plugin="Xbm",
    ),
    Format("XPM", (".xpm",), rb"/\* XPM \*/", plugin="Xpm"),
    Format("TGA", (".tga",), _TGA, plugin="Tga"),
)
#: The suffixes by which a file counts as an image.
INPUT_SUFFIXES = {
    suffix for entry in (*_READ_AND_WRITTEN, *_READ_ONLY) for suffix in entry.suffixes
}


def is_text(path: str) -> bool:
    """Tell whether an output of this name is text."""
    format = OUTPUTS.get(suffix_of(path))
    return format is not None and format.is_text


def recognize(head: bytes) -> Format | None:
    """Return the format of the file that starts with these bytes."""
    for pattern, entry in _PATTERNS:
        if pattern.match(head):
            return entry
    rare = _READ_ONLY if head else ()  # An empty head is not worth compiling their patterns.
    return next((entry for entry in rare if re.match(entry.magic, head, re.DOTALL)), None)
