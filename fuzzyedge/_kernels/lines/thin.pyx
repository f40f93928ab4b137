"""Rosenfeld's parallel thinning, a word at a time.

Only the words that hold a removable pixel, or lie beside one that changed, are looked at again, so
the time is linear even on a filled map.
"""
from libc.stdint cimport uint8_t, uint64_t

from fuzzyedge._kernels.common.scratch cimport (
    Scratch, close_scratch, open_scratch, take, take_zeros,
)


cdef inline Py_ssize_t enlist(
    const Canvas* canvas, Py_ssize_t i, uint64_t near, Py_ssize_t* listed, Py_ssize_t count,
    uint8_t* is_listed,
) noexcept nogil:
    cdef bint is_new = (canvas.words[i] & near != 0) & (is_listed[i] ^ 1)
    listed[count] = i
    is_listed[i] |= is_new
    return count + is_new


cdef void thin_words(
    Canvas canvas, Py_ssize_t* listed, Py_ssize_t count, uint64_t* removed, uint8_t* is_listed
) noexcept nogil:
    cdef Py_ssize_t k, i, j, dy, kept
    cdef uint64_t removable, near
    cdef int turn = 0
    while count:
        kept = 0
        for k in range(count):
            i = listed[k]
            removable = removable_in(&canvas, i)
            listed[kept], removed[kept] = i, removable & ~covered_in(&canvas, i, turn)
            is_listed[i] = removable != 0
            kept += removable != 0
        for k in range(kept):
            canvas.words[listed[k]] &= ~removed[k]
        count = kept
        for k in range(kept):
            near = removed[k] | removed[k] << 1 | removed[k] >> 1
            count = enlist(&canvas, listed[k] - canvas.pitch, near, listed, count, is_listed)
            count = enlist(&canvas, listed[k] + canvas.pitch, near, listed, count, is_listed)
            if removed[k] & (1 | <uint64_t>1 << 63):
                for dy in range(-1, 2):
                    j = listed[k] + dy * canvas.pitch
                    count = enlist(&canvas, j - 1, removed[k] << 63, listed, count, is_listed)
                    count = enlist(&canvas, j + 1, removed[k] >> 63, listed, count, is_listed)
        turn = (turn + 1) % 4


def thin(bits):
    """Thin a canvas to lines one pixel wide, keeping every piece, hole and free end.

    Twin: `_reference.lines.thin.thin`.
    """
    cdef Canvas canvas = read_canvas(bits, 2)
    cdef Scratch scratch = open_scratch()
    cdef Py_ssize_t count
    cdef Py_ssize_t* listed = list_words(&canvas, &count, &scratch)
    cdef uint64_t* removed = <uint64_t*>take(&scratch, 8 * count)
    cdef uint8_t* is_listed = <uint8_t*>take_zeros(&scratch, canvas.stop + canvas.first)
    with nogil:
        thin_words(canvas, listed, count, removed, is_listed)
        close_scratch(&scratch)
