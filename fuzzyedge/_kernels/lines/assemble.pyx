"""Puts located pixels in the order of their curves, and turns each curve the stated way."""
import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport uint8_t

from fuzzyedge._kernels.common.planes cimport Plane, readable, table_of, writable


cdef struct Point:
    double x, y

cdef struct Located:
    const Point* points
    const Traits* traits


cdef inline double lean_of(
    Located pixels, const Py_ssize_t* order, Py_ssize_t count
) noexcept nogil:
    """Positive if, on the whole, the brighter side is on the right hand as the picture is shown."""
    cdef Py_ssize_t i
    cdef double total = 0
    cdef Point a, b
    cdef const Traits* at
    for i in range(count - 1):
        a, b, at = pixels.points[order[i]], pixels.points[order[i + 1]], pixels.traits + order[i]
        total += ((b.x - a.x) * at.normal_y - (b.y - a.y) * at.normal_x) * at.contrast
    return total


cdef inline double outward_shift(
    Located pixels, Py_ssize_t before, Py_ssize_t here, Py_ssize_t after
) noexcept nogil:
    """Blur draws a curved edge inward by half its variance times the curvature. This undoes it."""
    cdef const Traits* a = pixels.traits + before
    cdef const Traits* b = pixels.traits + after
    cdef double dx = pixels.points[after].x - pixels.points[before].x
    cdef double dy = pixels.points[after].y - pixels.points[before].y
    cdef double turn = (b.normal_x - a.normal_x) * dx + (b.normal_y - a.normal_y) * dy
    cdef double variance = pixels.traits[here].variance
    cdef double shift = turn * (variance - 0.25) / (2 * (dx * dx + dy * dy) + 0.5)
    # More than a sixteenth of a pixel would put ears on corners.
    shift = shift if shift > -0.0625 else -0.0625
    shift = shift if shift < 0.0625 else 0.0625
    # Normals that oppose each other belong to a thin line, and tell of no curvature.
    return shift * (a.normal_x * b.normal_x + a.normal_y * b.normal_y > 0)


cdef void right_hand(
    const Point* points, Py_ssize_t i, Py_ssize_t count, Point* out
) noexcept nogil:
    """The normal where the image is flat."""
    cdef Point a = points[max(i - 1, 0)], b = points[min(i + 1, count - 1)]
    cdef double length = sqrt((b.x - a.x) * (b.x - a.x) + (b.y - a.y) * (b.y - a.y))
    out[0] = Point((a.y - b.y) / length, (b.x - a.x) / length) if length > 0 else Point(0, 1)


cdef inline double assemble_curve(
    Located pixels, const Py_ssize_t* order, Py_ssize_t count, bint closed, Point* points,
    Point* normals,
) noexcept nogil:
    """Fill one curve's points and normals, and return its mean contrast."""
    cdef bint backward = lean_of(pixels, order, count) < 0, any_flat = False
    cdef Py_ssize_t i, place = count - 1 if backward else 0, step = -1 if backward else 1
    cdef double shift, total = 0
    cdef const Traits* at
    for i in range(count):
        at, shift = pixels.traits + order[i], 0
        if 2 <= i < count - 2:
            shift = outward_shift(pixels, order[i - 2], order[i], order[i + 2])
        elif closed:
            shift = outward_shift(
                pixels, order[(i + count - 2) % count], order[i], order[(i + 2) % count]
            )
        points[place].x = pixels.points[order[i]].x + shift * at.normal_x
        points[place].y = pixels.points[order[i]].y + shift * at.normal_y
        normals[place] = Point(at.normal_x, at.normal_y)
        any_flat |= (at.normal_x == 0) & (at.normal_y == 0)
        total += at.contrast
        place += step
    if any_flat:
        for i in range(count):
            if normals[i].x == 0 and normals[i].y == 0:
                right_hand(points, i, count, normals + i)
    return total / count


cdef const Py_ssize_t* read_offsets(object offsets, Py_ssize_t points) except NULL:
    """Insist that they rise from 0 to the number of points."""
    cdef Py_ssize_t k, count = len(offsets)
    cdef const Py_ssize_t* starts = <const Py_ssize_t*>table_of(offsets, count, sizeof(Py_ssize_t))
    if not count or starts[0] or starts[count - 1] != points:
        raise ValueError("the offsets do not span the points")
    for k in range(count - 1):
        if starts[k] >= starts[k + 1]:
            raise ValueError("a curve has no points")
    return starts


cdef const void* rows_of(object array, Py_ssize_t size) except? NULL:
    """The memory of a contiguous table whose rows have `size` bytes."""
    cdef Plane plane = readable(array)
    if plane.width * plane.itemsize != size or (plane.height > 1 and plane.row_stride != size):
        raise ValueError("a table of points has the wrong shape or dtype")
    return plane.data


def assemble(located, traits, order, offsets, closed):
    """Give the curves' points and normals, and each curve's mean contrast.

    Twin: `_reference.lines.assemble.assemble`.
    """
    cdef Located pixels = Located(
        <const Point*>rows_of(located, sizeof(Point)),
        <const Traits*>rows_of(traits, sizeof(Traits)),
    )
    cdef Py_ssize_t count = len(order), curves = len(closed), k
    cdef const Py_ssize_t* ranks = <const Py_ssize_t*>table_of(order, count, sizeof(Py_ssize_t))
    cdef const Py_ssize_t* starts = read_offsets(offsets, count)
    cdef const uint8_t* is_closed = <const uint8_t*>table_of(closed, len(offsets) - 1, 1)
    points, normals, contrast = np.empty((count, 2)), np.empty((count, 2)), np.empty(curves)
    cdef Point* point_rows = <Point*>writable(points).data
    cdef Point* normal_rows = <Point*>writable(normals).data
    cdef double* means = <double*>writable(contrast).data
    with nogil:
        for k in range(curves):
            means[k] = assemble_curve(
                pixels, ranks + starts[k], starts[k + 1] - starts[k], is_closed[k],
                point_rows + starts[k], normal_rows + starts[k],
            )
    return points, normals, contrast
