"""CFED's despeckling, on packed bits: groups of one or two edge pixels go."""
from libc.stdint cimport uint8_t, uint64_t

from fuzzyedge._kernels.common.bitrows cimport pack_row, take_bit_rows, unpack_rows, words_for
from fuzzyedge._kernels.common.planes cimport Plane, check_band, readable, row, writable
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch
from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, v_and, v_follow, v_load, v_load_once, v_or, v_precede, v_store, vec,
)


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

    All three buffers have the margins of `take_bit_rows`. The last bit of each row is 0, so a
    vector that runs on into the next rows is right for those too.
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


def despeckle(image, out, Py_ssize_t top):
    """Remove groups of one or two pixels.

    Twin: `_reference.competitive.despeckle.despeckle`.
    """
    cdef Plane source = readable(image), target = writable(out)
    check_band(&source, &target, top)
    cdef Py_ssize_t pitch = words_for(source.width), y
    cdef Scratch scratch = open_scratch()
    cdef uint64_t* edges = take_bit_rows(&scratch, target.height, pitch)
    cdef uint64_t* crowded = take_bit_rows(&scratch, target.height, pitch)
    cdef uint64_t* kept = take_bit_rows(&scratch, target.height, pitch)
    with nogil:
        for y in range(max(top - 2, 0), min(top + target.height + 2, source.height)):
            pack_row(<uint8_t*>row(&source, y), source.width, 0, edges + (y - top) * pitch)
        despeckle_rows(edges, crowded, kept, target.height, pitch)
        unpack_rows(kept, pitch, target, 0, target.height)
        close_scratch(&scratch)
