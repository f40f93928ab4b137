"""The suppression of `suppress.pyx`, for gradients of any size that come a row at a time."""
from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memset

from fuzzyedge._kernels.common.planes cimport Ints, Plane, Shorts, readable, row
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take
from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, v_abs, v_add, v_and, v_equal, v_load, v_max, v_min, v_scale, v_select, v_splat,
    v_store, v_sub, v_sub_clamped, v_xor, vec,
)


cdef struct GradientRow:
    int16_t* gx
    int16_t* gy
    uint16_t* length  # |gx| + |gy|
    int32_t* squared  # gx² + gy², which the L2 norm has in place of `length`
    int16_t* candidates

cdef struct Suppression
ctypedef void (*Differentiate)(Suppression* run, Py_ssize_t y, GradientRow* out) noexcept nogil

cdef struct Suppression:
    Differentiate differentiate  # gives a row its gx, gy and magnitude
    void* source  # what `differentiate` reads
    Py_ssize_t height, width
    int low, high
    bint l2
    GradientRow ring[3]
    GradientRow outside  # all 0
    GradientRow rival  # of one more channel
    int32_t* busy


cdef void take_suppression(
    Suppression* run, const Plane* image, int low, int high, bint l2, Scratch* scratch
) except *:
    cdef GradientRow* rows[5]
    cdef int k
    run.height, run.width, run.l2 = image.height, image.width, l2
    run.low = low if l2 else min(low, 65535)
    run.high = high if l2 else min(high, 65535)
    rows[:] = [&run.ring[0], &run.ring[1], &run.ring[2], &run.outside, &run.rival]
    for k in range(5):
        rows[k].gx = <int16_t*>take_row(scratch, 2 * image.width)
        rows[k].gy = <int16_t*>take_row(scratch, 2 * image.width)
        rows[k].candidates = <int16_t*>take_row(scratch, 2 * image.width)
        rows[k].squared = <int32_t*>take_row(scratch, (4 if l2 else 2) * image.width + MARGIN)
        rows[k].length = <uint16_t*>rows[k].squared
    run.busy = <int32_t*>take(scratch, 4 * (image.width // 8 + 1))


cdef inline uint16_t size_of(int16_t part) noexcept nogil:
    return max(part, <int16_t>-part)


cdef inline void add_sizes(
    const int16_t* gx, const int16_t* gy, Py_ssize_t width, uint16_t low, Shorts length,
    Shorts candidates,
) noexcept nogil:
    cdef Py_ssize_t x
    cdef uint16_t total
    for x in range(width):
        total = size_of(gx[x]) + size_of(gy[x])
        length[x], candidates[x] = total, -<int16_t>(total > low)


cdef inline void add_squares(
    const int16_t* gx, const int16_t* gy, Py_ssize_t width, int32_t low, Ints squared,
    Shorts candidates,
) noexcept nogil:
    cdef Py_ssize_t x
    cdef int32_t total
    for x in range(width):
        total = gx[x] * gx[x] + gy[x] * gy[x]
        squared[x], candidates[x] = total, -<int16_t>(total > low)


cdef inline void prefer_longer(
    const GradientRow* rival, Py_ssize_t width, Shorts gx, Shorts gy, Shorts length,
    Shorts candidates,
) noexcept nogil:
    cdef GradientRow other = rival[0]
    cdef Py_ssize_t x
    cdef int16_t wins
    for x in range(width):
        wins = -<int16_t>(other.length[x] > <uint16_t>length[x])
        gx[x] ^= (gx[x] ^ other.gx[x]) & wins
        gy[x] ^= (gy[x] ^ other.gy[x]) & wins
        length[x] = max(other.length[x], <uint16_t>length[x])
        candidates[x] |= other.candidates[x]


cdef inline void prefer_greater_square(
    const GradientRow* rival, Py_ssize_t width, Shorts gx, Shorts gy, Ints squared,
    Shorts candidates,
) noexcept nogil:
    cdef GradientRow other = rival[0]
    cdef Py_ssize_t x
    cdef int16_t wins
    for x in range(width):
        wins = -<int16_t>(other.squared[x] > squared[x])
        gx[x] ^= (gx[x] ^ other.gx[x]) & wins
        gy[x] ^= (gy[x] ^ other.gy[x]) & wins
        squared[x] = max(other.squared[x], squared[x])
        candidates[x] |= other.candidates[x]


cdef void join_channel(Suppression* run, GradientRow* out, bint is_first) noexcept nogil:
    """Measure a channel's gx and gy, which lie in `out` for the first and in `rival` for others.

    Each pixel of `out` keeps the gradient of its first strongest channel.
    """
    cdef GradientRow* own = out if is_first else &run.rival
    if run.l2:
        add_squares(own.gx, own.gy, run.width, run.low, own.squared, own.candidates)
        if not is_first:
            prefer_greater_square(own, run.width, out.gx, out.gy, out.squared, out.candidates)
    else:
        add_sizes(own.gx, own.gy, run.width, run.low, <int16_t*>own.length, own.candidates)
        if not is_first:
            prefer_longer(own, run.width, out.gx, out.gy, <int16_t*>out.length, out.candidates)


cdef inline vec truths_above(vec a, vec b) noexcept nogil:
    return v_sub(2, v_splat(2, 0), v_min(2, v_sub_clamped(2, a, b), v_splat(2, 1)))


cdef inline void compare_lengths(
    const GradientRow* rows, Py_ssize_t x, int high, int16_t* is_peak, int16_t* is_high
) noexcept nogil:
    """Compare a vector of the middle one of three rows with its neighbours across the edge."""
    cdef const uint16_t* up = rows[0].length + x
    cdef const uint16_t* here = rows[1].length + x
    cdef const uint16_t* down = rows[2].length + x
    cdef vec zero = v_splat(2, 0), one = v_splat(2, 1)
    cdef vec gx = v_load(rows[1].gx + x), gy = v_load(rows[1].gy + x)
    cdef vec across = v_abs(gx), upright = v_abs(gy)
    cdef vec steep = v_sub_clamped(2, upright, v_scale(across, v_splat(2, 2 * TAN_22_5)))
    cdef vec diagonal = v_select(
        2, v_equal(2, v_and(v_xor(gx, gy), v_splat(2, 0x8000)), zero),
        v_max(2, v_load(up - 1), v_load(down + 1)), v_max(2, v_load(up + 1), v_load(down - 1)),
    )
    cdef vec in_row = v_max(2, v_load(here - 1), v_sub_clamped(2, v_load(here + 1), one))
    cdef vec in_column = v_max(2, v_load(up), v_sub_clamped(2, v_load(down), one))
    cdef vec beyond_diagonal = v_sub_clamped(2, steep, v_add(2, across, across))
    cdef vec rival = v_select(2, v_equal(2, beyond_diagonal, zero), diagonal, in_column)
    rival = v_select(2, v_equal(2, steep, zero), in_row, rival)
    v_store(is_peak, truths_above(v_load(here), rival))
    v_store(is_high, truths_above(v_load(here), v_splat(2, high)))


cdef inline void compare_wide_squares(
    const GradientRow* rows, Py_ssize_t x, int high, Shorts is_peak, Shorts is_high
) noexcept nogil:
    """`compare_lengths` in 32 bits."""
    cdef const int32_t* up = rows[0].squared + x
    cdef const int32_t* here = rows[1].squared + x
    cdef const int32_t* down = rows[2].squared + x
    cdef const int16_t* gx = rows[1].gx + x
    cdef const int16_t* gy = rows[1].gy + x
    cdef int32_t across, steep, rival, in_row, in_column, falling, rising
    cdef Py_ssize_t i
    for i in range(V_BYTES // 2):
        across = size_of(gx[i])
        steep = size_of(gy[i]) - (across * TAN_22_5 >> 15)
        falling, rising = max(up[i - 1], down[i + 1]), max(up[i + 1], down[i - 1])
        in_row, in_column = max(here[i - 1], here[i + 1] - 1), max(up[i], down[i] - 1)
        rival = rising if (gx[i] ^ gy[i]) < 0 else falling
        rival = in_column if steep > 2 * across else rival
        rival = in_row if steep <= 0 else rival
        is_peak[i], is_high[i] = (rival - here[i]) >> 31, (high - here[i]) >> 31


cdef void suppress_band(Suppression* run, const Plane* out, Py_ssize_t top) noexcept nogil:
    cdef GradientRow[3] rows
    cdef int16_t[MOST_LANES] is_peak, is_high
    cdef Py_ssize_t y, i, x, half = 4 * out.width
    cdef uint8_t* strong
    cdef uint64_t peaks
    cdef int high = run.high
    rows[1] = rows[2] = run.outside
    for y in range(top - 1, top + out.height + 1):
        rows[0], rows[1], rows[2] = rows[1], rows[2], run.outside
        if 0 <= y < run.height:
            run.differentiate(run, y, &run.ring[y % 3])
            rows[2] = run.ring[y % 3]
        if y <= top:
            continue
        strong = <uint8_t*>memset(row(out, y - 1 - top), 0, 2 * half)
        for i in range(list_busy(rows[1].candidates, run.width, run.busy)):
            x = run.busy[i]
            if run.l2:
                compare_wide_squares(rows, x, high, is_peak, is_high)
            else:
                compare_lengths(rows, x, high, is_peak, is_high)
            peaks = truth_bits(rows[1].candidates + x) & truth_bits(is_peak)
            store_peaks(peaks, truth_bits(is_high), x, strong, strong + half)


cdef inline void copy_parts(
    const int16_t* parts, Py_ssize_t channels, Py_ssize_t width, Shorts out
) noexcept nogil:
    """-32768 becomes -32767, so that no absolute value or magnitude overflows."""
    cdef Py_ssize_t x
    for x in range(width):
        out[x] = max(parts[channels * x], <int16_t>-32767)


cdef void copy_gradients(Suppression* run, Py_ssize_t y, GradientRow* out) noexcept nogil:
    cdef const Plane* planes = <const Plane*>run.source
    cdef const int16_t* gx = <const int16_t*>row(&planes[0], y)
    cdef const int16_t* gy = <const int16_t*>row(&planes[1], y)
    cdef GradientRow* own
    cdef Py_ssize_t channel
    for channel in range(planes[0].channels):
        own = &run.rival if channel else out
        if planes[0].channels == 1:
            copy_parts(gx, 1, run.width, own.gx)
            copy_parts(gy, 1, run.width, own.gy)
        else:
            copy_parts(gx + channel, 3, run.width, own.gx)
            copy_parts(gy + channel, 3, run.width, own.gy)
        join_channel(run, out, channel == 0)


def mark_gradients(dx, dy, out, Py_ssize_t top, int low, int high, bint l2):
    """Store the strong and the weak peaks of given gradients.

    The twin is `_reference.canny.gradients.mark_gradients`.
    """
    cdef Plane planes[2]
    planes[0], planes[1] = readable(dx), readable(dy)
    cdef Plane marks = marks_for(out, &planes[0], top)
    cdef Suppression run
    if (dx.shape != dy.shape or planes[0].itemsize != 2 or planes[1].itemsize != 2
            or planes[0].channels not in (1, 3) or not 0 <= low <= high):
        raise ValueError("the gradients or the thresholds are unsuitable")
    cdef Scratch scratch = open_scratch()
    take_suppression(&run, &planes[0], low, high, l2, &scratch)
    run.differentiate, run.source = copy_gradients, planes
    with nogil:
        suppress_band(&run, &marks, top)
        close_scratch(&scratch)
