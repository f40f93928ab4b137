"""Counting and sizing the things that are brighter or darker than their ground."""

from typing import Literal, NamedTuple

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.arrays import Frames
from fuzzyedge._core.input.conversion import Converter, with_own_range
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange
from fuzzyedge._lines.curves import Curves
from fuzzyedge._reference.measure.necks import split_runs
from fuzzyedge._reference.measure.outlines import trace_outlines
from fuzzyedge._reference.measure.regions import find_regions, paint_runs
from fuzzyedge.measure._edges import as_table, find_chains, float_columns
from fuzzyedge.measure._foreground import Foreground, find_foreground

_OBJECT = np.dtype(
    [
        ("label", np.int64),
        *float_columns("x y area perimeter diameter length width angle").descr,
        ("holes", np.int64),
        ("intensity", np.float64),
        ("on_border", np.bool_),
    ]
)
_LOOP = float_columns("label count area x y perimeter length width angle")
_LUMA = np.array([0.299, 0.587, 0.114])


class Objects(NamedTuple):
    """What `objects` returns.

    Attributes
    ----------
    table : structured ndarray
        A row for each object.
    labels : ndarray of int32
        The picture with each object's `label` on its pixels, and 0 on the ground and in holes.
    outlines : Curves
        Closed sub-pixel curves. ``outlines[i]`` goes around the object of row ``i``. The outlines
        of the holes come after all those, in the order of their objects.
    """

    table: Array
    labels: Array
    outlines: Curves


Objects.__module__ = "fuzzyedge.measure"


def objects(
    image: ImageLike,
    *,
    edges: ImageLike | None = None,
    polarity: Literal["auto", "bright", "dark"] = "auto",
    split: bool = True,
    min_area: float = 15,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    threads: int | None = None,
) -> Objects:
    """Count and size the things that are brighter or darker than their ground.

    The grey levels at the edges give every pixel a threshold of its own. So the light may be
    uneven, and an outline may have gaps and spurs.

    Parameters
    ----------
    image : array_like
        One frame, grey or RGB. Colour is measured by its luma.
    edges : array_like, optional
        A map of the frame's shape that is not 0 on edges. The default is ``fine_edges(image)``.
    polarity : "auto", "bright" or "dark"
        What the objects are. "auto" takes the ground to be the side that holds most of the picture
        and of its border.
    split : bool
        Part touching objects at their necks. A single part, such as a washer or a key, stays whole.
    min_area : float
        Objects of fewer pixels are left out, and holes of fewer pixels are filled.
    value_range, channel_axis, threads
        As for `trace`.
    mask : array_like of bool, optional
        True where pixels are valid. The others count as beyond the picture's border.

    Returns
    -------
    Objects
        A named tuple of the `table`, the `labels` image and the sub-pixel `outlines`. The table's
        `label` counts from 1, down the picture. `x`, `y` is the centroid, and `area` leaves out the
        `holes`. `perimeter` is the length of the outer outline, and `diameter` is that of a disc of
        the same area. `width` is the least extent in any direction, and `length` is the extent at
        right angles to it, along `angle`. That is in radians from +x toward +y, within ±π/2.
        `intensity` is the mean of the picture's own values, and `on_border` tells whether the
        picture's border cuts the object.

    References
    ----------
    S. D. Yanowitz and A. M. Bruckstein, "A new method for image segmentation", Computer Vision,
    Graphics, and Image Processing 46, 1989.

    Examples
    --------
    >>> y, x = np.ogrid[:80, :120]
    >>> touching = np.minimum(np.hypot(x - 40, y - 40), np.hypot(x - 78, y - 40)) < 20
    >>> table, labels, outlines = objects(np.where(touching, 200, 30).astype(np.uint8))
    >>> table["x"].round(), table["diameter"].round()
    (array([40., 78.]), array([40., 40.]))
    """
    polarity_name = options.choice("polarity", polarity, ("auto", "bright", "dark"))
    split, min_area = options.flag("split", split), options.real("min_area", min_area, 0)
    chains, frame, unit = find_chains(
        image, edges, value_range, channel_axis, mask, threads, by_luma=True
    )
    labels = np.zeros(frame.shape, np.int32)
    if len(chains.points):
        found = find_foreground(_gray(frame), chains, polarity_name, min_area, frame.mask)
        if len(found.runs):
            _label(found, split, min_area, labels)
            return _describe(found, labels, frame, unit)
    nothing = np.empty((0, 2))
    return Objects(np.empty(0, _OBJECT), labels, Curves(nothing, nothing, [0], [], [], frame.shape))


def _gray(frame: Frames) -> Array:
    """The frame as uint8 or uint16. Masked pixels get the median, which is likely the ground's."""
    gray = Converter(frame, "lossless").read(with_own_range(frame))
    if frame.mask is not None:
        gray = np.where(frame.mask, gray, gray.dtype.type(np.median(gray[frame.mask])))
    return np.ascontiguousarray(gray)


def _label(found: Foreground, split: bool, min_area: float, labels: Array) -> None:
    """Number the objects from 1, in the order of their first pixels."""
    runs = found.runs.copy()
    runs[:, 3] = 1
    kernel(paint_runs)(runs, labels)
    if split:
        kernel(split_runs)(found.solid_runs, min_area, labels)
        return
    runs, regions = kernel(find_regions)(labels > 0)
    is_object = regions[:, 0].astype(np.intp)
    runs[:, 3] = (np.cumsum(is_object) * is_object)[runs[:, 3]]
    kernel(paint_runs)(runs, labels)


def _describe(found: Foreground, labels: Array, frame: Frames, unit: float) -> Objects:
    points, normals, rows = kernel(trace_outlines)(labels, found.runs, found.excess)
    loops = as_table(rows, _LOOP)
    owners = loops["label"].astype(np.intp) - 1
    is_outer = np.diff(np.maximum.accumulate(owners), prepend=-1) > 0
    table = np.zeros(is_outer.sum(), _OBJECT)
    table["label"], table["holes"] = owners[is_outer] + 1, np.bincount(owners) - 1
    table["area"] = area = np.maximum(np.bincount(owners, loops["area"]), 1e-9)
    table["diameter"] = 2 * np.sqrt(area / np.pi)
    for name in ("x", "y"):
        table[name] = np.bincount(owners, loops[name]) / area
    for name in ("perimeter", "length", "width", "angle"):
        table[name] = loops[name][is_outer]
    table["on_border"] = np.isin(table["label"], _border_labels(labels, frame.mask))

    inside = labels > 0
    table["intensity"] = _mean_intensities(labels, frame, len(table))
    contrast = np.empty(len(table))
    contrast[labels[inside] - 1] = np.repeat(
        found.contrast * unit, found.runs[:, 2] - found.runs[:, 1]
    )

    offsets = np.append(0, np.cumsum(loops["count"], dtype=np.intp))
    order = np.lexsort((owners, ~is_outer))
    contrast = contrast[owners]
    if found.sign < 0:  # A curve has its brighter side on the right.
        points, normals, contrast = points[::-1], -normals[::-1], contrast[::-1]
        offsets, order = len(points) - offsets[::-1], len(loops) - 1 - order
    outlines = Curves(points, normals, offsets, np.ones(len(loops), bool), contrast, frame.shape)
    return Objects(table, labels, outlines[order])


def _mean_intensities(labels: Array, frame: Frames, count: int) -> Array:
    """The mean of each object's valid pixels, in the picture's own values."""
    counted = labels > 0 if frame.mask is None else (labels > 0) & frame.mask
    owners, values = labels[counted] - 1, frame.pixels[counted]
    sums = np.bincount(owners, values @ _LUMA if frame.color else values.astype(float), count)
    means: Array = sums / np.maximum(np.bincount(owners, minlength=count), 1)
    return means


def _border_labels(labels: Array, valid: Array | None) -> Array:
    """The labels along the picture's border, and beside masked pixels."""
    parts = [labels[0], labels[-1], labels[:, 0], labels[:, -1]]
    if valid is not None:
        for own, hidden in ((labels, ~valid), (labels.T, ~valid.T)):
            parts += [own[1:][hidden[:-1]], own[:-1][hidden[1:]]]
    return np.concatenate(parts)
