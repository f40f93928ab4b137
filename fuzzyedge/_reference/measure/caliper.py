"""The steps across a strip of the picture."""

import math

import numpy as np

from fuzzyedge._reference.measure.codes import CORE, FOOT, FRINGE, STEP_SHARE, STEP_SIGMAS, VALLEY
from fuzzyedge._reference.types import Array


def gray_at(image: Array, x: Array, y: Array) -> Array:
    """The luma at any places, by bilinear interpolation and with the border replicated."""
    height, width = image.shape[:2]
    x, y = x.clip(0, width - 1), y.clip(0, height - 1)
    left, top = x.astype(int), y.astype(int)
    right, bottom = np.minimum(left + 1, width - 1), np.minimum(top + 1, height - 1)
    a, b, c, d = (
        image[row, column] @ np.array([0.299, 0.587, 0.114])
        if image.ndim == 3
        else image[row, column].astype(float)
        for row in (top, bottom)
        for column in (left, right)
    )
    upper, lower = a + (x - left) * (b - a), c + (x - left) * (d - c)
    return np.asarray(upper + (y - top) * (lower - upper))


def _average_strip(
    image: Array, x: Array, y: Array, along: Array, width: int
) -> tuple[Array, Array]:
    """The mean of the lanes, and the difference of the two halves, which has the same noise.

    A lane that leaves the picture takes the probe's own samples there.
    """
    offsets = np.c_[[0, 2] if width == 1 else np.arange(width) - (width - 1) / 2]
    lane_x, lane_y = x - offsets * along[1], y + offsets * along[0]
    rows, columns = image.shape[:2]
    inside = (lane_x >= -0.5) & (lane_x <= columns - 0.5)
    inside &= (lane_y >= -0.5) & (lane_y <= rows - 0.5)
    lanes = gray_at(image, np.where(inside, lane_x, x), np.where(inside, lane_y, y))
    half = len(lanes) // 2
    halves = (lanes[:half].sum(axis=0) - lanes[-half:].sum(axis=0)) / math.sqrt(2 * half * width)
    return lanes[:width].sum(axis=0) / width, halves


def _median_size(values: Array) -> float:
    return float(np.sort(abs(values))[len(values) // 2])


def _end_of_step(slopes: Array, first: int, noise: float) -> int:
    """Where the slope changes its sign, or has a valley before it rises to another peak."""
    sign, peak, valley, lowest = 1 if slopes[first] > 0 else -1, 0.0, 0.0, first
    for i in range(first, len(slopes)):
        slope = sign * slopes[i]
        if slope <= 0:
            return max(i, first + 1)
        lesser = min(peak, slope)
        if valley < VALLEY * lesser and lesser - valley > STEP_SIGMAS / 2 * noise:
            return lowest
        if slope > peak:
            peak, valley, lowest = slope, slope, i
        elif slope < valley:
            valley, lowest = slope, i
    return len(slopes)


def find_steps(
    image: Array,
    x1: float,
    y1: float,
    x2: float,
    y2: float,
    width: int,
    sigma: float,
    least: float,
    is_automatic: bool,
    unit: float,
) -> Array | None:
    """Give a row of x, y, distance, contrast and a score of 1 for each step along a probe.

    `image` is grey or RGB, of uint8, uint16, float32 or float64. A step is first placed at the
    centroid of its squared slope, which noise moves little. It then goes to the centroid of the
    slope around that place, which unlike a parabola's peak does not depend on where the pixels
    fall. A step is at least `least` high, and if `is_automatic` it also stands out from the noise
    and from the profile's extent. Its contrast is multiplied by `unit`. The result is None if the
    strip holds NaN or infinity.
    """
    length, radius = math.hypot(x2 - x1, y2 - y1), math.ceil(3 * sigma)
    along, margin = np.array([x2 - x1, y2 - y1]) / length, 2 * radius + 1
    distances = np.arange(-margin, math.ceil(length) + 1 + margin)
    with np.errstate(invalid="ignore", over="ignore"):
        x, y = x1 + distances * along[0], y1 + distances * along[1]
        profile, halves = _average_strip(image, x, y, along, width)
        if not np.isfinite((abs(profile) + abs(halves)).sum()):
            return None
    taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    slopes, noises = (
        np.convolve(np.diff(p), taps / taps.sum(), "valid") for p in (profile, halves)
    )
    places = distances[radius : -radius - 1] + 0.5
    # Edges that cross the strip at a slant raise the first estimate, and dense ones the second.
    noise = min(_median_size(noises), 2 * _median_size(slopes)) / 0.6745
    least_slope = 0.0
    if is_automatic:
        least, least_slope = max(least, STEP_SHARE * np.ptp(profile)), STEP_SIGMAS * noise

    steps, first = [], 0
    while first < len(slopes):
        own = slice(first, first := _end_of_step(slopes, first, noise))
        if (peak := abs(slopes[own]).max()) > least_slope:
            rises = slopes[own] * (abs(slopes[own]) >= FOOT * peak)
            distance = np.average(places[own], weights=(rises / peak) ** 2)
            window = ((CORE + FRINGE - abs(places[own] - distance)) / FRINGE).clip(0, 1)
            distance = np.average(places[own], weights=slopes[own] * window)
            if abs(rises.sum()) >= least and 0 <= distance <= length:
                steps.append([*((x1, y1) + distance * along), distance, rises.sum() * unit, 1])
    return np.array(steps, float).reshape(-1, 5)


def pair_steps(steps: Array, partners: int) -> Array:
    """Pair each step with the first `partners` opposite ones that follow it.

    Returns rows like those of the steps with a width after them, in the order of the first steps.
    """
    rises = steps[:, 3] > 0
    pairs = [
        (i, j)
        for i in range(len(steps))
        for j in (i + np.flatnonzero(rises[i:] != rises[i]))[:partners]
    ]
    firsts, seconds = np.array(pairs, np.intp).reshape(-1, 2).T
    a, b = steps[firsts], steps[seconds]
    return np.column_stack([(a + b * (1, 1, 1, -1, 1)) / 2, b[:, 2] - a[:, 2]])
