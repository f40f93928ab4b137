"""JPEG, through Pillow, or through imagecodecs where that is quicker. Both use libjpeg-turbo."""

import io
from functools import partial
from typing import IO, Any

from fuzzyedge._core.extras import is_installed, require
from fuzzyedge._core.input.pillow import exif_tag, orientation_of, to_array
from fuzzyedge._files import pillow
from fuzzyedge._files.errors import BadImageError
from fuzzyedge._files.jpeg_streams import decode_whole, read_header
from fuzzyedge._files.pages import PageStack, ReadOptions
from fuzzyedge._files.resolution import INCH, NO_UNIT, Resolution, stated_resolution

#: With Huffman codes, a block of 64 pixels takes at least one bit. Arithmetic codes have no limit.
_MOST_PIXELS_PER_BYTE = 8 * 64
#: Pillow copies colour three times on its way into an array. From this many pixels on, that takes
#: longer than importing imagecodecs, which decodes straight into one.
_LEAST_PIXELS_FOR_IMAGECODECS = 2**17
_END_AND_START = b"\xff\xd9\xff\xd8\xff"
_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = 282, 283, 296

write = partial(pillow.write, "JPEG", longest_side=65500, quality=95)


def read(file: IO[bytes], options: ReadOptions) -> PageStack:
    data = file.read()
    opened = pillow.open_image("JPEG", io.BytesIO(data))
    header = read_header(data)
    options.check_size(opened.height, opened.width)
    _refuse_video(data, opened)
    if not header.is_arithmetic:
        pillow.check_length(opened, file, _MOST_PIXELS_PER_BYTE)
    is_plain_color = opened.mode == "RGB" and orientation_of(opened) == 1 and not header.is_lossless
    is_large = opened.height * opened.width >= _LEAST_PIXELS_FOR_IMAGECODECS

    def decode(stream: bytes) -> Any:
        if is_plain_color and is_large and not options.luma and is_installed("imagecodecs"):
            return require("imagecodecs", "formats").jpeg8_decode(stream)
        image = opened if stream is data else pillow.open_image("JPEG", io.BytesIO(stream))
        image.decodermaxblock = len(stream)  # The arithmetic decoder cannot wait for more data.
        # The detectors' luma is Pillow's, and one channel leaves Pillow faster than three.
        return to_array(image.convert("L") if options.luma and image.mode == "RGB" else image)

    stack = PageStack(decode_whole(data, header, decode)[None])
    stack.metadata = stack.metadata.with_resolution(_resolution(opened))
    return stack


def _refuse_video(data: bytes, first: Any) -> None:
    """Refuse a run of pictures of one size. A photograph's further ones are listed or smaller."""
    if "mp" in first.info or "xmp" in first.info or data.count(_END_AND_START) < 2:
        return
    try:
        second = pillow.open_image("JPEG", io.BytesIO(data[data.index(_END_AND_START) + 2 :]))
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
