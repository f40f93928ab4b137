"""The work of `trace`: from an image and its edge pixels to curves with sub-pixel points."""

import operator
from functools import partial

import numpy as np

from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.arrays import Frames
from fuzzyedge._core.input.conversion import contiguous
from fuzzyedge._core.ranges.defaults import fitting_range
from fuzzyedge._core.ranges.extents import measure_extent
from fuzzyedge._core.schedule.run import measure_frame
from fuzzyedge._core.stages import Reduce, Strip, blank_near_masked
from fuzzyedge._core.types import Array, ImageLike
from fuzzyedge._lines.curves import Curves
from fuzzyedge._lines.link import as_map
from fuzzyedge._lines.linking import Canvas
from fuzzyedge._reference.lines.assemble import assemble
from fuzzyedge._reference.lines.bits import pack
from fuzzyedge._reference.lines.follow import follow
from fuzzyedge._reference.lines.subpixel import REACH, locate
from fuzzyedge._reference.lines.thin import thin


def trace_edges(frame: Frames, edges: ImageLike, threads: int | None) -> Curves:
    """Thin a map of edges, follow its lines, and move their points to the frame's own edges."""
    canvas = _thinned(frame, edges)
    frame, contrast_unit = _with_working_range(frame)
    return curves_of(frame, canvas, threads, contrast_unit)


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
    stage = Reduce(partial(_locate, canvas.rows), operator.add, REACH)
    parts = measure_frame(stage, frame, "color" if frame.color else "lossless", threads)
    located, traits = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
    order, offsets, closed = kernel(follow)(canvas.bits)
    points, normals, contrast = kernel(assemble)(located, traits, order, offsets, closed)
    return Curves(points, normals, offsets, closed, contrast * unit, frame.shape)


def _locate(bits: Array, strip: Strip) -> list[tuple[Array, Array]]:
    """Find the sub-pixel points of the edge pixels in a strip's own rows."""
    rows, origin = strip.region[0], strip.origin[0]
    own = bits[origin + rows.start : origin + rows.stop]
    return [kernel(locate)(strip.pixels, own, rows.start, origin)]
