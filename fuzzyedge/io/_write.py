"""Writing a file of any format."""

import io
import math
import os
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fuzzyedge._core.input.pillow import to_array
from fuzzyedge._core.options import choice
from fuzzyedge._core.ranges.defaults import image_range
from fuzzyedge._core.ranges.files import finite_extent
from fuzzyedge._core.types import ValueRange
from fuzzyedge._files.axes import axes_of
from fuzzyedge._files.disk import suffix_of
from fuzzyedge._files.errors import NoPixelsError
from fuzzyedge._files.pages import CurvesPage, Page, PageStack, WriteOptions
from fuzzyedge._files.registry import FILE_SUFFIXES, OUTPUTS
from fuzzyedge._files.samples import keeps_to_default_range
from fuzzyedge._files.sinks import scaled_for, write_pages
from fuzzyedge._lines.curves import Curves


def write(
    path: str | os.PathLike[str] | IO[bytes],
    image: ArrayLike | Curves,
    *,
    format: str | None = None,
    value_range: ValueRange = None,
) -> None:
    """Write an image so that a viewer shows it.

    True is white, and floats on 0..1 are spread over 16 bits, or over 8 in JPEG, BMP, GIF and
    WebP. NPY keeps any array as it is. The file appears whole or not at all.

    Parameters
    ----------
    path : str, path or binary file
        Its suffix chooses the format: png, jpg, bmp, gif, webp, pbm, pgm, ppm, tif, dcm or npy,
        and svg or geojson for curves. A file is written from its position on, and stays open.
    image : array_like or Curves
        (H, W) or (H, W, 3). Leading axes become pages, which JPEG and BMP cannot hold.
    format : str, optional
        One of those suffixes, in place of the path's. A file that has no name needs it.
    value_range : (low, high) or "image", optional
        The values that mean black and white. It is needed for floats beyond 0..1, and for
        integers beyond 0..255 other than uint16, except in TIFF and NPY, which keep such values.

    Examples
    --------
    >>> import tempfile
    >>> from fuzzyedge.io import read
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write(f"{folder}/edges.png", [[True, False]])
    ...     read(f"{folder}/edges.png")
    array([[255,   0]], dtype=uint8)
    """
    if isinstance(path, str | bytes | os.PathLike):
        name = os.fsdecode(path)
        _write(name, name, _suffix(name, format), image, value_range)
        return
    if not hasattr(path, "write") or isinstance(path, io.TextIOBase):
        raise TypeError(f"path must be a path or a binary file, not {type(path).__name__}")
    own_name = getattr(path, "name", None)  # It may be the number of a descriptor.
    name = os.fsdecode(own_name) if isinstance(own_name, str | bytes | os.PathLike) else ""
    if not (suffix := _suffix(name, format)):
        raise ValueError('a file whose name has no suffix needs a format, such as format="png"')
    # Some writers seek back to the start, and an error must leave the caller's file as it was.
    _write(encoded := io.BytesIO(), name or suffix, suffix, image, value_range)
    path.write(encoded.getvalue())


def _suffix(name: str, format: str | None) -> str:
    if format is None:
        return suffix_of(name)
    curves = [suffix for suffix, entry in OUTPUTS.items() if entry.content == "curves"]
    names = [suffix[1:] for suffix in (*FILE_SUFFIXES, *curves)]
    given = format.lower().removeprefix(".") if isinstance(format, str) else format
    return "." + choice("format", given, names)


def _write(
    target: str | IO[bytes], name: str, suffix: str, image: Any, value_range: ValueRange
) -> None:
    holds_curves = suffix in OUTPUTS and OUTPUTS[suffix].content == "curves"
    if isinstance(image, Curves):
        if not holds_curves:
            raise ValueError(f"curves need a .svg or .geojson path, not {name!r}; or draw() them")
        write_pages(target, [CurvesPage(image)], WriteOptions(suffix))
        return
    if holds_curves:
        raise ValueError(f"{name!r} takes curves, which trace(image) gives, and no pixels")
    if suffix not in FILE_SUFFIXES:
        raise ValueError(f"path must end in one of {' '.join(FILE_SUFFIXES)}, not {name!r}")
    array = as_numbers(image, "image")
    try:
        axes = axes_of(array.shape, array.dtype)
    except NoPixelsError:
        raise ValueError(
            f"image must be (H, W), (H, W, 3) or a stack of them, with pixels, not {array.shape}"
        ) from None
    format = OUTPUTS[suffix]
    keep_values = format.name == "NPY" and value_range is None
    stack = PageStack(array[None] if keep_values else axes.as_pages(array))
    pages = iter(stack)
    if value_range is not None:
        pages = (
            Page(scaled_for(format, pixels, _checked(value_range, pixels)), stack.metadata)
            for pixels in stack.pixels
        )
    elif format.name == "TIFF":
        keep_values = not keeps_to_default_range(stack.pixels)
    elif not keep_values and not keeps_to_default_range(stack.pixels):
        _check_finite(stack.pixels)
        raise ValueError(
            f"image holds {array.dtype.name} values from {array.min():g} to {array.max():g}; give "
            'value_range=(low, high) or "image", or keep the values in a .tif or .npy file'
        )
    write_pages(target, pages, WriteOptions(suffix, keep_values=keep_values))


def as_numbers(image: Any, name: str) -> NDArray[Any]:
    """Turn a Pillow image, or anything that NumPy takes, into an array of real numbers."""
    array = to_array(image) if hasattr(image, "getbands") else np.asarray(image)
    if array.dtype.kind not in "buif":
        raise TypeError(f"{name} must hold bools, integers or floats, not {array.dtype}")
    return array


def _check_finite(pixels: NDArray[Any]) -> None:
    if bad := pixels.size - np.count_nonzero(np.isfinite(pixels)):
        raise ValueError(f"image holds {bad} NaN or infinite values; replace them first")


def _checked(value_range: Any, pixels: NDArray[Any]) -> tuple[float, float]:
    _check_finite(pixels)
    if isinstance(value_range, str) and value_range == "image":
        return image_range(finite_extent(pixels))
    try:
        low, high = map(float, value_range)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low < high < math.inf:
        raise ValueError(
            f'value_range must be (low, high), rising, or "image", not {value_range!r}'
        )
    return low, high
