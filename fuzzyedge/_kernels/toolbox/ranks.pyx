"""Equalisation and matching of small 16-bit frames, which visits only the levels that occur."""
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t

from fuzzyedge._kernels.common.planes cimport Plane, readable, row, table_of, writable
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take_zeros
from fuzzyedge._kernels.simd.vectors cimport lowest_bit


ctypedef fused entry:
    uint8_t
    uint16_t
    uint32_t
    uint64_t

cdef enum:
    LEVELS = 65536


cdef void rank_levels(
    const uint16_t* levels, Py_ssize_t size, bint midway, uint64_t* present, uint32_t* ranks
) noexcept nogil:
    """Fill `ranks` for the levels that occur. It and the bits of `present` must begin as 0."""
    cdef Py_ssize_t x, level
    cdef uint64_t pending
    cdef uint32_t count, below = 0
    for x in range(size):
        level = levels[x]
        ranks[level] += 1
        present[level >> 6] |= <uint64_t>1 << (level & 63)
    for x in range(LEVELS // 64):
        pending, present[x] = present[x], 0
        while pending:
            level = 64 * x + lowest_bit(pending)
            pending &= pending - 1
            count = ranks[level]
            ranks[level] = count + (below << midway)  # a midway rank counts in halves
            below += count


cdef void look_up_frame(
    const uint16_t* levels, Py_ssize_t size, uint32_t* ranks, const entry* table, entry* out
) noexcept nogil:
    """Look each pixel's rank up, and clear `ranks` for the next frame."""
    cdef Py_ssize_t x
    for x in range(size):
        out[x] = table[ranks[levels[x]]]
    for x in range(size):
        ranks[levels[x]] = 0


def look_up_ranks(levels, out, table, bint midway):
    """Look each uint16 up by how many in its row are no greater. Each row is a frame.

    Twin: `_reference.toolbox.ranks.look_up_ranks`.
    """
    cdef Plane frames = readable(levels), result = writable(out)
    cdef Py_ssize_t y, size = frames.width
    if frames.itemsize != 2 or levels.shape != out.shape or result.itemsize > 8 or size >> 30:
        raise ValueError("the levels or out have the wrong shape or dtype")
    cdef const void* entries = table_of(table, (size << midway) + 1, result.itemsize)
    cdef Scratch scratch = open_scratch()
    cdef uint64_t* present = <uint64_t*>take_zeros(&scratch, LEVELS // 8)
    cdef uint32_t* ranks = <uint32_t*>take_zeros(&scratch, LEVELS * sizeof(uint32_t))
    cdef const uint16_t* frame
    cdef void* target
    with nogil:
        for y in range(frames.height):
            frame, target = <uint16_t*>row(&frames, y), row(&result, y)
            rank_levels(frame, size, midway, present, ranks)
            if result.itemsize == 1:
                look_up_frame(frame, size, ranks, <uint8_t*>entries, <uint8_t*>target)
            elif result.itemsize == 2:
                look_up_frame(frame, size, ranks, <uint16_t*>entries, <uint16_t*>target)
            elif result.itemsize == 4:
                look_up_frame(frame, size, ranks, <uint32_t*>entries, <uint32_t*>target)
            else:
                look_up_frame(frame, size, ranks, <uint64_t*>entries, <uint64_t*>target)
    close_scratch(&scratch)
