"""The competitive detector's stages, one at a time."""

import numpy as np

from fuzzyedge._reference import competitive as steps
from fuzzyedge._reference.competitive import Classes
from fuzzyedge._reference.neighbors import store_band
from fuzzyedge._reference.types import Array


def _features(image: Array, smoothed: bool) -> Array:
    return steps.features_of(steps.smoothed(image) if smoothed else image)


def smooth(image: Array, out: Array, top: int) -> None:
    store_band(out, top, steps.smoothed(image))


def features(image: Array, out: Array, top: int, smoothed: bool) -> None:
    """`out` is float32 with a last axis of 4, in 8-bit levels."""
    store_band(out, top, np.moveaxis(_features(image, smoothed) / steps.scale_of(image), 0, -1))


def memberships(
    image: Array, out: Array, top: int, smoothed: bool, classes: Classes, gaussian: bool
) -> None:
    """`out` is float32 with a last axis of 6."""
    scale = steps.scale_of(image)
    distances = steps.squared_distances(_features(image, smoothed), classes, scale)
    shares = np.moveaxis(distances, 0, -1) / (scale * np.array(classes[2], dtype=np.int64)) ** 2
    store_band(out, top, np.exp(-shares / 2) if gaussian else np.maximum(1 - shares, 0))


def classify(image: Array, out: Array, top: int, smoothed: bool, classes: Classes) -> None:
    labels = steps.classes_of(_features(image, smoothed), classes, steps.scale_of(image))
    store_band(out, top, labels)


def despeckle(image: Array, out: Array, top: int) -> None:
    """`image` is uint8, and not 0 on edges."""
    store_band(out, top, steps.despeckled(image != 0))
