"""The main outlines of a photograph: it chooses a range and a scale, and gives linked lines."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.arrays import AutoRange, Frames, as_frames, edge_dtype
from fuzzyedge._core.ranges.defaults import default_range
from fuzzyedge._core.schedule.run import as_one_frame, measure_frame, run_frames, run_into
from fuzzyedge._core.stages import Drawing, Fitted, Local, Origin
from fuzzyedge._core.types import Array, ChannelAxis, EdgeDType, ImageLike, ValueRange
from fuzzyedge._lines.link import PackedLines
from fuzzyedge._lines.linking import Canvas
from fuzzyedge._reference.adaptive.codes import STRONG
from fuzzyedge._reference.auto.place import place
from fuzzyedge._reference.lines.draw import paint, rasterize
from fuzzyedge._reference.lines.follow import follow
from fuzzyedge.detectors.adaptive import _presets
from fuzzyedge.detectors.adaptive._stage import adaptive_stage, marking_in_one_band
from fuzzyedge.detectors.auto import _drawings, _scale
from fuzzyedge.detectors.auto._scale import Reduced
from fuzzyedge.detectors.fine._stage import DEFAULT_THRESHOLD, lines_stage

__all__ = ["auto_edges", "fit"]

_Scale = float | Literal["auto"]
_MIN_LENGTH = 8
_GAPS = {"fast": 7, "quality": 5}
_WEAK_SHARES = {"fast": 0.4, "quality": 0.53}
"""Of the threshold. The rounds of "quality" have already let lines support their weak parts."""
_MOST_IN_ONE_BAND = 1 << 19
"""Pixels. More bands would be mostly halo."""
_FEW_FRAMES = 4
"""In a stack of so many or more, the threads take a frame each and the rules get no others."""
_RANGE_IF_REDUCED = AutoRange(noise_sigmas=14)
_NOISE_SIGMAS_AT_FULL_SIZE = 36


class _Plan(NamedTuple):
    shape: tuple[int, ...]
    first_scale: float
    """By which the frame is reduced as it is read."""
    factor: int | None
    """By which that picture is reduced again. None leaves it to the noise and the blur."""


def _check_scale(scale: _Scale) -> float | None:
    """The scale as a number, or None if it is left to the picture."""
    if not isinstance(scale, str):
        return options.real("scale", scale, 1, _scale.MOST_SCALE)
    if scale != "auto":
        raise ValueError(f"scale must be 'auto' or a number of at least 1, not {scale!r}")
    return None


def _auto_range(scale: float | None) -> AutoRange:
    """How far "auto" may stretch the noise. Reducing averages it away, so that allows more."""
    if scale is None:
        return _RANGE_IF_REDUCED
    return AutoRange(max(_RANGE_IF_REDUCED.noise_sigmas, _NOISE_SIGMAS_AT_FULL_SIZE / scale))


def _plan(shape: tuple[int, ...], scale: float | None) -> _Plan:
    """Split a scale into two steps in the one way, so that a chosen one can be passed back."""
    first = _scale.scale_for_size(shape)
    if scale is None:
        return _Plan(shape, first, None)
    if scale / first in (2, 4, 8):
        return _Plan(shape, first, int(scale / first))
    return _Plan(shape, scale, 1)


def _needs_fine_edges(plan: _Plan, first_picture: Reduced) -> bool:
    """Whether the rules would fail it. Someone who asks for a coarser scale still gets them."""
    if (plan.factor or 1) * plan.first_scale > _scale.scale_for_size(plan.shape):
        return False
    return _drawings.is_drawing(first_picture) or _drawings.is_riddled(first_picture)


def _was_lost(plan: _Plan, first_picture: Reduced) -> bool:
    """Whether a picture that got no line has a clear edge, which no chosen scale has excluded."""
    if plan.first_scale > _scale.scale_for_size(plan.shape):
        return False
    if plan.factor is not None and plan.factor > _scale.reduced_enough(first_picture)[1]:
        return False
    return _drawings.has_clear_step(first_picture)


def _final_picture(plan: _Plan, picture: Reduced) -> tuple[Reduced, float, float]:
    """The picture for the rules, its scale and its noise."""
    factor = plan.factor
    if factor is None:
        picture, factor, noise = _scale.reduced_enough(picture)
    else:
        picture = _scale.reduced_again(picture, factor)
        noise = _scale.noise_and_softness(picture)[0]
    return picture, plan.first_scale * factor, noise


@dataclass(eq=False)
class _ListedLines(Drawing):
    row_starts: Array
    columns: Array

    def draw(self, out: Array, origin: Origin) -> None:
        starts = self.row_starts[origin[0] : origin[0] + len(out) + 1]
        kernel(paint)(out, starts, self.columns, origin[1])


@options.cached
def _rules(preset: str, threshold: float, in_one_band: bool) -> Local:
    fitted, weak = _presets.load(preset, "auto"), _WEAK_SHARES[preset] * threshold
    if in_one_band:
        return marking_in_one_band(fitted, threshold, weak)
    return adaptive_stage(fitted, threshold, np.uint8, weak)


def _marks(picture: Reduced, preset: str, threshold: float, threads: int | None) -> Array:
    """Mark the weak and the strong ridges of the reduced picture."""
    colors, marks = _scale.colors_of(picture), np.empty(picture.pixels.shape[:2], np.uint8)
    frame = Frames(colors, colors.ndim == 3, picture.valid, (0, 255))
    in_one_band = marks.size <= _MOST_IN_ONE_BAND
    if in_one_band and picture.valid is not None:
        threads = 1
    run_into(_rules(preset, threshold, in_one_band), frame, marks, threads)
    return marks


def _find_lines(
    plan: _Plan, preset: str, threshold: float, dtype: Any, threads: Any, pieces: list[Reduced]
) -> Drawing | None:
    """The outlines, or None for a picture that the fine detector must draw."""
    first_picture = _scale.joined(pieces)
    if _needs_fine_edges(plan, first_picture):
        return None
    picture, scale, noise = _final_picture(plan, first_picture)
    ease = 1 - 0.05 * min(max(noise - 4, 0), 6)  # Noise makes the rules less sure.
    marks = _marks(picture, preset, threshold * ease, threads)
    canvas = Canvas(marks.shape, _GAPS[preset])
    canvas.take_connected(marks, STRONG - 1)
    canvas.link(_MIN_LENGTH)
    if threshold <= DEFAULT_THRESHOLD and not canvas.rows.any() and _was_lost(plan, first_picture):
        return None
    if scale == 1:
        return PackedLines(canvas.rows, dtype=dtype)
    order, offsets, closed = kernel(follow)(canvas.bits)
    points = kernel(place)(marks, canvas.rows, order, offsets, closed)
    return _ListedLines(
        *kernel(rasterize)(points, offsets, closed, scale, *plan.shape), dtype=dtype
    )


def auto_edges(
    image: ImageLike,
    *,
    threshold: float | None = None,
    preset: Literal["fast", "quality"] = "fast",
    scale: _Scale = "auto",
    value_range: ValueRange = "auto",
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    threads: int | None = None,
    out: Array | None = None,
    dtype: EdgeDType = bool,
) -> Array:
    """Find the main outlines in a photograph, as thin and linked lines, without tuning.

    It chooses a range and a scale from the picture's size, exposure, noise and blur. It then runs
    the adaptive rules on the reduced picture, links their edges, and draws them at full size.
    Pictures that are plainly no photographs, such as print or icons, get the lines of `fine_edges`.

    Parameters
    ----------
    image : array_like
        Grey or RGB in any range, with any leading axes as a stack. Dask gives a lazy result.
    threshold : float, optional
        From 0 to 1. A line is kept if some part of it is stronger than this, so lower it for more
        lines. The default is 0.5. It is eased in a noisy picture.
    preset : "fast" or "quality"
        "quality" follows more faint outlines and less texture, and takes longer.
    scale : float or "auto"
        How many times the picture is reduced, from 1 on. "auto" leaves about 480×320 pixels, or
        fewer of a noisy or soft picture, and so gives up small things. 1 keeps every detail.
    value_range : (low, high), "image" or "auto"
        The values that mean black and white. "auto" passes over a few lamps or dead pixels.
    channel_axis, threads, out, dtype
        As for `cfed`.
    mask : array_like of bool, optional
        True where pixels are valid. Lines keep about five reduced pixels from the others.

    Returns
    -------
    ndarray
        True or 255 on lines that are one pixel wide.

    See Also
    --------
    fuzzyedge.detectors.auto.fit : Tells what is chosen, so that a series can be treated alike.
    fine_edges : Keeps every clear edge.
    trace : Gives the lines as curves.

    Examples
    --------
    >>> dim = np.full((900, 1200), 10, np.uint8)
    >>> dim[:, 600:] = 16
    >>> int(auto_edges(dim).sum(axis=1).min()), int(auto_edges(dim).sum(axis=1).max())
    (1, 1)
    """
    fitted = _presets.load(options.choice("preset", preset, _presets.NAMES), "auto")
    limit = fitted.threshold if threshold is None else options.real("threshold", threshold, 0, 1)
    given_scale = _check_scale(scale)
    frames = as_frames(image, value_range, channel_axis, mask, _auto_range(given_scale))
    kind = edge_dtype(dtype)
    plan = _plan(frames.shape[-2:], given_scale)
    reduction = _scale.reduction(plan.shape, plan.first_scale, frames.pixels.dtype)
    own_threads = threads if math.prod(frames.shape[:-2]) < _FEW_FRAMES else 1
    choose = partial(_find_lines, plan, preset, limit, kind, own_threads)
    fallback = lines_stage(frames, None, limit, kind)
    stage = Fitted(
        reduction,
        choose,
        fallback,
        dtype=kind,
        reach=max(reduction.reach, fallback.reach),
        alignment=fallback.alignment,
        pixels="native",
        cost=10,
    )
    return run_frames(stage, frames, threads, out)


def fit(
    image: ImageLike,
    *,
    scale: _Scale = "auto",
    value_range: ValueRange = "auto",
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    threads: int | None = None,
) -> dict[str, Any]:
    """Tell what `auto_edges` chooses for one frame.

    Parameters
    ----------
    image : array_like
        One frame, grey or RGB. A Dask array is computed.
    scale, value_range, channel_axis, mask, threads
        As for `auto_edges`.

    Returns
    -------
    dict
        The keywords `scale` and `value_range`. With them, `auto_edges` gives the same lines for
        this frame, and treats others alike.

    Examples
    --------
    >>> dim = np.tile(np.arange(10, 60, dtype=np.uint8), (900, 24))
    >>> fit(dim)
    {'scale': 3, 'value_range': (10.0, 59.0)}
    """
    given_scale = _check_scale(scale)
    frame = as_one_frame(
        as_frames(image, value_range, channel_axis, mask, _auto_range(given_scale))
    )
    plan = _plan(frame.shape, given_scale)
    if 0 in frame.shape:
        return {"scale": plan.first_scale, "value_range": default_range(frame.pixels.dtype)}
    reduction = _scale.reduction(plan.shape, plan.first_scale, frame.pixels.dtype)
    picture = _scale.joined(measure_frame(reduction, frame, "native", threads))
    is_final = _needs_fine_edges(plan, picture)
    scale = plan.first_scale if is_final else _final_picture(plan, picture)[1]
    return {"scale": scale, "value_range": picture.value_range}
