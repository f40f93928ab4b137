"""A packed map inside a blank margin, in which a pixel's place is the number of its bit."""
from libc.stdint cimport uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy

from fuzzyedge._kernels.common.planes cimport Plane, writable
from fuzzyedge._kernels.common.scratch cimport Scratch, take


cdef struct Canvas:
    uint64_t* words
    Py_ssize_t pitch, stride  # a row's length in words and in bits
    Py_ssize_t first, stop  # the words that may hold a pixel

cdef struct Around:  # a word's neighbours in the eight directions
    uint64_t north_west, north, north_east, west, east, south_west, south, south_east

# A neighbourhood is nine bits in raster order. These are the steps to each of them.
cdef int[9] DOWN = [-1, -1, -1, 0, 0, 0, 1, 1, 1]
cdef int[9] RIGHT = [-1, 0, 1, -1, 0, 1, -1, 0, 1]


cdef inline Canvas read_canvas(object bits, Py_ssize_t margin) except *:
    cdef Plane plane = writable(bits)
    cdef Py_ssize_t pitch = plane.width, first = margin * pitch, i
    cdef Canvas canvas = Canvas(
        <uint64_t*>plane.data, pitch, 64 * pitch, first, (plane.height - margin) * pitch
    )
    if plane.itemsize != 8 or plane.height < 2 * margin or plane.row_stride != 8 * pitch:
        raise ValueError("a canvas is contiguous words, with a margin")
    for i in range(first):
        if canvas.words[i] | canvas.words[canvas.stop + i]:
            raise ValueError("a canvas must have a blank margin")
    return canvas


cdef inline bint is_set(const uint64_t* words, Py_ssize_t place) noexcept nogil:
    return words[place >> 6] >> (place & 63) & 1


cdef inline void set_bit(uint64_t* words, Py_ssize_t place) noexcept nogil:
    words[place >> 6] |= <uint64_t>1 << (place & 63)


cdef inline void clear_bit(uint64_t* words, Py_ssize_t place) noexcept nogil:
    words[place >> 6] &= ~(<uint64_t>1 << (place & 63))


cdef inline unsigned neighbors_of(const Canvas* canvas, Py_ssize_t place) noexcept nogil:
    """The neighbourhood of a pixel, without the pixel itself."""
    cdef const uint8_t* at = <uint8_t*>canvas.words + (place - 1 >> 3)
    cdef uint16_t[3] rows
    cdef int k, shift = place - 1 & 7
    for k in range(3):
        memcpy(&rows[k], at + 8 * (k - 1) * canvas.pitch, 2)
    return rows[0] >> shift & 7 | (rows[1] >> shift & 5) << 3 | (rows[2] >> shift & 7) << 6


cdef inline unsigned links_of(const Canvas* canvas, Py_ssize_t place) noexcept nogil:
    """The neighbours, less each diagonal one that is also reached by way of a side."""
    cdef unsigned near = neighbors_of(canvas, place)
    cdef unsigned upright = near & 0o202, level = near & 0o050
    return near & ~((upright << 1 | upright >> 1 | level << 3 | level >> 3) & 0o505)


cdef inline Py_ssize_t step_to(const Canvas* canvas, int direction) noexcept nogil:
    return DOWN[direction] * canvas.stride + RIGHT[direction]


cdef inline Around around_word(const Canvas* canvas, Py_ssize_t i) noexcept nogil:
    cdef const uint64_t* up = canvas.words + i - canvas.pitch
    cdef const uint64_t* here = canvas.words + i
    cdef const uint64_t* down = canvas.words + i + canvas.pitch
    return Around(
        up[0] << 1 | up[-1] >> 63, up[0], up[0] >> 1 | up[1] << 63,
        here[0] << 1 | here[-1] >> 63, here[0] >> 1 | here[1] << 63,
        down[0] << 1 | down[-1] >> 63, down[0], down[0] >> 1 | down[1] << 63,
    )


cdef inline uint64_t two_of(uint64_t a, uint64_t b, uint64_t c, uint64_t d) noexcept nogil:
    """Where at least two of four are set."""
    return a & b | c & d | (a | b) & (c | d)


cdef inline uint64_t sides_of(Around a) noexcept nogil:
    return a.north | a.east | a.south | a.west


cdef inline uint64_t corners_of(Around a) noexcept nogil:
    return a.north_west | a.north_east | a.south_west | a.south_east


cdef inline uint64_t two_neighbors(Around a) noexcept nogil:
    return (
        two_of(a.north, a.east, a.south, a.west) | sides_of(a) & corners_of(a)
        | two_of(a.north_west, a.north_east, a.south_west, a.south_east)
    )


cdef inline uint64_t removable_in(const Canvas* canvas, Py_ssize_t i) noexcept nogil:
    """The pixels that are no free end, and whose Yokoi number is 1."""
    cdef Around a = around_word(canvas, i)
    cdef uint64_t east = ~a.east & (a.north_east | a.north)
    cdef uint64_t north = ~a.north & (a.north_west | a.west)
    cdef uint64_t west = ~a.west & (a.south_west | a.south)
    cdef uint64_t south = ~a.south & (a.south_east | a.east)
    cdef uint64_t is_simple = (east | north | west | south) & ~two_of(east, north, west, south)
    return canvas.words[i] & is_simple & two_neighbors(a)


cdef inline uint64_t covered_in(const Canvas* canvas, Py_ssize_t i, int turn) noexcept nogil:
    cdef Around a = around_word(canvas, i)
    return a.north if turn == 0 else a.south if turn == 1 else a.east if turn == 2 else a.west


cdef inline Py_ssize_t* list_words(
    const Canvas* canvas, Py_ssize_t* count, Scratch* scratch
) except NULL:
    """The words that hold a pixel, in a buffer that has room for all the canvas's words."""
    cdef Py_ssize_t i, found = 0
    cdef Py_ssize_t* listed = <Py_ssize_t*>take(scratch, (canvas.stop + 1) * sizeof(Py_ssize_t))
    with nogil:
        for i in range(canvas.first, canvas.stop):
            listed[found] = i
            found += canvas.words[i] != 0
    count[0] = found
    return listed
