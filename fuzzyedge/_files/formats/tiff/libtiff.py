"""The pages that tifffile cannot decode. They go to the libtiff in Pillow or in imagecodecs."""

import math
from typing import Any

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PREDICTOR

from fuzzyedge._core.extras import is_installed, require
from fuzzyedge._core.input.pillow import to_array
from fuzzyedge._core.types import Array
from fuzzyedge._files.errors import BadImageError, truncated
from fuzzyedge._files.formats.tiff import fax, segments
from fuzzyedge._files.formats.tiff.directories import Directory, Tag, as_own_file
from fuzzyedge._files.jpeg_streams import END_MARKER
from fuzzyedge._files.pillow import open_image

_DEFLATE = (COMPRESSION.ADOBE_DEFLATE, COMPRESSION.DEFLATE)
#: libtiff ignores a predictor that comes with one of these.
_WITHOUT_PREDICTOR = (COMPRESSION.NONE, COMPRESSION.PACKBITS)
#: The compressions that are read without imagecodecs.
PLAIN_COMPRESSIONS = (
    *(COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.LZMA, COMPRESSION.ZSTD),
    *(COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.THUNDERSCAN, *_DEFLATE, *fax.COMPRESSIONS),
)


def is_needed(ifd: Any) -> bool:
    """Tell whether tifffile lacks a codec for an IFD's samples."""
    if ifd.compression in fax.COMPRESSIONS:  # Its own decoder turns parts of some faxes blank.
        return True
    if is_installed("imagecodecs"):
        return False
    is_packed = ifd.bitspersample not in (1, 8 * ifd.dtype.itemsize)
    has_predicted_floats = ifd.dtype.kind == "f" and ifd.predictor != PREDICTOR.NONE
    return is_packed or has_predicted_floats or ifd.compression not in (COMPRESSION.NONE, *_DEFLATE)


def read_samples(directory: Directory, ifd: Any) -> Any:
    """Decode the samples as they are stored, in the order of tifffile's."""
    if ifd.compression in fax.COMPRESSIONS and is_installed("imagecodecs"):
        fax.check(directory)
        return require("imagecodecs", "formats").tiff_decode(as_own_file(directory).read())
    if not _suits_pillow(ifd):
        require("imagecodecs", "formats")
    # Pillow leaves the samples alone if the page claims to be grey or RGB, with straight alpha.
    count = ifd.samplesperpixel
    space = PHOTOMETRIC.MINISBLACK if count < 3 else PHOTOMETRIC.RGB
    extras = [EXTRASAMPLE.UNASSALPHA] + [EXTRASAMPLE.UNSPECIFIED] * (count - 4)
    changes = {
        Tag.PHOTOMETRIC: [PHOTOMETRIC.YCBCR if ifd.photometric == PHOTOMETRIC.YCBCR else space],
        Tag.EXTRA_SAMPLES: [] if count in (1, 3) else extras,
        Tag.ORIENTATION: [],
    }
    samples = to_array(_open(directory, ifd, changes), blend=lambda pixels, **_: pixels)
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


def read_picture(directory: Directory, ifd: Any) -> Array:
    """Decode a page upright and in RGB, if its colour space is one that only Pillow converts."""
    return to_array(_open(directory, ifd, {}))


def _open(directory: Directory, ifd: Any, changes: dict[Tag, Any]) -> Any:
    """Open a page with Pillow, after the checks that libtiff skips once it has enough rows."""
    if ifd.compression in fax.COMPRESSIONS:
        fax.check(directory)
    elif ifd.compression in _DEFLATE:
        for stream in directory.streams():
            segments.inflate(stream, ifd.nbytes)
    elif ifd.compression == COMPRESSION.JPEG and not all(
        END_MARKER in s for s in directory.streams()
    ):
        raise truncated("TIFF")
    try:
        return open_image("TIFF", as_own_file(directory, changes))
    except BadImageError:
        require("imagecodecs", "formats")  # With that, tifffile reads layouts that Pillow lacks.
        raise
