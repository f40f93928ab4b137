"""Zarr arrays, which the command reads and writes."""

from __future__ import annotations

import math
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuzzyedge._core.extras import require
from fuzzyedge.io._atomic import temporary_beside
from fuzzyedge.io._npy import axes_of
from fuzzyedge.io._picture import BadImageError, Picture, Request, native
from fuzzyedge.io._read import decoding


def is_zarr(path: str) -> bool:
    """Tell whether a path is the folder of a Zarr array or group."""
    return os.path.isdir(path) and any(
        os.path.exists(os.path.join(path, name)) for name in ("zarr.json", ".zarray", ".zgroup")
    )


def open_array(path: str) -> Any:
    """Open an array, the finest level of an OME-Zarr image, or the only array in a group."""
    zarr = require("zarr", "dask")
    with decoding("Zarr"):
        # A store, since zarr would take a name with '::' or '://' for an address.
        node = zarr.open(zarr.storage.LocalStore(os.path.abspath(path), read_only=True), mode="r")
        if isinstance(node, zarr.Array):
            return node
        if pyramids := node.attrs.get("ome", node.attrs).get("multiscales"):
            return node[pyramids[0]["datasets"][0]["path"]]
        names = sorted(node.array_keys())
        if len(names) != 1:
            listed = ", ".join(names[:5]) or "none at its top"
            raise BadImageError(f"it is a Zarr group; name one of its arrays ({listed})")
        return node[names[0]]


def decode(path: str, request: Request) -> Picture:
    """Read a whole array."""
    stored = open_array(path)
    axes = axes_of(stored.shape, stored.dtype)
    request.check_size(axes.height, axes.width, math.prod(axes.stack))
    request.check_count(math.prod(stored.chunks) // (axes.channels or 1), "one chunk")
    with decoding("Zarr"):
        return Picture(axes.pages(native(stored[...])))


def write(path: str, image: Any, compute: Callable[[Any], Any] | None = None) -> None:
    """Write a NumPy array, or a Dask array with even chunks through `compute`."""
    zarr = require("zarr", "dask")
    if image.dtype == bool:
        image = image.astype("uint8") * 255
    with _replacing_folder(path) as folder:
        chunks = "auto" if compute is None else image.chunksize
        store = zarr.storage.LocalStore(folder)
        stored = zarr.create_array(store, shape=image.shape, chunks=chunks, dtype=image.dtype)
        if compute is None:
            stored[...] = image
        else:
            store_chunk, ones = partial(_store_chunk, stored), (1,) * image.ndim
            compute(image.map_blocks(store_chunk, chunks=ones, meta=np.empty(ones, bool)))


def _store_chunk(stored: Any, chunk: NDArray[Any], block_info: Any = None) -> NDArray[np.bool_]:
    stored[tuple(slice(*span) for span in block_info[0]["array-location"])] = chunk
    return np.ones((1,) * chunk.ndim, bool)


@contextmanager
def _replacing_folder(path: str) -> Iterator[str]:
    """Give a folder that takes the name `path` only once the block has ended well."""
    path = os.path.realpath(path)
    if os.path.exists(path) and not _is_replaceable(path):
        raise ValueError(f"{path} exists and is not a Zarr array, so it is not replaced")
    new, old = temporary_beside(path), temporary_beside(path)
    os.mkdir(new)
    try:
        yield new
        if os.path.exists(path):
            os.rename(path, old)
        os.rename(new, path)
    finally:
        if os.path.exists(old) and not os.path.exists(path):
            os.rename(old, path)
        for folder in (new, old):
            shutil.rmtree(folder, ignore_errors=True)


def _is_replaceable(path: str) -> bool:
    """Tell whether a folder holds an array's files and nothing else."""
    own = ("zarr.json", ".zarray", ".zattrs")
    if not os.path.isdir(path) or not all(
        name in own or not name.strip("c.0123456789") for name in os.listdir(path)
    ):
        return False
    if not is_zarr(path):
        return not os.listdir(path)
    return not open_array(path).path  # an array found inside a group has a path
