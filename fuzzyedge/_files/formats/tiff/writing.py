"""The tags of the TIFFs that are written, and the writing of pages through tifffile."""

from collections.abc import Iterable
from typing import IO, Any

import numpy as np
import tifffile

from fuzzyedge._files.formats.tiff.stacks import ImageJ
from fuzzyedge._files.georeferencing import GEO_TAGS
from fuzzyedge._files.pages import Metadata, Page, WriteOptions, peek
from fuzzyedge._files.resolution import Resolution

#: A classic TIFF has offsets of 32 bits. The margin leaves room for the IFDs.
MAX_CLASSIC_BYTES = 2**32 - 2**26
_MOST_RATIONAL = 2**32 - 1


def write(file: IO[bytes], pages: Iterable[Page], options: WriteOptions) -> None:
    first, pages = peek(pages)
    # The choice of BigTIFF cannot wait, so the size is estimated, with the larger of two guesses.
    like_first = first.metadata.page_count * first.pixels.nbytes
    like_source = first.metadata.pixel_count * first.pixels[0, 0].nbytes
    with open_writer(file, max(like_first, like_source)) as tiff:
        for number, (pixels, metadata, *_) in enumerate(pages):
            settings = ifd_options(metadata, number, pixels.shape, pixels.dtype, options)
            tiff.write(pixels, compressionargs={"level": 1}, **settings)


def open_writer(file: IO[bytes], size: int) -> Any:
    """Return a tifffile writer for this many bytes of pixels."""
    handle = tifffile.FileHandle(file, "wb", name="image.tif")
    return tifffile.TiffWriter(handle, bigtiff=size > MAX_CLASSIC_BYTES)


def ifd_options(
    metadata: Metadata, number: int, shape: tuple[int, ...], dtype: Any, options: WriteOptions
) -> dict[str, Any]:
    """Return the options of `TiffWriter.write` for the page with this number."""
    resolution, description = _resolution_of(metadata), options.comment
    if number == 0 and metadata.stack is not None:
        description = metadata.stack.text(options.comment, shape, np.dtype(dtype))
    return {
        "photometric": "rgb" if len(shape) > 2 else "minisblack",
        "compression": "zlib",
        "description": description or None,
        "metadata": None,
        "resolution": resolution and resolution[:2],
        "resolutionunit": resolution and resolution.unit,
        "extratags": [
            (code, GEO_TAGS[code], len(value), value, False)
            for code, value in (metadata.geo_tags or {}).items()
        ],
    }


def _resolution_of(metadata: Metadata) -> Resolution | None:
    """Return the resolution for a page's tags, if it has one that fits into them."""
    is_in_own_unit = isinstance(metadata.stack, ImageJ)
    resolution = metadata.resolution if is_in_own_unit else metadata.best_resolution
    fits = resolution and all(1 / _MOST_RATIONAL < each < _MOST_RATIONAL for each in resolution[:2])
    return resolution if fits else None
