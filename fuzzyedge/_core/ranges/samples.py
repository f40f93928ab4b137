"""A fixed scatter of samples over a frame, from which its automatic range is found.

The samples' places depend only on the frame's shape, so any chunking finds the same range.
"""

from typing import NamedTuple

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.arrays import Frames
from fuzzyedge._core.types import Array, Region
from fuzzyedge._reference.auto.codes import FEW_STEPS, NOISE_STEP, SAMPLES, TRIMMED_PART
from fuzzyedge._reference.auto.scatter import scatter, summarize_bytes

_MASK_GAIN = 16
"""The sum of the absolute weights of Immerkær's mask. Values are divided by it before the mask is
applied, so that no sum can overflow."""


class Samples(NamedTuple):
    """The valid samples of a frame, or of a part of one."""

    values: Array
    responses: Array
    """The size of the response to Immerkær's mask, 1 -2 1 each way, over `_MASK_GAIN`."""

    def merge(self, other: "Samples") -> "Samples":
        return Samples(*map(np.concatenate, zip(self, other, strict=True)))


class Summary(NamedTuple):
    """What the samples say of a frame's range and noise."""

    least: float
    low: float
    """The least value once one in `TRIMMED_PART` is set aside at each end."""
    high: float
    most: float
    median_response: float
    step: float
    """The smallest step between values if there are 1 to `FEW_STEPS` such steps, and else 0."""


def summarize_frame(frame: Frames) -> Summary | None:
    """The summary of a frame in memory, or None if no sample is valid."""
    height, width = frame.shape
    if frame.pixels.dtype == np.uint8 and frame.mask is None and height * width:
        return Summary(*kernel(summarize_bytes)(frame.pixels))
    return summarize(_read(frame, *_places(height, width)))


def chunk_samples(
    chunk: Frames, region: Region, origin: tuple[int, int], shape: tuple[int, ...]
) -> Samples:
    """The samples that lie in a `region` of a chunk, which begins at `origin` in its frame."""
    rows, columns = region
    corner = np.array([*origin, 0])[:, None]
    places, squares = _places(*shape)
    places, squares = places - corner, squares - corner[..., None]
    y, x, _ = places
    inside = (rows.start <= y) & (y < rows.stop) & (columns.start <= x) & (x < columns.stop)
    return _read(chunk, places[:, inside], squares[..., inside[::NOISE_STEP]])


def summarize(samples: Samples) -> Summary | None:
    if not len(samples.values):
        return None
    # A stable sort of bytes is a radix sort, which is several times quicker.
    values = np.sort(samples.values, kind="stable" if samples.values.itemsize == 1 else None)
    responses = np.sort(samples.responses)
    trimmed = len(values) // TRIMMED_PART
    least, low, high, most = (float(values[rank]) for rank in (0, trimmed, -1 - trimmed, -1))
    middle = len(responses) // 2
    median_response = _MASK_GAIN * float(responses[middle]) if middle else 0.0
    step = 0.0
    if 0 < np.count_nonzero(values[1:] != values[:-1]) <= FEW_STEPS:
        with np.errstate(over="ignore"):
            step = float(np.diff(np.unique(values).astype(float)).min())
    return Summary(least, low, high, most, median_response, step)


@options.cached
def _places(height: int, width: int) -> tuple[Array, Array]:
    """The (y, x, channel) of each sample, and of the 3×3 square around one in `NOISE_STEP`."""
    if height * width <= SAMPLES:
        y, x = np.indices((height, width), np.int64).reshape(2, -1)
    else:
        y, x = np.empty((2, SAMPLES), np.int64)
        kernel(scatter)(height, width, y, x)
    places = np.stack([y, x, np.arange(len(y)) % 3])
    neighbors = np.mgrid[-1:2, -1:2, :1].reshape(3, 9, 1)
    squares = places[:, None, ::NOISE_STEP] + neighbors
    last = np.reshape([height - 1, width - 1, 2], (3, 1, 1))
    return places, squares.clip(0, last)


def _read(frame: Frames, places: Array, squares: Array) -> Samples:
    image, mask = frame.pixels, frame.mask
    values = image[tuple(places[: image.ndim])]
    around = image[tuple(squares[: image.ndim])]
    if mask is not None:
        values = values[mask[tuple(places[:2])]]
        around = around[:, mask[tuple(squares[:2])].all(axis=0)]
    if values.dtype.kind == "f":
        # Conversion refuses NaN and infinity later, and says where they are.
        values = values[np.isfinite(values)]
        around = around[:, np.isfinite(around).all(axis=0)]
    scaled = around / np.float64(_MASK_GAIN)
    vertical = scaled[:3] + scaled[6:] - 2 * scaled[3:6]
    return Samples(values, abs(vertical[0] + vertical[2] - 2 * vertical[1]))
