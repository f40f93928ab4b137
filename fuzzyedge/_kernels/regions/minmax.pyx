"""Pal and King's min/max operators over a disc, with the border replicated."""
from libc.math cimport sqrt
from libc.stdint cimport uint8_t, uint16_t
from libc.string cimport memcpy

from fuzzyedge._kernels.common.planes cimport (
    Plane, check_band, nearest_row, pixel, readable, row, writable,
)
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take_zeros
from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, V_HAS_MASKS, v_distance, v_load_first, v_max, v_min, v_store_first, vec,
)


cdef enum:
    MOST_REACH = 64

cdef enum Operator:
    MIN
    MAX
    RANGE

cdef struct Disc:
    Operator operation
    bint center
    bint is_cross  # the four neighbours
    int reach
    int[MOST_REACH + 1] half_widths  # by distance from the middle row


cdef inline int read_disc(Disc* disc, str name, double radius, bint center) except -1:
    cdef int dy, dx
    if not 1 <= radius <= MOST_REACH:
        raise ValueError("the radius is out of range")
    disc.operation = MIN if name == "min" else MAX if name == "max" else RANGE
    disc.center, disc.reach = center, <int>radius
    for dy in range(disc.reach + 1):
        dx = disc.reach
        while sqrt(dy * dy + dx * dx) > radius:
            dx -= 1
        disc.half_widths[dy] = dx
    disc.is_cross = disc.reach == 1 and disc.half_widths[1] == 0
    return 0


cdef inline char* take_lines(Scratch* scratch, const Plane* image) except NULL:
    """The working memory of `minmax_row`."""
    return <char*>take_zeros(scratch, 4 * (image.width + 2 * MOST_REACH) * image.itemsize)


cdef inline void combine(
    bint highest, const pixel* a, const pixel* b, const pixel* c, pixel* out, Py_ssize_t width
) noexcept nogil:
    """Store the highest or the lowest of three rows."""
    cdef Py_ssize_t x
    if highest:
        for x in range(width):
            out[x] = max(max(a[x], b[x]), c[x])
    else:
        for x in range(width):
            out[x] = min(min(a[x], b[x]), c[x])


cdef inline void pad(pixel* line, Py_ssize_t width, int count) noexcept nogil:
    """Replicate both ends of a line `count` times."""
    cdef int k
    for k in range(count):
        line[-1 - k], line[width + k] = line[0], line[width - 1]


cdef void extreme_row(
    const Disc* disc, bint highest, const pixel** rows, pixel* out, pixel* line, pixel* spare,
    Py_ssize_t width,
) noexcept nogil:
    """Find the extreme over the disc, in passes whose number grows with its radius alone.

    `line` holds the extreme of the rows taken so far, and each spreading pass widens it by a pixel
    each way. A pair of rows is taken in when as many passes remain as its half width, so the
    nearest and widest rows come first. The middle row is added last, because its centre may be left
    out.
    """
    cdef int dy, dx, spread = disc.half_widths[1]
    combine(highest, rows[-1], rows[1], rows[1], line, width)
    for dy in range(2, disc.reach + 2):
        while spread > (disc.half_widths[dy] if dy <= disc.reach else 0):
            pad(line, width, 1)
            combine(highest, line - 1, line, line + 1, spare, width)
            line, spare, spread = spare, line, spread - 1
        if dy <= disc.reach:
            combine(highest, line, rows[-dy], rows[dy], spare, width)
            line, spare = spare, line
    combine(highest, line, line, rows[0] if disc.center else line, out, width)
    memcpy(line, rows[0], width * sizeof(pixel))
    pad(line, width, disc.reach)
    for dx in range(1, disc.reach + 1):
        combine(highest, out, line - dx, line + dx, out, width)


cdef inline vec over_cross(
    int size, Operator operation, bint with_center, vec up, vec down, vec left, vec right,
    vec center,
) noexcept nogil:
    """Apply the operator over the four neighbours, to a vector of pixels."""
    cdef vec lowest = v_min(size, v_min(size, up, down), v_min(size, left, right))
    cdef vec highest = v_max(size, v_max(size, up, down), v_max(size, left, right))
    if with_center:
        lowest, highest = v_min(size, lowest, center), v_max(size, highest, center)
    if operation == MIN:
        return v_distance(size, center, lowest)
    if operation == MAX:
        return v_distance(size, center, highest)
    return v_distance(size, highest, lowest)


cdef inline pixel cross_pixel(
    const Disc* disc, const pixel** rows, Py_ssize_t left, Py_ssize_t x, Py_ssize_t right
) noexcept nogil:
    """The same for one pixel, at either end of a row."""
    cdef int center = rows[0][x], fifth = center if disc.center else rows[1][x]
    cdef int lowest = min(rows[-1][x], rows[1][x], rows[0][left], rows[0][right], fifth)
    cdef int highest = max(rows[-1][x], rows[1][x], rows[0][left], rows[0][right], fifth)
    cdef int difference = (
        (center if disc.operation == MIN else highest)
        - (center if disc.operation == MAX else lowest)
    )
    return max(difference, -difference)


cdef inline void cross_vectors(
    Operator operation, bint with_center, const pixel** rows, pixel* out, Py_ssize_t width,
    int count,
) noexcept nogil:
    """The same for a row without its two ends, which must leave `count` bytes or more."""
    cdef int size = sizeof(pixel)
    cdef Py_ssize_t lanes = count // size, last = width - 1 - lanes, x = 1
    cdef Py_ssize_t following = lanes - (<size_t>out % V_BYTES) // size  # aligns the stores
    cdef const pixel* up = rows[-1]
    cdef const pixel* middle = rows[0]
    cdef const pixel* down = rows[1]
    while True:
        v_store_first(out + x, over_cross(
            size, operation, with_center, v_load_first(up + x, count),
            v_load_first(down + x, count), v_load_first(middle + x - 1, count),
            v_load_first(middle + x + 1, count), v_load_first(middle + x, count),
        ), count)
        if x == last:
            return
        x, following = min(following, last), following + lanes


cdef void minmax_row(
    const Disc* disc, const pixel** rows, pixel* out, Py_ssize_t width, char* lines
) noexcept nogil:
    """Apply the operator to one row. `rows` points at the middle one of 2 reach + 1 pointers."""
    cdef Py_ssize_t x, pitch = width + 2 * MOST_REACH
    cdef Py_ssize_t inner_bytes = (width - 2) * <Py_ssize_t>sizeof(pixel)
    if disc.is_cross and inner_bytes >= (1 if V_HAS_MASKS else V_BYTES):
        if inner_bytes < V_BYTES:
            cross_vectors(disc.operation, disc.center, rows, out, width, inner_bytes)
        elif disc.operation == MIN:
            cross_vectors(MIN, disc.center, rows, out, width, V_BYTES)
        elif disc.operation == MAX:
            cross_vectors(MAX, disc.center, rows, out, width, V_BYTES)
        else:
            cross_vectors(RANGE, disc.center, rows, out, width, V_BYTES)
        out[0] = cross_pixel(disc, rows, 0, 0, 1)
        out[width - 1] = cross_pixel(disc, rows, width - 2, width - 1, width - 1)
        return
    cdef pixel* line = <pixel*>lines + MOST_REACH
    cdef pixel* first = line + 2 * pitch
    cdef const pixel* second = rows[0]
    extreme_row(disc, disc.operation != MIN, rows, first, line, line + pitch, width)
    if disc.operation == RANGE:
        extreme_row(disc, False, rows, first + pitch, line, line + pitch, width)
        second = first + pitch
    for x in range(width):
        out[x] = max(first[x], second[x]) - min(first[x], second[x])


cdef void minmax_band(
    const pixel* tag, const Disc* disc, const Plane* image, const Plane* out, Py_ssize_t top,
    char* lines,
) noexcept nogil:
    cdef const pixel* rows[2 * MOST_REACH + 1]
    cdef Py_ssize_t y, dy
    for y in range(out.height):
        for dy in range(-disc.reach, disc.reach + 1):
            rows[MOST_REACH + dy] = <pixel*>nearest_row(image, top + y + dy)
        minmax_row(disc, &rows[MOST_REACH], <pixel*>row(out, y), image.width, lines)


def minmax(image, out, Py_ssize_t top, str operator, double radius, bint center):
    """Give each pixel's distance from its disc's minimum or maximum, or the disc's range.

    Twin: `_reference.regions.minmax.minmax`.
    """
    cdef Plane source = readable(image), target = writable(out)
    cdef Disc disc
    read_disc(&disc, operator, radius, center)
    check_band(&source, &target, top)
    cdef Scratch scratch = open_scratch()
    cdef char* lines = take_lines(&scratch, &source)
    with nogil:
        if source.itemsize == 1:
            minmax_band(<uint8_t*>NULL, &disc, &source, &target, top, lines)
        else:
            minmax_band(<uint16_t*>NULL, &disc, &source, &target, top, lines)
        close_scratch(&scratch)
