"""Douglas and Peucker's simplification."""
from libc.stdint cimport uint8_t

from fuzzyedge._kernels.common.planes cimport table_of


cdef inline double squared_distance(Point p, Point a, Point b) noexcept nogil:
    """From a point to the segment between two others."""
    cdef double dx = b.x - a.x, dy = b.y - a.y, length = dx * dx + dy * dy
    cdef double share = ((p.x - a.x) * dx + (p.y - a.y) * dy) / length if length > 0 else 0
    share = min(max(share, 0.0), 1.0)
    dx, dy = p.x - a.x - share * dx, p.y - a.y - share * dy
    return dx * dx + dy * dy


cdef void simplify_curve(
    const Point* points, Py_ssize_t count, bint closed, double tolerance, uint8_t* kept
) noexcept nogil:
    """Split the first span that is too far off, until none is. `kept` is the only stack."""
    cdef Py_ssize_t last = count - 1 + closed, start = 0, stop, i, farthest, marked = 0
    cdef double worst, distance
    for i in range(count):
        kept[i] = i % LONGEST_SPAN == 0 or i == last
        marked += kept[i]
    while start < last:
        stop = start + 1
        while stop < last and not kept[stop]:
            stop += 1
        worst, farthest = -1, start
        for i in range(start + 1, stop):
            distance = squared_distance(points[i], points[start], points[stop % count])
            if distance > worst:
                worst, farthest = distance, i
        if farthest > start and (worst > tolerance * tolerance or (closed and marked < 3)):
            kept[farthest], marked = True, marked + 1
        else:
            start = stop


def simplify(points, offsets, closed, double tolerance, kept):
    """Mark enough points that no other is farther than `tolerance` from its curve.

    Twin: `_reference.lines.simplify.simplify`.
    """
    cdef const Point* all_points = <const Point*>rows_of(points, sizeof(Point))
    cdef const Py_ssize_t* starts = read_offsets(offsets, len(points))
    cdef Py_ssize_t k, curves = len(offsets) - 1
    cdef const uint8_t* is_closed = <const uint8_t*>table_of(closed, curves, 1)
    cdef uint8_t* marks = <uint8_t*>table_of(kept, len(points), 1)
    with nogil:
        for k in range(curves):
            simplify_curve(
                all_points + starts[k], starts[k + 1] - starts[k], is_closed[k], tolerance,
                marks + starts[k],
            )
