"""The sub-pixel outlines of labelled objects, and what they measure."""

import math

import numpy as np

from fuzzyedge._reference.measure import codes
from fuzzyedge._reference.measure.chains import dot
from fuzzyedge._reference.types import Array


def _walk(
    labels: Array, excess: Array, start: tuple[int, int], visited: Array
) -> tuple[Array, Array]:
    """Follow the cracks around an object from the one above a pixel, with the object on the right.

    Returns each crack's point as x + iy, and whether that is where the threshold is crossed.
    """

    def label_at(x: int, y: int) -> int:
        return int(labels[y, x]) if 0 <= y < labels.shape[0] and 0 <= x < labels.shape[1] else -1

    (x, y), (ahead_x, ahead_y), label = start, (1, 0), label_at(*start)
    points: list[complex] = []
    crossings = []
    while not points or (x, y, ahead_x) != (*start, 1):
        out_x, out_y = ahead_y, -ahead_x
        visited[y, x] |= ahead_x == 1
        inner = outer = float(excess[y, x])
        if label_at(x + out_x, y + out_y) == 0:
            outer = float(excess[y + out_y, x + out_x])
        crossings.append(inner > 0 >= outer)
        share = inner / (inner - outer) if crossings[-1] else 0.5
        points.append(complex(x + share * out_x, y + share * out_y))
        if label_at(x + ahead_x + out_x, y + ahead_y + out_y) == label:
            x, y, ahead_x, ahead_y = x + ahead_x + out_x, y + ahead_y + out_y, out_x, out_y
        elif label_at(x + ahead_x, y + ahead_y) == label:
            x, y = x + ahead_x, y + ahead_y
        else:
            ahead_x, ahead_y = -out_x, -out_y
    return np.array(points), np.array(crossings)


def _swell(raw: Array, crossings: Array) -> tuple[Array, Array]:
    """Undo the shrinkage of bends by blur, and find the normals, which point into the object."""
    before, after = np.roll(raw, 3), np.roll(raw, -3)
    chords = np.where(after == before, 1, after - before)
    normals = 1j * chords / abs(chords)
    bulges, spans = dot(raw - before, normals), dot(raw - before, after - raw)
    shifts = codes.BLUR_VARIANCE * bulges / np.maximum(spans, 1)
    shifts *= crossings & np.roll(crossings, 3) & np.roll(crossings, -3)
    return raw + shifts.clip(-codes.MOST_SWELL, codes.MOST_SWELL) * normals, normals


def _size(points: Array) -> tuple[float, float, float]:
    """The length, the width, which is the least extent in any direction, and the length's angle."""

    def extent(angle: float) -> float:
        return float(np.ptp(dot(points, complex(math.cos(angle), math.sin(angle)))))

    spacing, best, least = math.pi / codes.DIRECTIONS, 0.0, math.inf
    angles = [k * spacing for k in range(codes.DIRECTIONS)]
    for _ in range(1 + codes.REFINEMENTS):
        for angle in angles:
            if extent(angle) < least - 1e-9:
                best, least = angle, extent(angle)
        spacing /= 2
        angles = [best - spacing, best + spacing]
    angle = best - math.pi / 2 if best > 0 else best + math.pi / 2
    return max(extent(angle), least), least, angle


def trace_outlines(labels: Array, runs: Array, excess: Array) -> tuple[Array, Array, Array]:
    """Outline the objects of `labels`, which lie on `runs` and are numbered in raster order.

    A point lies where `excess` crosses 0, or else midway between two pixels. The results are the
    points, their normals, and a row for each outline: its label, its number of points, its area
    (which is negative for a hole), the integrals of x and y over that area, and its perimeter. An
    object's first outline also has its length, width and angle.
    """
    visited = np.zeros(labels.shape, bool)
    all_points, all_normals = [np.empty(0, complex)], [np.empty(0, complex)]
    rows, latest = [], 0
    tops = (labels > 0) & (labels != np.pad(labels, ((1, 0), (0, 0)))[:-1])
    for y, x in np.argwhere(tops).tolist():
        if visited[y, x]:
            continue
        points, normals = _swell(*_walk(labels, excess, (x, y), visited))
        a, b = points - points[0], np.roll(points, -1) - points[0]
        crosses = dot(1j * a, b)
        area = crosses.sum() / 2
        moment = ((a + b) * crosses).sum() / 6 + points[0] * area
        size = _size(points) if labels[y, x] > latest else (0, 0, 0)
        rows.append([labels[y, x], len(a), area, moment.real, moment.imag, abs(b - a).sum(), *size])
        all_points.append(points)
        all_normals.append(normals)
        latest = max(latest, labels[y, x])
    points, normals = (
        np.concatenate(each).view(float).reshape(-1, 2) for each in (all_points, all_normals)
    )
    return points, normals, np.array(rows, float).reshape(-1, 9)
