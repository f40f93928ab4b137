"""Pictures of histograms, transformation curves, fuzzy sets, CFED's classes, curves and shapes.

They need Matplotlib, from the ``plot`` extra. Each function draws on the axes `ax`, or else on a
new figure, and returns the axes.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fuzzyedge import transforms
from fuzzyedge._core import options
from fuzzyedge._core.array_options import finite_array, target_shares
from fuzzyedge._core.extras import require
from fuzzyedge._core.input.arrays import Frames
from fuzzyedge._core.input.channels import Channels
from fuzzyedge._core.ranges.defaults import fitting_range, whole_range
from fuzzyedge._core.ranges.extents import measure_extent
from fuzzyedge._core.schedule.run import one_frame
from fuzzyedge._core.tones import Scale
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange
from fuzzyedge._lines.curves import Curves
from fuzzyedge._lines.shapes import curves_of_table
from fuzzyedge.detectors import competitive
from fuzzyedge.fuzzy import FuzzySet, Variable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fuzzyedge.measure import Objects

__all__ = ["classes", "curve", "curves", "histogram", "memberships"]

_Transform: TypeAlias = Callable[[Array], ArrayLike] | ArrayLike

# Okabe and Ito's colours, which stay apart for the colour-blind.
_CHANNELS = {"red": "#d55e00", "green": "#009e73", "blue": "#0072b2"}
_CLASSES = {
    "0 background": "white",
    "1 edge ↘": "#e69f00",
    "2 edge ↓": "#0072b2",
    "3 edge ↙": "#009e73",
    "4 edge →": "#cc79a7",
    "5 speckle": "black",
}
#: The columns by which each of `measure`'s tables is known.
_NOUNS = {
    "segment": "x1 y1 x2 y2",
    "ellipse": "x y a b angle",
    "pair": "x y distance width",
    "step": "x y distance",
    "object": "x y label",
}
_STYLE_BINS = {"bar": 256, "stem": 32, "line": 256}
_POINTS_IN_A_PATH = 2000  # a path for each curve is slow, and one for all overflows the renderer


def _axes(ax: "Axes | None") -> "Axes":
    return ax or require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]


def _legend(ax: "Axes", entries: Mapping[Any, str], **placement: Any) -> None:
    """Show names as they are, which Matplotlib does not for $ signs and leading underscores."""
    legend = ax.legend(list(entries), ["name"] * len(entries), **placement)
    for text, name in zip(legend.get_texts(), entries.values(), strict=True):
        text.set(text=name, parse_math=False)


def histogram(
    image: ImageLike,
    *,
    style: Literal["bar", "stem", "line"] = "bar",
    bins: int | None = None,
    crossovers: Sequence[float] | Array | Literal["auto"] | None = "auto",
    target: ArrayLike | None = None,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw one frame's histogram, over its own values and for each colour.

    One or two spikes that dwarf the rest are cut off, and the axis's label says so.

    Parameters
    ----------
    image : array_like
        One frame, grey or RGB.
    style : {"bar", "stem", "line"}
        How the counts are drawn.
    bins : int, optional
        The default is 256, or 32 for stems.
    crossovers : sequence, "auto" or None
        The borders between regions to mark, in the 8-bit levels that `region_edges` takes.
        "auto" marks those that it would find.
    target : array_like, optional
        A histogram for `transforms.match_histogram`, drawn at the same scale.
    value_range, channel_axis
        As for `transforms.histogram`.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Axes
        Those that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> histogram([[10, 10, 200]], style="line", ax=Figure().subplots()).get_xlim()[1].item()
    255.5
    """
    options.choice("style", style, _STYLE_BINS)
    channels = Channels(image, value_range, channel_axis)
    if channels.planes.ndim - 2 > (channels.axis is not None):
        raise ValueError(
            f"image must be one frame, not of the shape {channels.shape}; pass image[i]"
        )
    scale = Scale(*channels.ranges())
    reading: dict[str, Any] = {"value_range": scale, "channel_axis": channels.axis}
    bins = _STYLE_BINS[style] if bins is None else bins
    counts = np.atleast_2d(transforms.histogram(channels.pixels, bins=bins, **reading))
    marks = _crossovers(crossovers, channels.pixels, reading)
    shares = None if target is None else target_shares(target)

    ax = _axes(ax)
    margin = 0 if channels.pixels.dtype.kind == "f" else 0.5
    edges = np.linspace(scale.low - margin, scale.high + margin, bins + 1)
    colors = _CHANNELS if len(counts) == 3 else {"image": "0.35"}
    entries = {
        _draw_counts(ax, style, row, edges, color, 0.5 if len(counts) == 3 else 1): name
        for row, (name, color) in zip(counts, colors.items(), strict=True)
    }
    heights = np.zeros(1)
    if shares is not None:
        places = scale.values(np.linspace(0, 1, len(shares)))
        heights = shares * counts[0].sum() * len(shares) / bins
        entries[ax.plot(places, heights, color="#e69f00", linewidth=2)[0]] = "target"
    if len(marks):
        _draw_crossovers(ax, marks, scale.values(marks / 255))
    if len(entries) > 1:
        _legend(ax, entries, loc="best")
    ax.set(xlim=(edges[0], edges[-1]), ylim=(0, None), xlabel="Intensity", ylabel="Pixels")
    if np.count_nonzero(counts, axis=1).min() > 16:
        # A black background or a burnt-out sky would flatten everything else.
        usual = max(np.sort(counts)[:, -3].max(), heights.max())
        if counts.max() > 4 * usual:
            ax.set(ylim=(0, 1.5 * usual), ylabel=f"Pixels (the peak of {counts.max():,} is cut)")
    return ax


def _draw_crossovers(ax: "Axes", levels: Array, places: Array) -> None:
    for place in places:
        ax.axvline(place, color="#cc79a7", linestyle="--", linewidth=1.4)
    top = ax.secondary_xaxis("top")
    top.set_xticks(places, [f"{level:g}" for level in levels], rotation=90, fontsize="small")
    top.set_xlabel("Crossovers, in 8-bit levels", fontsize="small")


def _crossovers(given: object, pixels: Array, reading: dict[str, Any]) -> Array:
    if isinstance(given, str) and given == "auto":
        from fuzzyedge.detectors import regions

        return np.asarray(regions.find_crossovers(pixels, **reading))
    marks = () if given is None else options.reals("crossovers", given, "levels, 'auto' or None")
    return np.array([options.real("each value of crossovers", mark, 0, 255) for mark in marks])


def _draw_counts(
    ax: "Axes", style: str, counts: Array, edges: Array, color: str, alpha: float
) -> Any:
    centers = (edges[:-1] + edges[1:]) / 2
    if style == "stem":
        ax.vlines(centers, 0, counts, color=color, linewidth=1)
        return ax.plot(centers, counts, "o", color=color, markersize=4)[0]
    if style == "line":
        return ax.plot(centers, counts, color=color, linewidth=1.2)[0]
    if len(counts) > 64:  # gaps between so many bars would only flicker
        return ax.stairs(counts, edges, fill=True, color=color, alpha=alpha)
    return ax.bar(centers, counts, 0.8 * (edges[1] - edges[0]), color=color, alpha=alpha)[0]


def curve(
    transform: _Transform | Mapping[str, _Transform],
    *,
    image: ImageLike | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a transformation's output intensity against its input.

    Parameters
    ----------
    transform : callable, array_like or a mapping of names to them
        A function of an image, or outputs at evenly spaced inputs as for `transforms.apply_curve`.
    image : array_like, optional
        A grey image to give the functions, for those such as `equalize` that depend on it. The
        default is an even ramp.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Axes
        Those that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> ax = curve(transforms.complement, ax=Figure().subplots())
    >>> ax.lines[-1].get_xydata()[[0, -1]].tolist()
    [[0.0, 1.0], [1.0, 0.0]]
    """
    named = transform if isinstance(transform, Mapping) else {"": transform}
    source = np.linspace(0, 1, 256) if image is None else image
    pixels = Channels(source, None, "auto", may_be_dark=True).pixels  # a transform warns by itself
    if pixels.ndim != 2:
        raise ValueError(f"image must be one grey frame, not of the shape {pixels.shape}")
    graphs = {name: _points(given, pixels) for name, given in named.items()}

    ax = _axes(ax)
    ax.plot([0, 1], [0, 1], color="0.8", linewidth=1)
    entries = {ax.plot(*points)[0]: str(name) for name, points in graphs.items()}
    if isinstance(transform, Mapping):
        _legend(ax, entries, loc="best")
    ax.set(xlabel="Input intensity", ylabel="Output intensity", aspect="equal")
    ax.margins(0.02)
    return ax


def _points(transform: _Transform, pixels: Array) -> tuple[Array, Array]:
    if not callable(transform):
        outputs = finite_array("transform", transform)
        if outputs.ndim != 1:
            raise ValueError(
                f"transform must be a function or a row, not {options.brief(transform)}"
            )
        return np.linspace(0, 1, len(outputs)), outputs
    result = np.asarray(transform(pixels))
    if result.shape != pixels.shape:
        raise ValueError(f"transform must keep the shape {pixels.shape}, but gave {result.shape}")
    _, firsts = np.unique(pixels, return_index=True)
    inputs, outputs = (
        Scale(*whole_range(array.dtype)).shares(array.flat[firsts]) for array in (pixels, result)
    )
    return inputs, outputs


def memberships(
    sets: Variable | FuzzySet | Mapping[str, FuzzySet],
    *,
    universe: ArrayLike | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the membership functions of a variable, a set, or a mapping of names to sets.

    Parameters
    ----------
    sets : Variable, FuzzySet or a mapping of names to sets
        What to draw.
    universe : array_like, optional
        The values to grade, or their (low, high). The default is the variable's range, or 0..1.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Axes
        Those that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from fuzzyedge.fuzzy import sigma
    >>> age = Variable("age", (0, 100), young=~sigma(20, 30), old=sigma(50, 70))
    >>> memberships(age, ax=Figure().subplots()).get_xlabel()
    'age'
    """
    label, ends = "z", (0.0, 1.0)
    named: Any = {repr(sets): sets} if isinstance(sets, FuzzySet) else sets
    if isinstance(named, Variable):
        label, ends, named = named.name, named.range, named.sets
    if not isinstance(named, Mapping) or not all(isinstance(s, FuzzySet) for s in named.values()):
        raise TypeError(
            "sets must be a fuzzy set, a mapping of names to sets, or a Variable that has sets, "
            f"such as system.inputs[0], not {options.brief(sets)}"
        )
    z = np.sort(finite_array("universe", ends if universe is None else universe), axis=None)
    if len(z) < 2 or z[0] == z[-1]:
        raise ValueError(f"universe must hold two or more values, not {options.brief(universe)}")
    z = np.linspace(z[0], z[1], 1001) if len(z) == 2 else z

    ax = _axes(ax)
    entries = {ax.plot(z, grade(z))[0]: str(name) for name, grade in named.items()}
    above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "frameon": False}
    _legend(ax, entries, ncols=max(1, min(len(entries), 3)), **above)
    ax.set_xlabel(label, parse_math=False)
    ax.set(xlim=(z[0], z[-1]), ylim=(-0.03, 1.03), ylabel="Membership")
    return ax


def classes(image: ImageLike, *, ax: "Axes | None" = None, **keywords: Any) -> "Axes":
    """Colour each pixel of one frame by its CFED class.

    Parameters
    ----------
    image : array_like
        One frame, grey or RGB.
    ax : Axes, optional
        Where to draw. The default is a new figure.
    **keywords
        The options of `fuzzyedge.detectors.competitive.classify`.

    Returns
    -------
    Axes
        Those that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> ax = classes([[0, 0, 0, 90, 90]] * 3, ax=Figure().subplots())
    >>> ax.images[0].get_array()[1].tolist()
    [0, 0, 2, 2, 0]
    """
    labels = np.asarray(competitive.classify(image, **keywords))
    if labels.ndim != 2:
        raise ValueError(f"image must be one frame, not a stack of {labels.shape}; pass image[i]")
    palette = require("matplotlib.colors", "plot").ListedColormap(list(_CLASSES.values()))
    patch = require("matplotlib.patches", "plot").Patch

    ax = _axes(ax)
    # Colours may be blended when the picture is shown smaller, but class numbers may not.
    ax.imshow(labels, cmap=palette, vmin=-0.5, vmax=5.5, interpolation_stage="rgba")
    entries = {patch(facecolor=color, edgecolor="0.5"): name for name, color in _CLASSES.items()}
    _legend(ax, entries, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    ax.set(xticks=[], yticks=[])
    return ax


def curves(
    curves: "Curves | Objects | Array",
    *,
    image: ImageLike | None = None,
    color: Any = None,
    linewidth: float = 1,
    channel_axis: ChannelAxis = "auto",
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw traced curves or measured shapes over their picture, on axes that count in its pixels.

    Parameters
    ----------
    curves : Curves, Objects or structured ndarray
        What `trace` or a function of `fuzzyedge.measure` returns, or a selection of its curves or
        rows. Objects are drawn by their outlines, and rows of their table by their centroids. A
        caliper's step is a dot, and a pair is a circle that touches both of its edges.
    image : array_like, optional
        The frame that was traced, to show behind the curves.
    color : a colour of Matplotlib's, optional
        One colour for all. By default closed curves are blue and open ones orange, with a legend
        that counts them, or that counts the shapes.
    linewidth : float
        In points.
    channel_axis
        As for `cfed`.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The axes, with y running down.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from fuzzyedge import trace
    >>> square = np.pad(np.ones((20, 20)), 10)
    >>> curves(trace(square), image=square, ax=Figure().subplots()).get_ylim()[0].item()
    39.5
    """
    frame = None if image is None else one_frame(image, None, channel_axis)
    curves, dots, counted = _drawable(curves, None if frame is None else frame.shape)
    style = {"linewidths": options.real("linewidth", linewidth, 0), "capstyle": "round"}
    picture = None if frame is None else _picture(frame, curves.shape)
    collection = require("matplotlib.collections", "plot").LineCollection

    ax = _axes(ax)
    if picture is not None and picture.size:
        ax.imshow(picture, cmap="gray", vmin=0, vmax=1, origin="upper")
    entries: dict[Any, str] = {}
    for name, usual, chosen in (
        ("open", "#e69f00", curves[~curves.closed]),
        ("closed", "#0072b2" if picture is None else "#56b4e9", curves[curves.closed]),
    ):
        lines = collection(_paths(chosen), colors=usual if color is None else color, **style)
        entries[ax.add_collection(lines, autolim=False)] = f"{len(chosen):,} {name}"
    if counted:
        ink = _CHANNELS["red"] if color is None else color
        (marks,) = ax.plot(*dots.T, ".", color=ink, markersize=4 * linewidth)
        open_lines, closed_lines = entries
        sample = closed_lines if curves.closed.any() else open_lines if len(curves) else marks
        entries = {sample: counted}
    if color is None:
        _legend(ax, entries, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    bottom, right = np.maximum(curves.shape, 1) - 0.5
    ax.set(xlim=(-0.5, right), ylim=(bottom, -0.5), aspect="equal")
    return ax


def _drawable(result: Any, shape: tuple[int, ...] | None) -> tuple[Curves, Array, str]:
    """A result's curves, and if it is a measurement its dots and a count such as "3 objects"."""
    if isinstance(result, Curves):
        return result, np.empty((0, 2)), ""
    outlines, table = getattr(result, "outlines", None), getattr(result, "table", result)
    columns = set(table.dtype.names or ()) if isinstance(table, np.ndarray | np.void) else set()
    noun = next((noun for noun, needed in _NOUNS.items() if set(needed.split()) <= columns), None)
    if noun is None:
        raise TypeError(
            "curves must be what trace or a function of measure returns, or a part of it such as "
            f"curves[[0]], not {options.brief(result)}"
        )
    table = np.ravel(table)
    curves, dots = curves_of_table(table, shape)
    counted = f"1 {noun}" if len(table) == 1 else f"{len(table):,} {noun}s"
    return curves if outlines is None else outlines, dots, counted


def _picture(frame: Frames, shape: tuple[int, ...]) -> Array:
    """A frame on 0..1, in the range that `trace` assumes. What is masked or not finite is NaN."""
    if frame.shape != shape:
        raise ValueError(f"image must have the curves' shape {shape}, not {frame.shape}")
    pixels = np.asarray(frame.pixels)
    valid = np.isfinite(pixels).all(axis=2 if frame.color else ())
    if frame.mask is not None:
        valid &= np.asarray(frame.mask)
    extent = measure_extent(frame._replace(pixels=pixels, mask=valid))
    shares = Scale(*fitting_range(pixels.dtype, extent)).shares(pixels)
    shares[~valid] = np.nan
    return shares


def _paths(curves: Curves) -> list[Array]:
    """Many curves in each path, with NaN between them. A loop returns to its first point."""
    starts, ends = curves.offsets[:-1], curves.offsets[1:]
    lasts = curves.points[np.where(curves.closed, starts, ends - 1)]
    joints = np.stack([lasts, np.full_like(lasts, np.nan)], axis=1).reshape(-1, 2)
    points = np.insert(curves.points, ends.repeat(2), joints, axis=0)
    step = _POINTS_IN_A_PATH
    return [points[start : start + step + 1] for start in range(0, len(points), step)]
