"""Follows thin lines from node to node. A node is a pixel that has not exactly two links."""
import numpy as np

from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

from fuzzyedge._kernels.common.planes cimport writable
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take
from fuzzyedge._kernels.simd.vectors cimport count_bits, lowest_bit


cdef struct Follower:
    Canvas canvas
    uint64_t* unvisited  # the pixels that are no node, and that no curve has yet
    Py_ssize_t* ranks  # how many pixels come before each word
    Py_ssize_t* order
    Py_ssize_t* offsets
    uint8_t* closed
    Py_ssize_t points, curves


cdef inline uint64_t two_links(Around a) noexcept nogil:
    """The pixels that have exactly two links. A side and the corner before it hold one at most."""
    cdef uint64_t first = a.north | a.north_west & ~a.west
    cdef uint64_t second = a.east | a.north_east & ~a.north
    cdef uint64_t third = a.south | a.south_east & ~a.east
    cdef uint64_t fourth = a.west | a.south_west & ~a.south
    cdef uint64_t is_even = ~(first ^ second ^ third ^ fourth)
    return is_even & (first | second | third | fourth) & ~(first & second & third & fourth)


cdef inline Py_ssize_t rank_of(const Follower* f, Py_ssize_t place) noexcept nogil:
    """A pixel's number in raster order."""
    cdef uint64_t before = (<uint64_t>1 << (place & 63)) - 1
    return f.ranks[place >> 6] + count_bits(f.canvas.words[place >> 6] & before)


cdef inline void walk(Follower* f, Py_ssize_t start, int direction) noexcept nogil:
    """Add the curve that leaves `start` in a direction."""
    cdef Py_ssize_t place = start + step_to(&f.canvas, direction), count = f.points + 1
    f.order[f.points] = rank_of(f, start)
    while True:
        f.order[count] = rank_of(f, place)
        if not is_set(f.unvisited, place):
            break
        clear_bit(f.unvisited, place)
        direction = lowest_bit(links_of(&f.canvas, place) & ~(256 >> direction))
        place += step_to(&f.canvas, direction)
        count += 1
    f.closed[f.curves] = place == start
    f.points = count if place == start else count + 1  # a loop does not repeat its first pixel
    f.curves += 1
    f.offsets[f.curves] = f.points


cdef inline void leave_node(Follower* f, Py_ssize_t node) noexcept nogil:
    """Add the curves that begin at a node and are not listed yet. A lone pixel is a curve."""
    cdef unsigned links = links_of(&f.canvas, node)
    cdef Py_ssize_t other
    cdef int direction
    if not links:
        f.order[f.points], f.closed[f.curves] = rank_of(f, node), False
        f.points, f.curves = f.points + 1, f.curves + 1
        f.offsets[f.curves] = f.points
    while links:
        direction = lowest_bit(links)
        links &= links - 1
        other = node + step_to(&f.canvas, direction)
        if is_set(f.unvisited, other) or (
            other > node and count_bits(links_of(&f.canvas, other)) != 2
        ):
            walk(f, node, direction)


cdef void follow_all(
    Follower* shared, const Py_ssize_t* listed, const uint64_t* nodes, Py_ssize_t count
) noexcept nogil:
    cdef Follower f = shared[0]
    cdef Py_ssize_t k, place
    cdef uint64_t word
    for k in range(count):
        word = nodes[k]
        while word:
            leave_node(&f, 64 * listed[k] + lowest_bit(word))
            word &= word - 1
    for k in range(count):  # only loops are left
        while f.unvisited[listed[k]]:
            place = 64 * listed[k] + lowest_bit(f.unvisited[listed[k]])
            clear_bit(f.unvisited, place)
            walk(&f, place, lowest_bit(links_of(&f.canvas, place)))
    shared[0] = f


cdef object copy_of(const void* source, Py_ssize_t count, object dtype):
    array = np.empty(count, dtype)
    memcpy(writable(array).data, source, array.nbytes)
    return array


def follow(bits):
    """Give the pixels of the curves, where each curve begins among them, and which close.

    Twin: `_reference.lines.follow.follow`.
    """
    cdef Follower f
    f.canvas, f.points, f.curves = read_canvas(bits, 2), 0, 0
    cdef Scratch scratch = open_scratch()
    cdef Py_ssize_t count, k, i, pixels = 0, node_count = 0
    cdef Py_ssize_t* listed = list_words(&f.canvas, &count, &scratch)
    cdef uint64_t* nodes = <uint64_t*>take(&scratch, 8 * count)
    f.unvisited = <uint64_t*>take(&scratch, 8 * f.canvas.stop)
    f.ranks = <Py_ssize_t*>take(&scratch, f.canvas.stop * sizeof(Py_ssize_t))
    with nogil:
        for k in range(count):
            i = listed[k]
            nodes[k] = f.canvas.words[i] & ~two_links(around_word(&f.canvas, i))
            f.unvisited[i], f.ranks[i] = f.canvas.words[i] & ~nodes[k], pixels
            pixels += count_bits(f.canvas.words[i])
            node_count += count_bits(nodes[k])
    # A node has four links at most, each curve between nodes takes two, and a loop has four pixels.
    cdef Py_ssize_t most_curves = 2 * node_count + pixels // 4 + 1
    f.order = <Py_ssize_t*>take(&scratch, (pixels + 3 * node_count + 1) * sizeof(Py_ssize_t))
    f.offsets = <Py_ssize_t*>take(&scratch, most_curves * sizeof(Py_ssize_t))
    f.closed = <uint8_t*>take(&scratch, most_curves)
    f.offsets[0] = 0
    with nogil:
        follow_all(&f, listed, nodes, count)
    try:
        return (
            copy_of(f.order, f.points, np.intp), copy_of(f.offsets, f.curves + 1, np.intp),
            copy_of(f.closed, f.curves, bool),
        )
    finally:
        close_scratch(&scratch)
