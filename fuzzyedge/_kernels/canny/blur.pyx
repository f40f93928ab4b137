"""The rows that Sobel's operator reads: one for each channel, blurred if that is asked for."""
from libc.stdint cimport int16_t, uint8_t, uint16_t
from libc.string cimport memcpy

from fuzzyedge._kernels.common.colors cimport split_row
from fuzzyedge._kernels.common.planes cimport Bytes, Plane, Shorts, row
from fuzzyedge._kernels.common.scratch cimport Scratch, take_zeros


cdef enum:
    MARGIN = 64  # bytes on either side of every row, so that no loop has a case for the border
    MOST_RADIUS = 7

cdef struct Rows:
    Plane image
    int radius  # of the blur
    uint16_t taps[MOST_RADIUS + 1]  # from the middle outward, and 0 beyond the radius
    Py_ssize_t ready  # the rows before this one are in `sharp`
    uint8_t* sharp[3][16]  # rings, in which row y has the slot y % length
    uint8_t* final[3][4]
    uint16_t* sums


cdef inline void* take_row(Scratch* scratch, Py_ssize_t size) except NULL:
    return <char*>take_zeros(scratch, size + 3 * MARGIN) + MARGIN


cdef void choose_blur(Rows* rows, object taps) except *:
    cdef int k
    rows.radius = len(taps) - 1
    if not 0 <= rows.radius <= MOST_RADIUS:
        raise ValueError("the blur has too many taps")
    for k in range(MOST_RADIUS + 1):
        rows.taps[k] = taps[k] if k <= rows.radius else 0


cdef void take_rows(Rows* rows, Plane image, Scratch* scratch) except *:
    """Take the memory for the blur that `choose_blur` has set."""
    cdef int channel, slot
    rows.image, rows.ready = image, 0
    for channel in range(image.channels):
        for slot in range(4):
            rows.final[channel][slot] = <uint8_t*>take_row(scratch, image.width)
        for slot in range(16 if rows.radius and image.channels == 3 else 0):
            rows.sharp[channel][slot] = <uint8_t*>take_row(scratch, image.width)
    if rows.radius:
        rows.sums = <uint16_t*>take_row(scratch, 2 * image.width)


cdef inline Py_ssize_t reflected(Py_ssize_t place, Py_ssize_t length) noexcept nogil:
    """Mirror a place at the outermost pixels, which are not repeated."""
    while length > 1 and not 0 <= place < length:
        place = -place if place < 0 else 2 * length - 2 - place
    return place if length > 1 else 0


cdef inline uint16_t binomial(
    int radius, uint16_t a, uint16_t b, uint16_t c, uint16_t d, uint16_t e
) noexcept nogil:
    return b + 2 * c + d if radius == 1 else a + e + 4 * (b + c + d) + 2 * c


cdef inline void blur_row(
    int radius, const uint8_t** rows, uint16_t* sums, Py_ssize_t width, Bytes out
) noexcept nogil:
    cdef const uint8_t* a = rows[0]
    cdef const uint8_t* b = rows[1]
    cdef const uint8_t* c = rows[2]
    cdef const uint8_t* d = rows[3]
    cdef const uint8_t* e = rows[4]
    cdef Py_ssize_t x, shift = 4 * radius
    cdef uint16_t total
    for x in range(width):
        sums[x] = binomial(radius, a[x], b[x], c[x], d[x], e[x])
    for x in range(1, 3):
        sums[-x] = sums[reflected(-x, width)]
        sums[width - 1 + x] = sums[reflected(width - 1 + x, width)]
    for x in range((width + 63) & ~63):
        total = binomial(radius, sums[x - 2], sums[x - 1], sums[x], sums[x + 1], sums[x + 2])
        out[x] = <uint16_t>(total + (1 << (shift - 1))) >> shift


cdef inline void sum_down(
    int radius, const uint8_t** middle, const uint16_t* weights, Py_ssize_t width, Shorts sums
) noexcept nogil:
    cdef const uint8_t* near[2 * MOST_RADIUS + 1]
    cdef uint16_t[MOST_RADIUS + 1] taps
    cdef uint16_t total
    cdef Py_ssize_t x, k
    for k in range(radius + 1):
        near[radius - k], near[radius + k], taps[k] = middle[-k], middle[k], weights[k]
    for x in range(width):
        total = taps[0] * near[radius][x]
        for k in range(1, radius + 1):
            total += taps[k] * <uint16_t>(near[radius - k][x] + near[radius + k][x])
        sums[x] = total


cdef inline void sum_across(
    int radius, const uint16_t* sums, const uint16_t* weights, Py_ssize_t width, Bytes out
) noexcept nogil:
    """The total has 24 bits. It is found in 16-bit lanes, from its high bytes and its remainder."""
    cdef uint16_t[MOST_RADIUS + 1] taps
    cdef uint16_t wrapped, of_high_bytes, of_low_bytes
    cdef Py_ssize_t x, k
    for k in range(radius + 1):
        taps[k] = weights[k]
    for x in range((width + 63) & ~63):
        wrapped, of_high_bytes = taps[0] * sums[x], taps[0] * (sums[x] >> 8)
        for k in range(1, radius + 1):
            wrapped += taps[k] * <uint16_t>(sums[x - k] + sums[x + k])
            of_high_bytes += taps[k] * <uint16_t>((sums[x - k] >> 8) + (sums[x + k] >> 8))
        of_low_bytes = wrapped - (of_high_bytes << 8)
        out[x] = <uint16_t>(of_high_bytes + (of_low_bytes >> 8) + 128) >> 8


cdef inline void blur_widely(
    int radius, const Rows* rows, const uint8_t** middle, uint8_t* out
) noexcept nogil:
    """Blur with any taps, of which there may be fewer than `radius` allows."""
    cdef Py_ssize_t x, width = rows.image.width
    sum_down(radius, middle, rows.taps, width, <int16_t*>rows.sums)
    for x in range(1, rows.radius + 1):
        rows.sums[-x] = rows.sums[reflected(-x, width)]
        rows.sums[width - 1 + x] = rows.sums[reflected(width - 1 + x, width)]
    sum_across(radius, rows.sums, rows.taps, width, out)


cdef void split_into(const Rows* rows, Py_ssize_t y, bint is_final) noexcept nogil:
    cdef uint8_t* out[3]
    cdef int channel
    for channel in range(3):
        out[channel] = rows.final[channel][y & 3] if is_final else rows.sharp[channel][y & 15]
    split_row(&rows.image, y, out[0], out[1], out[2])


cdef void prepare_row(Rows* rows, Py_ssize_t y) noexcept nogil:
    """Fill row `y` of `final`, with the first and last pixel replicated."""
    cdef const Plane* image = &rows.image
    cdef const uint8_t* near[2 * MOST_RADIUS + 1]
    cdef const uint8_t** middle = &near[<int>MOST_RADIUS]
    cdef uint8_t* out
    cdef Py_ssize_t channel, k, other, radius = rows.radius
    cdef Py_ssize_t reach = 2 if radius <= 2 else 4 if radius <= 4 else MOST_RADIUS
    if image.channels == 3 and rows.radius:
        for other in range(max(rows.ready, y - radius), min(y + radius + 1, image.height)):
            split_into(rows, other, False)
        rows.ready = y + radius + 1
    elif image.channels == 3:
        split_into(rows, y, True)
    elif not rows.radius:
        memcpy(rows.final[0][y & 3], row(image, y), image.width)
    for channel in range(image.channels):
        out = rows.final[channel][y & 3]
        for k in range(-reach, reach + 1 if radius else -reach):
            other = reflected(y + k, image.height)
            middle[k] = (
                <uint8_t*>row(image, other) if image.channels == 1
                else rows.sharp[channel][other & 15]
            )
        if radius == 1:
            blur_row(1, middle - 2, rows.sums, image.width, out)
        elif radius == 2:
            blur_row(2, middle - 2, rows.sums, image.width, out)
        elif reach == 4:
            blur_widely(4, rows, middle, out)
        elif radius:
            blur_widely(MOST_RADIUS, rows, middle, out)
        out[-1], out[image.width] = out[0], out[image.width - 1]
