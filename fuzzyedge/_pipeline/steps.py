"""Steps that come before the operation. Each turns a page into another."""

import numpy as np

from fuzzyedge._core.types import Array
from fuzzyedge._files.pages import Page, ReadOptions
from fuzzyedge._files.resizing import as_asked, to_gray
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
    return page._replace(pixels=to_gray(page.pixels), color=False)


def gray_and_sized(options: ReadOptions, page: PreparedPage) -> PreparedPage:
    """Make the page grey or resize it, with its mask and its scale, as `io.read` would."""
    plain = Page(page.pixels, page.metadata, page.mask, stack_axes=len(page.shape) - 2)
    done = as_asked(plain, options)
    return page._replace(
        pixels=done.pixels, metadata=done.metadata, mask=done.mask, color=done.color
    )
