"""Maps as packed bits, and back."""
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

from fuzzyedge._kernels.common.bitrows cimport pack_row, take_bit_rows, unpack_rows, words_for
from fuzzyedge._kernels.common.planes cimport Plane, readable, row, writable
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch
from fuzzyedge._kernels.workers.teams cimport Bands, cut_into_bands, rows_in_band, share


cdef enum:
    LEAST_UNPACKED_ROWS = 32  # in a band of one among several threads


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


cdef struct Unpacking:
    Plane bits, out
    Bands bands


cdef void unpack_band(void* context, int seat, Py_ssize_t number) noexcept nogil:
    cdef const Unpacking* job = <Unpacking*>context
    cdef Py_ssize_t first = number * job.bands.rows
    unpack_rows(
        <uint64_t*>row(&job.bits, first), job.bits.row_stride // 8, job.out, first,
        rows_in_band(&job.bands, number),
    )


def unpack(bits, out, int threads=1):
    """Write a byte for each bit.

    Twin: `_reference.lines.bits.unpack`.
    """
    cdef Unpacking job
    job.out = writable(out)
    job.bits = bit_plane(bits, job.out.height, job.out.width)
    cdef Py_ssize_t last = job.out.height - 1, words = job.bits.width
    if last < 0:
        return
    job.bands = cut_into_bands(last, LEAST_UNPACKED_ROWS, threads)
    cdef Scratch scratch = open_scratch()
    cdef uint64_t* last_row = take_bit_rows(&scratch, 1, words)  # since a word more is read
    with nogil:
        share(unpack_band, &job, job.bands.count, job.bands.seats)
        memcpy(last_row, row(&job.bits, last), 8 * words)
        unpack_rows(last_row, words, job.out, last, 1)
        close_scratch(&scratch)
