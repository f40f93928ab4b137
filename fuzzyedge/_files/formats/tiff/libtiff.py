"""The pages that tifffile cannot decode. They go to the libtiff in Pillow or in imagecodecs."""

import io
import math
import struct
from typing import IO, Any

import numpy as np
from tifffile import COMPRESSION, DATATYPE, EXTRASAMPLE, PHOTOMETRIC, PREDICTOR, TIFF

from fuzzyedge._core.extras import is_installed, require
from fuzzyedge._core.input.pillow import to_array
from fuzzyedge._core.types import Array
from fuzzyedge._files.errors import BadImageError, truncated
from fuzzyedge._files.formats.tiff import fax, segments
from fuzzyedge._files.formats.tiff.directories import bytes_of
from fuzzyedge._files.jpeg_streams import END_MARKER
from fuzzyedge._files.pillow import open_image

_DEFLATE = (COMPRESSION.ADOBE_DEFLATE, COMPRESSION.DEFLATE)
#: libtiff ignores a predictor that comes with one of these.
_WITHOUT_PREDICTOR = (COMPRESSION.NONE, COMPRESSION.PACKBITS)
#: The compressions that are read without imagecodecs.
_PLAIN_COMPRESSIONS = (
    *(COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.LZMA, COMPRESSION.ZSTD),
    *(COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.THUNDERSCAN, *_DEFLATE, *fax.COMPRESSIONS),
)
#: These tags point to further directories, which a copy of a page leaves out.
_POINTERS = ("SubIFDs", "ExifTag", "GPSTag", "InteroperabilityTag")


def check_compression(ifd: Any) -> None:
    """Refuse an IFD that neither tifffile nor libtiff decodes."""
    if not is_installed("imagecodecs"):
        if ifd.compression not in _PLAIN_COMPRESSIONS:
            require("imagecodecs", "formats")
    elif ifd.compression not in TIFF.DECOMPRESSORS and ifd.compression not in fax.COMPRESSIONS:
        name = getattr(ifd.compression, "name", ifd.compression)
        raise BadImageError(f"its compression, {name}, is not supported")


def is_needed(ifd: Any) -> bool:
    """Tell whether tifffile lacks a codec for an IFD's samples."""
    if ifd.compression in fax.COMPRESSIONS:  # Its own decoder turns parts of some faxes blank.
        return True
    if is_installed("imagecodecs"):
        return False
    is_packed = ifd.bitspersample not in (1, 8 * ifd.dtype.itemsize)
    has_predicted_floats = ifd.dtype.kind == "f" and ifd.predictor != PREDICTOR.NONE
    return is_packed or has_predicted_floats or ifd.compression not in (COMPRESSION.NONE, *_DEFLATE)


def read_samples(ifd: Any) -> Any:
    """Decode the samples as they are stored, in the order of tifffile's."""
    if ifd.compression in fax.COMPRESSIONS and is_installed("imagecodecs"):
        fax.check(ifd)
        return require("imagecodecs", "formats").tiff_decode(_as_own_file(ifd, {}).read())
    if not _suits_pillow(ifd):
        require("imagecodecs", "formats")
    # Pillow leaves the samples alone if the page claims to be grey or RGB, with straight alpha.
    count = ifd.samplesperpixel
    space = PHOTOMETRIC.MINISBLACK if count < 3 else PHOTOMETRIC.RGB
    if ifd.photometric == PHOTOMETRIC.YCBCR:  # JPEG's decoder turns it into RGB, as in tifffile.
        space = PHOTOMETRIC.YCBCR
    extras = [EXTRASAMPLE.UNASSALPHA] + [EXTRASAMPLE.UNSPECIFIED] * (count - 4)
    changes = {
        "PhotometricInterpretation": [space],
        "ExtraSamples": [] if count in (1, 3) else extras,
        "Orientation": [],
    }
    samples = to_array(_open(ifd, changes), blend=lambda pixels, **_: pixels)
    if ifd.bitspersample < 8:  # Pillow has spread these over 0..255.
        samples = samples // (255 // (2**ifd.bitspersample - 1))
    if count > 4:  # Pillow has dropped the further samples, which are no part of the picture.
        samples = np.pad(samples, [(0, 0), (0, 0), (0, count - 4)])
    return np.asarray(samples, ifd.dtype)


def _suits_pillow(ifd: Any) -> bool:
    """Tell whether Pillow is known to get an IFD's samples right."""
    from PIL import Image

    planes, layers, height, width, samples = ifd.shaped
    return bool(
        planes == layers == 1
        and height * width <= (Image.MAX_IMAGE_PIXELS or math.inf)
        and (samples <= 4 or ifd.photometric != PHOTOMETRIC.MINISBLACK)
        and ifd.bitspersample in (1, 2, 4, 8, 16, 32)
        and all(ifd.databytecounts)
        and not (ifd.predictor != PREDICTOR.NONE and ifd.compression in _WITHOUT_PREDICTOR)
    )


def read_picture(ifd: Any) -> Array:
    """Decode a page upright and in RGB, if its colour space is one that only Pillow converts."""
    return to_array(_open(ifd, {}))


def _open(ifd: Any, changes: dict[str, Any]) -> Any:
    """Open a page with Pillow, after the checks that libtiff skips once it has enough rows."""
    if ifd.compression in fax.COMPRESSIONS:
        fax.check(ifd)
    for stream in segments.streams_of(ifd):
        if ifd.compression in _DEFLATE:
            segments.inflate(stream, ifd.nbytes)
        elif ifd.compression == COMPRESSION.JPEG and END_MARKER not in stream:
            raise truncated("TIFF")
    try:
        return open_image("TIFF", _as_own_file(ifd, changes))
    except BadImageError:
        require("imagecodecs", "formats")  # With that, tifffile reads layouts that Pillow lacks.
        raise


def _as_own_file(ifd: Any, changes: dict[str, Any]) -> IO[bytes]:
    """Copy a page into a TIFF of its own, since libtiff would walk the whole chain to reach it.

    `changes` gives some tags other lists of values. A tag that is given none is left out.
    """
    layout, file = ifd.parent.tiff, io.BytesIO()
    ifd.parent.filehandle.seek(0)
    file.write(ifd.parent.filehandle.read(2 * layout.offsetsize))  # It ends in the first offset.

    def append(data: bytes) -> int:
        """Write data at the even offset that the standard asks for, and return that."""
        start = file.tell() + file.tell() % 2
        file.seek(start)
        file.write(data)
        return start

    tags = {tag.code: (tag.dtype, tag.count, bytes_of(tag)) for tag in ifd.tags}
    offsets = [append(stream) for stream in segments.streams_of(ifd)]
    offsets_tag = "TileOffsets" if ifd.is_tiled else "StripOffsets"
    for name, values in {**dict.fromkeys(_POINTERS, ()), **changes, offsets_tag: offsets}.items():
        tags[TIFF.TAGS[name]] = (
            DATATYPE.LONG,
            len(values),
            np.array(values, f"{layout.byteorder}u4").tobytes(),
        )
    entries = []
    for code, (kind, count, data) in sorted(tags.items()):
        if len(data) > layout.offsetsize:
            data = struct.pack(layout.offsetformat, append(data))
        if count:
            entries.append(struct.pack(layout.tagheaderformat, code, kind, count, data))
    table = struct.pack(layout.tagnoformat, len(entries)) + b"".join(entries)
    start = append(table + bytes(layout.offsetsize))
    file.seek(layout.offsetsize)
    file.write(struct.pack(layout.offsetformat, start))
    file.seek(0)
    return file
