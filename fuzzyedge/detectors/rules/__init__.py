"""Edges by fuzzy IF-THEN rules on the differences between neighbours.

The stages take those options of `rule_edges` that bear on them, and its array options.

References
----------
Gonzalez, Woods and Eddins, *Digital Image Processing Using MATLAB*, 2nd ed., section 3.6.
"""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fuzzyedge._core import options
from fuzzyedge._core.backends import bind
from fuzzyedge._core.input.arrays import edge_dtype
from fuzzyedge._core.schedule.run import run
from fuzzyedge._core.stages import Filter, LocalKernel, Origin, blank_near_masked
from fuzzyedge._core.types import Array, ArrayOptions, ChannelAxis, EdgeDType, ImageLike, ValueRange
from fuzzyedge._reference.rules import contrast, taps
from fuzzyedge.detectors.rules._systems import (
    BUILT_IN,
    Taps,
    built_in,
    in_declared_units,
    inputs_blind_to_falls,
    output_ends,
    read_inputs,
)
from fuzzyedge.detectors.rules._tables import make_table
from fuzzyedge.fuzzy import System, read_fis

__all__ = ["apply", "rule_edges", "strength"]

_SystemLike: TypeAlias = str | os.PathLike[str] | System
_Inputs: TypeAlias = Mapping[str, str | ArrayLike] | None
_EdgeOutput: TypeAlias = Literal["low", "high"]
_ENDS = ("low", "high")


def _as_system(system: _SystemLike) -> System:
    if isinstance(system, System):
        return system
    if isinstance(system, str) and system in BUILT_IN:
        return built_in(system)
    if isinstance(system, os.PathLike) or (
        isinstance(system, str) and (system.lower().endswith(".fis") or os.path.isfile(system))
    ):
        return read_fis(system)
    raise (ValueError if isinstance(system, str) else TypeError)(
        "system must be 'gradient', 'neighbors', a fuzzy.System or the path of a .fis file, "
        f"not {options.brief(system)}"
    )


def _as_output(output: Any) -> Array:
    stacked = np.stack(output, axis=-1) if isinstance(output, tuple) else output
    return np.asarray(stacked, np.float32)


def _as_strength(edge: float, flat: float, output: Array) -> Array:
    return np.asarray(np.clip((flat - output) / (flat - edge), 0, 1), np.float32)


def _as_edges(edge: float, flat: float, threshold: float, output: Array) -> Array:
    return _as_strength(edge, flat, output) > threshold


def _as_bytes(finish: Callable[[Any], Array], output: Array) -> Array:
    return finish(output) * np.uint8(255)


def _respond(
    system: System, absolute: bool, finish: Callable[[Any], Array], features: Iterable[Array]
) -> Array:
    return finish(system(*(map(abs, features) if absolute else features)))


@dataclass(eq=False)
class _Rules(LocalKernel):
    blank: float
    """The result near a masked pixel."""
    blind_inputs: tuple[str, ...]
    """Those that cannot take the negative values which they get."""

    def fill(self, image: Array, out: Array, top: int, mask: Array | None, origin: Origin) -> None:
        super().fill(image, out, top, None, origin)
        if mask is not None:
            blank_near_masked(out, top, mask, self.reach, self.blank)


def _quickest_stage(
    system: System,
    inputs: tuple[Taps, ...],
    absolute: bool,
    edge_output: str | None,
    threshold: float | None,
    dtype: Any,
) -> _Rules:
    """The quickest exact way to the raw output, or given `edge_output` to the strength or edges."""
    absolute = options.flag("absolute", absolute)
    finish: Callable[[Any], Array] = _as_output
    blank = system.outputs[0].range[1]
    if edge_output is not None:
        low, high = output_ends(system)
        edge, flat = (low, high) if edge_output == "low" else (high, low)
        finish, blank = partial(_as_strength, edge, flat), 0
        if threshold is not None:
            finish = partial(_as_edges, edge, flat, threshold)
    reach = max((max(abs(dy), abs(dx)) for each in inputs for dy, dx, _ in each), default=0)
    blind_inputs = () if absolute else inputs_blind_to_falls(system, inputs)
    stage = partial(_Rules, dtype=dtype, reach=reach, blank=blank, blind_inputs=blind_inputs)

    if (
        system.name in BUILT_IN
        and system == built_in(system.name)
        and inputs == read_inputs(system)
    ):
        # Both depend on one number, which each input has when all of them are equal.
        table = finish(system(*[np.arange(256) / 255] * len(inputs)))
        all_sides = len(inputs) == 4
        limit = 255 - int(np.count_nonzero(table))
        if limit >= 0 and np.array_equal(table, np.arange(256) > limit) and threshold is not None:
            return stage(bind(contrast.contrast_above, all_sides, limit), cost=0.3)
        table = table * np.uint8(255) if dtype is np.uint8 else table
        return stage(bind(contrast.contrast_lookup, all_sides, table), cost=3)

    inputs = tuple(map(in_declared_units, system.inputs, inputs))
    respond = partial(_respond, system, absolute, finish)
    stored = np.float32 if threshold is None else np.bool_
    if len(system.outputs) == 1 and (results := make_table(inputs, respond, stored)):
        return stage(bind(taps.look_up_features, results), cost=5)

    if dtype is np.uint8:
        respond = partial(_respond, system, absolute, partial(_as_bytes, finish))
    channels = len(system.outputs) if len(system.outputs) > 1 else 0
    return stage(bind(taps.respond_to_features, inputs, respond), channels=channels, cost=200)


_kept_stage = options.cached(_quickest_stage, 8)  # few, since each may hold a table of megabytes
_own_inputs = options.cached(read_inputs, 8)


def _stage(
    system: _SystemLike,
    inputs: _Inputs,
    absolute: bool,
    edge_output: str | None,
    threshold: float | None,
    dtype: Any,
) -> Filter:
    rules = _as_system(system)
    sources = _own_inputs(rules, None) if inputs is None else read_inputs(rules, inputs)
    stage = _kept_stage(rules, sources, absolute, edge_output, threshold, dtype)
    if stage.blind_inputs:
        options.warn(
            f"the system declares {' and '.join(map(repr, stage.blind_inputs))} without negative "
            "values, but a difference is negative wherever the image gets darker; pass "
            "absolute=True to feed it the differences' sizes"
        )
    return stage


def rule_edges(
    image: ImageLike,
    *,
    threshold: float = 0.5,
    system: _SystemLike = "gradient",
    inputs: _Inputs = None,
    edge_output: _EdgeOutput = "low",
    absolute: bool = False,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    mask: ImageLike | None = None,
    threads: int | None = None,
    out: Array | None = None,
    dtype: EdgeDType = bool,
) -> Array:
    """Find edges with a system of fuzzy rules, built in or your own.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack. It is taken at 256 levels.
    threshold : float
        An edge is where `strength` is above this, from 0 to 1.
    system : "gradient", "neighbors", System or path of a .fis file
        "gradient" marks pixels that differ from their east or south neighbour. "neighbors", the
        book's, marks ramps and corners but not a perfectly sharp, straight step. Your own system
        needs one output. To choose a file's dialect, pass ``fuzzy.read_fis(path, dialect=...)``.
    inputs : mapping, optional
        What the system's inputs measure. In any letter case, an input called ``north``,
        ``northeast`` or another of the eight directions is that neighbour minus the centre. ``Ix``
        is east, ``Iy`` is south, ``intensity`` is the centre, and ``z1`` to ``z9`` are the pixels
        of the 3×3 window, row by row. This maps other names to one of those, or to a correlation
        kernel. Pixels are on 0..1, or are grey levels for an input with a range such as 0..255.
    edge_output : {"low", "high"}
        Which end of the system's output means an edge.
    absolute : bool
        Feed the system each input's absolute value. A system whose differences are declared on
        0..1 or 0..255 needs this, and gets a warning without it.
    value_range, channel_axis, mask, threads, out, dtype
        As for `cfed`.

    Returns
    -------
    ndarray
        True or 255 on edges.

    Examples
    --------
    >>> rule_edges([[0, 0, 0, 200, 200]] * 2).astype(int)
    array([[0, 0, 1, 0, 0],
           [0, 0, 1, 0, 0]])
    """
    threshold = options.real("threshold", threshold, 0, 1)
    end = options.choice("edge_output", edge_output, _ENDS)
    stage = _stage(system, inputs, absolute, end, threshold, edge_dtype(dtype))
    return run(stage, image, value_range, channel_axis, mask, threads, out)


def strength(
    image: ImageLike,
    *,
    system: _SystemLike = "gradient",
    inputs: _Inputs = None,
    edge_output: _EdgeOutput = "low",
    absolute: bool = False,
    **arrays: Unpack[ArrayOptions],
) -> Array:
    """Grade each pixel as an edge.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack. It is taken at 256 levels.
    system, inputs, edge_output, absolute
        As for `rule_edges`.
    **arrays
        `value_range`, `channel_axis`, `mask`, `threads` and `out`, as for `fuzzyedge.cfed`.

    Returns
    -------
    ndarray of float32
        The system's output on 0..1, clipped. The highest centroid among the output's sets becomes
        0 and the lowest 1, or the reverse with ``edge_output="high"``. For a Sugeno system, the
        ends of the output's range do.

    Examples
    --------
    >>> strength([[0, 0, 255]]).tolist()
    [[0.0, 1.0, 0.0]]
    """
    end = options.choice("edge_output", edge_output, _ENDS)
    stage = _stage(system, inputs, absolute, end, None, np.float32)
    return run(stage, image, **arrays)


def apply(
    image: ImageLike,
    *,
    system: _SystemLike = "gradient",
    inputs: _Inputs = None,
    absolute: bool = False,
    **arrays: Unpack[ArrayOptions],
) -> Array:
    """Give the system's raw output for each pixel.

    Parameters
    ----------
    image : array_like
        Grey or RGB, with any leading axes as a stack. It is taken at 256 levels.
    system, inputs, absolute
        As for `rule_edges`, but the system may have several outputs.
    **arrays
        `value_range`, `channel_axis`, `mask`, `threads` and `out`, as for `fuzzyedge.cfed`.

    Returns
    -------
    ndarray of float32
        The output in its own units. Several outputs make a last axis. Within reach of a masked
        pixel, each is the top of the first output's range.

    Examples
    --------
    >>> [round(value, 2) for value in apply([[0, 0, 255]])[0].tolist()]
    [0.7, 0.23, 0.7]
    """
    return run(_stage(system, inputs, absolute, None, None, np.float32), image, **arrays)
