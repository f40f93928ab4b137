"""Reading a file of any format."""

import io
import os
from contextlib import AbstractContextManager, nullcontext
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from fuzzyedge._core.options import brief, flag, integer, warn
from fuzzyedge._core.ranges.defaults import TWELVE_BITS, RangeWarning
from fuzzyedge._files.disk import BUFFER_BYTES
from fuzzyedge._files.errors import TooLargeError, UnequalPagesError
from fuzzyedge._files.pages import MAX_PIXELS, Doubt, Metadata, ReadOptions, Size, as_one_array
from fuzzyedge._files.resizing import as_asked, check_limit
from fuzzyedge._files.sources import open_pages, read_page
from fuzzyedge.io._errors import naming

Source = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes]

_CURES = {TooLargeError: " (max_pixels= raises it)", UnequalPagesError: "; read one with page="}


def read(
    path: Source,
    *,
    gray: bool = False,
    size: int | tuple[int, int] | None = None,
    window: bool = True,
    page: int | None = None,
    max_pixels: int = MAX_PIXELS,
) -> NDArray[Any]:
    """Read an image file as a viewer would show it.

    The picture is upright, dark is low, a palette is resolved, transparency is laid over white
    and no depth is lost. A range that the file states is spread over uint8 or uint16; other data
    comes as stored. The format is known by the content, not by the name.

    Parameters
    ----------
    path : str, path, bytes or binary file
        A PNG, JPEG, TIFF, DICOM, NPY, BMP, GIF, WebP, PBM, PGM, PPM, AVIF, JPEG 2000 or JPEG XL
        file, or one of Pillow's rarer formats. Bytes are the file's content.
    gray : bool
        Return the luma of colour. A JPEG gives the luma that it stores, which is quicker.
    size : int or (int, int), optional
        Resize with antialiasing, in the same dtype. One number is the length of the shorter side.
        A (width, height) is filled, and what does not fit is cropped about the centre.
    window : bool
        Apply a DICOM's window, which clips. With False, a grey DICOM comes in the modality's own
        values, such as Hounsfield units, neither scaled nor inverted.
    page : int, optional
        Return only this page, counted from 0. Needed where the pages differ in size.
    max_pixels : int
        Refuse a file whose header claims more pixels than this, over all its pages, and a `size`
        that would give more.

    Returns
    -------
    ndarray
        (H, W) or (H, W, 3), with a leading axis if there are several pages or frames.

    Raises
    ------
    OSError
        If the file cannot be read. Where its content is at fault, the error is a ValueError too.
    ImportError
        If the file needs the ``formats`` extra.

    Examples
    --------
    >>> read(b"P2 3 1 10  0 5 10")
    array([[  0, 128, 255]], dtype=uint8)
    >>> read(b"P2 3 1 10  0 5 10", size=2).shape
    (2, 6)
    """
    if not isinstance(max_pixels, int | float | np.integer) or not max_pixels >= 1:
        raise ValueError(f"max_pixels must be a positive number, not {max_pixels!r}")
    if not isinstance(window, bool | np.bool_):
        raise TypeError(f"window must be True or False, not {window!r}")
    if not isinstance(page, int | np.integer | None):
        raise TypeError(f"page must be an integer or None, not {page!r}")
    options = ReadOptions(
        max_pixels,
        all_at_once=page is None,
        span="window" if window else "none",
        gray=flag("gray", gray),
        size=None if size is None else _checked_size(size, max_pixels),
    )
    name = path if isinstance(path, str | os.PathLike) else getattr(path, "name", "the file")
    with naming(name, _CURES), _opened(path) as file:
        if page is None:
            with open_pages(file, options) as pages:
                changed = (as_asked(each, options) for each in pages)
                image = as_one_array(changed if options.gray or options.size else pages)
                metadata = pages.metadata
        else:
            image, metadata, *_ = as_asked(read_page(file, options, int(page)), options)
    if metadata.doubt is Doubt.FLAT_WINDOW and page is None:  # One page of a stack may be flat.
        warn(f"{metadata.doubt}; pass window=False", RangeWarning)
    _warn_if_faint(image, metadata)
    # A page that is part of a stack must not keep all of it in memory.
    return image if image.flags.carray and page is None else np.array(image, order="C")


def _checked_size(size: object, max_pixels: float) -> Size:
    checked: Size
    if not isinstance(size, tuple | list | np.ndarray) or np.shape(size) == ():
        checked = integer("size", size, 1)
    elif len(size) == 2:
        checked = integer("size's width", size[0], 1), integer("size's height", size[1], 1)
    else:
        raise ValueError(f"size must be one number or (width, height), not {brief(size)}")
    check_limit(checked, max_pixels, "size")
    return checked


def _opened(path: Source) -> AbstractContextManager[IO[bytes]]:
    if isinstance(path, str | os.PathLike):
        return open(path, "rb", BUFFER_BYTES)
    if isinstance(path, bytes | bytearray | memoryview):
        return io.BytesIO(path)
    if not hasattr(path, "read") or isinstance(path, io.TextIOBase):
        raise TypeError(f"path must be a path, bytes or a binary file, not {type(path).__name__}")
    return nullcontext(path)


def _warn_if_faint(image: NDArray[Any], metadata: Metadata) -> None:
    """Signed or inverted 16-bit data is not dark, so the detectors' own warning would miss it."""
    black, white = metadata.stored_range or (0, 0)
    if metadata.range_is_stated or black == 0:
        return
    low, high = int(image.min()), int(image.max())
    if image.dtype == np.uint16 and 0 < high - low <= 4 * TWELVE_BITS:
        warn(
            f"the file gives no window, and spreading its range of {black:g} to {white:g} leaves "
            f"values only from {low} to {high}; pass value_range='image' to a detector, or read a "
            "DICOM with window=False and choose a value_range",
            RangeWarning,
        )
