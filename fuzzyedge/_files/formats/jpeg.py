"""JPEG, through Pillow, or through imagecodecs where that is quicker. Both use libjpeg-turbo."""

import io
import re
from functools import partial
from itertools import islice
from typing import IO, Any

import numpy as np

from fuzzyedge._core.extras import is_installed, require
from fuzzyedge._core.input.pillow import TRANSPOSING, exif_tag, orientation_of, to_array
from fuzzyedge._core.types import Array
from fuzzyedge._files import pillow
from fuzzyedge._files.errors import BadImageError
from fuzzyedge._files.jpeg_streams import Header, decode_whole, read_header, without_color_scans
from fuzzyedge._files.pages import Metadata, PageStack, ReadOptions
from fuzzyedge._files.resizing import crop_for, resized, scaled_metadata
from fuzzyedge._files.resolution import INCH, NO_UNIT, Resolution, stated_resolution

#: With Huffman codes, a block of 64 pixels takes at least one bit. Arithmetic codes have no limit.
_MOST_PIXELS_PER_BYTE = 8 * 64
#: Pillow copies a picture three times on its way into an array. From this many pixels on, that is
#: slower than importing imagecodecs, which decodes straight into one.
_LEAST_PIXELS_FOR_IMAGECODECS = 2**17
_START = b"\xff\xd8\xff"
#: The end of a picture that another follows. A camera may pad each.
_JOIN = rb"\xff\xd9\0*(?=\xff\xd8\xff)"
_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = 282, 283, 296
#: The decoder can reduce by these factors, by computing only each block's coarsest waves.
_REDUCTIONS = (8, 4, 2)
#: The orientations that reverse the upright picture's columns, and those that reverse its rows.
_MIRRORING, _FLIPPING = (2, 3, 6, 7), (3, 4, 7, 8)

write = partial(pillow.write, "JPEG", longest_side=65500, quality=95)


def read(file: IO[bytes], options: ReadOptions) -> PageStack:
    data = file.read()
    opened = pillow.open_image("JPEG", io.BytesIO(data))
    header = read_header(data)
    options.check_size(opened.height, opened.width)
    _refuse_video(data, opened)
    if not header.is_arithmetic:
        pillow.check_length(opened, file, _MOST_PIXELS_PER_BYTE)
    orientation = orientation_of(opened)
    metadata = Metadata(1, opened.height * opened.width).with_resolution(_resolution(opened))
    width, height = opened.size[::-1] if orientation in TRANSPOSING else opened.size
    crop = None if options.size is None else crop_for(height, width, options.size, options)
    most = min(crop.steps) if crop and not header.is_lossless else 1
    reduction = next((each for each in _REDUCTIONS if each <= most), 1)
    pixels = decode_whole(data, header, partial(_decode, opened, data, header, options, reduction))
    if crop and reduction > 1:
        # The last reduced column and row reach beyond the picture, and a turn may put them first.
        left = pixels.shape[1] - width / reduction if orientation in _MIRRORING else 0
        top = pixels.shape[0] - height / reduction if orientation in _FLIPPING else 0
        pixels, _ = resized(pixels, crop.reduced(reduction, left, top))
        metadata = scaled_metadata(metadata, crop)
    stack = PageStack(pixels[None])
    stack.metadata = metadata
    return stack


def _decode(
    opened: Any, data: bytes, header: Header, options: ReadOptions, reduction: int, stream: bytes
) -> Array:
    """Decode the file's `data`, which Pillow has `opened`, or a `stream` with another ending."""
    skips_color = options.gray and len(header.component_names) == 3 and not header.is_lossless
    if skips_color and header.is_progressive and opened.info.get("adobe_transform") != 0:
        stream = without_color_scans(stream, header)
    if reduction == 1 and _suits_imagecodecs(opened, header, options):
        decode = require("imagecodecs", "formats").jpeg8_decode
        return np.asarray(decode(stream, outcolorspace="GRAYSCALE" if skips_color else None))
    image = opened if stream is data else pillow.open_image("JPEG", io.BytesIO(stream))
    image.decodermaxblock = len(stream)  # The arithmetic decoder cannot wait for more data.
    if skips_color or reduction > 1:
        least_size = image.width // reduction, image.height // reduction
        image.draft("L" if skips_color else None, least_size)
    # The detectors' luma is Pillow's, and one channel leaves Pillow faster than three.
    return to_array(image.convert("L") if options.luma and image.mode == "RGB" else image)


def _suits_imagecodecs(opened: Any, header: Header, options: ReadOptions) -> bool:
    """Tell whether the pixels that libjpeg gives are final, and many enough."""
    return (
        opened.mode in ("L", "RGB")
        and orientation_of(opened) == 1
        and not header.is_lossless
        and (options.gray or not options.luma)
        and header.height * header.width >= _LEAST_PIXELS_FOR_IMAGECODECS
        and is_installed("imagecodecs")
    )


def _refuse_video(data: bytes, first: Any) -> None:
    """Refuse a run of pictures of one size. A photograph's further ones are listed or smaller."""
    if "mp" in first.info or "xmp" in first.info or data.count(_START) < 3:
        return
    if len(joins := list(islice(re.finditer(_JOIN, data), 2))) < 2:
        return
    try:
        second = pillow.open_image("JPEG", io.BytesIO(data[joins[0].end() :]))
    except BadImageError:
        return
    if second.size == first.size:
        raise BadImageError(
            "the file is a Motion JPEG video; give it, with the suffix .mjpeg, to a detector, to "
            "enhance or to io.frames"
        )


def _resolution(image: Any) -> Resolution | None:
    """Read JFIF's density, or EXIF's if that has no unit. Pillow's `dpi` makes up 72 for none."""
    density = image.info.get("jfif_density", (1, 1))
    unit = image.info.get("jfif_unit", 0) + 1  # JFIF counts the units from 0, and EXIF from 1.
    if unit == NO_UNIT and "exif" in image.info and (x := exif_tag(image, _X_RESOLUTION)):
        density = x, exif_tag(image, _Y_RESOLUTION, x)
        unit = exif_tag(image, _RESOLUTION_UNIT, INCH)
    return stated_resolution(density[0], density[1], unit, orientation_of(image))
