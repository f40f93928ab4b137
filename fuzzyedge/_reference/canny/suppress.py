"""The whole of the usual detector before its hysteresis: the blur, Sobel's 3×3, and the peaks."""

import numpy as np

from fuzzyedge._reference.canny.apertures import mark_aperture
from fuzzyedge._reference.canny.blur import blurred
from fuzzyedge._reference.types import Array


def mark(
    image: Array,
    out: Array,
    top: int,
    low: int,
    high: int,
    taps: tuple[int, ...],
    l2: bool,
    threads: int = 1,
) -> None:
    """Store the strong and the weak peaks of the gradient, as `lines.hysteresis` takes them.

    `image` is uint8, grey or with three channels in any layout. `taps` are those of one of the
    blurs in `blur.TAPS`.
    """
    planes = np.moveaxis(np.atleast_3d(image), -1, 0).astype(np.int32)
    smoothed = np.dstack([blurred(plane, taps) for plane in planes])
    mark_aperture(smoothed, out, top, low, high, 3, l2)
