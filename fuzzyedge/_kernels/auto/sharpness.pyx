"""How noisy and how soft a reduced picture is."""
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport abs
from libc.string cimport memset

from fuzzyedge._kernels.common.planes cimport Bytes, Plane, readable, row
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take


cdef inline uint64_t sum_of_fourth_powers(
    const uint8_t* a, const uint8_t* b, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    cdef uint64_t total = 0
    cdef uint16_t square
    for i in range(count):
        square = <uint16_t>((a[i] - b[i]) * (a[i] - b[i]))
        total += <uint32_t>square * square
    return total


cdef inline int bend_at(const uint8_t* values) noexcept nogil:
    """The second difference along a row."""
    return values[-1] - 2 * values[0] + values[1]


cdef inline void take_green(const uint8_t* pixels, Py_ssize_t width, Bytes out) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(width):
        out[x] = pixels[4 * x + 1]


def measure_sharpness(picture, double masked):
    """Sum the fourth powers of the changes over 2 and 8 pixels, and find the median noise.

    Twin: `_reference.auto.sharpness.measure_sharpness`.
    """
    cdef Plane plane = readable(picture)
    cdef int64_t[256] responses
    cdef Py_ssize_t y = 4, x, k, width = plane.width, channels = plane.channels
    cdef uint64_t near = 0, far = 0
    cdef Scratch scratch = open_scratch()
    cdef uint8_t* lines[5]
    cdef const uint8_t* pixels
    cdef int[5] apart = [-4, -1, 0, 1, 4]
    for k in range(5):
        lines[k] = <uint8_t*>take(&scratch, width)
    memset(responses, 0, sizeof(responses))
    with nogil:
        while y < plane.height - 4 and width > 8:
            for k in range(5):
                pixels = <const uint8_t*>row(&plane, y + apart[k])
                if channels == 1:
                    lines[k] = <uint8_t*>pixels
                else:
                    take_green(pixels, width, lines[k])
            near += sum_of_fourth_powers(lines[1] + 4, lines[3] + 4, width - 8)
            near += sum_of_fourth_powers(lines[2] + 3, lines[2] + 5, width - 8)
            far += sum_of_fourth_powers(lines[0] + 4, lines[4] + 4, width - 8)
            far += sum_of_fourth_powers(lines[2], lines[2] + 8, width - 8)
            x = 4
            while x < width - 4:
                k = bend_at(lines[1] + x) - 2 * bend_at(lines[2] + x) + bend_at(lines[3] + x)
                responses[min(abs(<int>k), 255)] += 1
                x += ROW_STEP
            y += ROW_STEP
        close_scratch(&scratch)
    cdef int64_t total = 0, below = 0
    cdef int median
    for k in range(256):
        total += responses[k]
    # Masked pixels are flat, so they are among the responses of 0.
    cdef int64_t from_masked = min(responses[0], <int64_t>(total * masked))
    responses[0] -= from_masked
    total -= from_masked
    for median in range(256):
        below += responses[median]
        if 2 * below >= total:
            break
    return near, far, median, total
