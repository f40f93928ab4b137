"""Canny's detector, with exactly the pixels of OpenCV's."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.arrays import edge_dtype
from fuzzyedge._core.schedule.run import run
from fuzzyedge._core.stages import Link
from fuzzyedge._core.types import Array, ChannelAxis, EdgeDType, ImageLike, ValueRange
from fuzzyedge._reference.canny.blur import TAPS
from fuzzyedge._reference.canny.suppress import mark
from fuzzyedge._reference.lines.bits import unpack, words_for
from fuzzyedge._reference.lines.hysteresis import flood

_HIGHEST = 32767  # far above any magnitude, and its square fits the kernel's integers


@dataclass(eq=False)
class _Canny(Link):
    low: int
    high: int
    taps: tuple[int, ...]
    l2: bool
    takes_whole_frames = True

    def mark(self, image: Array, marks: Array, top: int) -> None:
        kernel(mark)(image, marks, top, self.low, self.high, self.taps, self.l2)

    def fill_whole(self, image: Array, out: Array, threads: int) -> None:
        height, width = out.shape
        words = words_for(width)
        marks = np.empty((height, 2 * words), np.uint64)
        kernel(mark)(image, marks, 0, self.low, self.high, self.taps, self.l2, threads)
        kernel(flood)(marks, None, threads)
        kernel(unpack)(marks[:, :words], out, threads)


@options.cached
def _detector(dtype: Any, low: float, high: float, blur: int, l2: bool) -> _Canny:
    l2 = options.flag("l2", l2)
    ends = sorted([options.real("low", low, 0), options.real("high", high, 0)])
    least, most = (math.floor(min(end, _HIGHEST) ** (1 + l2)) for end in ends)
    if (blur := options.integer("blur", blur, 0)) not in TAPS:
        raise ValueError(
            f"blur must be 0 or an odd number up to {max(TAPS)}, not {blur}; for a wider one, "
            "blur the image beforehand"
        )
    reach, cost = 2 + blur // 2, 1.5
    return _Canny(least, most, TAPS[blur], l2, dtype=dtype, reach=reach, pixels="color", cost=cost)


def canny(
    image: ImageLike,
    low: float = 50,
    high: float = 150,
    *,
    blur: int = 0,
    l2: bool = False,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    threads: int | None = None,
    out: Array | None = None,
    dtype: EdgeDType = bool,
) -> Array:
    """Find the same edge pixels as ``cv2.Canny(image, low, high, L2gradient=l2)``.

    Parameters
    ----------
    image : array_like
        Grey or three colours, with any leading axes as a stack. It is taken at 256 levels. Each
        pixel takes the gradient of its strongest colour, so OpenCV's BGR goes in as it is.
    low, high : float
        Peaks of the gradient above `low` are kept if they are connected to one above `high`. A
        sharp step of one level has a gradient of 4. As in OpenCV, their order does not matter.
    blur : int
        Apply ``cv2.GaussianBlur(image, (blur, blur), 0)`` first. It is 0, or odd and at most 15.
    l2 : bool
        Measure the gradient as √(gx² + gy²) instead of ``|gx| + |gy|``.
    value_range, channel_axis, mask, threads, out, dtype
        As for `cfed`.

    Returns
    -------
    ndarray
        True or 255 on edges.

    See Also
    --------
    auto_edges : Needs no thresholds.
    fuzzyedge.compat.opencv.Canny : Takes OpenCV's own arguments, and so wider apertures.

    References
    ----------
    J. Canny, "A computational approach to edge detection", IEEE TPAMI 8(6), 1986.

    Examples
    --------
    >>> canny([[0, 0, 0, 200, 200, 200]] * 3, dtype="uint8")[1].tolist()
    [0, 0, 255, 0, 0, 0]
    """
    stage = _detector(edge_dtype(dtype), low, high, blur, l2)
    if stage.high <= 1 and (low % 1 or high % 1):
        options.warn(
            "low and high are gradients of 8-bit levels, as in OpenCV, whatever the image's dtype, "
            "so thresholds on 0..1 mark nearly every peak; multiply them by 255, or use "
            "fuzzyedge.compat.skimage.canny for scikit-image's"
        )
    return run(stage, image, value_range, channel_axis, mask, threads, out)
