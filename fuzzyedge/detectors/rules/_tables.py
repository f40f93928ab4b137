"""A rule system's results for the inputs met so far, where an image can give it only so many."""

import math
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fuzzyedge._core.types import Array
from fuzzyedge.detectors.rules._systems import Taps

Respond: TypeAlias = Callable[[list[Array]], Array]

MOST_ENTRIES = 1 << 23  # two Sobel kernels need 2041 × 2041
TAGGED_ENTRIES = 1 << 22
_MOST_PARTS = 64


class Axis(NamedTuple):
    """An input whose weights are whole multiples of `unit`, and so are its values."""

    unit: float
    taps: tuple[tuple[int, int, int], ...]
    lowest: int
    length: int


def _axis(taps: Taps) -> Axis | None:
    least = min((abs(weight) for *_, weight in taps), default=1)
    for parts in range(1, _MOST_PARTS + 1):  # Scharr's 3 and 10 are multiples of a third of 3
        unit = least / parts
        if all(_is_whole(weight / least * parts) for *_, weight in taps):
            whole = [round(weight / least * parts) for *_, weight in taps]
            return Axis(
                unit,
                tuple((dy, dx, weight) for (dy, dx, _), weight in zip(taps, whole, strict=True)),
                lowest=255 * sum(min(weight, 0) for weight in whole),
                length=255 * sum(map(abs, whole)) + 1,
            )
    return None


def _is_whole(multiple: float) -> bool:
    return abs(multiple) < MOST_ENTRIES and abs(multiple - round(multiple)) <= 1e-12


def _weighted_steps(axes: Sequence[Axis], strides: Iterable[int]) -> Array:
    """Rows of (dy, dx, weight), and then a constant, that sum each axis's step times its stride."""
    weights, origin = dict[tuple[int, int], int](), 0
    for axis, stride in zip(axes, strides, strict=True):
        origin -= axis.lowest * stride
        for dy, dx, weight in axis.taps:
            weights[dy, dx] = weights.get((dy, dx), 0) + weight * stride
    rows = [*((*place, weight) for place, weight in weights.items()), (0, 0, origin)]
    return np.array(rows, np.int64).astype(np.int32)  # the sum is taken modulo 2³²


def _strides(lengths: Sequence[int]) -> list[int]:
    return [math.prod(lengths[place + 1 :]) for place in range(len(lengths))]


class Table:
    """An entry for every input, for `look_up_features`.

    Threads may share a table: they learn the same values, and an entry is written all at once.
    """

    tag_taps: Array | None = None

    def __init__(self, axes: Sequence[Axis], respond: Respond, dtype: Any) -> None:
        self._axes, self._respond, self._dtype = axes, respond, dtype
        self._lengths = [axis.length for axis in axes]
        self._lay_out()

    def _lay_out(self) -> None:
        self.taps = _weighted_steps(self._axes, _strides(self._lengths))
        self.entries = np.zeros(math.prod(self._lengths), f"u{np.dtype(self._dtype).itemsize}")

    def _evaluate(self, steps: Iterable[Array]) -> Array:
        pairs = zip(self._axes, steps, strict=True)
        return self._respond([axis.unit * (axis.lowest + step) / 255 for axis, step in pairs])

    def learn(self, indices: Array, tags: Array) -> Array:
        """Evaluate the system for these entries, and keep the results."""
        distinct, places = np.unique(indices, return_inverse=True)
        results = self._evaluate(np.unravel_index(distinct, self._lengths))
        self.entries[distinct] = ~results.view(self.entries.dtype)
        return np.asarray(results[places])

    def __reduce__(self) -> tuple[Any, ...]:
        """A Dask worker gets an empty one, which is quicker to fill than a full one is to send."""
        return type(self), (self._axes, self._respond, self._dtype)


class TaggedTable(Table):
    """For inputs too many to list: several share an entry, which holds the latest of them.

    The tag numbers the steps along all axes but the last, and with the index it gives that one too.
    """

    def _lay_out(self) -> None:
        *others, _ = self._axes
        # Irrational strides keep the small values, which are most of a picture, from colliding.
        roots = [(1 + math.sqrt(5)) / 2, math.sqrt(2), math.sqrt(3)][: len(others)]
        self._scatter = [int(root % 1 * TAGGED_ENTRIES) for root in roots]
        self.taps = _weighted_steps(self._axes, [*self._scatter, 1])
        self.tag_taps = _weighted_steps(others, _strides(self._lengths[:-1]))
        self.tag_taps[-1, 2] += 1  # an empty entry has the tag 0
        self.entries = np.zeros(TAGGED_ENTRIES, np.uint64)

    def learn(self, indices: Array, tags: Array) -> Array:
        steps = np.unravel_index(tags - 1, self._lengths[:-1])
        last: Array = indices - sum(step * k for step, k in zip(steps, self._scatter, strict=True))
        results = self._evaluate([*steps, last & (TAGGED_ENTRIES - 1)])
        self.entries[indices] = tags.astype(np.uint64) << 32 | results.view(f"u{results.itemsize}")
        return results


def make_table(inputs: tuple[Taps, ...], respond: Respond, dtype: Any) -> Table | None:
    """A table for the results of these inputs, if their values can be numbered."""
    axes = tuple(filter(None, map(_axis, inputs)))
    if len(axes) < len(inputs):
        return None
    *others, last = lengths = [axis.length for axis in axes]
    if math.prod(lengths) <= MOST_ENTRIES:
        return Table(axes, respond, dtype)
    fits = len(axes) <= 4 and math.prod(others) < 1 << 31 and last <= TAGGED_ENTRIES
    # A 32-bit processor would write a tag and its result one after the other.
    return TaggedTable(axes, respond, dtype) if fits and sys.maxsize > 1 << 32 else None
