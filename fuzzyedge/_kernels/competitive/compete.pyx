"""CFED's competition, a non-maximum suppression across the edge.

A pixel of class 1, 2, 3 or 4 competes along direction 3, 4, 1 or 2. It must beat the neighbour
before it, and equal or beat the one after. Neighbours in line share a step, which cancels, so the
vector code compares single steps and never overflows.
"""
from libc.stdint cimport UINT64_MAX, uint8_t, uint64_t

from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, f_and, f_and_not, f_bits, f_or, flags, v_and, v_and_not, v_distance, v_equal, v_load,
    v_or, v_select, v_splat, v_sub_clamped, vec,
)


cdef struct Border:  # of a vector of pixels, beside the image's outermost ring
    vec top, bottom, left, right  # all ones in the lanes that have the ring on that side
    uint64_t inside  # a bit for each lane that is inside the ring

cdef struct Winners:  # one bit a lane
    uint64_t edges
    uint64_t fallback  # the pixels that the scalar code must decide

# For lanes of one and of two bytes: a lane of ones, with a vector of zeros on either side.
cdef uint8_t[2][130] ONE_LANE
ONE_LANE[0][64] = ONE_LANE[1][64] = ONE_LANE[1][65] = 255


cdef inline vec only_lane(int size, Py_ssize_t lane) noexcept nogil:
    """Ones in this lane, if the vector has it."""
    return v_load(&ONE_LANE[size - 1][64 - size * min(max(lane, -1), V_BYTES // size)])


cdef inline Border no_border(int size) noexcept nogil:
    cdef Border border
    border.top = border.bottom = border.left = border.right = v_splat(size, 0)
    border.inside = UINT64_MAX
    return border


cdef inline Border border_at(int size, Py_ssize_t x, Py_ssize_t width) noexcept nogil:
    """For the vector that starts at column `x`, in a row that is not next to the ring."""
    cdef Border border = no_border(size)
    cdef Py_ssize_t last_inside = width - 2 - x
    border.left, border.right = only_lane(size, 1 - x), only_lane(size, last_inside)
    border.inside = UINT64_MAX >> (63 - min(last_inside, 63)) & UINT64_MAX << (x == 0)
    return border


cdef bint wins(
    const Source* source, Py_ssize_t y, Py_ssize_t x, int label, const int* d
) noexcept nogil:
    """The competition for one pixel, whose class is an edge's."""
    cdef int across = (label + 1) % 4
    cdef int dy = across != 3, dx = 1 if across == 3 else 1 - across
    cdef int[4] other
    measure_at(source, y - dy, x - dx, other)
    if d[across] <= other[across]:
        return False
    measure_at(source, y + dy, x + dx, other)
    return d[across] >= other[across]


cdef inline vec lead(int size, Line line, bint at_border, vec after_ring) noexcept nogil:
    """Not 0 where the feature beats that of the neighbour before, which is 0 on the ring."""
    cdef vec margin = v_sub_clamped(size, line.third, line.first)
    return v_or(margin, v_and(line.second, after_ring)) if at_border else margin


cdef inline vec lag(int size, Line line) noexcept nogil:
    """Not 0 where the feature is less than that of the neighbour after."""
    return v_sub_clamped(size, line.fourth, line.second)


cdef inline vec across(
    int size, const Classes* found, vec one, vec two, vec three, vec four
) noexcept nogil:
    """Of a value for each direction, the one for the direction in which each pixel competes."""
    return v_select(
        size, found.is12,
        v_select(size, found.is1, three, four), v_select(size, found.is3, one, two),
    )


cdef inline Winners winners_of(
    int size, const Classes* found, bint thin, vec ahead, vec behind, uint64_t inside
) noexcept nogil:
    """The edges that lead and do not lag, and all speckles."""
    cdef vec zero = v_splat(size, 0)
    cdef flags edges = found.edge
    if thin:
        edges = f_and_not(f_and(edges, v_equal(size, behind, zero)), v_equal(size, ahead, zero))
    return Winners(
        f_bits(size, f_or(edges, found.speckle)) & inside, f_bits(size, found.fallback) & inside
    )


cdef inline Winners compete_on_steps(
    int size, const Features* f, const Classes* found, bint thin, bint at_border, Border border
) noexcept nogil:
    """The competition where all 16 steps are at hand. Those that leave the image are 0."""
    cdef vec ahead = across(
        size, found,
        lead(size, f.one, at_border, v_or(border.top, border.left)),
        lead(size, f.two, at_border, border.top),
        lead(size, f.three, at_border, v_or(border.top, border.right)),
        lead(size, f.four, at_border, border.left),
    )
    cdef vec behind = across(
        size, found, lag(size, f.one), lag(size, f.two), lag(size, f.three), lag(size, f.four)
    )
    return winners_of(size, found, thin, ahead, behind, border.inside)


cdef inline vec rivals(
    int size, const Window* window, const Classes* found, int distance
) noexcept nogil:
    """The pixels at this distance, along the direction in which each pixel competes."""
    return across(
        size, found, neighbors(size, window, 1, distance), neighbors(size, window, 2, distance),
        neighbors(size, window, 3, distance), neighbors(size, window, 4, distance),
    )


cdef inline Winners compete_on_pixels(
    int size, const Window* window, const Classes* found, bint thin, bint at_border, Border border
) noexcept nogil:
    """The competition for a lone vector. It picks the direction first, and measures four steps."""
    cdef vec center = neighbors(size, window, 1, 0)
    cdef vec before = rivals(size, window, found, -1), after = rivals(size, window, found, 1)
    cdef Line line
    line.first = v_distance(size, rivals(size, window, found, -2), before)
    line.second, line.third = v_distance(size, before, center), v_distance(size, center, after)
    line.fourth = v_distance(size, after, rivals(size, window, found, 2))
    cdef vec after_ring = across(
        size, found, v_or(border.top, border.left), border.top, v_or(border.top, border.right),
        border.left,
    )
    cdef vec before_ring = across(
        size, found, v_or(border.bottom, border.right), border.bottom,
        v_or(border.bottom, border.left), border.right,
    )
    if at_border:  # What was read beyond the ring is not of the image.
        line.first = v_and_not(line.first, after_ring)
        line.fourth = v_and_not(line.fourth, before_ring)
    cdef vec ahead = lead(size, line, at_border, after_ring)
    return winners_of(size, found, thin, ahead, lag(size, line), border.inside)
