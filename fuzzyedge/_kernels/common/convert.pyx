"""From the caller's layout, dtype and colour to contiguous rows of uint8 or uint16."""
from cython cimport floating
from libc.math cimport fabsf, fmaf
from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

from fuzzyedge._kernels.common.luma cimport luma_row
from fuzzyedge._kernels.common.planes cimport (
    Plane, borrow, check_band, pixel, readable, row, writable,
)
from fuzzyedge._kernels.simd.vectors cimport V_HAS_FMA, prefetch


ctypedef fused sample:
    uint8_t
    uint16_t
    int16_t
    int32_t
    float
    double

cdef enum:
    # The floats from 2**23 on are 1 apart, so adding it rounds a number into their low bits.
    ROUNDER = 1 << 23
    ROUNDER_BITS = 0x4b000000
    ONE_BITS = 0x3f800000  # as unsigned integers, only the floats on 0..1 are no greater
    COLUMNS_AHEAD = 16  # how far a transposition prefetches


cdef inline void swap_halves(uint64_t* words, int count, int apart, int shift) noexcept nogil:
    """One round of a transposition: exchange the off-diagonal quarters of each square."""
    cdef uint64_t keep = ~(<uint64_t>0) // ((<uint64_t>1 << shift) + 1), changed
    cdef int i
    for i in range(count):
        if not i & apart:
            changed = (words[i] >> shift ^ words[i + apart]) & keep
            words[i] ^= changed << shift
            words[i + apart] ^= changed


cdef inline void transpose_square(
    int size, const Plane* source, const Plane* target, Py_ssize_t y, Py_ssize_t x
) noexcept nogil:
    """Copy a square of eight bytes a side, from contiguous columns to contiguous rows."""
    cdef uint64_t[8] words
    cdef int count = 8 // size, i
    cdef const char* columns = row(source, y) + x * source.column_stride
    cdef char* rows = row(target, y) + x * size
    for i in range(count):
        memcpy(&words[i], columns + i * source.column_stride, 8)
    if size <= 4:
        swap_halves(words, count, 4 // size, 32)
    if size <= 2:
        swap_halves(words, count, 2 // size, 16)
    if size == 1:
        swap_halves(words, count, 1, 8)
    for i in range(count):
        memcpy(rows + i * target.row_stride, &words[i], 8)


cdef inline void fetch_columns(
    int size, const Plane* source, Py_ssize_t first, Py_ssize_t count
) noexcept nogil:
    """Prefetch columns, which in a strip are too short for the processor to foresee."""
    cdef Py_ssize_t x, line
    for x in range(first, min(first + count, source.width)):
        for line in range(source.height * size // 64 + 2):
            prefetch(source.data + x * source.column_stride + 64 * line)


cdef inline void gather_plane(int size, Plane source, Plane target) noexcept nogil:
    """Copy items of `size` bytes, by transposing squares if the source runs by columns."""
    cdef Py_ssize_t y, x, side = 8 // size
    cdef const char* pixels
    cdef char* out
    if source.row_stride == size and min(source.height, source.width) >= side:
        for x in range((source.width + side - 1) // side):
            fetch_columns(size, &source, x * side + COLUMNS_AHEAD, side)
            for y in range((source.height + side - 1) // side):
                transpose_square(
                    size, &source, &target, min(y * side, source.height - side),
                    min(x * side, source.width - side),
                )
        return
    for y in range(source.height):
        pixels, out = row(&source, y), row(&target, y)
        if source.column_stride == -size:  # constant strides vectorise
            for x in range(source.width):
                memcpy(out + x * size, pixels - x * size, size)
        elif size <= 2 and source.column_stride == 3 * size:
            for x in range(source.width):
                memcpy(out + x * size, pixels + 3 * x * size, size)
        else:
            for x in range(source.width):
                memcpy(out + x * size, pixels + x * source.column_stride, size)


def gather(image, out):
    """Copy a plane of any strides and alignment into contiguous rows.

    Twin: `_reference.common.convert.gather`.
    """
    cdef Plane source = borrow(image, False, False), target = writable(out)
    check_band(&source, &target, 0)
    with nogil:
        if source.itemsize == 1:
            gather_plane(1, source, target)
        elif source.itemsize == 2:
            gather_plane(2, source, target)
        elif source.itemsize == 4:
            gather_plane(4, source, target)
        else:
            gather_plane(8, source, target)


cdef inline double clamp(double value, double low, double high) noexcept nogil:
    value = value if value > low else low  # NaN too
    return value if value < high else high


cdef inline uint64_t bits_of(double value) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &value, 8)
    return bits


cdef inline bint quantize_unit_floats(
    const float* values, uint16_t* out, Py_ssize_t width
) noexcept nogil:
    """Quantise a row without doubles, and tell whether that was right: all must be on 0..1.

    Adding `ROUNDER` to an exact product rounds it, and the one tie, at 0.5, goes up. Without a
    fused multiply-add only 65536 v is exact, and v is taken off afterwards.
    """
    cdef Py_ssize_t x
    cdef float scaled, shifted, error
    cdef uint32_t bits, greatest = 0
    for x in range(width):
        memcpy(&bits, values + x, 4)
        greatest = max(greatest, bits)
        if V_HAS_FMA:
            shifted = fmaf(values[x], 65535, <float>ROUNDER)
            memcpy(&bits, &shifted, 4)
            out[x] = <uint16_t>bits
            continue
        scaled = values[x] * <float>65536
        shifted = scaled + <float>ROUNDER
        memcpy(&bits, &shifted, 4)
        error = scaled - (shifted - <float>ROUNDER)
        out[x] = <uint16_t>(bits - (error + <float>0.5 < values[x]))
    return greatest <= <uint32_t>ONE_BITS


cdef bint quantize_plane(
    const sample* tag, Plane source, Plane target, double low, double high, double least,
    double most,
) noexcept nogil:
    """Returns whether any value was an outlier. `tag` only chooses the fused type."""
    cdef Py_ssize_t y, x
    cdef const sample* values
    cdef uint16_t* out
    cdef double span = high - low, share
    # The division may leave a tie just below its half, which must still round up.
    cdef double half = 0.5 if low == 0 and high == 1 else 0.5 + 1e-9
    cdef bint unit_range = low == 0 and high == 1 and least <= 0 and most >= 1
    cdef uint64_t outliers = 0  # compilers vectorise a flag that is as wide as the values
    for y in range(source.height):
        values, out = <const sample*>row(&source, y), <uint16_t*>row(&target, y)
        if sample is float:
            if unit_range and quantize_unit_floats(values, out, source.width):
                continue
        for x in range(source.width):
            share = clamp(values[x], low, high)
            if not (sample is double and unit_range):
                share = (share - low) / span
            out[x] = <uint16_t><int32_t>(65535.0 * share + half)
            outliers |= bits_of(clamp(values[x], least, most) - values[x])
    return outliers << 1 != 0  # the shift drops the sign of -0.0


def quantize(image, out, double low, double high, double least, double most):
    """Map low..high to uint16, and tell whether any value lay outside least..most.

    Twin: `_reference.common.convert.quantize`.
    """
    cdef Plane source = readable(image), target = writable(out)
    cdef bint is_float = image.dtype.kind == "f", is_signed = image.dtype.kind == "i", outliers
    check_band(&source, &target, 0)
    with nogil:
        if source.itemsize == 8:
            outliers = quantize_plane(<double*>NULL, source, target, low, high, least, most)
        elif is_float:
            outliers = quantize_plane(<float*>NULL, source, target, low, high, least, most)
        elif source.itemsize == 4:
            outliers = quantize_plane(<int32_t*>NULL, source, target, low, high, least, most)
        elif is_signed:
            outliers = quantize_plane(<int16_t*>NULL, source, target, low, high, least, most)
        elif source.itemsize == 2:
            outliers = quantize_plane(<uint16_t*>NULL, source, target, low, high, least, most)
        else:
            outliers = quantize_plane(<uint8_t*>NULL, source, target, low, high, least, most)
    return outliers


cdef bint recover_plane(const floating* tag, Plane source, Plane target) noexcept nogil:
    cdef Py_ssize_t y, x
    cdef const floating* values
    cdef uint8_t* out
    cdef float scaled, shifted, error
    cdef uint32_t bits, beyond_a_byte, misses = 0
    for y in range(source.height):
        values, out = <const floating*>row(&source, y), <uint8_t*>row(&target, y)
        for x in range(source.width):
            scaled = <float>values[x] * <float>255
            shifted = scaled + <float>ROUNDER
            error = scaled - (shifted - <float>ROUNDER)
            memcpy(&bits, &shifted, 4)
            out[x] = <uint8_t>bits
            beyond_a_byte = (bits ^ <uint32_t>ROUNDER_BITS) >> 8
            misses |= beyond_a_byte | (fabsf(error) > <float>0.001)
        if misses:
            return False
    return True


def recover_bytes(image, out):
    """Tell whether floats are all 8-bit levels over 255, and if so store those levels.

    Twin: `_reference.common.convert.recover_bytes`.
    """
    cdef Plane source = readable(image), target = writable(out)
    cdef bint recovered
    check_band(&source, &target, 0)
    with nogil:
        if source.itemsize == 4:
            recovered = recover_plane(<float*>NULL, source, target)
        else:
            recovered = recover_plane(<double*>NULL, source, target)
    return recovered


def narrow(image, out):
    """Round uint16 levels to uint8.

    Twin: `_reference.common.convert.narrow`.
    """
    cdef Plane source = readable(image), target = writable(out)
    cdef Py_ssize_t y, x, width = source.width
    cdef const uint16_t* values
    cdef uint8_t* levels
    cdef uint16_t raised
    check_band(&source, &target, 0)
    with nogil:
        for y in range(source.height):
            values, levels = <const uint16_t*>row(&source, y), <uint8_t*>row(&target, y)
            for x in range(width):
                raised = min(values[x], <uint16_t>(65535 - 128)) + 128
                levels[x] = <uint16_t>(raised - (raised >> 8)) >> 8  # divides by 257


cdef void luma_plane(const pixel* tag, Plane source, Plane target) noexcept nogil:
    cdef Py_ssize_t size = sizeof(pixel), y, width = source.width
    if source.row_stride == width * source.column_stride and target.row_stride == width * size:
        width, source.height = width * source.height, min(source.height, 1)  # one long row
    cdef Py_ssize_t stride = source.column_stride // size, apart = source.channel_stride // size
    for y in range(source.height):
        luma_row(
            <const pixel*>row(&source, y), stride, apart, <pixel*>row(&target, y), width, False
        )


def luma(image, out):
    """Reduce RGB in any layout to grey of the same depth.

    Twin: `_reference.common.convert.luma`.
    """
    cdef Plane source = borrow(image, False, False), target = writable(out)
    check_band(&source, &target, 0)
    with nogil:
        if source.itemsize == 1:
            luma_plane(<uint8_t*>NULL, source, target)
        else:
            luma_plane(<uint16_t*>NULL, source, target)
