"""A Gaussian of any σ in floating point: down the columns, and then along the rows."""

from typing import NamedTuple

import numpy as np

from fuzzyedge._reference.types import Array


class Axis(NamedTuple):
    """How one axis of an image is smoothed. The floats have the result's dtype."""

    weights: Array
    """From the middle outward."""
    sources: Array
    """Which pixel stands at each place of the axis once it is padded, or -1 for none (int64)."""
    gains: Array
    """A factor for each smoothed pixel. It is 1 beyond the weights' reach from the border."""


def _smoothed_down(plane: Array, axis: Axis, outside: float) -> Array:
    weights, sources, gains = axis
    padded = np.where(sources[:, None] < 0, plane.dtype.type(outside), plane[sources])
    radius, length = len(weights) - 1, len(plane)
    total: Array = padded[radius:][:length] * weights[0]
    for k in range(radius, 0, -1):
        total += (padded[radius - k :][:length] + padded[radius + k :][:length]) * weights[k]
    total *= gains[:, None]
    return total


def gaussian(image: Array, out: Array, top: int, down: Axis, across: Axis, outside: float) -> None:
    """Smooth a grey image of any of the toolbox's dtypes, in the precision of `out`.

    `outside` is the value at the places that have no source.
    """
    with np.errstate(all="ignore"):
        band = _smoothed_down(image.astype(out.dtype), down, outside)[top : top + len(out)]
        out[...] = _smoothed_down(band.T, across, outside).T
