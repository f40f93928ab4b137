"""Gives the pixels of curves their places between pixels, and smooths them."""
import numpy as np

from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcpy

from fuzzyedge._kernels.common.bitrows cimport list_columns, words_for
from fuzzyedge._kernels.common.planes cimport Plane, readable, row, table_of, writable
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take
from fuzzyedge._kernels.simd.vectors cimport count_bits


cdef inline void smooth_axis(double* values, Py_ssize_t count, bint closed) noexcept nogil:
    """Smooth one coordinate of a curve with 1 2 1. `values` has it in every other place."""
    cdef double first = values[0], before = values[2 * (count - 1)] if closed else first, here
    cdef Py_ssize_t i
    for i in range(1 - closed, count - 1 + closed):
        here = values[2 * i]
        values[2 * i] = (before + (values[2 * i + 2] if i < count - 1 else first)) / 4 + here / 2
        before = here


cdef inline void reach_border(double* end, double inner, double last) noexcept nogil:
    """Take a curve's end up to the border, if it is running into that."""
    if end[0] < 0.25 and inner >= 0.5:
        end[0] = -0.5
    elif end[0] > last - 0.25 and inner <= last - 0.5:
        end[0] = last + 0.5


cdef void locate_marks(
    const Plane* marks, const Plane* bits, int32_t* columns, double* located
) noexcept nogil:
    """List (x, y) for the pixels of `bits`, each moved to the peak that its mark records."""
    cdef Py_ssize_t y, i
    cdef const uint8_t* codes
    cdef double shift
    cdef int code
    for y in range(marks.height):
        codes = <const uint8_t*>row(marks, y)
        for i in range(list_columns(<uint64_t*>row(bits, y), bits.width, columns)):
            code = codes[columns[i]]
            # A bridge's pixel has no mark, and stays. Products spare unpredictable branches.
            shift = ((code & IN_ROW - 1) - NO_SHIFT) * (code != 0) / <double>NO_SHIFT
            located[0] = columns[i] + shift * (code & IN_ROW != 0)
            located[1] = y + shift * (code & IN_ROW == 0)
            located += 2


def place(marks, bits, order, offsets, closed):
    """Give the smoothed sub-pixel points of the curves that `follow` has found.

    Twin: `_reference.auto.place.place`.
    """
    cdef Plane codes = readable(marks), lines = readable(bits)
    cdef Py_ssize_t k, i, axis, _turn, count = len(order), curves = len(closed), pixels = 0
    cdef const Py_ssize_t* ranks = <Py_ssize_t*>table_of(order, count, sizeof(Py_ssize_t))
    cdef const Py_ssize_t* starts = <Py_ssize_t*>table_of(offsets, curves + 1, sizeof(Py_ssize_t))
    cdef const uint8_t* is_closed = <const uint8_t*>table_of(closed, curves, 1)
    if (lines.height, lines.width) != (codes.height, words_for(codes.width)):
        raise ValueError("the bits do not suit the marks")
    for k in range(lines.height):
        for i in range(lines.width):
            pixels += count_bits((<uint64_t*>row(&lines, k))[i])
    points = np.empty((count, 2))
    cdef double* placed = <double*>writable(points).data
    cdef Scratch scratch = open_scratch()
    cdef double* located = <double*>take(&scratch, 16 * pixels)
    cdef int32_t* columns = <int32_t*>take(&scratch, 4 * (codes.width + 4))
    cdef double* values
    cdef double last
    with nogil:
        locate_marks(&codes, &lines, columns, located)
        for i in range(count):
            memcpy(placed + 2 * i, located + 2 * ranks[i], 16)
        for k in range(curves):
            count = starts[k + 1] - starts[k]
            for axis in range(2 if count > 1 else 0):
                values = placed + 2 * starts[k] + axis
                last = (codes.height if axis else codes.width) - 1
                for _turn in range(SMOOTHINGS):
                    smooth_axis(values, count, is_closed[k])
                if not is_closed[k]:
                    reach_border(values, values[2], last)
                    reach_border(values + 2 * (count - 1), values[2 * (count - 2)], last)
        close_scratch(&scratch)
    return points
