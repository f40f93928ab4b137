# Edge maps packed one bit a pixel, lowest bit first.
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcpy

from fuzzyedge._kernels.common.planes cimport Plane, row
from fuzzyedge._kernels.common.scratch cimport Scratch, take_zeros
from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, V_HAS_MASKS, count_bits, f_bits, lowest_bit, v_exceeds, v_from_bits, v_limit, v_load,
    v_splat, v_store, v_store_first, vec,
)


cdef enum:
    SPARE_WORDS = 8  # a vector's worth, beyond either end of a buffer of rows


cdef inline Py_ssize_t words_for(Py_ssize_t width) noexcept nogil:
    """A row's length in words. Its last bit is spare, so that nothing leaks into the next row."""
    return width // 64 + 1


cdef inline void pack_row(
    const uint8_t* pixels, Py_ssize_t width, uint8_t floor, uint64_t* words
) noexcept nogil:
    """Set a bit for each byte that is above `floor`."""
    cdef Py_ssize_t i, k, x
    cdef uint64_t word
    cdef vec limit = v_limit(1, floor)
    for i in range(width // 64):
        word = 0
        for k in range(64 // V_BYTES):
            x = k * V_BYTES
            word |= f_bits(1, v_exceeds(1, v_load(pixels + 64 * i + x), limit)) << x
        words[i] = word
    word = 0
    if width >= 64 and width & 63:  # the last 64 pixels are read, and the surplus shifted out
        for k in range(64 // V_BYTES):
            x = k * V_BYTES
            word |= f_bits(1, v_exceeds(1, v_load(pixels + width - 64 + x), limit)) << x
        word >>= -width & 63
    elif width < 64:
        for x in range(width):
            word |= <uint64_t>(pixels[x] > floor) << x
    words[width // 64] = word


cdef inline Py_ssize_t list_columns(
    const uint64_t* words, Py_ssize_t count, int32_t* out
) noexcept nogil:
    """List the set bits, four at a time to spare branches. Three more may be written."""
    cdef Py_ssize_t i, k, found = 0, following
    cdef uint64_t word
    for i in range(count):
        word = words[i]
        following = found + count_bits(word)
        while word:
            for k in range(4):
                out[found + k] = <int32_t>(64 * i + lowest_bit(word | <uint64_t>1 << 63))
                word &= word - 1
            found += 4
        found = following
    return found


cdef inline vec unpacked(const uint8_t* source, int shift, vec on) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, source, 8)
    return v_from_bits(bits >> shift, on)


cdef inline void unpack_row(
    const uint64_t* words, uint8_t* out, Py_ssize_t width, vec on
) noexcept nogil:
    """Write a byte for each bit of a row that is longer than a vector."""
    cdef const uint8_t* source = <const uint8_t*>words
    cdef Py_ssize_t x = -<size_t>out & (V_BYTES - 8)  # aligned stores are twice as fast
    if x:
        v_store(out, unpacked(source, 0, on))
    cdef const uint8_t* unread = source + (x >> 3)
    while x <= width - 2 * V_BYTES:
        v_store(out + x, unpacked(unread, 0, on))
        v_store(out + x + V_BYTES, unpacked(unread + V_BYTES // 8, 0, on))
        unread, x = unread + V_BYTES // 4, x + 2 * V_BYTES
    if x <= width - V_BYTES:
        v_store(out + x, unpacked(unread, 0, on))
        x += V_BYTES
    if x < width and V_HAS_MASKS:
        v_store_first(out + x, unpacked(source + (x >> 3), 0, on), width - x)
    elif x < width:
        x = width - V_BYTES
        v_store(out + x, unpacked(source + (x >> 3), x & 7, on))


cdef inline void unpack_rows(
    const uint64_t* words, Py_ssize_t pitch, Plane out, Py_ssize_t first, Py_ssize_t rows
) noexcept nogil:
    """Write a byte for each bit, from row `first` of `out` on. One word more may be read."""
    cdef vec on = v_splat(1, out.on)
    cdef Py_ssize_t y
    if out.width == out.row_stride == 64 * pitch and rows > 1:  # no gaps on either side
        unpack_row(words, <uint8_t*>row(&out, first), rows * out.width, on)
    elif out.width > V_BYTES:
        for y in range(rows):
            unpack_row(words + y * pitch, <uint8_t*>row(&out, first + y), out.width, on)
    else:
        for y in range(rows):
            v_store_first(row(&out, first + y), v_from_bits(words[y * pitch], on), out.width)


cdef inline uint64_t* take_bit_rows(
    Scratch* scratch, Py_ssize_t rows, Py_ssize_t pitch
) except NULL nogil:
    """Rows of `pitch` words, with two more rows and `SPARE_WORDS` at either end. All are 0."""
    cdef Py_ssize_t margin = 2 * pitch + SPARE_WORDS
    return <uint64_t*>take_zeros(scratch, 8 * (rows * pitch + 2 * margin)) + margin
