"""Removes the pieces that have too few pixels."""
from libc.stdint cimport uint64_t

from fuzzyedge._kernels.common.scratch cimport (
    Scratch, close_scratch, open_scratch, take, take_zeros,
)
from fuzzyedge._kernels.simd.vectors cimport lowest_bit


cdef void drop_if_small(
    const Canvas* canvas, Py_ssize_t start, Py_ssize_t least, uint64_t* kept, Py_ssize_t* queue
) noexcept nogil:
    """Gather a piece until it proves large enough, or meets pixels that did."""
    cdef Py_ssize_t head = 0, count = 1, k, place
    cdef unsigned near
    cdef bint is_large = False
    queue[0] = start
    clear_bit(canvas.words, start)
    while head < count and not is_large:
        near = neighbors_of(canvas, queue[head])
        while near:
            queue[count] = place = queue[head] + step_to(canvas, lowest_bit(near))
            near &= near - 1
            clear_bit(canvas.words, place)
            is_large |= is_set(kept, place)
            count += 1
        is_large |= count >= least
        head += 1
    if is_large:
        for k in range(count):
            set_bit(canvas.words, queue[k])
            set_bit(kept, queue[k])


def drop_scraps(bits, Py_ssize_t least):
    """Clear the 8-connected pieces that have fewer than `least` pixels.

    Twin: `_reference.lines.scraps.drop_scraps`.
    """
    cdef Canvas canvas = read_canvas(bits, 2)
    cdef Scratch scratch = open_scratch()
    cdef Py_ssize_t count, k, i, place
    cdef Py_ssize_t* listed = list_words(&canvas, &count, &scratch)
    cdef uint64_t* kept = <uint64_t*>take_zeros(&scratch, 8 * canvas.stop)
    cdef Py_ssize_t* queue = <Py_ssize_t*>take(
        &scratch, (min(least, 64 * count) + 8) * sizeof(Py_ssize_t)
    )
    cdef uint64_t firsts
    cdef Around a
    with nogil:
        for k in range(count):
            i = listed[k]
            a = around_word(&canvas, i)  # every piece has a pixel that no neighbour comes before
            firsts = canvas.words[i] & ~(kept[i] | a.north_west | a.north | a.north_east | a.west)
            while firsts:
                place = 64 * i + lowest_bit(firsts)
                drop_if_small(&canvas, place, least, kept, queue)
                firsts &= (firsts - 1) & canvas.words[i] & ~kept[i]
        close_scratch(&scratch)
