"""AVIF, through Pillow, or through imagecodecs where it has more than 8 bits."""

import io
import re
from collections.abc import Iterator
from typing import IO

from fuzzyedge._core.extras import require
from fuzzyedge._core.input.pillow import orientation_of, upright
from fuzzyedge._files import pillow
from fuzzyedge._files.errors import BadImageError, damaged
from fuzzyedge._files.pages import Page, ReadOptions
from fuzzyedge._files.samples import pages_of

#: The most pixels in a frame of AV1's levels 2 to 6, by the level's code divided by four.
_LEVEL_PIXELS = (278_784, 1_065_024, 2_359_296, 8_912_896, 35_651_584)
#: A photograph of good quality has fewer pixels than this for each of its bytes.
_USUAL_PIXELS_PER_BYTE = 32


def read(file: IO[bytes], options: ReadOptions) -> Iterator[Page]:
    from PIL import features

    if "avif" not in features.get_supported_modules():
        raise BadImageError("the file is an AVIF image, which needs Pillow 11.3 or later")
    data = file.read()
    image = pillow.open_image("AVIF", io.BytesIO(data), "Avif")
    options.check_size(image.height, image.width)
    if data.endswith(bytes(16)):  # The decoder would take them for data.
        raise damaged("AVIF", "its end is zeroed")
    if _has_false_size(data, image.height * image.width):
        raise damaged("AVIF", f"it claims {image.width}x{image.height} pixels, and holds fewer")
    if (bits := _depth(data)) == 8:
        yield from pillow.read_frames(image, options)
        return
    options.check_size(image.height, image.width, image.n_frames)
    frames = require("imagecodecs", "formats").avif_decode(data, numthreads=1)
    frames = frames.reshape(image.n_frames, image.height, image.width, -1)
    for page in pages_of(frames, bits, options):
        yield page._replace(pixels=upright(page.pixels, orientation_of(image)))


def _has_false_size(data: bytes, pixels: int) -> bool:
    """Tell whether the frames are too small for the picture, to which libavif would enlarge them.

    Their level limits their size. An encoder may understate it, so the file must be short as well.
    """
    if pixels <= _USUAL_PIXELS_PER_BYTE * len(data):
        return False
    level = max(code[0] & 0x1F for code in re.findall(b"av1C.(.)", data, re.DOTALL)) // 4
    frames = data.count(b"av01")  # A large picture may be a grid of them.
    return level < len(_LEVEL_PIXELS) and pixels > frames * _LEVEL_PIXELS[level]


def _depth(data: bytes) -> int:
    """Read the bits of a sample from the codec's configuration."""
    flags = data[data.index(b"av1C") + 6]
    return 12 if flags & 0x20 else 10 if flags & 0x40 else 8
