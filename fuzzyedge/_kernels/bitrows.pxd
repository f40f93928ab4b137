# Edge maps packed one bit a pixel, lowest bit first.
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

from fuzzyedge._kernels.planes cimport Plane, row
from fuzzyedge._kernels.simd cimport (
    V_BYTES, V_HAS_MASKS, v_and, v_follow, v_from_bits, v_load, v_load_once, v_or, v_precede,
    v_store, v_store_first, vec,
)


cdef enum:
    SPARE_WORDS = 8  # a vector's worth, beyond either end of a buffer of rows

cdef struct Triple:  # of each pixel and its left and right neighbours
    vec middle, either_side, both_sides, any, two


cdef inline Triple load_triple(const uint64_t* words) noexcept nogil:
    cdef Triple triple
    triple.middle = v_load_once(words)
    cdef vec left = v_follow(v_load(words - 1), triple.middle)
    cdef vec right = v_precede(triple.middle, v_load(words + 1))
    triple.either_side, triple.both_sides = v_or(left, right), v_and(left, right)
    triple.any = v_or(triple.either_side, triple.middle)
    triple.two = v_or(triple.both_sides, v_and(triple.either_side, triple.middle))
    return triple


cdef inline void mark_crowded(
    const uint64_t* edges, uint64_t* crowded, Py_ssize_t rows, Py_ssize_t pitch
) noexcept nogil:
    """Walk down a column of vectors, and mark the pixels that have two neighbours."""
    cdef Triple up = load_triple(edges - pitch), here = load_triple(edges), down
    cdef vec in_one_row, in_two_rows
    cdef Py_ssize_t y
    for y in range(rows):
        down = load_triple(edges + (y + 1) * pitch)
        in_one_row = v_or(v_or(up.two, here.both_sides), down.two)
        in_two_rows = v_or(
            v_and(up.any, here.either_side), v_and(v_or(up.any, here.either_side), down.any)
        )
        v_store(crowded + y * pitch, v_and(here.middle, v_or(in_one_row, in_two_rows)))
        up, here = here, down


cdef inline void keep_near(
    const uint64_t* edges, const uint64_t* crowded, uint64_t* kept, Py_ssize_t rows,
    Py_ssize_t pitch,
) noexcept nogil:
    cdef vec up = load_triple(crowded - pitch).any, here = load_triple(crowded).any, down
    cdef Py_ssize_t y
    for y in range(rows):
        down = load_triple(crowded + (y + 1) * pitch).any
        v_store(kept + y * pitch, v_and(v_load(edges + y * pitch), v_or(v_or(up, here), down)))
        up, here = here, down


cdef inline void despeckle_rows(
    const uint64_t* edges, uint64_t* crowded, uint64_t* kept, Py_ssize_t rows, Py_ssize_t pitch
) noexcept nogil:
    """Keep the pixels that have two neighbours, and their neighbours.

    All three buffers reach two rows and `SPARE_WORDS` beyond `rows` at either end. The last bit of
    each row is 0, so a vector that runs on into the next rows is right for those too.
    """
    cdef Py_ssize_t column, at, words = V_BYTES // 8
    if 3 * pitch < words:  # a vector holds several rows, so each is a column of its own
        for column in range(((rows + 2) * pitch + words - 1) // words):
            at = column * words - pitch
            mark_crowded(edges + at, crowded + at, 1, pitch)
        for column in range((rows * pitch + words - 1) // words):
            at = column * words
            keep_near(edges + at, crowded + at, kept + at, 1, pitch)
        return
    for column in range((pitch + words - 1) // words):
        at = column * words - pitch
        mark_crowded(edges + at, crowded + at, rows + 2, pitch)
    for column in range((pitch + words - 1) // words):
        at = column * words
        keep_near(edges + at, crowded + at, kept + at, rows, pitch)


cdef inline vec unpacked(const uint8_t* source, int shift) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, source, 8)
    return v_from_bits(bits >> shift)


cdef inline void unpack_row(const uint64_t* words, uint8_t* out, Py_ssize_t width) noexcept nogil:
    """For a row that is longer than a vector."""
    cdef const uint8_t* source = <const uint8_t*>words
    cdef Py_ssize_t x = -<size_t>out & (V_BYTES - 8)  # aligned stores are twice as fast
    if x:
        v_store(out, unpacked(source, 0))
    cdef const uint8_t* unread = source + (x >> 3)
    while x <= width - 2 * V_BYTES:
        v_store(out + x, unpacked(unread, 0))
        v_store(out + x + V_BYTES, unpacked(unread + V_BYTES // 8, 0))
        unread, x = unread + V_BYTES // 4, x + 2 * V_BYTES
    if x <= width - V_BYTES:
        v_store(out + x, unpacked(unread, 0))
        x += V_BYTES
    if x < width and V_HAS_MASKS:
        v_store_first(out + x, unpacked(source + (x >> 3), 0), width - x)
    elif x < width:
        x = width - V_BYTES
        v_store(out + x, unpacked(source + (x >> 3), x & 7))


cdef inline void unpack_rows(
    const uint64_t* words, Py_ssize_t pitch, Plane out, Py_ssize_t first, Py_ssize_t rows
) noexcept nogil:
    """Write a byte for each bit, from row `first` of `out` on. One word more may be read."""
    cdef Py_ssize_t y
    if out.width == out.row_stride == 64 * pitch and rows > 1:  # no gaps on either side
        unpack_row(words, <uint8_t*>row(&out, first), rows * out.width)
    elif out.width > V_BYTES:
        for y in range(rows):
            unpack_row(words + y * pitch, <uint8_t*>row(&out, first + y), out.width)
    else:
        for y in range(rows):
            v_store_first(row(&out, first + y), v_from_bits(words[y * pitch]), out.width)
