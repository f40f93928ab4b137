"""The work of `trace`: from an image and its edge pixels to curves with sub-pixel points."""

import operator
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.arrays import Frames
from fuzzyedge._core.input.conversion import contiguous
from fuzzyedge._core.ranges.defaults import default_range, fitting_range
from fuzzyedge._core.ranges.extents import measure_extent
from fuzzyedge._core.schedule.run import measure_frame, one_frame, range_of_frame
from fuzzyedge._core.stages import Reduce, Strip, blank_near_masked
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange
from fuzzyedge._lines.borders import Followed, with_sound_ends
from fuzzyedge._lines.curves import Curves
from fuzzyedge._lines.link import as_map
from fuzzyedge._lines.linking import Canvas
from fuzzyedge._lines.specks import with_specks_filled
from fuzzyedge._reference.lines.assemble import assemble
from fuzzyedge._reference.lines.bits import pack, words_for
from fuzzyedge._reference.lines.follow import follow
from fuzzyedge._reference.lines.subpixel import REACH, locate
from fuzzyedge._reference.lines.thin import thin


class Chains(NamedTuple):
    """Edge pixels with their sub-pixel points, and the order in which their lines run."""

    bits: Array
    """A `Canvas`'s, whose margin is two rows."""
    points: Array
    traits: Array
    """These two are what `locate` gives, and the next three are what `follow` gives."""
    order: Array
    offsets: Array
    closed: Array


def frame_and_edges(
    detect: Callable[..., Array],
    image: ImageLike,
    edges: ImageLike | None,
    value_range: ValueRange,
    channel_axis: ChannelAxis,
    mask: ImageLike | None,
    threads: int | None,
) -> tuple[Frames, ImageLike]:
    """Check one frame and bring it into memory. Unless `edges` are given, `detect` finds them."""
    frame = one_frame(image, value_range, channel_axis, mask)
    valid = None if frame.mask is None else np.asarray(frame.mask)
    frame = Frames(np.asarray(frame.pixels), frame.color, valid, frame.value_range)
    if edges is None:
        edges = detect(
            frame.pixels,
            value_range="auto" if value_range is None else value_range,
            channel_axis=-1 if frame.color else None,
            mask=valid,
            threads=threads,
        )
    return frame, edges


def chain_edges(
    frame: Frames, edges: ImageLike, threads: int | None, by_luma: bool = False
) -> tuple[Chains, Frames, float]:
    """Thin a map of edges, and follow and locate its pixels.

    Also returns the frame with the range in which it was read, and the contrast of one 8-bit level
    of that range. With `by_luma`, the pixels of a colour frame are located in its grey version.
    """
    frame, canvas, contrast_unit = _prepared(frame, edges)
    located = _locate_all(frame, canvas.rows, threads, by_luma)
    return Chains(canvas.bits, *located, *kernel(follow)(canvas.bits)), frame, contrast_unit


def trace_edges(frame: Frames, edges: ImageLike, threads: int | None) -> Curves:
    """Thin a map of edges, follow its lines, and move their points to the frame's own edges."""
    frame, canvas, contrast_unit = _prepared(frame, edges)
    return curves_of(frame, canvas, threads, contrast_unit)


def _prepared(frame: Frames, edges: ImageLike) -> tuple[Frames, Canvas, float]:
    """The frame as it is to be read, its thin lines, and the contrast of one 8-bit level."""
    frame = with_specks_filled(frame)
    canvas = _thinned(frame, edges)
    frame, contrast_unit = _with_working_range(frame)
    return frame, canvas, contrast_unit


def _thinned(frame: Frames, edges: ImageLike) -> Canvas:
    """The edges as thin lines, without those whose position would depend on a masked pixel."""
    marks = np.asarray(as_map(edges, "edges"))
    if marks.shape != frame.shape:
        raise ValueError(f"edges must have the image's shape {frame.shape}, not {marks.shape}")
    canvas = Canvas(frame.shape)
    if not marks.size:
        return canvas
    if frame.mask is not None:
        marks = marks.copy()
        blank_near_masked(marks, 0, contiguous(frame.mask), REACH)
    kernel(pack)(contiguous(marks), canvas.rows, 0)
    kernel(thin)(canvas.bits)
    return canvas


def _with_working_range(frame: Frames) -> tuple[Frames, float]:
    """The frame with a range to read it in, and that range's share of the one that is reported."""
    if frame.value_range is not None or frame.pixels.dtype == np.uint8:
        return frame, 1.0
    extent = measure_extent(frame)
    black, white = fitting_range(frame.pixels.dtype, extent)
    # The kernel reads 8 bits of colour or 16 of grey, of which a faint picture would use few.
    share = (extent.high - extent.low) / (white - black)
    if 0 < share < (1 / 4 if frame.color else 1 / 256):
        return frame.with_range((extent.low, extent.high)), share
    return frame.with_range((black, white)), 1.0


def curves_of(frame: Frames, canvas: Canvas, threads: int | None, unit: float) -> Curves:
    """Follow a canvas's thin lines, and move their points to where the frame has its edges.

    `unit` is the contrast of one 8-bit level of the frame's range.
    """
    if frame.have_own_ranges and frame.pixels.size:  # parts of it are read again below
        frame = frame.with_range(range_of_frame(frame))
    lines = Followed(*_locate_all(frame, canvas.rows, threads), *kernel(follow)(canvas.bits))
    points, normals, contrast = kernel(assemble)(*lines)
    if mended := with_sound_ends(lines, contrast, frame.shape, partial(_locate_pixels, frame)):
        lines = mended
        points, normals, contrast = kernel(assemble)(*lines)
    return Curves(points, normals, lines.offsets, lines.closed, contrast * unit, frame.shape)


def _locate_all(
    frame: Frames, bits: Array, threads: int | None, by_luma: bool = False
) -> tuple[Array, Array]:
    """Find the sub-pixel points and the traits of a packed map's pixels, in raster order."""
    stage = Reduce(partial(_locate, bits), operator.add, REACH)
    in_color = frame.color and not by_luma
    parts = measure_frame(stage, frame, "color" if in_color else "lossless", threads)
    located, traits = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
    return located, traits


def _locate_pixels(frame: Frames, pixels: Array) -> tuple[Array, Array] | None:
    """The same for a few distinct pixels (x, y), in their order, unless a masked one is near."""
    corner = np.maximum(pixels.min(axis=0) - REACH, 0)
    right, bottom = pixels.max(axis=0) + REACH + 1
    window = frame.part(np.s_[corner[1] : bottom, corner[0] : right])
    if window.mask is not None and not window.mask.all():
        return None
    x, y = (pixels - corner).T
    marks = np.zeros(window.shape, bool)
    marks[y, x] = True
    bits = np.empty((len(marks), words_for(marks.shape[1])), np.uint64)
    kernel(pack)(marks, bits, 0)
    window = window.with_range(window.value_range or default_range(window.pixels.dtype))
    located, traits = _locate_all(window, bits, 1)
    ranks = np.lexsort((x, y)).argsort()
    return located[ranks] + corner, traits[ranks]


def _locate(bits: Array, strip: Strip) -> list[tuple[Array, Array]]:
    """Find the sub-pixel points of the edge pixels in a strip's own rows."""
    rows, origin = strip.region[0], strip.origin[0]
    own = bits[origin + rows.start : origin + rows.stop]
    return [kernel(locate)(strip.pixels, own, rows.start, origin)]
