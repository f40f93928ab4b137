"""The detector that keeps every clear edge, at the picture's own resolution and without tuning.

Its sensitivity follows the picture and each pixel's surroundings, which is the future work that
Liang and Looney propose. Its few constants were chosen on UDED and on synthetic scenes.

References
----------
L. R. Liang and C. G. Looney, "Competitive fuzzy edge detection", Applied Soft Computing 3, 2003.
"""

from typing import Any, Literal

from fuzzyedge._core import options
from fuzzyedge._core.input.arrays import AutoRange, as_frames, edge_dtype
from fuzzyedge._core.ranges.defaults import default_range
from fuzzyedge._core.schedule.run import as_one_frame, measure_frame, run_frames
from fuzzyedge._core.types import Array, ChannelAxis, EdgeDType, ImageLike, ValueRange
from fuzzyedge.detectors.fine._conditions import LEAST_SIGMA, conditions_of
from fuzzyedge.detectors.fine._smoothing import MOST_SIGMA
from fuzzyedge.detectors.fine._stage import DEFAULT_THRESHOLD, degrees_stage, lines_stage
from fuzzyedge.detectors.fine._survey import survey

__all__ = ["fine_edges", "fit", "strength"]

_Sigma = float | Literal["auto"]
_AUTO_RANGE = AutoRange(noise_sigmas=8)
"""The detector allows for noise by itself, so the range need not."""


def _check_sigma(sigma: _Sigma) -> float | None:
    """The σ as a number, or None if it is left to the picture."""
    if not isinstance(sigma, str):
        return options.real("sigma", sigma, 0, MOST_SIGMA)
    if sigma != "auto":
        raise ValueError(f"sigma must be 'auto' or a number from 0 to {MOST_SIGMA}, not {sigma!r}")
    return None


def fine_edges(
    image: ImageLike,
    *,
    threshold: float | None = None,
    sigma: _Sigma = "auto",
    value_range: ValueRange = "auto",
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    threads: int | None = None,
    out: Array | None = None,
    dtype: EdgeDType = bool,
) -> Array:
    """Find every clear edge, as thin and linked lines, at any exposure and noise.

    A peak of contrast is an edge if it is visible and lies on a long, steady line, if it is high
    and lies on a shorter one, or if it is very high. What counts as visible follows the picture's
    range and noise, and the clutter around the peak.

    Parameters
    ----------
    image : array_like
        Grey or RGB in any range, with any leading axes as a stack. Dask gives a lazy result.
    threshold : float, optional
        From 0 to 1. Lower it for more lines. The default is 0.5; at 0 an edge needs half as much
        contrast, at 0.75 twice as much, and at 0.875 four times.
    sigma : float or "auto"
        The smoothing in pixels, from 0 to 16. "auto" takes 0.7 to 3, by the noise and the blur.
    value_range : (low, high), "image" or "auto"
        The values that mean black and white. A step on a blank ground must exceed 1/32 of that.
    channel_axis, threads, out, dtype
        As for `cfed`.
    mask : array_like of bool, optional
        True where pixels are valid. No edge is reported on the others, or next to them.

    Returns
    -------
    ndarray
        True or 255 on lines that are one pixel wide.

    See Also
    --------
    fuzzyedge.detectors.fine.strength : Grades the lines, and can draw them softly.
    fuzzyedge.detectors.fine.fit : Tells what is chosen, so that a series can be treated alike.
    auto_edges : Draws only the main outlines of a photograph.

    Examples
    --------
    >>> import numpy as np
    >>> dim = np.full((90, 120), 10, np.uint8)
    >>> dim[:, 60:] = 16
    >>> np.flatnonzero(fine_edges(dim).any(axis=0)).tolist()
    [59]
    """
    limit = options.real("threshold", DEFAULT_THRESHOLD if threshold is None else threshold, 0, 1)
    given_sigma, kind = _check_sigma(sigma), edge_dtype(dtype)
    frames = as_frames(image, value_range, channel_axis, mask, _AUTO_RANGE)
    return run_frames(lines_stage(frames, given_sigma, limit, kind), frames, threads, out)


def strength(
    image: ImageLike,
    *,
    thin: bool = True,
    sigma: _Sigma = "auto",
    value_range: ValueRange = "auto",
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    threads: int | None = None,
    out: Array | None = None,
) -> Array:
    """Grade each edge by the rules of `fine_edges`: float32 on 0..1, and 0 elsewhere.

    A line's degree is about the highest `threshold` at which `fine_edges` still draws it. The thin
    lines are above 0.5 exactly where that function draws at its default.

    Parameters
    ----------
    image : array_like
        Grey or RGB in any range, with any leading axes as a stack.
    thin : bool
        False gives soft strokes that follow each edge's own profile, which suits line art.
    sigma, value_range, channel_axis, mask, threads, out
        As for `fine_edges`.

    Returns
    -------
    ndarray of float32
        The degree to which each pixel is an edge.

    Examples
    --------
    >>> import numpy as np
    >>> step = np.repeat([[40] * 50 + [200] * 50], 100, axis=0)
    >>> [int((strength(step, thin=thin)[50] > 0.05).sum()) for thin in (True, False)]
    [1, 4]
    """
    given_sigma, is_thin = _check_sigma(sigma), options.flag("thin", thin)
    frames = as_frames(image, value_range, channel_axis, mask, _AUTO_RANGE)
    return run_frames(degrees_stage(frames, given_sigma, is_thin), frames, threads, out)


def fit(
    image: ImageLike,
    *,
    sigma: _Sigma = "auto",
    value_range: ValueRange = "auto",
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    threads: int | None = None,
) -> dict[str, Any]:
    """Tell what `fine_edges` chooses for one frame.

    Parameters
    ----------
    image : array_like
        One frame, grey or RGB. A Dask array is computed.
    sigma, value_range, channel_axis, mask, threads
        As for `fine_edges`.

    Returns
    -------
    dict
        The keywords `sigma` and `value_range`. With them, `fine_edges` and `strength` give the same
        result for this frame, and treat others alike.

    Examples
    --------
    >>> import numpy as np
    >>> stripes = np.tile(np.arange(10, 60, 4, dtype=np.uint8), (90, 10))
    >>> fit(stripes)
    {'sigma': 0.7, 'value_range': (10.0, 58.0)}
    """
    given_sigma = _check_sigma(sigma)
    frame = as_one_frame(as_frames(image, value_range, channel_axis, mask, _AUTO_RANGE))
    dtype = frame.pixels.dtype
    if 0 in frame.shape:
        chosen, ends = LEAST_SIGMA, default_range(dtype)
    else:
        found = measure_frame(survey(frame.shape, dtype), frame, "roomy", threads)
        chosen, ends = conditions_of(found).best_sigma(), found.value_range
    return {"sigma": chosen if given_sigma is None else given_sigma, "value_range": ends}
