"""Non-maximum suppression, and the two thresholds.

The gradient's direction is one of four. A pixel must beat the neighbour before it in a row or a
column, and equal or beat the one after. Along a diagonal it must beat both.
"""
from libc.stdint cimport int16_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from fuzzyedge._kernels.common.colors cimport gray_or_color
from fuzzyedge._kernels.common.planes cimport Plane, row
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take
from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, f_bits, flags, v_abs, v_add, v_and, v_equal, v_high_bytes, v_load, v_max, v_or,
    v_scale, v_select, v_splat, v_store, v_sub, v_sub_clamped, v_top_bits, vec,
)
from fuzzyedge._kernels.workers.teams cimport Bands, band_of, cut_into_bands, share


cdef enum:
    LEAST_BAND_ROWS = 32  # among threads, each band measures two rows more than it marks

cdef struct Marking:
    Rows rows
    Layout layout
    Gradients ring[3]
    Gradients outside  # all 0
    int low, high

cdef struct Around:  # three rows of gradients
    Gradients up, here, down


cdef inline vec strongest_rival(
    const Around* rows, Py_ssize_t at, Py_ssize_t left, Py_ssize_t right
) noexcept nogil:
    """What each of a vector's pixels must beat."""
    cdef vec falling = v_load(rows.here.falling + at), rising = v_load(rows.here.rising + at)
    cdef vec gx = v_abs(v_add(2, falling, rising)), gy = v_abs(v_sub(2, falling, rising))
    cdef vec zero = v_splat(2, 0), one = v_splat(2, 1)
    cdef vec steep = v_sub_clamped(2, gy, v_scale(gx, v_splat(2, 2 * TAN_22_5)))
    cdef const int16_t* up = rows.up.magnitude
    cdef const int16_t* here = rows.here.magnitude
    cdef const int16_t* down = rows.down.magnitude
    cdef vec diagonal = v_select(
        2, v_equal(2, v_abs(falling), v_load(here + at)),
        v_max(2, v_load(up + left), v_load(down + right)),
        v_max(2, v_load(up + right), v_load(down + left)),
    )
    cdef vec in_row = v_max(2, v_load(here + left), v_sub_clamped(2, v_load(here + right), one))
    cdef vec in_column = v_max(2, v_load(up + at), v_sub_clamped(2, v_load(down + at), one))
    cdef flags is_not_upright = v_equal(2, v_sub_clamped(2, steep, v_add(2, gx, gx)), zero)
    return v_select(
        2, v_equal(2, steep, zero), in_row, v_select(2, is_not_upright, diagonal, in_column)
    )


cdef inline uint64_t negative_lanes(vec even, vec odd) noexcept nogil:
    """A bit for each pixel, in their own order."""
    return f_bits(1, v_top_bits(1, v_or(v_high_bytes(even), v_and(odd, v_splat(2, 0xff00)))))


cdef inline void store_marks(
    uint8_t* weak, uint8_t* strong, Py_ssize_t vector, uint64_t peaks, uint64_t above_high
) noexcept nogil:
    above_high &= peaks
    peaks &= ~above_high
    memcpy(weak + vector * (V_BYTES // 8), &peaks, V_BYTES // 8)
    memcpy(strong + vector * (V_BYTES // 8), &above_high, V_BYTES // 8)


cdef void suppress_l1(
    const Marking* run, Around rows, uint8_t* weak, uint8_t* strong
) noexcept nogil:
    cdef vec low = v_splat(2, min(run.low, 32767)), high = v_splat(2, min(run.high, 32767))
    cdef vec even, odd, even_rival, odd_rival
    cdef Py_ssize_t i, vector, at, apart = run.layout.odd
    for i in range(rows.here.busy_count):
        vector = rows.here.busy[i]
        at = vector * (V_BYTES // 2)
        even, odd = v_load(rows.here.magnitude + at), v_load(rows.here.magnitude + at + apart)
        even_rival = v_max(2, low, strongest_rival(&rows, at, at + apart - 1, at + apart))
        odd_rival = v_max(2, low, strongest_rival(&rows, at + apart, at, at + 1))
        store_marks(
            weak, strong, vector,
            negative_lanes(v_sub(2, even_rival, even), v_sub(2, odd_rival, odd)),
            negative_lanes(v_sub(2, high, even), v_sub(2, high, odd)),
        )


cdef void measure_row(Marking* run, Py_ssize_t y, Gradients* out) noexcept nogil:
    cdef const uint8_t* near[9]
    cdef Py_ssize_t k, width = run.rows.image.width, last = run.rows.image.height - 1
    cdef int channels = run.rows.image.channels
    cdef size_t coming = <size_t>row(&run.rows.image, min(y + 2 + run.rows.radius, last))
    for k in range(3 * channels):
        near[k] = run.rows.final[k // 3][min(max(y + k % 3 - 1, 0), last) & 3]
    if channels == 1:
        out.busy_count = measure_l1(near, 1, run.layout, run.low, out[0], coming)
    else:
        out.busy_count = measure_l1(near, 3, run.layout, run.low, out[0], coming)
    cdef Py_ssize_t beyond
    for k in range(2):  # the magnitude outside the image is 0
        beyond = k * run.layout.odd + (width + 1 - k) // 2
        v_store(out.magnitude + beyond, v_splat(2, 0))


cdef void mark_band(Marking* run, const Plane* out, Py_ssize_t top) noexcept nogil:
    cdef Py_ssize_t height = run.rows.image.height, y, half = 4 * out.width
    cdef Around rows
    cdef uint8_t* marks
    rows.here = rows.down = run.outside
    for y in range(max(top - 2, 0), top):
        prepare_row(&run.rows, y)
    prepare_row(&run.rows, top)
    for y in range(top - 1, top + out.height + 1):
        rows.up, rows.here, rows.down = rows.here, rows.down, run.outside
        if top <= y < height - 1:
            prepare_row(&run.rows, y + 1)
        if 0 <= y < height:
            measure_row(run, y, &run.ring[y % 3])
            rows.down = run.ring[y % 3]
        if y > top:
            marks = <uint8_t*>memset(row(out, y - 1 - top), 0, 2 * half)
            suppress_l1(run, rows, marks + half, marks)


cdef void take_marking(
    Marking* run, Rows rows, Plane image, int low, int high, Scratch* scratch
) except *:
    cdef int k
    run.rows, run.low, run.high = rows, low // 2, high // 2
    run.layout.vectors = (image.width + V_BYTES - 1) // V_BYTES
    # The odd pixels follow the even ones, in whole vectors, after a gap that stays 0.
    run.layout.odd = (image.width + 63) // 64 * 32 + 64
    take_rows(&run.rows, image, scratch)
    for k in range(3):
        take_gradients(&run.ring[k], run.layout, scratch)
    take_gradients(&run.outside, run.layout, scratch)


cdef struct Blurred:
    Rows rows
    Sobel sobel
    Suppression suppression


cdef void blurred_gradients(Suppression* run, Py_ssize_t y, GradientRow* out) noexcept nogil:
    cdef Blurred* source = <Blurred*>run.source
    cdef const uint8_t* near[7]
    cdef Py_ssize_t channel, k, last = run.height - 1
    for k in range(max(source.sobel.ready, y - 1), min(y + 1, last) + 1):
        prepare_row(&source.rows, k)
    source.sobel.ready = y + 2
    for channel in range(source.rows.image.channels):
        for k in range(7):
            near[k] = source.rows.final[channel][min(max(y + k - 3, 0), last) & 3]
        filter_channel(1, &source.sobel, near, &run.rival if channel else out)
        join_channel(run, out, channel == 0)


cdef void take_blurred(
    Blurred* source, Rows rows, Plane image, int low, int high, Scratch* scratch
) except *:
    """Squares need 32 bits, and so take the way of the wider apertures."""
    source.rows = rows
    take_rows(&source.rows, image, scratch)
    take_sobel(&source.sobel, image, 3, scratch)
    take_suppression(&source.suppression, &image, low, high, True, scratch)
    source.suppression.differentiate, source.suppression.source = blurred_gradients, source


cdef struct SharedMarking:
    Plane marks
    Py_ssize_t top
    Bands bands
    Marking* with_l1  # one for each seat, or else NULL
    Blurred* with_l2


cdef void mark_numbered_band(void* context, int seat, Py_ssize_t number) noexcept nogil:
    cdef const SharedMarking* job = <SharedMarking*>context
    cdef Plane marks = band_of(&job.marks, &job.bands, number)
    cdef Py_ssize_t top = job.top + number * job.bands.rows
    if job.with_l1 != NULL:
        job.with_l1[seat].rows.ready = 0
        mark_band(&job.with_l1[seat], &marks, top)
    else:
        job.with_l2[seat].rows.ready = job.with_l2[seat].sobel.ready = 0
        suppress_band(&job.with_l2[seat].suppression, &marks, top)


def mark(image, out, Py_ssize_t top, int low, int high, taps, bint l2, int threads=1):
    """Blur, and store the strong and the weak peaks of Sobel's 3×3 gradient.

    The twin is `_reference.canny.suppress.mark`.
    """
    cdef Plane pixels = gray_or_color(image)
    cdef SharedMarking job
    cdef Rows rows
    job.marks, job.top = marks_for(out, &pixels, top), top
    if not 0 <= low <= high:
        raise ValueError("the thresholds are out of range")
    choose_blur(&rows, taps)
    job.bands = cut_into_bands(job.marks.height, LEAST_BAND_ROWS, threads)
    cdef int seat, seats = job.bands.seats
    cdef Scratch scratch = open_scratch()
    job.with_l1 = NULL if l2 else <Marking*>take(&scratch, seats * sizeof(Marking))
    job.with_l2 = <Blurred*>take(&scratch, seats * sizeof(Blurred)) if l2 else NULL
    for seat in range(seats):
        if l2:
            take_blurred(&job.with_l2[seat], rows, pixels, low, high, &scratch)
        else:
            take_marking(&job.with_l1[seat], rows, pixels, low, high, &scratch)
    with nogil:
        share(mark_numbered_band, &job, job.bands.count, seats)
        close_scratch(&scratch)
