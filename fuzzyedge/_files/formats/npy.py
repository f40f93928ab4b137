"""NumPy's own format."""

import io
import math
from collections.abc import Iterable, Iterator
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from fuzzyedge._core.types import Array
from fuzzyedge._files.axes import Axes, axes_of
from fuzzyedge._files.chunks import Region
from fuzzyedge._files.disk import file_size
from fuzzyedge._files.errors import truncated
from fuzzyedge._files.marks import as_blanks
from fuzzyedge._files.pages import Page, PageStack, ReadOptions, WriteOptions

_MAPPED_BYTES = 2**25


def read(file: IO[bytes], options: ReadOptions) -> Iterable[Page]:
    axes, by_columns, dtype = _read_header(file)
    # In Fortran's order, each page is scattered over the whole file.
    whole = by_columns or options.all_at_once or not axes.stack
    options.check_size(axes.height, axes.width, math.prod(axes.stack) if whole else 1)
    _check_length(file, axes, dtype)
    if not whole:
        return _read_each(file, axes, dtype)
    file.seek(0)
    return PageStack(axes.as_pages(npy.read_array(file, allow_pickle=False)))


def read_page(file: IO[bytes], options: ReadOptions, number: int) -> Page | None:
    axes, by_columns, dtype = _read_header(file)
    if by_columns or number >= axes.metadata.page_count:
        return None
    options.check_size(axes.height, axes.width)
    _check_length(file, axes, dtype)
    file.seek(file.tell() + number * axes.page_samples * dtype.itemsize)
    return next(_read_each(file, axes, dtype))


def _read_each(file: IO[bytes], axes: Axes, dtype: Any) -> Iterator[Page]:
    metadata = axes.metadata
    for _ in range(metadata.page_count):
        values = np.frombuffer(file.read(axes.page_samples * dtype.itemsize), dtype)
        yield Page(axes.as_pages(values)[0], metadata)


def _read_header(file: IO[bytes]) -> tuple[Axes, bool, Any]:
    """Return the axes, whether the order is Fortran's, and the dtype."""
    is_first_version = npy.read_magic(file) == (1, 0)
    read_fields = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, by_columns, dtype = read_fields(file)
    return axes_of(shape, dtype), by_columns, dtype


def _check_length(file: IO[bytes], axes: Axes, dtype: Any) -> None:
    """Refuse a file that ends before the array that starts at its position does."""
    if file_size(file) - file.tell() < math.prod(axes.stack) * axes.page_samples * dtype.itemsize:
        raise truncated("NPY")


def read_chunks(path: str, options: ReadOptions) -> Page:
    with open(path, "rb") as file:
        axes, _, dtype = _read_header(file)
        _check_length(file, axes, dtype)
    return axes.as_chunks(partial(_read_region, path), dtype, (1,) * (len(axes.stack) + 2), options)


def _read_region(path: str, region: Region) -> Array:
    # A memory map counts as memory until it is closed, and the system maps far more than is
    # touched. So the file is mapped anew for every few lines along its slowest axis.
    stored = np.load(path, mmap_mode="r")
    chunk = np.empty(stored[region].shape, stored.dtype.newbyteorder("="))
    axis = max(range(len(region)), key=lambda axis: stored.strides[axis] * (chunk.shape[axis] > 1))
    step = max(1, _MAPPED_BYTES // stored.strides[axis])
    for start in range(0, chunk.shape[axis], step):
        lines = (*[slice(None)] * axis, slice(start, start + step))
        chunk[lines] = np.load(path, mmap_mode="r")[region][lines]
    return chunk


def write(file: IO[bytes], pages: Iterable[Page], options: WriteOptions) -> None:
    for number, page in enumerate(pages):
        array, count = np.ascontiguousarray(page.pixels), page.metadata.page_count
        if number == 0:
            header = npy.header_data_from_array_1_0(array)
            header["shape"] = (count, *array.shape) if count > 1 else array.shape
            _write_header(file, header, as_blanks(options.comment))
        file.write(array.data)  # Unlike `np.save`, this says why a write fails.


def _write_header(file: IO[bytes], header: dict[str, Any], blanks: bytes) -> None:
    """Write NumPy's own header, with `blanks` at the start of its padding."""
    npy.write_array_header_1_0(plain := io.BytesIO(), header)
    magic, text = plain.getvalue()[:8], plain.getvalue()[10:]  # The text's length lies between.
    if blanks:
        text = text.rstrip() + blanks
        used = len(magic) + 2 + len(text) + 1
        text += b" " * (-used % npy.ARRAY_ALIGN) + b"\n"
    file.write(magic + len(text).to_bytes(2, "little") + text)
