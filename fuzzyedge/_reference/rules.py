"""Rule systems on uint8 images: as tables of one or two differences, or fed with any sums."""

from collections.abc import Callable, Sequence

import numpy as np

from fuzzyedge._reference.neighbors import shifter, store_band
from fuzzyedge._reference.types import Array


def _features(image: Array) -> list[Array]:
    """The north, east, south and west neighbours minus the centre, and the centre."""
    at = shifter(image.astype(np.int32), 1)
    return [at(*offset) - at(0, 0) for offset in ((-1, 0), (0, 1), (1, 0), (0, -1))] + [at(0, 0)]


def _contrast(image: Array, all_sides: bool) -> Array:
    north, east, south, west, _ = np.abs(_features(image))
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


def feature_lookup(
    image: Array, out: Array, top: int, features: tuple[int, ...], table: Array
) -> None:
    """Look one or two features up in a flat table that runs from −255 to 255 along each."""
    measured = _features(image)
    indices = tuple(measured[feature] + 255 for feature in features)
    store_band(out, top, table.reshape((511,) * len(features))[indices])


def respond_to_features(
    image: Array,
    out: Array,
    top: int,
    inputs: tuple[Sequence[tuple[int, int, float]], ...],
    respond: Callable[[Array], Array],
) -> None:
    """Sum each input's taps of (dy, dx, weight) on 0..1, and pass the sums to `respond`."""
    reach = max((max(abs(dy), abs(dx)) for taps in inputs for dy, dx, _ in taps), default=0)
    at = shifter(image.astype(np.float64), reach)
    features = np.zeros((len(inputs), *image.shape))
    for feature, taps in zip(features, inputs, strict=True):
        for dy, dx, weight in taps:
            feature += weight * at(dy, dx)
    out[...] = respond(features[:, top : top + len(out)] / 255)
