"""The whole detector, step by step."""

import numpy as np

from fuzzyedge._reference.common.convert import luma
from fuzzyedge._reference.common.neighbors import store_band
from fuzzyedge._reference.competitive.classify import Classes, classes_of
from fuzzyedge._reference.competitive.compete import winners
from fuzzyedge._reference.competitive.despeckle import despeckled
from fuzzyedge._reference.competitive.features import features_of, scale_of
from fuzzyedge._reference.types import Array


def detect(
    image: Array,
    out: Array,
    top: int,
    classes: Classes,
    smooth: bool,
    thin: bool,
    despeckle: bool,
    threads: int = 1,
) -> None:
    """The edges, or their strength if `out` is float32. Takes RGB bytes, and grey stacks too."""
    if image.ndim > out.ndim:
        colors, image = image, np.empty(image.shape[:2], np.uint8)
        luma(colors, image)
    if image.ndim == 3:
        for frame, frame_out in zip(image, out, strict=True):
            detect(frame, frame_out, top, classes, smooth, thin, despeckle)
        return
    scale = scale_of(image)
    features = features_of(image, smooth)
    labels = classes_of(features, classes, scale)
    edges = winners(features, labels) if thin else labels != 0
    if despeckle:
        edges = despeckled(edges)
    if out.dtype == np.float32:
        edges = edges * np.minimum((features.sum(axis=0) - features.min(axis=0)) / (765 * scale), 1)
    store_band(out, top, edges)
