"""The way into an output of any format, which takes each page as it arrives."""

import math
import os
import pickle
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import IO, Any

import numpy as np

from fuzzyedge._core.ranges.defaults import default_range
from fuzzyedge._core.types import Array
from fuzzyedge._files.chunks import on_tile_grid
from fuzzyedge._files.disk import replacing
from fuzzyedge._files.errors import OneFrameError
from fuzzyedge._files.marks import BLANK_SEAL, seal
from fuzzyedge._files.pages import UNCOUNTED, Page, ReadOptions, WriteOptions, peek
from fuzzyedge._files.registry import OUTPUTS, ZARR, Format
from fuzzyedge._files.samples import keeps_to_default_range, to_full_range
from fuzzyedge._files.series import Series

#: A path, a seekable file, or the names for a file of each page.
Target = str | IO[bytes] | Series


def write_pages(target: Target, pages: Iterable[Any], options: WriteOptions) -> None:
    """Write pages in the format of the options' suffix. The output appears whole or not at all.

    Each page has `metadata`, and the kind of content that the format holds. Pixels must keep to
    their type's default range, unless the options keep the values.
    """
    if isinstance(target, Series):
        target.write(pages, _write_alone, options)
        return
    format = OUTPUTS[options.suffix]
    first, pages = peek(pages)
    count = first.metadata.page_count
    if count > 1 and format.pages == "one":
        raise ValueError(
            f"{format.name} holds one page, and the image has {count}; use {format.roomier}"
        )
    if isinstance(first, Page) and first.is_streamed:
        format.module.write_chunks(
            target, first._replace(pixels=on_tile_grid(first.pixels)), options
        )
        return
    with ExitStack() as files:
        if count == UNCOUNTED and not (format.is_video or format.content == "table"):
            spool = files.enter_context(_spool_for(target))
            pages, options = _counted(pages, spool, format, options)
        if isinstance(target, str) and format is not ZARR:
            target = files.enter_context(replacing(target))
        if format.content == "pixels":
            pages = _storable(pages, format, options)
        if format.is_text and options.comment and not isinstance(target, str):
            comment = options.comment + BLANK_SEAL
            format.module.write(target, pages, options._replace(comment=comment))
            seal(target)
        else:
            format.module.write(target, pages, options)


def _write_alone(path: str, page: Any, options: WriteOptions) -> None:
    write_pages(path, [page._replace(metadata=page.metadata._replace(page_count=1))], options)


def _spool_for(target: str | IO[bytes]) -> IO[bytes]:
    """Open a nameless file on the target's disk, which has room for about as much."""
    import tempfile

    folder = (os.path.dirname(target) or os.curdir) if isinstance(target, str) else None
    try:
        return tempfile.TemporaryFile(prefix=".fuzzyedge-", dir=folder)
    except OSError as error:
        raise OSError(error.errno, error.strerror, target) from None


def _counted(
    pages: Iterable[Any], spool: IO[bytes], format: Format, options: WriteOptions
) -> tuple[Iterator[Any], WriteOptions]:
    """Let frames wait in a file, to learn what a format must know before it writes the first."""
    count, pixel_count, keep_values = 0, 0, options.keep_values
    for count, page in enumerate(pages, 1):
        if count > 1 and format.pages == "one":
            raise OneFrameError(format.name, options.suffix)
        if isinstance(page, Page):
            pixel_count += math.prod(page.size)
            keep_values = keep_values or not keeps_to_default_range(page.pixels)
        if format.holds_pages and options.max_pixels:
            ReadOptions(options.max_pixels).check_count(
                pixel_count, f"what {format.name} must hold"
            )
        pickle.dump(page, spool, pickle.HIGHEST_PROTOCOL)

    def replay() -> Iterator[Any]:
        spool.seek(0)
        for _ in range(count):
            page = pickle.load(spool)
            metadata = page.metadata._replace(page_count=count, pixel_count=pixel_count)
            yield page._replace(metadata=metadata)

    return replay(), options._replace(keep_values=keep_values)


def _storable(pages: Iterable[Page], format: Format, options: WriteOptions) -> Iterator[Page]:
    """Give each page a type that the format holds, or refuse pages that it cannot hold."""
    layouts = set()
    for page in pages:
        pixels = page.pixels
        layouts.add((pixels.shape, pixels.dtype))
        if len(layouts) > 1 and format.pages == "alike":
            raise ValueError(
                f"{format.name} cannot hold pages that differ in size or type; use {format.roomier}"
            )
        is_colored_bool = pixels.dtype == bool and page.color
        fits = issubclass(pixels.dtype.type, format.dtypes) and not is_colored_bool
        if not (fits or options.keep_values):
            page = page._replace(pixels=scaled_for(format, pixels, default_range(pixels.dtype)))
        yield page


def scaled_for(format: Format, pixels: Array, value_range: tuple[float, float]) -> Array:
    """Spread a range over uint8, or over uint16 if the values need it and the format has it."""
    fits_8_bits = pixels.itemsize == 1 or (pixels.dtype.kind != "f" and value_range == (0, 255))
    is_deep = np.uint16 in format.dtypes and not fits_8_bits
    return to_full_range(pixels, value_range, np.uint16 if is_deep else np.uint8)
