# Grey from red, green and blue in any layout, a row at a time.
from libc.stdint cimport uint8_t, uint16_t, uint32_t

from fuzzyedge._kernels.common.planes cimport pixel
from fuzzyedge._kernels.simd.triples cimport v_weigh_triples
from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, prefetch, v_add32, v_and, v_dot_pairs, v_high_bytes, v_load, v_splat32, v_store,
    v_third_bytes, vec,
)


cdef enum:  # luma weights, out of 65536
    RED = 19595
    GREEN = 38470
    BLUE = 7471
    HALF = 32768

cdef enum:
    OVERREAD_PIXELS = 2  # how far the loads of interleaved bytes may reach beyond their pixels
    PREFETCH_BYTES = 2048


cdef inline vec weigh(const uint8_t* pixels, int stride, bint reverse, int quarter) noexcept nogil:
    """The rounded sums for one quarter of a vector of pixels."""
    cdef int first = BLUE if reverse else RED, last = RED if reverse else BLUE
    pixels += quarter * (V_BYTES // 4) * stride
    if stride == 3:
        return v_add32(v_weigh_triples(pixels, first, last, quarter > 0), v_splat32(HALF))
    cdef vec colors = v_load(pixels)
    # Half of green's weight fits the 15 bits that a product allows.
    cdef vec green = v_dot_pairs(v_high_bytes(colors), v_splat32(GREEN // 2))
    cdef vec outer_weights = v_splat32(first | last << 16)
    cdef vec outer = v_dot_pairs(v_and(colors, v_splat32(0x00ff00ff)), outer_weights)
    return v_add32(v_add32(green, green), v_add32(outer, v_splat32(HALF)))


cdef inline void luma_vector(
    const uint8_t* pixels, int stride, bint reverse, uint8_t* out
) noexcept nogil:
    cdef int line
    for line in range((V_BYTES * stride + 63) // 64):
        prefetch(pixels + PREFETCH_BYTES + 64 * line)
    v_store(out, v_third_bytes(
        weigh(pixels, stride, reverse, 0), weigh(pixels, stride, reverse, 1),
        weigh(pixels, stride, reverse, 2), weigh(pixels, stride, reverse, 3),
    ))


cdef inline void luma_vectors(
    const uint8_t* pixels, int stride, bint reverse, uint8_t* out, Py_ssize_t width
) noexcept nogil:
    """Convert interleaved pixels, of which there is a vector's worth or more."""
    cdef Py_ssize_t x = 0, last = width - V_BYTES
    while x < last:
        luma_vector(pixels + x * stride, stride, reverse, out + x)
        x += V_BYTES
    luma_vector(pixels + last * stride, stride, reverse, out + last)


cdef inline void luma_span(
    const pixel* red, Py_ssize_t stride, Py_ssize_t apart, pixel* out, Py_ssize_t start,
    Py_ssize_t stop,
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(start, stop):
        out[x] = (
            <uint32_t>RED * red[x * stride] + <uint32_t>GREEN * red[x * stride + apart]
            + <uint32_t>BLUE * red[x * stride + 2 * apart] + <uint32_t>HALF
        ) >> 16


cdef inline void luma_row(
    const pixel* red, Py_ssize_t stride, Py_ssize_t apart, pixel* out, Py_ssize_t width,
    bint may_overread,
) noexcept nogil:
    """`stride` leads from pixel to pixel and `apart` from colour to colour, both in samples."""
    cdef Py_ssize_t done = 0, in_vectors = width if may_overread else width - OVERREAD_PIXELS
    if pixel is uint8_t:
        if (apart == 1 or apart == -1) and in_vectors >= V_BYTES:
            if stride == 3:
                luma_vectors(red + apart - 1, 3, apart < 0, out, in_vectors)
                done = in_vectors
            elif stride == 4:
                luma_vectors(red + apart - 1, 4, apart < 0, out, in_vectors)
                done = in_vectors
    if stride == 1:  # constant strides vectorise
        luma_span(red, 1, apart, out, done, width)
    elif pixel is uint16_t and stride == 3 and apart == 1:
        luma_span(red, 3, 1, out, done, width)
    elif pixel is uint16_t and stride == 3 and apart == -1:
        luma_span(red, 3, -1, out, done, width)
    else:
        luma_span(red, stride, apart, out, done, width)
