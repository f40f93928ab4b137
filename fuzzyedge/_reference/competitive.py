"""The competitive detector (Liang and Looney, 2003), step by step."""

import math

import numpy as np

from fuzzyedge._reference.neighbors import shifter, square, store_band
from fuzzyedge._reference.types import Array

Classes = tuple[int, int, tuple[int, ...] | None]
"""lo, hi, and six widths or none, all in sixteenths of an 8-bit level."""

OFFSETS = ((1, 1), (1, 0), (1, -1), (0, 1))
_UNIT = 16


def scale_of(image: Array) -> int:
    return 1 if image.itemsize == 1 else 257


def smoothed(image: Array) -> Array:
    at = shifter(image.astype(np.int32), 1)
    total = sum((at(*offset) for offset in square(1)), start=at(0, 0))
    return np.asarray((total + 5) // 10, image.dtype)


def _clear_ring(values: Array) -> Array:
    values[..., [0, -1], :] = 0
    values[..., [0, -1]] = 0
    return values


def features_of(image: Array) -> Array:
    at = shifter(image.astype(np.int32), 1)
    center = at(0, 0)
    return _clear_ring(
        np.stack([abs(at(-dy, -dx) - center) + abs(at(dy, dx) - center) for dy, dx in OFFSETS])
    )


def squared_distances(features: Array, classes: Classes, scale: int) -> Array:
    lo, hi, _ = classes
    to_lo, to_hi = ((_UNIT * features.astype(np.int64) - scale * end) ** 2 for end in (lo, hi))
    all_hi = to_hi.sum(axis=0)
    return np.stack([to_lo.sum(axis=0), *(all_hi - to_hi + to_lo), all_hi])


def classes_of(features: Array, classes: Classes, scale: int) -> Array:
    """The greatest membership is the least distance² / width², compared here in integers."""
    distances = squared_distances(features, classes, scale)
    widths = classes[2]
    if widths is None:
        return _clear_ring(distances.argmin(axis=0))
    common = math.lcm(*widths)
    if min(widths) != max(widths):
        factors = np.array([(common // width) ** 2 for width in widths], dtype=object)
        distances = distances.astype(object) * factors[:, None, None]
    reached = distances.min(axis=0) < (common * scale) ** 2
    return _clear_ring(np.where(reached, distances.argmin(axis=0), 0))


def _winners(features: Array, labels: Array) -> Array:
    edges: Array = labels == 5
    for label, across in ((1, 2), (2, 3), (3, 0), (4, 1)):
        at, (dy, dx) = shifter(features[across], 1), OFFSETS[across]
        edges |= (labels == label) & (at(0, 0) > at(-dy, -dx)) & (at(0, 0) >= at(dy, dx))
    return edges


def despeckled(edges: Array) -> Array:
    """A group of three or more has a member with two neighbours next to, or at, each member."""

    def count_in_square(marks: Array) -> Array:
        at = shifter(marks.view(np.uint8), 1, "constant")
        return np.asarray(sum(at(*offset) for offset in square(1)))

    crowded = edges & (count_in_square(edges) >= 3)
    return edges & (count_in_square(crowded) > 0)


def detect(
    image: Array, out: Array, top: int, classes: Classes, smooth: bool, thin: bool, despeckle: bool
) -> None:
    """Edges if `out` is bool, and their strength if it is float32. Takes stacks too."""
    if image.ndim == 3:
        for frame, frame_out in zip(image, out, strict=True):
            detect(frame, frame_out, top, classes, smooth, thin, despeckle)
        return
    scale = scale_of(image)
    features = features_of(smoothed(image) if smooth else image)
    labels = classes_of(features, classes, scale)
    edges = _winners(features, labels) if thin else labels != 0
    if despeckle:
        edges = despeckled(edges)
    if out.dtype != bool:
        edges = edges * np.minimum((features.sum(axis=0) - features.min(axis=0)) / (765 * scale), 1)
    store_band(out, top, edges)
