"""The fine detector from pixels to lines, which are crisp or graded."""
from libc.stdint cimport uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy, memset

from fuzzyedge._kernels.common.bitrows cimport unpack_rows, words_for
from fuzzyedge._kernels.common.planes cimport Plane, check_band, row, table_of, writable
from fuzzyedge._kernels.common.scratch cimport (
    Scratch, close_scratch, open_scratch, take, take_zeros,
)
from fuzzyedge._kernels.simd.vectors cimport V_BYTES


cdef Sets take_sets(
    Py_ssize_t height, Py_ssize_t row_bytes, Py_ssize_t margin, Scratch* scratch
) except *:
    """Blank sets, with `margin` more rows above and below each."""
    cdef Sets sets
    cdef int k
    sets.height, sets.pitch = height, max(row_bytes, V_BYTES)
    cdef Py_ssize_t size = sets.pitch * (height + 2 * margin)
    for k in range(HEIGHTS):
        sets.by_height[k] = <uint8_t*>take_zeros(scratch, size) + margin * sets.pitch
    for k in range(2):
        sets.spare[k] = <uint8_t*>take_zeros(scratch, size) + margin * sets.pitch
    return sets


cdef inline Canvas as_canvas(Sets sets, uint8_t* first_row) noexcept nogil:
    cdef Py_ssize_t pitch = sets.pitch // 8
    return Canvas(<uint64_t*>first_row, pitch, 64 * pitch, 0, sets.height * pitch)


cdef void finish_lines(
    Sets sets, Lengths lengths, Bridger* bridger, Py_ssize_t* listed, Plane out, Py_ssize_t top
) noexcept nogil:
    cdef Py_ssize_t size = sets.height * sets.pitch
    bridger.lines = as_canvas(sets, apply_rules(False, sets, lengths))
    # The sets of peaks have served, and their memory is used again.
    bridger.bridged = <uint64_t*>memcpy(sets.by_height[0], bridger.lines.words, size)
    bridger.ends = <uint64_t*>memset(sets.by_height[1], 0, size)
    bridge_gaps(bridger)
    cdef Canvas lines = as_canvas(sets, sets.by_height[0])
    thin_once(lines, listed, <uint64_t*>sets.by_height[1])
    unpack_rows(lines.words + top * lines.pitch, lines.pitch, out, 0, out.height)


def draw_lines(image, out, Py_ssize_t top, mask, tuple passes, sensitivity, lengths, targets):
    """Fill `out` with thin, linked lines. The twin is `fine.detect.draw_lines`."""
    cdef Surroundings around
    cdef Bridger bridger
    cdef Plane lines = writable(out)
    cdef Plane* picture = &around.gradient.smoother.image
    read_smoother(&around.gradient.smoother, image, mask, passes)
    check_band(picture, &lines, top)
    if lines.itemsize != 1 or lines.channels != 1:
        raise ValueError("out must be a plane of bytes")
    around.sensitivity = read_sensitivity(sensitivity)
    cdef Lengths checked_lengths = read_lengths(lengths)
    bridger.targets = read_targets(targets)
    bridger.height, bridger.width = picture.height, picture.width
    cdef Py_ssize_t margin = bridger.targets.reach + 2
    cdef Scratch scratch = open_scratch()
    take_surroundings_rows(&around, &scratch)
    cdef void* spare_row = take(&scratch, 2 * pitch_for(picture.width))
    cdef Sets sets = take_sets(
        picture.height, 8 * words_for(picture.width + margin), margin, &scratch
    )
    cdef Py_ssize_t* listed = <Py_ssize_t*>take(&scratch, 2 * sets.height * sets.pitch + 8)
    with nogil:
        find_peaks(&around, sets, spare_row, NULL)
        finish_lines(sets, checked_lengths, &bridger, listed, lines, top)
        close_scratch(&scratch)


cdef void lend_degree(
    Plane out, Py_ssize_t top, const uint16_t* contrast, Py_ssize_t y, Py_ssize_t x, float degree,
    Py_ssize_t spread,
) noexcept nogil:
    """Raise the pixels around a peak toward its degree, as far as they share its contrast."""
    cdef float share, nearness, height = contrast[y * out.width + x]
    cdef Py_ssize_t near_y, near_x, distance, farthest = 2 * spread * spread + 1  # both squared
    cdef float* results
    for near_y in range(max(y - spread, top), min(y + spread + 1, top + out.height)):
        results = <float*>row(&out, near_y - top)
        for near_x in range(max(x - spread, 0), min(x + spread + 1, out.width)):
            share = min(<float>contrast[near_y * out.width + near_x], height) / height
            distance = (near_y - y) * (near_y - y) + (near_x - x) * (near_x - x)
            nearness = <float>(farthest - distance) / <float>farthest
            results[near_x] = max(results[near_x], degree * nearness * (share * share))


def grade_lines(
    image, out, Py_ssize_t top, mask, tuple passes, sensitivity, lengths, degrees, Py_ssize_t spread
):
    """Fill `out` with the lines' degrees. The twin is `fine.detect.grade_lines`."""
    cdef Surroundings around
    cdef Plane result = writable(out)
    cdef Plane* picture = &around.gradient.smoother.image
    read_smoother(&around.gradient.smoother, image, mask, passes)
    check_band(picture, &result, top)
    if result.itemsize != 4 or result.channels != 1 or spread < 0:
        raise ValueError("out must be a plane of float32, and the spread must not be negative")
    around.sensitivity = read_sensitivity(sensitivity)
    cdef Lengths checked_lengths = read_lengths(lengths)
    cdef const float* degree_of = <const float*>table_of(degrees, 256, 4)
    cdef Scratch scratch = open_scratch()
    take_surroundings_rows(&around, &scratch)
    cdef void* spare_row = take(&scratch, 2 * pitch_for(picture.width))
    cdef uint16_t* contrast = <uint16_t*>take(&scratch, 2 * picture.height * picture.width)
    cdef Sets sets = take_sets(picture.height, picture.width + 1, 2, &scratch)
    cdef const uint8_t* grades
    cdef Py_ssize_t y, x
    with nogil:
        find_peaks(&around, sets, spare_row, contrast)
        grades = apply_rules(True, sets, checked_lengths)
        for y in range(result.height):
            memset(row(&result, y), 0, 4 * result.width)
        for y in range(max(top - spread, 0), min(top + result.height + spread, picture.height)):
            for x in range(result.width):
                if grades[y * sets.pitch + x]:
                    lend_degree(
                        result, top, contrast, y, x, degree_of[grades[y * sets.pitch + x]], spread
                    )
        close_scratch(&scratch)
