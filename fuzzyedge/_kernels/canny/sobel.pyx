"""Sobel's gradient, turned by 45°, which takes fewer additions.

    falling   -1 -1  0      rising    0  1  1      gx = falling + rising
              -1  0  1               -1  0  1      gy = falling - rising
               0  1  1               -1 -1  0

So |gx| + |gy| is twice the larger of the two, and all magnitudes here are that half. A row keeps
its even and its odd pixels apart, as a vector of bytes does when it is read as 16-bit lanes.
"""
from libc.stdint cimport int16_t, int32_t, uint8_t

from fuzzyedge._kernels.common.scratch cimport Scratch, take
from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, f_any, flags, prefetch, v_abs, v_add, v_add_pairs, v_equal, v_exceeds, v_limit,
    v_load, v_max, v_select, v_store, v_sub, vec,
)


cdef struct Slope:
    vec falling, rising, magnitude

cdef struct Gradients:  # of one row; each array has the even pixels, and `odd` places on the others
    int16_t* falling
    int16_t* rising
    int16_t* magnitude
    int32_t* busy  # the vectors that have a magnitude above the low threshold
    Py_ssize_t busy_count

cdef struct Layout:
    Py_ssize_t vectors  # of bytes, in a row
    Py_ssize_t odd


cdef inline Slope slope_of(vec falling, vec rising) noexcept nogil:
    cdef Slope slope
    slope.falling, slope.rising = falling, rising
    slope.magnitude = v_max(2, v_abs(falling), v_abs(rising))
    return slope


cdef inline void measure_slopes(
    const uint8_t** rows, Py_ssize_t x, Slope* slopes
) noexcept nogil:
    """The slopes of the even and of the odd pixels in the middle one of three rows."""
    cdef vec[3][3] pairs
    cdef vec across
    cdef int y, k
    for y in range(3):
        for k in range(3):
            pairs[y][k] = v_add_pairs(v_load(rows[y] + x + k - 1))
    for k in range(2):
        across = v_sub(2, pairs[1][k + 1], pairs[1][k])
        slopes[k] = slope_of(
            v_add(2, v_sub(2, pairs[2][k + 1], pairs[0][k]), across),
            v_add(2, v_sub(2, pairs[0][k + 1], pairs[2][k]), across),
        )


cdef inline Slope stronger(Slope first, Slope second) noexcept nogil:
    cdef Slope slope
    slope.magnitude = v_max(2, first.magnitude, second.magnitude)
    cdef flags keep = v_equal(2, slope.magnitude, first.magnitude)
    slope.falling = v_select(2, keep, first.falling, second.falling)
    slope.rising = v_select(2, keep, first.rising, second.rising)
    return slope


cdef inline Py_ssize_t measure_l1(
    const uint8_t** source, int channels, Layout layout, int low, Gradients out, size_t coming
) noexcept nogil:
    """`source` has three rows for each channel, and `coming` is a later row of the image.

    Returns the count of busy vectors.
    """
    cdef const uint8_t* rows[9]
    cdef Slope[2] best, other
    cdef vec limit = v_limit(2, low), greatest
    cdef Py_ssize_t vector, at, k, channel, count = 0
    for k in range(3 * channels):
        rows[k] = source[k]
    for vector in range(layout.vectors):
        for channel in range(channels):
            prefetch(<void*>(coming + (vector * channels + channel) * V_BYTES))
        measure_slopes(rows, vector * V_BYTES, best)
        for channel in range(1, channels):
            measure_slopes(rows + 3 * channel, vector * V_BYTES, other)
            best[0], best[1] = stronger(best[0], other[0]), stronger(best[1], other[1])
        for k in range(2):
            at = vector * (V_BYTES // 2) + k * layout.odd
            v_store(out.falling + at, best[k].falling)
            v_store(out.rising + at, best[k].rising)
            v_store(out.magnitude + at, best[k].magnitude)
        greatest = v_max(2, best[0].magnitude, best[1].magnitude)
        out.busy[count] = <int32_t>vector
        count += f_any(2, v_exceeds(2, greatest, limit))
    return count


cdef void take_gradients(Gradients* out, Layout layout, Scratch* scratch) except *:
    out.falling = <int16_t*>take_row(scratch, 4 * layout.odd)
    out.rising = <int16_t*>take_row(scratch, 4 * layout.odd)
    out.magnitude = <int16_t*>take_row(scratch, 4 * layout.odd)
    out.busy, out.busy_count = <int32_t*>take(scratch, 4 * layout.vectors), 0
