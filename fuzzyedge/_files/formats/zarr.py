"""Zarr arrays, which the command reads and writes."""

import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from fuzzyedge._core.extras import require
from fuzzyedge._core.types import Array
from fuzzyedge._files.axes import axes_of
from fuzzyedge._files.chunks import Region
from fuzzyedge._files.disk import is_zarr, renaming, temporary_folder
from fuzzyedge._files.errors import BadImageError, decoding
from fuzzyedge._files.pages import Page, ReadOptions, WriteOptions, as_one_array
from fuzzyedge._files.resolution import MILLIMETERS, as_sizes
from fuzzyedge._files.samples import in_native_order


def _open_array(path: str) -> tuple[Any, tuple[float, float] | None]:
    """Open an array, the finest level of an OME-Zarr image, or the only array in a group.

    It comes with the size of its pixels, if that is stated.
    """
    zarr = require("zarr", "dask")
    with decoding("Zarr"):
        # Given a name and not a store, zarr would take '::' or '://' in it for an address.
        node = zarr.open(zarr.storage.LocalStore(os.path.abspath(path), read_only=True), mode="r")
        if isinstance(node, zarr.Array):
            return node, None
        if "bioformats2raw.layout" in _ome(node) and "plate" not in _ome(node):
            node = node["0"]  # Each series is a group of its own.
        if pyramids := _ome(node).get("multiscales"):
            return node[pyramids[0]["datasets"][0]["path"]], _pixel_size(pyramids[0])
        if len(arrays := list(node.array_keys())) == 1:
            return node[arrays[0]], None
        raise BadImageError(_which_to_name(node, path))


def _ome(group: Any) -> Any:
    """Return a group's OME attributes, which version 0.5 moved under a key of their own."""
    return group.attrs.get("ome", group.attrs)


def _which_to_name(group: Any, path: str) -> str:
    """Say what a group of several images is, with the path of one of them."""
    if plate := _ome(group).get("plate"):
        kind, well = "plate", group[plate["wells"][0]["path"]]
    elif "well" in _ome(group):
        kind, well = "well", group
    else:
        listed = ", ".join(sorted(group.keys())[:5]) or "it has none"
        return f"it is a Zarr group; name one of its arrays or groups ({listed})"
    field = os.path.join(path, well.path, _ome(well)["well"]["images"][0]["path"])
    return f"it is an OME-Zarr {kind}; name one of its fields, such as {field}"


def _pixel_size(pyramid: Any) -> tuple[float, float] | None:
    """Return the finest level's scale along the last two axes, in millimetres."""
    try:
        size = np.array([MILLIMETERS[axis["unit"]] for axis in pyramid["axes"][-2:]])
        for part in (pyramid["datasets"][0], pyramid):
            for step in part.get("coordinateTransformations", ()):
                size *= step.get("scale", (1, 1))[-2:]
    except (KeyError, TypeError, ValueError, AttributeError):  # The picture is sound without it.
        return None
    return as_sizes(size[-1], size[0])


def read(path: str, options: ReadOptions) -> Iterator[Page]:
    """Decode a stack in slabs as thick as its chunks, so that each chunk is decoded once."""
    stored, pixel_size = _open_array(path)
    axes = axes_of(stored.shape, stored.dtype)
    metadata = axes.metadata._replace(pixel_size=pixel_size)
    step = min(stored.chunks[0], stored.shape[0]) if axes.stack else axes.height
    pages_in_slab = step * math.prod(axes.stack[1:]) if axes.stack else 1
    options.check_size(axes.height, axes.width, pages_in_slab)
    options.check_count(math.prod(stored.chunks) // math.prod(axes.channels), "one chunk")
    for start in range(0, stored.shape[0], step):
        for pixels in axes.as_pages(stored[start : start + step]):
            yield Page(pixels, metadata)


def read_chunks(path: str, options: ReadOptions) -> Page:
    stored, pixel_size = _open_array(path)
    axes = axes_of(stored.shape, stored.dtype)
    image = axes.as_chunks(partial(_read_region, stored), stored.dtype, stored.chunks, options)
    return image._replace(metadata=axes.metadata._replace(pixel_size=pixel_size))


def _read_region(stored: Any, region: Region) -> Array:
    with decoding("Zarr"):
        return in_native_order(stored[region])


def write(path: str, pages: Iterable[Page], options: WriteOptions) -> None:
    image = as_one_array(pages)
    with _replacing_array(path, image, "auto", options.comment) as stored:
        # After an error, zarr would go on writing the other chunks that it was given.
        cuts = (range(0, *sides) for sides in zip(image.shape, stored.chunks, strict=True))
        for corner in product(*cuts):
            region = tuple(map(slice, corner, np.add(corner, stored.chunks).tolist()))
            stored[region] = image[region]


def write_chunks(path: str, page: Page, options: WriteOptions) -> None:
    """Write a Dask array of bool or uint8 whose chunks are even."""
    image = page.pixels.astype("uint8") * 255 if page.pixels.dtype == bool else page.pixels
    with _replacing_array(path, image, image.chunksize, options.comment) as stored:
        store_chunk, ones = partial(_store_chunk, stored), (1,) * image.ndim
        options.compute(image.map_blocks(store_chunk, chunks=ones, meta=np.empty(ones, bool)))


def _store_chunk(stored: Any, chunk: Array, block_info: Any = None) -> Array:
    stored[tuple(slice(*span) for span in block_info[0]["array-location"])] = chunk
    return np.ones((1,) * chunk.ndim, bool)


@contextmanager
def _replacing_array(path: str, like: Any, chunks: Any, comment: str) -> Iterator[Any]:
    """Give a new array that takes the name `path` only once the block has ended well."""
    zarr = require("zarr", "dask")
    path = os.path.realpath(path)
    if os.path.exists(path) and not _is_replaceable(path):
        raise ValueError(f"{path} exists and is not a Zarr array, so it is not replaced")
    with temporary_folder(path) as hidden:
        new, old = os.path.join(hidden, "new"), os.path.join(hidden, "old")
        store = zarr.storage.LocalStore(new)
        layout = {"shape": like.shape, "chunks": chunks, "dtype": like.dtype}
        yield zarr.create_array(store, **layout, attributes={"comment": comment} if comment else {})
        with renaming():
            try:  # A folder cannot replace another in one step, so the old one may have to return.
                if os.path.exists(path):
                    os.rename(path, old)
                os.rename(new, path)
            finally:
                if os.path.exists(old) and not os.path.exists(path):
                    os.rename(old, path)


def _is_replaceable(path: str) -> bool:
    """Tell whether a folder holds an array's files and nothing else."""
    if not os.path.isdir(path):
        return False
    names = set(os.listdir(path))
    # The chunks lie in a folder called "c", or in files with names such as "0.1".
    if any(name.strip("c.0123456789") for name in names - {"zarr.json", ".zarray", ".zattrs"}):
        return False
    if not is_zarr(path):
        return not names
    return not _open_array(path)[0].path  # Only an array inside a group has a path of its own.
