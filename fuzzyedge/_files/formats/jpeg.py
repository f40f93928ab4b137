"""JPEG, through Pillow, or through imagecodecs where that is quicker. Both use libjpeg-turbo."""

import io
from functools import partial
from typing import IO, Any

from fuzzyedge._core.extras import is_installed, require
from fuzzyedge._core.input.pillow import TRANSPOSING, exif_tag, orientation_of, to_array
from fuzzyedge._files import pillow
from fuzzyedge._files.errors import BadImageError
from fuzzyedge._files.jpeg_streams import decode_whole, read_header
from fuzzyedge._files.pages import Metadata, PageStack, ReadOptions
from fuzzyedge._files.resizing import crop_for, resized, scaled_metadata
from fuzzyedge._files.resolution import INCH, NO_UNIT, Resolution, stated_resolution

#: With Huffman codes, a block of 64 pixels takes at least one bit. Arithmetic codes have no limit.
_MOST_PIXELS_PER_BYTE = 8 * 64
#: Pillow copies colour three times on its way into an array. From this many pixels on, that takes
#: longer than importing imagecodecs, which decodes straight into one.
_LEAST_PIXELS_FOR_IMAGECODECS = 2**17
_END_AND_START = b"\xff\xd9\xff\xd8\xff"
_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = 282, 283, 296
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
    # The decoder can skip the colour, and reduce by computing only each block's coarsest waves.
    can_draft = not header.is_lossless
    gray = can_draft and options.gray
    most = min(crop.steps) if crop and can_draft else 1
    reduction = next((each for each in (8, 4, 2) if each <= most), 1)
    is_plain_color = opened.mode == "RGB" and orientation == reduction == 1 and can_draft
    is_large = height * width >= _LEAST_PIXELS_FOR_IMAGECODECS
    wants_color = not (options.luma or gray)

    def decode(stream: bytes) -> Any:
        if is_plain_color and is_large and wants_color and is_installed("imagecodecs"):
            return require("imagecodecs", "formats").jpeg8_decode(stream)
        image = opened if stream is data else pillow.open_image("JPEG", io.BytesIO(stream))
        image.decodermaxblock = len(stream)  # The arithmetic decoder cannot wait for more data.
        if gray or reduction > 1:
            least_size = image.width // reduction, image.height // reduction
            image.draft("L" if gray else None, least_size)
        # The detectors' luma is Pillow's, and one channel leaves Pillow faster than three.
        return to_array(image.convert("L") if options.luma and image.mode == "RGB" else image)

    pixels = decode_whole(data, header, decode)
    if crop and reduction > 1:
        # The last reduced column and row reach beyond the picture, and a turn may put them first.
        left = pixels.shape[1] - width / reduction if orientation in _MIRRORING else 0
        top = pixels.shape[0] - height / reduction if orientation in _FLIPPING else 0
        pixels, _ = resized(pixels, crop.reduced(reduction, left, top))
        metadata = scaled_metadata(metadata, crop)
    stack = PageStack(pixels[None])
    stack.metadata = metadata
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
