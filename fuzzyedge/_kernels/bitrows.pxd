# Edge maps packed one bit a pixel, lowest bit first.
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from fuzzyedge._kernels.simd cimport V_BYTES, v_from_bits, v_store


cdef inline uint64_t from_left(const uint64_t* word) noexcept nogil:
    return word[0] << 1 | word[-1] >> 63


cdef inline uint64_t from_right(const uint64_t* word) noexcept nogil:
    return word[0] >> 1 | word[1] << 63


cdef inline uint64_t any_of_three(const uint64_t* word) noexcept nogil:
    return from_left(word) | word[0] | from_right(word)


cdef inline uint64_t majority(uint64_t a, uint64_t b, uint64_t c) noexcept nogil:
    return (a & b) | (c & (a | b))


cdef inline void despeckle_rows(
    const uint64_t* edges, uint64_t* crowded, uint64_t* kept, Py_ssize_t rows, Py_ssize_t pitch
) noexcept nogil:
    """Keep the pixels that have two neighbours, and their neighbours.

    All three buffers reach two rows and a word beyond `rows` at either end. The last bit of each
    row is 0, so that the rows can be treated as one long run of words.
    """
    cdef Py_ssize_t i
    cdef const uint64_t* up
    cdef const uint64_t* down
    cdef uint64_t left, right
    for i in range(-pitch, (rows + 1) * pitch):
        up, down = edges + i - pitch, edges + i + pitch
        left, right = from_left(edges + i), from_right(edges + i)
        crowded[i] = edges[i] & (
            majority(any_of_three(up), any_of_three(down), left | right)
            | majority(from_left(up), from_right(up), up[0])
            | majority(from_left(down), from_right(down), down[0])
            | (left & right)
        )
    cdef uint64_t[3] near
    cdef int side
    for i in range(rows * pitch):
        for side in range(3):
            up = crowded + i + side - 1
            near[side] = up[-pitch] | up[0] | up[pitch]
        kept[i] = edges[i] & any_of_three(&near[1])


cdef inline void unpack_vector(const uint8_t* source, uint8_t* out) noexcept nogil:
    cdef uint32_t bits
    memcpy(&bits, source, 4)
    v_store(out, v_from_bits(bits))


cdef inline void unpack_row(const uint64_t* words, uint8_t* out, Py_ssize_t width) noexcept nogil:
    """Write a byte for each bit. One word beyond the row may be read."""
    cdef const uint8_t* source = <const uint8_t*>words
    cdef uint64_t tail
    cdef Py_ssize_t x
    if width < V_BYTES:
        for x in range(width):
            out[x] = words[0] >> x & 1
        return
    x = -<size_t>out & (V_BYTES - 8)  # aligned stores are twice as fast
    if x:
        unpack_vector(source, out)
    while x <= width - V_BYTES:
        unpack_vector(source + (x >> 3), out + x)
        x += V_BYTES
    if x < width:
        x = width - V_BYTES
        memcpy(&tail, source + (x >> 3), 8)
        v_store(out + x, v_from_bits(<uint32_t>(tail >> (x & 7))))
