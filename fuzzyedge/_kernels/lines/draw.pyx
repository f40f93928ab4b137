"""Draws curves as lines that are one pixel wide."""
import numpy as np

from libc.math cimport fabs
from libc.stdint cimport INT32_MAX, int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from fuzzyedge._kernels.common.planes cimport Plane, row, table_of, writable
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take
from fuzzyedge._kernels.simd.vectors cimport V_BYTES, prefetch, v_splat, v_store


cdef enum:
    STRIDE = 8  # steps that are listed at once, so that few segments need a second round
    BYTES_AHEAD = 4096  # how far the clearing of a drawing prefetches

cdef double[STRIDE] LANE_NUMBERS = [0, 1, 2, 3, 4, 5, 6, 7]

cdef struct Pen:
    uint64_t* pixels  # each has its row in the upper half
    Py_ssize_t count
    double scale, last_x, last_y


cdef inline Point enlarged(const Pen* pen, Point p) noexcept nogil:
    """The point's place in the drawing plus a half, so that truncation rounds it."""
    cdef double x = (p.x + 0.5) * pen.scale, y = (p.y + 0.5) * pen.scale
    x, y = x if x > 0 else 0, y if y > 0 else 0
    return Point(x if x < pen.last_x else pen.last_x, y if y < pen.last_y else pen.last_y)


cdef inline Py_ssize_t steps_between(Point a, Point b) noexcept nogil:
    return <Py_ssize_t>max(fabs(b.x - a.x), fabs(b.y - a.y)) + 1


cdef inline uint64_t pixel_at(double y, double x) noexcept nogil:
    return <uint64_t><uint32_t><int32_t>y << 32 | <uint32_t><int32_t>x


cdef inline uint64_t apart(uint64_t a, uint64_t b) noexcept nogil:
    """0 if the pixels touch: then each half of their difference, plus 1 or 2, fits two bits."""
    cdef uint64_t ones = <uint64_t>1 << 32 | 1
    return (a - (b - ones) | a - (b - 2 * ones)) & ~(3 * ones)


cdef inline Py_ssize_t list_steps(
    const Pen* pen, const Point* points, Py_ssize_t count, bint closed, uint64_t* pixels
) noexcept nogil:
    """Step along a curve by less than a pixel. It may write `STRIDE` pixels too many."""
    cdef Point a, b = enlarged(pen, points[0])
    cdef Py_ssize_t i, steps, total = 1
    cdef double dx, dy, left, back
    cdef uint64_t* at
    cdef int lane
    pixels[0] = pixel_at(b.y, b.x)
    for i in range(1, count + closed):
        a, b = b, enlarged(pen, points[i if i < count else 0])
        steps = steps_between(a, b)
        dx, dy = (b.x - a.x) / steps, (b.y - a.y) / steps
        at, left, total = pixels + total, steps - 1, total + steps
        while True:
            for lane in range(STRIDE):
                back = left - LANE_NUMBERS[lane]
                at[lane] = pixel_at(b.y - back * dy, b.x - back * dx)
            at, left = at + STRIDE, left - STRIDE
            if left < 0:
                break
    return total


cdef inline Py_ssize_t drop_corners(uint64_t* pixels, Py_ssize_t count) noexcept nogil:
    """Drop the pixels that repeat, or whose two neighbours touch. Returns how many are left."""
    cdef Py_ssize_t i, place = 0
    cdef uint64_t pixel, last = pixels[0], before = last ^ <uint64_t>1 << 63, is_new
    for i in range(1, count):
        pixel = pixels[i]
        is_new = apart(before, pixel) & -<uint64_t>(pixel != last)
        before = last if is_new else before
        place += is_new != 0
        pixels[place] = last = pixel
    return place + 1


cdef inline void draw_curve(
    Pen* pen, const Point* points, Py_ssize_t count, bint closed
) noexcept nogil:
    """Append one curve's pixels to the pen's."""
    cdef uint64_t* pixels = pen.pixels + pen.count
    count = drop_corners(pixels, list_steps(pen, points, count, closed, pixels))
    if closed and count > 4 and not apart(pixels[count - 2], pixels[1]):
        pixels[0] = pixels[count - 1] = pixels[1]
    pen.count += count


def rasterize(points, offsets, closed, double scale, Py_ssize_t height, Py_ssize_t width):
    """List the pixels of the enlarged curves, sorted by row.

    Twin: `_reference.lines.draw.rasterize`.
    """
    cdef const Point* all_points = <const Point*>rows_of(points, sizeof(Point))
    cdef const Py_ssize_t* starts = read_offsets(offsets, len(points))
    cdef Py_ssize_t k, i, room = STRIDE, curves = len(offsets) - 1
    cdef const uint8_t* is_closed = <const uint8_t*>table_of(closed, curves, 1)
    cdef Pen pen = Pen(NULL, 0, scale, width - 0.5, height - 0.5)
    cdef Point a, b
    if not (0 < height <= INT32_MAX and 0 < width <= INT32_MAX):
        raise ValueError("a drawing's sides must be from 1 to 2**31 - 1")
    for k in range(curves):
        b = enlarged(&pen, all_points[starts[k + 1] - 1 if is_closed[k] else starts[k]])
        for i in range(starts[k], starts[k + 1]):
            a, b = b, enlarged(&pen, all_points[i])
            room += steps_between(a, b) + (i == starts[k])
    row_starts = np.zeros(height + 2, np.intp)
    cdef Py_ssize_t* places = <Py_ssize_t*>writable(row_starts).data
    columns = np.empty(room, np.int32)
    cdef int32_t* sorted_columns = <int32_t*>writable(columns).data
    cdef Scratch scratch = open_scratch()
    pen.pixels = <uint64_t*>take(&scratch, 8 * room)
    with nogil:
        for k in range(curves):
            draw_curve(&pen, all_points + starts[k], starts[k + 1] - starts[k], is_closed[k])
        for i in range(pen.count):  # a counting sort by row
            places[(pen.pixels[i] >> 32) + 2] += 1
        for i in range(height):
            places[i + 2] += places[i + 1]
        for i in range(pen.count):
            sorted_columns[places[(pen.pixels[i] >> 32) + 1]] = <int32_t>pen.pixels[i]
            places[(pen.pixels[i] >> 32) + 1] += 1
        close_scratch(&scratch)
    return row_starts[:height + 1], columns[:pen.count]


def paint(out, row_starts, columns, Py_ssize_t left):
    """Clear `out`, and mark those of the listed pixels that lie in it.

    Twin: `_reference.lines.draw.paint`.
    """
    cdef Plane target = writable(out)
    cdef Py_ssize_t y, i, count = len(columns), size = sizeof(Py_ssize_t)
    cdef const Py_ssize_t* starts = <const Py_ssize_t*>table_of(row_starts, target.height + 1, size)
    cdef const int32_t* xs = <const int32_t*>table_of(columns, count, 4)
    cdef char* marks
    with nogil:
        for y in range(target.height):
            marks = row(&target, y)
            for i in range(target.width // V_BYTES):
                prefetch(marks + i * V_BYTES + BYTES_AHEAD)
                v_store(marks + i * V_BYTES, v_splat(1, 0))
            memset(marks + (target.width & -V_BYTES), 0, target.width % V_BYTES)
            for i in range(max(starts[y], 0), min(starts[y + 1], count)):
                if 0 <= xs[i] - left < target.width:
                    marks[xs[i] - left] = target.on
