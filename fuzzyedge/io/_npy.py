"""NumPy's own format, and what the axes of a bare array mean."""

from __future__ import annotations

import math
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from fuzzyedge.io._formats import Format, Target
from fuzzyedge.io._picture import (
    NoPixelsError,
    Pages,
    Picture,
    Request,
    file_size,
    native,
    truncated,
)


class Axes(NamedTuple):
    """An array's shape, read as the detectors read it."""

    stack: tuple[int, ...]
    height: int
    width: int
    channels: int | None

    def shown(self, array: Any) -> Any:
        """Drop a lone channel axis or a fourth channel, from a NumPy or Dask array."""
        if self.channels == 1:
            return array[..., 0]
        return array[..., :3] if self.channels == 4 else array

    def pages(self, array: Any) -> Any:
        """Return the shown array with one leading axis."""
        array = self.shown(array)
        return array.reshape(-1, *array.shape[len(self.stack) :])


def axes_of(shape: tuple[int, ...], dtype: Any) -> Axes:
    """Interpret an array's shape, or refuse an array that is no image."""
    if dtype.kind not in "buif":
        what = "pickled objects, which are never loaded" if dtype.hasobject else f"{dtype} values"
        raise NoPixelsError(f"not an image: the array holds {what}")
    if len(shape) < 2 or min(shape) < 1 or (len(shape) > 2 and shape[-1] == 2):
        raise NoPixelsError(f"not an image: the array's shape is {shape}")
    if len(shape) > 2 and shape[-1] in (1, 3, 4):
        return Axes(shape[:-3], *shape[-3:])
    return Axes(shape[:-2], shape[-2], shape[-1], None)


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, Any]:
    """Return the shape, whether the order is Fortran's, and the dtype."""
    first_version = npy.read_magic(file) == (1, 0)
    return (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(file)


def check_length(file: IO[bytes], shape: tuple[int, ...], dtype: Any) -> None:
    """Refuse a file that ends before the array that starts at its position does."""
    if file_size(file) - file.tell() < math.prod(shape) * dtype.itemsize:
        raise truncated("NPY")


def decode(file: IO[bytes], format: Format, request: Request) -> Picture:
    shape, _, dtype = read_header(file)
    axes = axes_of(shape, dtype)
    request.check_size(axes.height, axes.width, math.prod(axes.stack))
    check_length(file, shape, dtype)
    file.seek(0)
    return Picture(axes.pages(native(npy.read_array(file, allow_pickle=False))))


def encode(file: IO[bytes], pages: Pages, target: Target) -> None:
    array = np.ascontiguousarray(pages[0] if len(pages) == 1 else pages)
    npy.write_array_header_1_0(file, npy.header_data_from_array_1_0(array))
    file.write(array.data)  # unlike `np.save`, this says why a write fails
