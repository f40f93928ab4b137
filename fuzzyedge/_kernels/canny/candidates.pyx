"""What the wider kinds of suppression share: they look only at the vectors with a candidate.

A candidate is a pixel above the low threshold. A truth is an int16, which is -1 where it holds.
"""
from libc.stdint cimport int16_t, int32_t, uint8_t, uint64_t
from libc.string cimport memcpy

from fuzzyedge._kernels.common.bitrows cimport words_for
from fuzzyedge._kernels.common.planes cimport Plane, writable
from fuzzyedge._kernels.simd.vectors cimport V_BYTES, f_any, f_bits, v_load, v_top_bits


cdef enum:
    MOST_LANES = 32  # truths in the widest vector


cdef Plane marks_for(object out, const Plane* image, Py_ssize_t top) except *:
    cdef Plane marks = writable(out)
    if (marks.itemsize != 8 or marks.width != 2 * words_for(image.width) or not image.width
            or not 0 <= top <= image.height - marks.height or not marks.height):
        raise ValueError("out does not hold marks for a band of the image")
    return marks


cdef inline Py_ssize_t list_busy(
    const int16_t* candidates, Py_ssize_t width, int32_t* starts
) noexcept nogil:
    """List the first columns of the vectors that hold a candidate, and return their count."""
    cdef Py_ssize_t x = 0, count = 0
    while x < width:
        starts[count] = <int32_t>x
        count += f_any(2, v_top_bits(2, v_load(candidates + x)))
        x += V_BYTES // 2
    return count


cdef inline uint64_t truth_bits(const int16_t* truths) noexcept nogil:
    return f_bits(2, v_top_bits(2, v_load(truths)))


cdef inline void store_peaks(
    uint64_t peaks, uint64_t above_high, Py_ssize_t x, uint8_t* strong, uint8_t* weak
) noexcept nogil:
    """Put the bits of the vector at column `x` into a row's marks."""
    cdef uint64_t strong_bits = peaks & above_high, weak_bits = peaks & ~above_high
    memcpy(strong + (x >> 3), &strong_bits, V_BYTES // 16)
    memcpy(weak + (x >> 3), &weak_bits, V_BYTES // 16)
