"""Conversions between the values that files store and the full range of a type."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from fuzzyedge._core.input.pillow import Blend, over_white, white_of
from fuzzyedge._core.ranges.defaults import image_range, unremarkable_values
from fuzzyedge._core.ranges.files import finite_extent
from fuzzyedge._core.tones import Scale
from fuzzyedge._core.types import Array
from fuzzyedge._files.pages import Metadata, Page, ReadOptions
from fuzzyedge._files.reveal import revealed

#: Converting so many rows at a time keeps the temporary arrays in the cache.
_BAND_ROWS = 16


def in_native_order(values: Array) -> Array:
    """Return the values in this machine's byte order."""
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def keeps_to_default_range(pixels: Array) -> bool:
    """Tell whether the values lie between their type's black and white."""
    if pixels.dtype in (bool, np.uint8, np.uint16):
        return True
    least, most = unremarkable_values(pixels.dtype, has_range=False)
    return bool(pixels.min() >= least and pixels.max() <= most)


def expand_levels(values: Array, top: int) -> Array:
    """Spread the integers 0..top over uint8, or over uint16 if they need it."""
    dtype = np.uint8 if top <= 255 else np.uint16
    if top == white_of(dtype):
        return values.astype(dtype, copy=False)
    table = np.floor(np.arange(top + 1, dtype=np.float64) * white_of(dtype) / top + 0.5)
    levels: Array = table.astype(dtype)[values.view(np.uint8) if values.dtype == bool else values]
    return levels


def pages_of(
    frames: Array, bits: int, options: ReadOptions, *, premultiplied: bool = False
) -> Iterator[Page]:
    """Turn (N, H, W, channels) of grey or RGB samples, which may end in alpha, into pages."""
    metadata = Metadata(len(frames), frames[..., 0].size)
    is_spread = frames.dtype.kind == "u" and bits <= 16
    if is_spread:
        metadata = metadata._replace(stored_range=(0, 2**bits - 1), range_is_stated=bits < 16)

    def show(samples: Array, blend: Blend) -> Array:
        return blend(samples, premultiplied=premultiplied)

    for samples in frames:
        samples = expand_levels(samples, 2**bits - 1) if is_spread else samples
        if samples.shape[-1] in (1, 3):
            yield Page(samples[..., 0] if samples.shape[-1] == 1 else samples, metadata)
        else:
            page = Page(show(samples, over_white), metadata)
            yield revealed(page, partial(show, samples)) if options.reveals else page


def to_full_range(pixels: Array, value_range: Any, dtype: Any) -> Array:
    """Map (low, high) or "image" to all of an unsigned type, or to 0..1 in floats. NaN is black."""
    low, high = image_range(finite_extent(pixels)) if value_range == "image" else value_range
    white = white_of(dtype)
    if white > 1 and pixels.dtype == dtype and (low, high) == (0, white):
        return pixels
    if pixels.dtype == bool and (low, high, white) == (0, 1, 255):
        return pixels * np.uint8(255)

    def scale(values: Array) -> Any:
        shares = np.fmax(Scale(low, high).shares(values), 0)
        return (shares * white + 0.5 if white > 1 else shares).astype(dtype)

    is_table_quicker = pixels.dtype == np.uint16 and pixels.size > 2**16
    convert = scale(np.arange(2**16)).take if is_table_quicker else scale
    scaled = np.empty(pixels.shape, dtype)
    for top in range(0, len(pixels), _BAND_ROWS):
        scaled[top : top + _BAND_ROWS] = convert(pixels[top : top + _BAND_ROWS])
    return scaled
