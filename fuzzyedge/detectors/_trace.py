"""The public entry to `_lines.tracing`, which does the work.

It lies here because its default edges come from `auto_edges`, which `_lines` may not import.
"""

from fuzzyedge._core.types import ChannelAxis, ImageLike, ValueRange
from fuzzyedge._lines.curves import Curves
from fuzzyedge._lines.tracing import frame_and_edges, trace_edges
from fuzzyedge.detectors.auto import auto_edges


def trace(
    image: ImageLike,
    *,
    edges: ImageLike | None = None,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    threads: int | None = None,
) -> Curves:
    """Follow an image's edges, and give them as curves whose points are finer than a pixel.

    Each point is moved to the peak of the image's gradient, by a pixel and a half at most. A curve
    ends at a free end or a junction, and a loop is one closed curve.

    Parameters
    ----------
    image : array_like
        One frame, grey or RGB. A Dask array is computed.
    edges : array_like, optional
        A map of the frame's shape that is not 0 on edges. It is thinned, but its gaps stay, so pass
        it through `link` for closed outlines. The default is ``auto_edges(image)``.
    value_range : (low, high), "image" or "auto", optional
        The values that mean black and white, which give `contrast` its unit. The default is the
        dtype's usual range if the values suit it, and otherwise their own extremes.
    channel_axis, threads
        As for `cfed`.
    mask : array_like of bool, optional
        True where pixels are valid. No curve comes within 5 pixels of the others, unless they are
        scattered singly.

    Returns
    -------
    Curves
        A sequence of curves, each with its points, normals, contrast, length and area.

    References
    ----------
    F. Devernay, "A non-maxima suppression method for edge detection with sub-pixel accuracy", INRIA
    report 2724, 1995.

    Examples
    --------
    >>> import numpy as np
    >>> distance = np.hypot(*np.ogrid[-50:50, -50:50])
    >>> disc = np.clip(30.75 - distance, 0, 1)  # its radius is 30.25
    >>> (outline,) = trace(disc)
    >>> outline.closed, round((outline.area / np.pi) ** 0.5, 2)
    (True, 30.25)
    """
    frame, edges = frame_and_edges(
        auto_edges, image, edges, value_range, channel_axis, mask, threads
    )
    return trace_edges(frame, edges, threads)
