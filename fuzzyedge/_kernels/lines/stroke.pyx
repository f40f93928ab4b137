"""Draws curves over a picture as smooth lines of any width."""
import numpy as np

from libc.math cimport fabs, sqrt
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

from fuzzyedge._kernels.common.planes cimport Plane, row, table_of, writable


cdef inline Py_ssize_t first_from(double place, Py_ssize_t size) noexcept nogil:
    """The first of `size` pixels that lies beyond a place, or `size` if none does."""
    return <Py_ssize_t>(min(place + 1, <double>size)) if place > -1 else 0


cdef void cover_segment(const Plane* ink, Point a, Point b, double reach) noexcept nogil:
    """Raise the ink of the pixels within `reach` of a segment, without visiting all of its box."""
    cdef double dx = b.x - a.x, dy = b.y - a.y, middle, distance
    cdef double left = min(a.x, b.x) - reach, right = max(a.x, b.x) + reach
    cdef bint is_steep = fabs(dy) > 1
    # Along a row, the pixels within reach of the segment's line lie within this of its crossing.
    cdef double half_span = reach * (fabs(dx) + fabs(dy)) / fabs(dy) if is_steep else 0
    cdef Py_ssize_t x, y, start = first_from(left, ink.width), stop = first_from(right, ink.width)
    cdef Py_ssize_t top = first_from(min(a.y, b.y) - reach, ink.height)
    cdef uint8_t* levels
    for y in range(top, first_from(max(a.y, b.y) + reach, ink.height)):
        levels = <uint8_t*>row(ink, y)
        if is_steep:
            middle = a.x + (y - a.y) * dx / dy
            start = first_from(max(left, middle - half_span), ink.width)
            stop = first_from(min(right, middle + half_span), ink.width)
        for x in range(start, stop):
            if levels[x] < 255:
                distance = sqrt(squared_distance(Point(x, y), a, b))
                if distance < reach:
                    levels[x] = max(levels[x], <uint8_t>(255 * min(reach - distance, 1.0) + 0.5))


cdef void blend_row(
    uint8_t* pixels, const uint8_t* ink, Py_ssize_t width, const uint8_t* color
) noexcept nogil:
    """Most of a row has no ink, and is passed over eight pixels at a time."""
    cdef Py_ssize_t x, start, channel
    cdef uint64_t eight
    cdef unsigned int share
    for start in range(0, width, 8):
        if start + 8 <= width:
            memcpy(&eight, ink + start, 8)
            if not eight:
                continue
        for x in range(start, min(start + 8, width)):
            share = ink[x]
            for channel in range(3):
                pixels[3 * x + channel] = (
                    pixels[3 * x + channel] * (255 - share) + color[channel] * share + 127
                ) // 255


def stroke(picture, points, offsets, closed, double width, color):
    """Blend a colour into RGB of uint8, along curves whose points are finite.

    Twin: `_reference.lines.stroke.stroke`.
    """
    cdef Plane target = writable(picture)
    if target.channels != 3 or target.itemsize != 1:
        raise ValueError("the picture must be RGB of uint8")
    cdef const Point* all_points = <const Point*>rows_of(points, sizeof(Point))
    cdef const Py_ssize_t* starts = read_offsets(offsets, len(points))
    cdef Py_ssize_t k, i, y, curves = len(offsets) - 1
    cdef const uint8_t* is_closed = <const uint8_t*>table_of(closed, curves, 1)
    cdef const uint8_t* rgb = <const uint8_t*>table_of(color, 3, 1)
    levels = np.zeros((target.height, target.width), np.uint8)
    cdef Plane ink = writable(levels)
    cdef Point a, b
    with nogil:
        for k in range(curves):
            b = all_points[starts[k + 1] - 1 if is_closed[k] else starts[k]]
            for i in range(starts[k], starts[k + 1]):
                a, b = b, all_points[i]
                cover_segment(&ink, a, b, width / 2 + 0.5)
        for y in range(target.height):
            blend_row(<uint8_t*>row(&target, y), <uint8_t*>row(&ink, y), target.width, rgb)
