"""The peaks of contrast, as members of three sets: those that are visible, high and very high.

A peak beats the pixel before it across the edge, and at least ties the one after it.
"""
from libc.stdint cimport int32_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy

from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, f_bits, flags, v_add_clamped, v_and, v_equal, v_load, v_max, v_or, v_select, v_splat,
    v_store, v_sub_clamped, vec,
)


cdef enum:
    OCTAVE_SHIFT = 18  # A float has 23 bits of fraction, and 2**(23 - 18) is OCTAVE.

cdef struct Sets:
    # A set has a bit for each pixel, or if it is graded a byte. It lies in a blank margin.
    uint8_t* by_height[HEIGHTS]  # the first row of each
    uint8_t* spare[2]
    Py_ssize_t height, pitch  # The pitch is in bytes, and no less than a vector.

cdef struct ContrastRows:
    const uint16_t* up
    const uint16_t* here
    const uint16_t* down
    const uint16_t* needed


cdef inline vec peak_contrast(ContrastRows rows, Py_ssize_t x) noexcept nogil:
    """The contrast where it is a peak, and elsewhere 0."""
    cdef vec one = v_splat(2, 1), contrast = v_load(rows.here + x)
    cdef flags is_along_row = v_equal(2, v_and(contrast, one), one)
    cdef vec before = v_select(2, is_along_row, v_load(rows.here + x - 1), v_load(rows.up + x))
    cdef vec after = v_select(2, is_along_row, v_load(rows.here + x + 1), v_load(rows.down + x))
    cdef vec rival = v_max(2, before, v_sub_clamped(2, after, one))
    return v_select(2, v_equal(2, v_max(2, contrast, rival), rival), v_splat(2, 0), contrast)


cdef inline Py_ssize_t list_busy_words(
    ContrastRows rows, Py_ssize_t word_count, int32_t* busy
) noexcept nogil:
    """List the runs of 64 pixels in which some contrast exceeds what is needed."""
    cdef Py_ssize_t word, k, x, count = 0, lanes = V_BYTES // 2
    cdef vec excess, zero = v_splat(2, 0)
    for word in range(word_count):
        excess = zero
        for k in range(64 // lanes):
            x = 64 * word + k * lanes
            excess = v_or(excess, v_sub_clamped(2, v_load(rows.here + x), v_load(rows.needed + x)))
        busy[count] = <int32_t>word
        count += f_bits(1, v_equal(1, excess, zero)) != <uint64_t>-1 >> (64 - V_BYTES)
    return count


cdef void mark_peaks(
    ContrastRows rows, Py_ssize_t width, int32_t* busy, Sets sets, Py_ssize_t y
) noexcept nogil:
    """Set a peak's bit in each set whose limit it exceeds. Each limit is twice the last."""
    cdef Py_ssize_t i, k, x, level, lanes = V_BYTES // 2
    cdef uint64_t[HEIGHTS] outside
    cdef vec contrast, limit
    cdef flags is_outside
    for i in range(list_busy_words(rows, (width + 63) // 64, busy)):
        for level in range(HEIGHTS):
            outside[level] = 0
        for k in range(64 // lanes):
            x = 64 * busy[i] + k * lanes
            contrast, limit = peak_contrast(rows, x), v_load(rows.needed + x)
            for level in range(HEIGHTS):
                is_outside = v_equal(2, v_max(2, contrast, limit), limit)
                outside[level] |= f_bits(2, is_outside) << k * lanes
                limit = v_add_clamped(2, limit, limit)
        for level in range(HEIGHTS):
            (<uint64_t*>(sets.by_height[level] + y * sets.pitch))[busy[i]] = ~outside[level]


cdef inline int32_t logarithm_of(float value) noexcept nogil:
    """A float's bits rise with its logarithm: exactly at powers of 2, and evenly between them."""
    cdef int32_t bits
    memcpy(&bits, &value, 4)
    return bits


cdef void grade_peaks(
    ContrastRows rows, Py_ssize_t width, uint16_t* peaks, Sets sets, Py_ssize_t y
) noexcept nogil:
    """A grade is 0 at half of a set's limit, and rises by OCTAVE when the contrast doubles."""
    cdef Py_ssize_t x = 0, level
    cdef int32_t rise
    cdef uint8_t* grades
    while x < width:
        v_store(peaks + x, peak_contrast(rows, x))
        x += V_BYTES // 2
    for level in range(HEIGHTS):
        grades = sets.by_height[level] + y * sets.pitch
        for x in range(width):
            rise = (logarithm_of(peaks[x]) - logarithm_of(max(rows.needed[x], 1))) >> OCTAVE_SHIFT
            grades[x] = min(max(rise + (1 - level) * OCTAVE, 0), 255)


cdef void find_peaks(
    Surroundings* around, Sets sets, void* spare_row, uint16_t* contrast
) noexcept nogil:
    """The sets are graded if there is room for the `contrast`, which is then kept there."""
    cdef ContrastRows rows = ContrastRows(NULL, around.blank_row, NULL, around.needed)
    cdef Py_ssize_t y
    for y in range(around.height):
        if y % CELL == 0:
            find_needed(around, y // CELL)
        rows.up, rows.here = rows.here, slot_of(&around.contrast, y)
        rows.down = slot_of(&around.contrast, y + 1) if y + 1 < around.height else around.blank_row
        if contrast != NULL:
            memcpy(contrast + y * around.width, rows.here, 2 * around.width)
            grade_peaks(rows, around.width, <uint16_t*>spare_row, sets, y)
        else:
            mark_peaks(rows, around.width, <int32_t*>spare_row, sets, y)
