"""Luma and the opponent colours, smoothed four rows at a time.

Every row has MARGIN spare columns at each side, so that no loop has a case for the border. The
loops begin two columns early, since the gradient and the competition each look one further.
"""
from libc.stdint cimport int16_t, uint8_t, uint16_t

from fuzzyedge._kernels.common.colors cimport split_row
from fuzzyedge._kernels.common.planes cimport Plane, Shorts, nearest_row
from fuzzyedge._kernels.common.scratch cimport Scratch, take, take_zeros
from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, v_add, v_load, v_multiply, v_shift_right, v_splat, v_store, v_sub, vec,
)


cdef enum:
    MARGIN = 34  # so that column -2, where the loops begin, starts a cache line
    GRAY = 128 * CONTRAST_UNIT  # a smoothed opponent colour where there is no colour
    HIDDEN = 3  # the plane of masked pixels, which follows luma and the two colours
    AHEAD = 24  # added to a row's number, which may be negative, to find its slot in a ring

cdef struct Rows:
    Plane* image
    Plane* mask
    Py_ssize_t width, span  # the image's, and that with two columns each side, in whole vectors
    Py_ssize_t pitch
    uint8_t* channels  # three rows
    int16_t* plain  # two rows
    int16_t* luma  # a ring of 12
    int16_t* across[4]  # rings of 12
    int16_t* smooth[4]  # rings of 8


cdef inline int16_t* take_ring(Scratch* scratch, const Rows* rows, int count) except NULL nogil:
    return <int16_t*>take_zeros(scratch, count * rows.pitch * sizeof(int16_t)) + MARGIN


cdef inline int16_t* ring_row(
    const Rows* rows, int16_t* ring, size_t length, Py_ssize_t y
) noexcept nogil:
    return ring + <size_t>(y + AHEAD) % length * rows.pitch


cdef int take_rows(Rows* rows, Plane* image, Plane* mask, Scratch* scratch) except -1 nogil:
    cdef int plane
    rows.image, rows.mask, rows.width = image, mask, image.width
    rows.span = (image.width + CELL + 3 + 31) & ~31
    # This leaves room for both margins, and an odd count of cache lines spreads the rows over sets.
    rows.pitch = ((rows.span + 63) & ~63) + 96
    rows.channels = <uint8_t*>take_zeros(scratch, 3 * rows.pitch)
    rows.plain, rows.luma = take_ring(scratch, rows, 2), take_ring(scratch, rows, 12)
    for plane in range(4):
        if plane < image.channels or mask != NULL:
            rows.across[plane] = <int16_t*>take(scratch, 24 * rows.pitch) + MARGIN
            rows.smooth[plane] = take_ring(scratch, rows, 8)


cdef inline void find_opponents(
    const uint8_t* reds, Py_ssize_t pitch, Py_ssize_t width, Shorts luma, Shorts red, Shorts yellow
) noexcept nogil:
    """Turn rows of red, green and blue, `pitch` apart, into luma and two opponent colours."""
    cdef Py_ssize_t x
    cdef uint16_t r, g, b
    for x in range((width + 31) & ~31):
        r, g, b = reds[x], reds[pitch + x], reds[2 * pitch + x]
        luma[x] = <uint16_t>(77 * r + 150 * g + 29 * b + 128) >> 8
        red[x] = <uint16_t>(r - g + 256) >> 1
        yellow[x] = <uint16_t>((<uint16_t>(r + g) >> 1) - b + 256) >> 1


cdef inline void smooth_across(const Rows* rows, Shorts line, Shorts out) noexcept nogil:
    """Replicate a line's ends, and smooth it along its length with a Gaussian of nine taps."""
    cdef Py_ssize_t x
    cdef int16_t first = line[0], last = line[rows.width - 1]
    for x in range(16):
        line[x - 16], line[rows.width + x] = first, last
    for x in range(-2, rows.span - 2):
        out[x] = <uint16_t>(
            line[x - 4] + line[x + 4] + 3 * (line[x - 3] + line[x + 3])
            + 7 * (line[x - 2] + line[x + 2]) + 13 * (line[x - 1] + line[x + 1]) + 16 * line[x] + 8
        ) >> 4


cdef void read_row(const Rows* rows, Py_ssize_t y) noexcept nogil:
    """Split row `y` of the image into planes, and smooth each along the row."""
    cdef const uint8_t* pixels = <const uint8_t*>nearest_row(rows.image, y)
    cdef Shorts luma = ring_row(rows, rows.luma, 12, y)
    cdef Shorts plain = rows.plain
    cdef Py_ssize_t x, plane, width = rows.width, pitch = rows.pitch
    if rows.image.channels == 3:
        split_row(
            rows.image, min(max(y, 0), rows.image.height - 1), rows.channels, rows.channels + pitch,
            rows.channels + 2 * pitch,
        )
        find_opponents(rows.channels, pitch, width, luma, plain, rows.plain + pitch)
    else:
        for x in range(width):
            luma[x] = pixels[x]
    for plane in range(rows.image.channels):
        smooth_across(
            rows, rows.plain + (plane - 1) * pitch if plane else luma,
            ring_row(rows, rows.across[plane], 12, y),
        )
    if rows.mask != NULL:
        pixels = <const uint8_t*>nearest_row(rows.mask, y)
        for x in range(width):
            plain[x] = 0 if pixels[x] else 255
        smooth_across(rows, plain, ring_row(rows, rows.across[HIDDEN], 12, y))


cdef void smooth_down(const Rows* rows, int plane, Py_ssize_t first) noexcept nogil:
    """Finish four rows from `first` on, out of the twelve that `across` holds."""
    cdef const int16_t* sources[12]
    cdef int16_t* targets[4]
    cdef vec[12] r
    cdef vec total, offset = v_splat(2, GRAY if 0 < plane < HIDDEN else 0)
    cdef Py_ssize_t x = -2, stop = rows.span - 2, k
    for k in range(12):
        sources[k] = ring_row(rows, rows.across[plane], 12, first - 4 + k)
    for k in range(4):
        targets[k] = ring_row(rows, rows.smooth[plane], 8, first + k)
    while x < stop:
        for k in range(12):
            r[k] = v_load(sources[k] + x)
        # The taps are 1 1, 1 1 and 1 1 4 4 4 1 1 in turn.
        for k in range(11):
            r[k] = v_add(2, r[k], r[k + 1])
        for k in range(10):
            r[k] = v_add(2, r[k], r[k + 1])
        for k in range(4):
            total = v_add(2, v_add(2, r[k + 2], r[k + 3]), v_add(2, r[k + 4], v_splat(2, 1)))
            total = v_add(
                2, v_multiply(total, v_splat(2, 4)),
                v_add(2, v_add(2, r[k], r[k + 1]), v_add(2, r[k + 5], r[k + 6])),
            )
            v_store(targets[k] + x, v_sub(2, v_shift_right(total, 3), offset))
        x += V_BYTES // 2


cdef void smooth_rows(const Rows* rows, Py_ssize_t first) noexcept nogil:
    """Read on, and finish the four smoothed rows from `first` on."""
    cdef Py_ssize_t y
    cdef int plane
    for y in range(first + 4, first + 8):
        read_row(rows, y)
    for plane in range(rows.image.channels):
        smooth_down(rows, plane, first)
    if rows.mask != NULL:
        smooth_down(rows, HIDDEN, first)
