"""The Gaussian with which scikit-image's Canny begins, a band of rows at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.conversion import contiguous
from fuzzyedge._core.schedule.threads import run_tasks, thread_count
from fuzzyedge._core.types import Array
from fuzzyedge._reference.canny.gaussian import Axis, gaussian

#: SciPy's names for the ways to extend an axis, with NumPy's.
_PADDINGS: dict[str, Any] = {
    "constant": "constant",
    "reflect": "symmetric",
    "nearest": "edge",
    "mirror": "reflect",
    "wrap": "wrap",
    "grid-constant": "constant",
    "grid-mirror": "symmetric",
    "grid-wrap": "wrap",
}
#: The weights end at this many σ from the middle.
_TRUNCATE = 4
#: Listing the weights for a wider Gaussian would itself take too long.
_MOST_SIGMA = 1e6
#: A band of this many smoothed pixels stays in the second-level cache.
_BAND_PIXELS = 2**17


def in_own_units(image: Array, valid: Array | None) -> tuple[Array, float]:
    """Return pixels that the kernel reads, with 0 where they are masked, and the value of white.

    Dividing by white would give scikit-image's floats. Scaling the thresholds saves that pass.
    """
    if valid is not None:
        image = np.where(valid, image, image.dtype.type(0))
    kind, size = image.dtype.kind, image.itemsize
    if kind == "b":
        return contiguous(image.astype(np.uint8)), 1
    if kind == "f":
        return contiguous(image.astype(f"f{max(size, 4)}", copy=False)), 1
    white = np.iinfo(image.dtype).max
    if kind == "i":
        image = np.maximum(image, -white)  # The lowest value counts as -1 too.
    readable = "f8" if size == 4 else "i2" if kind == "i" else f"u{size}"
    return contiguous(image.astype(readable, copy=False)), white


class Smoother:
    """Gives rows of a smoothed image.

    With a mask or a constant border, each sum is divided by the same sum over the valid pixels.
    """

    def __init__(
        self,
        pixels: Array,
        white: float,
        valid: Array | None,
        sigma: Any,
        mode: Any,
        cval: Any,
        dtype: Any,
    ) -> None:
        if np.ndim(cval) or np.asarray(cval).dtype.kind not in "buif":
            raise TypeError(f"cval must be a number, not {options.brief(cval)}")
        self._pixels, self._dtype = pixels, dtype
        self._whole: Array | None = None
        self._cval, self._outside = float(cval), float(cval) * white
        # Without a mask and with 0 outside, the divisor is a factor for each row and each column.
        is_divided = isinstance(mode, str) and mode == "constant"
        has_gains = is_divided and valid is None and self._cval == 0
        self._valid = None if valid is None else valid.view(np.uint8)
        if is_divided and valid is None and not has_gains:
            self._valid = np.broadcast_to(np.ones(pixels.shape[1], np.uint8), pixels.shape)
        sigmas, modes = _for_each_axis("sigma", sigma), _for_each_axis("mode", mode)
        self._down, self._across = (
            _axis(length, sigmas[number], modes[number], has_gains, dtype)
            for number, length in enumerate(pixels.shape)
        )
        taps = len(self._down.weights) + len(self._across.weights)
        self.work = pixels.size * (4 + taps / 4)
        """The time that the detector takes, in the units of a stage's cost."""
        self.band_rows = max(_BAND_PIXELS // pixels.shape[1], 48, 2 * len(self._down.weights))
        """Enough rows to dwarf those that a band shares with its neighbours."""

    def rows(self, start: int, stop: int | None) -> Array:
        """Return these rows, which may end beyond the last."""
        if self._whole is not None:
            return self._whole[start:stop]
        return self._fill(np.empty(self._pixels[start:stop].shape, self._dtype), start)

    def hold_whole(self) -> None:
        """Smooth all the rows now, for a caller that reads them twice."""
        whole, rows = np.empty(self._pixels.shape, self._dtype), self.band_rows

        def fill_band(top: int) -> None:
            self._fill(whole[top : top + rows], top)

        run_tasks(fill_band, range(0, len(whole), rows), thread_count(None, self.work))
        self._whole = whole

    def _fill(self, out: Array, top: int) -> Array:
        kernel(gaussian)(self._pixels, out, top, self._down, self._across, self._outside)
        if self._valid is not None:
            share = np.empty_like(out)
            kernel(gaussian)(self._valid, share, top, self._down, self._across, self._cval)
            share += np.finfo(float).eps  # Far inside a masked area, the share is 0.
            with np.errstate(all="ignore"):
                out /= share
        return out


def _for_each_axis(name: str, value: Any) -> Sequence[Any]:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str) or not isinstance(value, Sequence):
        return value, value
    if len(value) != 2:
        raise ValueError(f"{name} must be one value, or one for each of two axes, not {value}")
    return value


@options.cached
def _axis(length: int, sigma: Any, mode: Any, has_gains: bool, dtype: Any) -> Axis:
    if isinstance(sigma, bool):
        sigma = int(sigma)
    sigma = options.real("sigma", sigma, 0, _MOST_SIGMA)
    padding = _PADDINGS[options.choice("mode", mode, _PADDINGS)]
    weights = _folded(_weights(sigma), length, padding)
    sources = np.pad(np.arange(1, length + 1, dtype=np.int64), len(weights) - 1, padding) - 1
    beyond = np.zeros(length)  # the weight that falls before the first pixel
    if has_gains:
        beyond[: len(weights) - 1] = np.cumsum(weights[:0:-1])[::-1]
    gains = 1 / (1 - (beyond + beyond[::-1]))
    return Axis(weights.astype(dtype), sources, gains.astype(dtype))


def _weights(sigma: float) -> Array:
    """Return a Gaussian's weights from the middle outward."""
    if not (radius := int(_TRUNCATE * sigma + 0.5)):
        return np.ones(1)
    weights = np.exp(-0.5 / sigma**2 * np.arange(-radius, radius + 1) ** 2)
    return np.asarray(weights / weights.sum())[radius:]


def _folded(weights: Array, length: int, padding: str) -> Array:
    """Add each weight beyond the axis's own length to a nearer one that meets the same pixels."""
    if len(weights) <= length + 1:
        return weights
    distances = np.arange(len(weights))
    periods = {"symmetric": 2 * length, "reflect": max(2 * length - 2, 1), "wrap": length}
    if period := periods.get(padding):
        distances = np.minimum(distances % period, -distances % period)
    folded = np.bincount(np.minimum(distances, length), weights)
    folded[0] += folded[0] - weights[0]  # A pair that lands on the middle counts twice there.
    return folded
