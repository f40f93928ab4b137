"""The adaptive detector, whose sensitivity follows the activity around each pixel.

It carries on from the future work that Liang and Looney propose. Its rules were fitted to the
train split of BSDS500.

References
----------
L. R. Liang and C. G. Looney, "Competitive fuzzy edge detection", Applied Soft Computing 3, 2003.
"""

from typing import Any, Literal, Unpack

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.input.arrays import edge_dtype
from fuzzyedge._core.schedule.run import run
from fuzzyedge._core.stages import Local
from fuzzyedge._core.types import Array, ArrayOptions, ChannelAxis, EdgeDType, ImageLike, ValueRange
from fuzzyedge.detectors.adaptive import _presets
from fuzzyedge.detectors.adaptive._stage import adaptive_stage

__all__ = ["adaptive_edges", "strength"]


@options.cached
def _detector(dtype: Any, threshold: float | None, preset: str) -> Local:
    fitted = _presets.load(options.choice("preset", preset, _presets.NAMES))
    threshold = (
        fitted.threshold if threshold is None else options.real("threshold", threshold, 0, 1)
    )
    return adaptive_stage(fitted, threshold, dtype)


def adaptive_edges(
    image: ImageLike,
    *,
    threshold: float | None = None,
    preset: Literal["fast", "quality"] = "fast",
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    threads: int | None = None,
    out: Array | None = None,
    dtype: EdgeDType = bool,
) -> Array:
    """Find the outlines that a person would draw, as thin lines, and pass over texture and noise.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack. A Dask array gives a lazy result.
    threshold : float, optional
        An edge is where `strength` is above this. Lower it for more detail. The default is the
        preset's tuned value.
    preset : "fast" or "quality"
        "quality" takes about three times as long. It looks at more places around each pixel, and
        then lets neighbouring edges support or suppress each other.
    value_range, channel_axis, threads, out, dtype
        As for `cfed`.
    mask : array_like of bool, optional
        True where pixels are valid. No edge is reported within 6 pixels of the others.

    Returns
    -------
    ndarray
        True or 255 on edges.

    Examples
    --------
    >>> image = np.full((100, 100, 3), (200, 60, 60), np.uint8)
    >>> image[:, 50:] = (60, 130, 70)  # a green that is as bright as the red
    >>> np.flatnonzero(adaptive_edges(image)[50]).tolist()
    [50]
    """
    stage = _detector(edge_dtype(dtype), threshold, preset)
    return run(stage, image, value_range, channel_axis, mask, threads, out)


def strength(
    image: ImageLike,
    *,
    preset: Literal["fast", "quality"] = "fast",
    **arrays: Unpack[ArrayOptions],
) -> Array:
    """Grade thin lines by how likely a person is to draw them: float32 on 0..1, and 0 elsewhere.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack.
    preset
        As for `adaptive_edges`.
    **arrays
        `value_range`, `channel_axis`, `mask`, `threads` and `out`, as for `cfed`.

    Returns
    -------
    ndarray of float32
        The grade of each ridge pixel, and 0 elsewhere.

    Examples
    --------
    >>> image = np.repeat([[40] * 50 + [200] * 50], 100, axis=0)
    >>> bool(strength(image, preset="quality").max() > 0.5)
    True
    """
    return run(_detector(np.float32, None, preset), image, **arrays)
