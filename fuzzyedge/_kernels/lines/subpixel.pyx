"""Devernay's correction: a parabola through the gradient's size, along the nearer axis."""
import numpy as np

from libc.math cimport sqrtf
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memmove

from fuzzyedge._kernels.common.bitrows cimport list_columns, words_for
from fuzzyedge._kernels.common.colors cimport gray_or_color, split_row
from fuzzyedge._kernels.common.planes cimport Floats, Plane, pixel, readable, row, writable
from fuzzyedge._kernels.common.scratch cimport (
    Scratch, close_scratch, open_scratch, take, take_zeros,
)
from fuzzyedge._kernels.simd.vectors cimport count_bits


cdef enum:
    REACH = 3  # of the samples, in the smoothed image
    WINDOW_ROWS = 24  # several times the seven that are needed, so that they seldom move
    SIDE = 32  # spare columns on either side of a row

cdef struct Smoothed:  # a window of rows that slides down the image; each value counts 1/256 level
    Plane image
    uint16_t* planes[3]
    Py_ssize_t pitch, first, stop  # the window holds these rows
    uint32_t* sums
    uint8_t* channels  # a ring of eight rows for each colour
    Py_ssize_t split_until

cdef struct Traits:  # a row of the twin's `traits`
    float normal_x, normal_y, contrast, variance


cdef inline void smooth_row(
    const pixel** rows, void* memory, Py_ssize_t width, uint16_t* out
) noexcept nogil:
    """Smooth five rows into one with the binomial of five, whose σ is 1."""
    cdef const pixel* a = rows[0]
    cdef const pixel* b = rows[1]
    cdef const pixel* c = rows[2]
    cdef const pixel* d = rows[3]
    cdef const pixel* e = rows[4]
    cdef uint16_t* narrow = <uint16_t*>memory
    cdef uint32_t* wide = <uint32_t*>memory
    cdef Py_ssize_t x
    if pixel is uint8_t:
        for x in range(width):
            narrow[x] = a[x] + e[x] + 4 * (b[x] + c[x] + d[x]) + 2 * c[x]
        narrow[-2] = narrow[-1] = narrow[0]
        narrow[width] = narrow[width + 1] = narrow[width - 1]
        for x in range((width + 15) & ~15):
            out[x] = (
                narrow[x - 2] + narrow[x + 2] + 4 * (narrow[x - 1] + narrow[x] + narrow[x + 1])
                + 2 * narrow[x]
            )
    else:
        for x in range(width):
            wide[x] = a[x] + e[x] + 4 * (b[x] + d[x]) + 6 * c[x]
        wide[-2] = wide[-1] = wide[0]
        wide[width] = wide[width + 1] = wide[width - 1]
        for x in range(width):
            out[x] = (
                wide[x - 2] + wide[x + 2] + 4 * (wide[x - 1] + wide[x + 1]) + 6 * wide[x] + 128
            ) // 257u
    for x in range(REACH):
        out[-1 - x], out[width + x] = out[0], out[width - 1]


cdef inline uint8_t* channel_row(const Smoothed* s, int channel, Py_ssize_t y) noexcept nogil:
    return s.channels + (8 * channel + (y & 7)) * s.pitch


cdef void smooth_into(Smoothed* s, Py_ssize_t y, Py_ssize_t slot) noexcept nogil:
    """Smooth row `y` of each channel into a slot of the window."""
    cdef const void* rows[5]
    cdef Py_ssize_t k, other, last = s.image.height - 1
    cdef uint16_t* out
    cdef int channel
    y = min(max(y, 0), last)
    if s.image.channels == 3:
        for k in range(max(s.split_until, y - 2), min(y + 2, last) + 1):
            split_row(&s.image, k, channel_row(s, 0, k), channel_row(s, 1, k), channel_row(s, 2, k))
        s.split_until = y + 3
    for channel in range(s.image.channels):
        for k in range(5):
            other = min(max(y + k - 2, 0), last)
            if s.image.channels == 3:
                rows[k] = channel_row(s, channel, other)
            else:
                rows[k] = row(&s.image, other)
        out = s.planes[channel] + slot * s.pitch
        if s.image.itemsize == 1:
            smooth_row(<const uint8_t**>rows, s.sums, s.image.width, out)
        else:
            smooth_row(<const uint16_t**>rows, s.sums, s.image.width, out)


cdef void slide_to(Smoothed* s, Py_ssize_t y) noexcept nogil:
    """Make the window hold the rows within reach of row `y`."""
    cdef int channel
    if s.stop <= y - REACH:
        s.first = s.stop = y - REACH
    elif y + REACH - s.first >= WINDOW_ROWS:
        for channel in range(s.image.channels):
            memmove(
                s.planes[channel] - SIDE,
                s.planes[channel] - SIDE + (y - REACH - s.first) * s.pitch,
                2 * (s.stop - y + REACH) * s.pitch,
            )
        s.first = y - REACH
    while s.stop <= y + REACH:
        smooth_into(s, s.stop, s.stop - s.first)
        s.stop += 1


cdef inline int64_t squared_slope(
    uint16_t** planes, int channels, Py_ssize_t at, Py_ssize_t pitch
) noexcept nogil:
    """The gradient's squared size, as a mean over the channels."""
    cdef int64_t gx, gy, total = 0
    cdef int c
    for c in range(channels):
        gx = planes[c][at + 1] - planes[c][at - 1]
        gy = planes[c][at + pitch] - planes[c][at - pitch]
        total += gx * gx + gy * gy
    return <int64_t>(<uint64_t>total // channels)


cdef inline bint find_normal(
    uint16_t** planes, int channels, Py_ssize_t at, Py_ssize_t pitch, int64_t* x, int64_t* y
) noexcept nogil:
    """The way in which the channels together change most, turned toward the brighter side.

    Returns whether that is nearer to the x axis.
    """
    cdef int64_t gx, gy, xx = 0, xy = 0, yy = 0, luma_x = 0, luma_y = 0
    cdef int c, weight
    for c in range(channels):
        gx = planes[c][at + 1] - planes[c][at - 1]
        gy = planes[c][at + pitch] - planes[c][at - pitch]
        weight = 1 if channels == 1 else 3 if c == 0 else 6 if c == 1 else 1
        xx, xy, yy = xx + gx * gx, xy + gx * gy, yy + gy * gy
        luma_x, luma_y = luma_x + weight * gx, luma_y + weight * gy
    x[0], y[0] = luma_x, luma_y
    if channels == 3:
        x[0], y[0] = xx if xx >= yy else xy, xy if xx >= yy else yy
        if x[0] * luma_x + y[0] * luma_y < 0:
            x[0], y[0] = -x[0], -y[0]
    return xx >= yy


cdef struct Samples:  # of one row's edge pixels, a quantity at a time, so that the floats vectorise
    int32_t* x
    float* along_x  # 1 if the samples lie along a row, and else 0
    float* normal_x
    float* normal_y
    float* squares[5]
    float* shift


cdef inline void gather_samples(
    const Smoothed* s, int channels, Py_ssize_t y, Py_ssize_t count, Samples out
) noexcept nogil:
    """Take each edge pixel's normal, and five samples of the gradient across its edge."""
    cdef uint16_t* planes[3]
    cdef Py_ssize_t i, k, step, pitch = s.pitch
    cdef int64_t normal_x, normal_y
    cdef bint along_x
    for k in range(channels):
        planes[k] = s.planes[k] + (y - s.first) * pitch
    for i in range(count):
        along_x = find_normal(planes, channels, out.x[i], pitch, &normal_x, &normal_y)
        step = pitch + ((1 - pitch) & -<Py_ssize_t>along_x)  # 1 or `pitch`, without a branch
        out.along_x[i], out.normal_x[i], out.normal_y[i] = along_x, normal_x, normal_y
        for k in range(5):
            out.squares[k][i] = squared_slope(planes, channels, out.x[i] + (k - 2) * step, pitch)


cdef inline float clamped(float value, float low, float high) noexcept nogil:
    value = value if value > low else low
    return value if value < high else high


cdef inline void fit_parabolas(
    Samples samples, Py_ssize_t count, Floats shifts, Floats traits
) noexcept nogil:
    """Find each pixel's shift to the peak of its samples, and its traits.

    A pixel may first climb one step, and stays where it is if there is no peak.
    """
    cdef float a, b, c, d, e, climb, before, middle, after, bend, shift, length, nx, ny, variance
    cdef float zero = 0, one = 1, half = 0.5, quarter = 0.25
    cdef bint is_peak
    cdef Py_ssize_t i
    for i in range(count):
        a, b, c = samples.squares[0][i], samples.squares[1][i], samples.squares[2][i]
        d, e = samples.squares[3][i], samples.squares[4][i]
        climb = one if (d > c) & (d >= b) else -one if b > c else zero
        before = sqrtf(c if climb > 0 else a if climb < 0 else b)
        middle = sqrtf(d if climb > 0 else b if climb < 0 else c)
        after = sqrtf(e if climb > 0 else c if climb < 0 else d)
        bend = (middle - before) + (middle - after)
        is_peak = (middle >= before) & (middle >= after) & (bend > 0)
        bend = bend if is_peak else one
        shift = half * (after - before) / bend if is_peak else zero
        shifts[i] = climb + shift if is_peak else zero
        middle += quarter * shift * (after - before)
        nx, ny = samples.normal_x[i], samples.normal_y[i]
        length = sqrtf(nx * nx + ny * ny)
        length = one / (length if length > 0 else one)
        nx, ny = nx * length, ny * length
        # A Gaussian's height over its second difference is its variance and about a quarter.
        variance = (middle / bend - quarter) * (nx * nx if samples.along_x[i] > 0 else ny * ny)
        variance = clamped(variance if is_peak else zero, <float>1.25, <float>9)
        traits[4 * i], traits[4 * i + 1], traits[4 * i + 3] = nx, ny, variance
        # The step's height is the slope's times σ √(2π), and a slope counts 512 to a level.
        traits[4 * i + 2] = middle * sqrtf(variance) * <float>(2.5066282746 / 512)


cdef void locate_band(
    Smoothed* s, const Plane* bits, Py_ssize_t top, Py_ssize_t origin, Samples samples,
    double* points, float* traits,
) noexcept nogil:
    cdef Py_ssize_t y, i, count
    for y in range(top, top + bits.height):
        count = list_columns(<uint64_t*>row(bits, y - top), bits.width, samples.x)
        if not count:
            continue
        slide_to(s, y)
        if s.image.channels == 1:
            gather_samples(s, 1, y, count, samples)
        else:
            gather_samples(s, 3, y, count, samples)
        fit_parabolas(samples, count, samples.shift, traits)
        for i in range(count):
            points[2 * i] = samples.x[i] + <double>(samples.shift[i] * samples.along_x[i])
            points[2 * i + 1] = origin + y + <double>(samples.shift[i] * (1 - samples.along_x[i]))
        points, traits = points + 2 * count, traits + 4 * count


cdef inline float* take_floats(Scratch* scratch, Py_ssize_t count) except NULL:
    return <float*>take(scratch, count * sizeof(float))


def locate(image, bits, Py_ssize_t top, Py_ssize_t origin):
    """Give the sub-pixel points of the packed edge pixels, and the traits of their edges.

    Twin: `_reference.lines.subpixel.locate`.
    """
    cdef Smoothed s
    cdef Samples samples
    cdef Plane marks = readable(bits)
    s.image = gray_or_color(image) if image.ndim == 3 else readable(image)
    cdef Py_ssize_t width = s.image.width, count = 0, y, k
    if (marks.width != words_for(width) or not 0 <= top <= s.image.height - marks.height
            or width > INT32_MAX - 64):
        raise ValueError("the bits are not a band of the image")
    for y in range(marks.height):
        for k in range(marks.width):
            count += count_bits((<uint64_t*>row(&marks, y))[k])
    points, traits = np.empty((count, 2)), np.empty((count, 4), np.float32)
    cdef Plane point_rows = writable(points), trait_rows = writable(traits)

    cdef Scratch scratch = open_scratch()
    s.pitch = (width + 31) // 32 * 32 + 3 * SIDE  # whole vectors, which may overrun by one
    s.first = s.stop = -3 * REACH  # an empty window, above any row that is asked for
    s.split_until = 0
    for k in range(s.image.channels):
        s.planes[k] = <uint16_t*>take(&scratch, 2 * WINDOW_ROWS * s.pitch) + SIDE
    s.sums = <uint32_t*>take_zeros(&scratch, 4 * s.pitch) + SIDE
    s.channels = <uint8_t*>take(&scratch, 3 * 8 * s.pitch if s.image.channels == 3 else 0)
    samples.x, samples.shift = <int32_t*>take(&scratch, 4 * s.pitch), take_floats(&scratch, width)
    samples.normal_x, samples.normal_y = take_floats(&scratch, width), take_floats(&scratch, width)
    samples.along_x = take_floats(&scratch, width)
    for k in range(5):
        samples.squares[k] = take_floats(&scratch, width)
    with nogil:
        locate_band(
            &s, &marks, top, origin, samples, <double*>point_rows.data, <float*>trait_rows.data
        )
        close_scratch(&scratch)
    return points, traits
