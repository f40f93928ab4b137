"""Rule systems on uint8 images: through tables, or fed with any weighted sums."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from fuzzyedge._reference.neighbors import shifter, store_band
from fuzzyedge._reference.types import Array


def _contrast(image: Array, all_sides: bool) -> Array:
    at = shifter(image.astype(np.int32), 1)
    offsets = (-1, 0), (0, 1), (1, 0), (0, -1)
    north, east, south, west = (np.abs(at(*offset) - at(0, 0)) for offset in offsets)
    corners = [(east, south), (south, west), (west, north), (north, east)][: 4 if all_sides else 1]
    return np.asarray(np.min([np.maximum(*corner) for corner in corners], axis=0))


def contrast_above(image: Array, out: Array, top: int, all_sides: bool, limit: int) -> None:
    """Mark where the contrast exceeds `limit`.

    The contrast of a corner is the greater of its two absolute differences. That of a pixel is
    the least over its four corners if `all_sides`, and otherwise that of its south-east corner.
    """
    store_band(out, top, _contrast(image, all_sides) > limit)


def contrast_lookup(image: Array, out: Array, top: int, all_sides: bool, table: Array) -> None:
    """Look the contrast up in a table of 256 entries."""
    store_band(out, top, table[_contrast(image, all_sides)])


def _weighted_sum(image: Array, taps: Iterable[Sequence[Any]]) -> Array:
    at = shifter(image, max((max(abs(dy), abs(dx)) for dy, dx, _ in taps), default=0))
    return sum((weight * at(dy, dx) for dy, dx, weight in taps), np.zeros_like(image))


def recall(image: Array, out: Array, top: int, table: Any) -> None:
    """Look each pixel up in a table that is filled as it is used.

    The index is ``table.origin`` plus the sum of ``table.taps``, whose rows are (dy, dx, weight).
    ``table.entries`` holds the results with their bits inverted, so that 0 means unknown.
    ``table.learn(indices)`` gives the results for unknown entries.
    """
    indices = table.origin + _weighted_sum(image.astype(np.int64), table.taps.tolist())
    indices = indices[top : top + len(out)]
    stored = table.entries[indices]
    out[...] = (~stored).view(out.dtype)
    if not stored.all():
        out[stored == 0] = table.learn(indices[stored == 0])


def respond_to_features(
    image: Array,
    out: Array,
    top: int,
    inputs: tuple[Sequence[tuple[int, int, float]], ...],
    respond: Callable[[Array], Array],
) -> None:
    """Sum each input's taps of (dy, dx, weight) on 0..1, and pass the sums to `respond`."""
    features = np.array([_weighted_sum(image.astype(np.float64), taps) for taps in inputs])
    out[...] = respond(features[:, top : top + len(out)] / 255)
