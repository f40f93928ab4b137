"""Steps that come before the operation. Each turns a page into another."""

import numpy as np

from fuzzyedge._core.input.arrays import as_frames
from fuzzyedge._core.input.conversion import Converter
from fuzzyedge._core.types import Array
from fuzzyedge._pipeline.pages import PreparedPage


def masked(mask: Array, page: PreparedPage) -> PreparedPage:
    """Join the user's mask to the page's own."""
    height, width = page.shape[-2:]
    if mask.shape != (height, width):
        raise ValueError(f"it is {width}x{height} and the mask is {mask.shape[1]}x{mask.shape[0]}")
    return page._replace(mask=mask if page.mask is None else page.mask & mask)


def as_luma(page: PreparedPage) -> PreparedPage:
    """Turn a streamed image of plain 8-bit colour into the grey that a detector would see."""
    if not (page.color and page.pixels.dtype == np.uint8 and page.value_range is None):
        return page
    luma = page.pixels.map_blocks(_luma, drop_axis=page.pixels.ndim - 1, dtype=np.uint8)
    return page._replace(pixels=luma, color=False)


def _luma(chunk: Array) -> Array:
    rows = as_frames(chunk.reshape(-1, *chunk.shape[-2:]))
    return Converter(rows, "levels").read(rows).reshape(chunk.shape[:-1])
