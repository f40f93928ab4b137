"""Keeps what is fitted to a video's frames from flickering, and lets it follow the picture.

A fit is held. It moves for three reasons, and for nothing else:

- At a cut it is replaced.
- When the light changes by more than a dead band, it moves toward the frame's own fit by the share
  of the change that lies beyond the band.
- When all the fits of the last second lie to one side of it, it glides to the nearest of them.

So noise, a blinking lamp and a passing figure leave it alone, and most frames need no fit at all.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, TypeVar, cast

import numpy as np

from fuzzyedge._core.fits import FlatFit
from fuzzyedge._core.types import Array

Fit = TypeVar("Fit")

#: So many fits are remembered, at least so many seconds apart.
_TRIALS, _TRIAL_SECONDS = 8, 0.13
_GLIDE_SECONDS = 0.25
#: Changes are measured in shares of the picture's contrast, which counts as at least 8 levels.
_LEAST_CONTRAST = 8 / 255
_DEAD_BAND, _NEW_LIGHT = 0.01, 0.25
#: A smaller step is not worth a fit, and waits until it has grown.
_LEAST_WEIGHT = 0.15
#: A cut changes the picture by this much, and by so many times what recent frames did.
_CUT, _CUT_OVER_MOTION, _RECENT_FRAMES = 0.06, 3, 12
#: A change counts only if it reaches this share of the picture.
_WIDESPREAD = 0.4
_CELLS, _SAMPLES_ACROSS_CELL = 16, 4


@dataclass
class _Held:
    #: The latest frame's own fit, which gives the held numbers their form.
    latest: FlatFit
    numbers: Array
    #: The numbers of the last second's fits.
    trials: deque[Array]
    tried_at: float


class Steadier:
    """The memory of one video's fits. It is told of each frame in turn."""

    def __init__(self) -> None:
        self._held: dict[str, _Held] = {}
        self._time = self._step = 0.0
        self._pixels: Array = np.empty(0)
        #: Thumbnails of the frame before, and of the light that the held fits suit.
        self._previous: Array | None = None
        self._reference: Array = np.empty(0)
        self._motions: deque[float] = deque(maxlen=_RECENT_FRAMES)

    def advance(self, pixels: Array, time: float) -> None:
        """Go on to a frame of uint8 or uint16, which is shown at a time in seconds."""
        if pixels.shape != self._pixels.shape:
            self._previous = None
        self._pixels, self._time, self._step = pixels, time, time - self._time
        vars(self).pop("_weight", None)

    def follow(self, name: str, fit: Callable[[], Fit]) -> Fit:
        """Return the fit to use for this frame. `fit` gives the frame's own, if that is needed.

        `_core/fits.py` says what a fit may be. Fits under different names are held apart.
        """
        weight, held = self._weight, self._held.get(name)
        if held is None or weight == 1:
            return cast(Fit, self._hold(name, FlatFit.of(fit())))
        is_due = self._time - held.tried_at >= _TRIAL_SECONDS
        own = None
        if is_due or weight:
            latest = FlatFit.of(fit())
            if latest.form != held.latest.form:
                return cast(Fit, self._hold(name, latest))
            held.latest, own = latest, latest.numbers
            if is_due:
                held.trials.append(own)
                held.tried_at = self._time
        held.numbers = self._moved(held, own, weight)
        return cast(Fit, held.latest.with_numbers(held.numbers))

    def _hold(self, name: str, own: FlatFit) -> Any:
        """Forget the earlier fits, and hold this frame's own."""
        self._held[name] = _Held(own, own.numbers, deque([own.numbers], _TRIALS), self._time)
        return own.fit

    def _moved(self, held: _Held, own: Array | None, weight: float) -> Array:
        trials = list(held.trials) if own is None else [*held.trials, own]
        target = held.numbers.clip(reduce(np.minimum, trials), reduce(np.maximum, trials))
        glided = min(self._step / _GLIDE_SECONDS, 1)
        numbers: Array = held.numbers + (target - held.numbers) * glided
        if np.allclose(numbers, target, rtol=1e-3, atol=0):
            numbers = target
        if own is not None:
            numbers = numbers + weight * (own - numbers)
        for place in held.latest.choices:
            numbers[place] = target[place]
        return numbers

    @cached_property
    def _weight(self) -> float:
        """How far this frame's own fit counts: from 0 in a steady scene to 1 at a cut."""
        cells, previous = _thumbnail(self._pixels), self._previous
        self._previous = cells
        if previous is None:
            self._reference = cells
            return 1
        levels, known = np.sort(cells, axis=0), np.sort(self._reference, axis=0)
        outer = len(levels) // 20
        contrast = max(float((levels[-1 - outer] - levels[outer]).mean()), _LEAST_CONTRAST)
        motion = _widespread(cells, previous) / contrast
        # The usual motion is the second greatest of late. The greatest may be another cut, and the
        # median is zero in a clip that repeats its frames.
        usual = min(sorted(self._motions)[-2:], default=1)
        self._motions.append(motion)
        # New light changes both the histogram and most cells. Motion changes only the cells, and a
        # lamp only the histogram.
        shift = float(abs(levels - known).mean())
        light = min(shift, _widespread(cells, self._reference)) / contrast
        if light > _NEW_LIGHT or motion > max(_CUT, _CUT_OVER_MOTION * usual):
            self._reference = cells
            return 1
        if (weight := 1 - _DEAD_BAND / max(light, _DEAD_BAND)) < _LEAST_WEIGHT:
            return 0
        # Blending two pictures that have moved would lose contrast. So their sorted levels are
        # blended, and then put where this frame has them.
        self._reference = np.empty_like(cells)
        blended = known + weight * (levels - known)
        np.put_along_axis(self._reference, cells.argsort(axis=0), blended, axis=0)
        return weight


def _thumbnail(pixels: Array) -> Array:
    """Return the mean of each cell of a grid on 0..1, with a column for each channel."""
    count = _CELLS * _SAMPLES_ACROSS_CELL
    rows, columns = ((2 * np.arange(count) + 1) * side // (2 * count) for side in pixels.shape[:2])
    samples = pixels[rows[:, None], columns].reshape(_CELLS, -1, count * pixels[0, 0].size)
    sums = samples.sum(axis=1).reshape(_CELLS**2, _SAMPLES_ACROSS_CELL, -1).sum(axis=1)
    cells: Array = sums / (_SAMPLES_ACROSS_CELL**2 * np.iinfo(pixels.dtype).max)
    return cells


def _widespread(cells: Array, others: Array) -> float:
    """Return the change that much of the picture reaches. Black bars are no part of it."""
    changes = np.sort(abs(cells - others).max(axis=1)[(cells + others).any(axis=1)])
    return float(changes[int(len(changes) * (1 - _WIDESPREAD))]) if len(changes) else 0
