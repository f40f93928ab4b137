"""Suppression in floating point, against magnitudes that are interpolated across the edge."""
from libc.math cimport fabs, fabsf, sqrt, sqrtf
from libc.stdint cimport int16_t, int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from fuzzyedge._kernels.common.planes cimport (
    Plane, Shorts, check_band, nearest_row, readable, row, writable,
)
from fuzzyedge._kernels.common.samples cimport real
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take
from fuzzyedge._kernels.simd.vectors cimport V_BYTES


cdef struct RealRow:  # of floats or of doubles
    void* gx
    void* gy
    void* magnitude
    int16_t* candidates

cdef struct Verdict:  # a bit for each pixel of a vector
    uint32_t peaks, high


cdef void take_real_row(RealRow* out, const Plane* image, Scratch* scratch) except *:
    cdef Py_ssize_t size = (image.width + MOST_LANES) * image.itemsize
    out.gx, out.gy = take_row(scratch, size), take_row(scratch, size)
    out.magnitude = take_row(scratch, size)
    out.candidates = <int16_t*>take_row(scratch, 2 * image.width)


cdef inline real sobel_at(
    const real* up, const real* here, const real* down, Py_ssize_t left, Py_ssize_t x,
    Py_ssize_t right, real* gx, real* gy,
) noexcept nogil:
    """Store the gradient and return its magnitude. Mirrored pixels give equal sums, to the bit."""
    cdef real level = here[right] - here[left], plumb = down[x] - up[x]
    cdef real falling = down[right] - up[left], rising = up[right] - down[left]
    cdef real across = (falling + rising) + (level + level)
    cdef real upright = (falling - rising) + (plumb + plumb)
    gx[x], gy[x] = across, upright
    if real is float:
        return sqrtf(across * across + upright * upright)
    else:
        return sqrt(across * across + upright * upright)


cdef inline void sobel_span(
    const real* up, const real* here, const real* down, Py_ssize_t start, Py_ssize_t stop,
    real low, Distinct gx, Distinct gy, Distinct magnitude, Shorts candidates,
) noexcept nogil:
    cdef Py_ssize_t x
    cdef real found
    for x in range(start, stop):
        found = sobel_at(up, here, down, x - 1, x, x + 1, <real*>gx, <real*>gy)
        (<real*>magnitude)[x], candidates[x] = found, -<int16_t>(found >= low)


cdef void measure_real_row(
    const Plane* image, Py_ssize_t y, real low, const RealRow* out
) noexcept nogil:
    """The border is replicated, and its own pixels are no candidates."""
    cdef const real* up = <const real*>nearest_row(image, y - 1)
    cdef const real* here = <const real*>row(image, y)
    cdef const real* down = <const real*>nearest_row(image, y + 1)
    cdef Py_ssize_t span, side, x, last = image.width - 1
    # Three spans, which overlap, let nearly all the stores be whole and aligned vectors.
    cdef Py_ssize_t[3] starts = [1, 16, max(last - 16, 1)]
    cdef Py_ssize_t[3] stops = [min(17, last), last & ~15, last]
    for span in range(3):
        sobel_span(
            up, here, down, starts[span], stops[span], low, out.gx, out.gy, out.magnitude,
            out.candidates,
        )
    for side in range(2):
        x = side * last
        (<real*>out.magnitude)[x] = sobel_at(
            up, here, down, max(x - 1, 0), x, min(x + 1, last), <real*>out.gx, <real*>out.gy
        )


cdef inline Verdict compare_across(
    const RealRow* rows, Py_ssize_t x, real high, const uint32_t* lane_bits
) noexcept nogil:
    """Judge a vector of the middle one of three rows. `lane_bits[i]` is 1 << i.

    The gradient points between a straight neighbour and a diagonal one, both ahead and behind.
    """
    cdef const real* up = <const real*>rows[0].magnitude + x
    cdef const real* here = <const real*>rows[1].magnitude + x
    cdef const real* down = <const real*>rows[2].magnitude + x
    cdef const real* gx = <const real*>rows[1].gx + x
    cdef const real* gy = <const real*>rows[1].gy + x
    cdef real across, upright, longer, shorter, own, ahead, behind, diagonal_ahead, diagonal_behind
    cdef real north, south, west, east, north_west, north_east, south_west, south_east
    cdef bint is_steep, is_rising, beats_ahead, beats_behind
    cdef uint32_t peaks = 0, reach_high = 0
    cdef Py_ssize_t i
    for i in range(V_BYTES // 2):
        if real is float:
            across, upright = fabsf(gx[i]), fabsf(gy[i])
        else:
            across, upright = fabs(gx[i]), fabs(gy[i])
        # Every neighbour is loaded before any is chosen, or the loop would not vectorise.
        north_west, north, north_east = up[i - 1], up[i], up[i + 1]
        west, own, east = here[i - 1], here[i], here[i + 1]
        south_west, south, south_east = down[i - 1], down[i], down[i + 1]
        is_steep, is_rising = upright > across, gx[i] * gy[i] < 0
        longer, shorter = max(across, upright), min(across, upright)
        ahead = south if is_steep else east
        behind = north if is_steep else west
        diagonal_ahead = south_west if is_steep else north_east
        diagonal_behind = north_east if is_steep else south_west
        diagonal_ahead = diagonal_ahead if is_rising else south_east
        diagonal_behind = diagonal_behind if is_rising else north_west
        beats_ahead = (diagonal_ahead - ahead) * shorter <= (own - ahead) * longer
        beats_behind = (diagonal_behind - behind) * shorter <= (own - behind) * longer
        peaks |= lane_bits[i] & -<uint32_t>(beats_ahead & beats_behind)
        reach_high |= lane_bits[i] & -<uint32_t>(own >= high)
    return Verdict(peaks, reach_high)


cdef void interpolate_band(
    const Plane* image, const Plane* out, Py_ssize_t top, real low, real high, RealRow* rows,
    int32_t* busy,
) noexcept nogil:
    cdef uint32_t[MOST_LANES] lane_bits  # SSE2 cannot shift each lane by its own count
    cdef Verdict verdict
    cdef uint64_t peaks
    cdef Py_ssize_t y, i, x, half = 4 * out.width
    cdef uint8_t* strong
    for i in range(MOST_LANES):
        lane_bits[i] = <uint32_t>1 << i
    for y in range(top - 1, top + out.height + 1):
        rows[0], rows[1], rows[2] = rows[1], rows[2], rows[0]
        if 0 <= y < image.height:
            measure_real_row(image, y, low, &rows[2])
        if y <= top:
            continue
        strong = <uint8_t*>memset(row(out, y - 1 - top), 0, 2 * half)
        if not 1 < y < image.height:  # The first and the last row have no edges.
            continue
        for i in range(list_busy(rows[1].candidates, image.width, busy)):
            x = busy[i]
            verdict = compare_across(rows, x, high, lane_bits)
            peaks = truth_bits(rows[1].candidates + x) & verdict.peaks
            store_peaks(peaks, verdict.high, x, strong, strong + half)


cdef Plane real_plane(object smoothed) except *:
    cdef Plane plane = readable(smoothed)
    if plane.itemsize not in (4, 8) or plane.channels != 1 or not plane.width:
        raise ValueError("this kernel takes one channel of floats")
    return plane


def mark_interpolated(smoothed, out, Py_ssize_t top, double low, double high):
    """Store the strong and the weak peaks of a smoothed image's gradient.

    The twin is `_reference.canny.interpolate.mark_interpolated`.
    """
    cdef Plane image = real_plane(smoothed), marks = marks_for(out, &image, top)
    cdef RealRow[3] rows
    cdef Scratch scratch = open_scratch()
    cdef int k
    for k in range(3):
        take_real_row(&rows[k], &image, &scratch)
    cdef int32_t* busy = <int32_t*>take(&scratch, 4 * (image.width // 8 + 1))
    with nogil:
        if image.itemsize == 4:
            interpolate_band[float](&image, &marks, top, <float>low, <float>high, rows, busy)
        else:
            interpolate_band[double](&image, &marks, top, low, high, rows, busy)
        close_scratch(&scratch)


def magnitudes(smoothed, out, Py_ssize_t top):
    """Store the magnitudes that `mark_interpolated` compares with its thresholds.

    The twin is `_reference.canny.interpolate.magnitudes`.
    """
    cdef Plane image = real_plane(smoothed), target = writable(out)
    cdef RealRow found
    cdef Py_ssize_t y
    check_band(&image, &target, top)
    if target.itemsize != image.itemsize or target.channels != 1:
        raise ValueError("out must have the image's dtype")
    cdef Scratch scratch = open_scratch()
    take_real_row(&found, &image, &scratch)
    with nogil:
        for y in range(target.height):
            found.magnitude = row(&target, y)
            if image.itemsize == 4:
                measure_real_row[float](&image, top + y, 0, &found)
            else:
                measure_real_row[double](&image, top + y, 0, &found)
        close_scratch(&scratch)
