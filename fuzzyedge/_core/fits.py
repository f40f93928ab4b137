"""A fit: the value that a detector or a transform finds in a picture, and can be given again.

A fit is a number, an array, or any dict or tuple of those. For a video, the fits of successive
frames are blended number by number, and nothing else need be known of them. A number that must not
be blended freely says so by its type, `Choice` or `Whole`. Anything that is no number, such as a
name or a switch, is part of the fit's form, and fits of different forms are not blended.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._core.types import Array


class Choice(float):
    """A fitted number that is one of a few, such as a scale. It jumps, and never glides."""


class Whole(int):
    """A fitted number that glides, but is rounded before it is used."""


class FlatFit(NamedTuple):
    """A fit, with all its numbers in one row."""

    fit: Any
    numbers: Array
    """float64."""
    choices: list[int]
    """The places in `numbers` of those that are a `Choice`."""
    form: Any
    """The fit with a shape in the place of each number or array."""

    @classmethod
    def of(cls, fit: Any) -> "FlatFit":
        rows: list[Array] = [np.empty(0)]
        choices: list[int] = []

        def collect(value: Any) -> tuple[int, ...]:
            if isinstance(value, Choice):
                choices.append(sum(map(len, rows)))
            array = np.asarray(value)
            rows.append(array.ravel())
            return array.shape

        form = _map_numbers(collect, fit)
        return cls(fit, np.concatenate(rows, dtype=np.float64), choices, form)

    def with_numbers(self, numbers: Array) -> Any:
        """A fit of the same form that holds these numbers."""
        end = 0

        def replace(value: Any) -> Any:
            nonlocal end
            if isinstance(value, np.ndarray):
                end += value.size
                return numbers[end - value.size : end].reshape(value.shape).astype(value.dtype)
            end += 1
            number = numbers.item(end - 1)
            if isinstance(value, Whole):
                return round(number)
            return value if number == value else number  # so that an option stays an integer

        return _map_numbers(replace, self.fit)


def _map_numbers(function: Callable[[Any], Any], fit: Any) -> Any:
    """Build the fit again, with what `function` gives for each of its numbers and arrays."""
    if isinstance(fit, dict):
        return {name: _map_numbers(function, value) for name, value in fit.items()}
    if isinstance(fit, tuple):
        values = [_map_numbers(function, value) for value in fit]
        return type(fit)(*values) if hasattr(fit, "_fields") else tuple(values)
    is_number = isinstance(fit, (float, int, np.ndarray, np.number)) and not isinstance(fit, bool)
    return function(fit) if is_number else fit
