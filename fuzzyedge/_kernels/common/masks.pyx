"""Which pixels are clear of every masked one."""
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset

from fuzzyedge._kernels.common.planes cimport Plane, check_band, readable, row, writable
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take


cdef void erode_row(
    const Plane* mask, Py_ssize_t y, Py_ssize_t radius, uint8_t* line, uint8_t* spare, uint8_t* out
) noexcept nogil:
    """Take the least value down each column, and then along the row."""
    cdef Py_ssize_t width = mask.width, length = width + 2 * radius, other, x, span = 1, shift
    cdef const uint8_t* valid
    memset(line, 1, length)
    for other in range(max(y - radius, 0), min(y + radius + 1, mask.height)):
        valid = <const uint8_t*>row(mask, other)
        for x in range(width):
            line[radius + x] = min(line[radius + x], valid[x])
    while span <= 2 * radius:  # each round doubles the run that line[x] stands for
        shift = min(span, 2 * radius + 1 - span)
        span, length = span + shift, length - shift
        for x in range(length):
            spare[x] = line[x] & line[x + shift]
        line, spare = spare, line
    memcpy(out, line, width)


def erode(mask, out, Py_ssize_t top, Py_ssize_t radius):
    """Mark the pixels around which the mask is True all over a square.

    Twin: `_reference.common.masks.erode`.
    """
    cdef Plane source = readable(mask), target = writable(out)
    cdef Py_ssize_t y, length = source.width + 2 * radius
    check_band(&source, &target, top)
    cdef Scratch scratch = open_scratch()
    cdef uint8_t* line = <uint8_t*>take(&scratch, length)
    cdef uint8_t* spare = <uint8_t*>take(&scratch, length)
    with nogil:
        for y in range(target.height):
            erode_row(&source, top + y, radius, line, spare, <uint8_t*>row(&target, y))
        close_scratch(&scratch)
