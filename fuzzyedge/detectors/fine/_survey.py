"""The stage that looks at a whole picture through a few scattered windows."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.ranges.defaults import default_range, roomy_range
from fuzzyedge._core.stages import Reduce, Strip
from fuzzyedge._core.types import Array
from fuzzyedge._reference.fine.codes import WHITE, WINDOW_HEIGHT, WINDOW_WIDTH
from fuzzyedge._reference.fine.survey import survey_windows

_PIXELS_PER_WINDOW = 4096
_FEWEST_WINDOWS, _MOST_WINDOWS = 48, 256
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class Survey(NamedTuple):
    """The findings in the windows of a frame, or of a part of one, in the kernels' units."""

    findings: Array
    """A row for each window, as `survey_windows` gives it."""
    value_range: tuple[float, float]
    span: int
    """The width of that range."""
    color: bool

    def merge(self, other: "Survey") -> "Survey":
        return self._replace(findings=np.concatenate([self.findings, other.findings]))


@options.cached
def _corners(height: int, width: int) -> Array:
    """The (y, x) of each window. They depend only on the shape, so that any chunking agrees."""
    count = min(max(height * width // _PIXELS_PER_WINDOW, _FEWEST_WINDOWS), _MOST_WINDOWS)
    numbers = np.arange(count) + 0.5
    tops = numbers / count * max(height - WINDOW_HEIGHT + 1, 1)
    lefts = numbers * _GOLDEN_RATIO % 1 * max(width - WINDOW_WIDTH + 1, 1)
    return np.stack([tops, lefts], axis=1).astype(np.int64)


def _survey_strip(shape: tuple[int, ...], dtype: Any, strip: Strip) -> Survey:
    pixels, mask, (rows, columns), origin, value_range = strip
    corners = _corners(*shape)
    if (rows.stop - rows.start, columns.stop - columns.start) != shape:
        corners = corners - origin
        is_own = (corners >= (rows.start, columns.start)) & (corners < (rows.stop, columns.stop))
        corners = corners[is_own.all(axis=1)]
    findings = np.empty((len(corners), 5), np.int32)
    count = kernel(survey_windows)(pixels, mask, corners, findings) if len(corners) else 0
    low, high = value_range or default_range(dtype)
    black, white = roomy_range(dtype, (low, high))
    span = round(WHITE * min((high - low) / (white - black), 0x10000))
    return Survey(findings[:count], (low, high), span, pixels.ndim == 3)


def survey(shape: tuple[int, ...], dtype: Any) -> Reduce[Survey]:
    """The stage that surveys frames of this shape. It takes "roomy" pixels."""
    return Reduce(partial(_survey_strip, shape, dtype), Survey.merge, WINDOW_WIDTH, cost=0.1)
