"""Reduces an image by area and stretches it."""

import numpy as np

from fuzzyedge._reference.auto.codes import FINE
from fuzzyedge._reference.types import Array


def _sums_between(values: Array, borders: Array) -> Array:
    """Sum the first axis between borders that may cut a pixel."""
    padded = np.concatenate([values, np.zeros_like(values[:1])])
    whole, part = np.divmod(borders, FINE)
    before = FINE * (padded.cumsum(axis=0) - padded)[whole] + part[:, None, None] * padded[whole]
    return np.asarray(np.diff(before, axis=0).swapaxes(0, 1))


def shrink(
    image: Array,
    out: Array,
    rows: Array,
    columns: Array,
    gain: float,
    offset: float,
    threads: int = 1,
) -> None:
    """Store ``mean * gain + offset`` of each reduced pixel, rounded down and held within uint8.

    `image` is uint8 or uint16, and the means count 16-bit levels. Colour may be in any layout, and
    gives four channels, of which the last is 0. `rows` and `columns` (int64) are the borders of the
    reduced pixels, in parts of `FINE`. No result may pass 32 bits before it is held.
    """
    values = np.atleast_3d(image).astype(np.int64) * (257 if image.itemsize == 1 else 1)
    sums = _sums_between(_sums_between(values, rows), columns).astype(np.float32)
    factors = np.float32(gain) / np.outer(np.diff(rows), np.diff(columns)).astype(np.float32)
    levels = (sums * factors[..., None] + np.float32(offset)).clip(0, 255)
    out[...] = levels[..., 0] if out.ndim == 2 else np.pad(levels, ((0, 0), (0, 0), (0, 1)))
