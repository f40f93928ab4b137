"""Maps as packed bits, and back."""
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

from fuzzyedge._kernels.common.bitrows cimport pack_row, take_bit_rows, unpack_rows, words_for
from fuzzyedge._kernels.common.planes cimport Plane, readable, row, writable
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch


cdef Plane bit_plane(object bits, Py_ssize_t height, Py_ssize_t width) except *:
    cdef Plane plane = writable(bits)
    if plane.itemsize != 8 or (plane.height, plane.width) != (height, words_for(width)):
        raise ValueError("the bits do not suit the map")
    return plane


def pack(edges, bits, uint8_t floor):
    """Set a bit for each byte of `edges` that is above `floor`.

    Twin: `_reference.lines.bits.pack`.
    """
    cdef Plane source = readable(edges), target = bit_plane(bits, source.height, source.width)
    cdef Py_ssize_t y
    with nogil:
        for y in range(source.height):
            pack_row(<uint8_t*>row(&source, y), source.width, floor, <uint64_t*>row(&target, y))


def unpack(bits, out):
    """Write a byte for each bit.

    Twin: `_reference.lines.bits.unpack`.
    """
    cdef Plane target = writable(out), source = bit_plane(bits, target.height, target.width)
    cdef Py_ssize_t pitch = source.row_stride // 8
    cdef Scratch scratch = open_scratch()
    cdef uint64_t* last = take_bit_rows(&scratch, 1, source.width)
    if target.height:
        with nogil:
            unpack_rows(<uint64_t*>source.data, pitch, target, 0, target.height - 1)
            memcpy(last, row(&source, source.height - 1), 8 * source.width)  # a word more is read
            unpack_rows(last, source.width, target, target.height - 1, 1)
    close_scratch(&scratch)
