"""Sobel's operator with an aperture of 3, 5 or 7, on any number of channels."""
from libc.stdint cimport int16_t, int32_t, uint8_t

from fuzzyedge._kernels.common.planes cimport Bytes, Plane, Shorts, readable, row
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take


cdef enum:
    SPLIT_ROWS = 8  # in each channel's ring, which must span the widest aperture

cdef struct Sobel:
    Plane image
    int radius
    Py_ssize_t ready  # the rows before this one are in `split`
    uint8_t* split  # a ring for each channel, if there are several
    int16_t* smoothed  # down the columns, with the border replicated
    int16_t* derived


cdef void take_sobel(Sobel* sobel, Plane image, int aperture, Scratch* scratch) except *:
    sobel.image, sobel.radius, sobel.ready = image, aperture // 2, 0
    sobel.split = <uint8_t*>take(scratch, image.channels * SPLIT_ROWS * image.width)
    sobel.smoothed = <int16_t*>take_row(scratch, 2 * image.width)
    sobel.derived = <int16_t*>take_row(scratch, 2 * image.width)


cdef inline uint8_t* channel_row(
    const Sobel* sobel, Py_ssize_t channel, Py_ssize_t y
) noexcept nogil:
    if sobel.image.channels == 1:
        return <uint8_t*>row(&sobel.image, y)
    return sobel.split + (channel * SPLIT_ROWS + y % SPLIT_ROWS) * sobel.image.width


cdef inline void take_channel(
    const uint8_t* pixels, Py_ssize_t channels, Py_ssize_t width, Bytes out
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(width):
        out[x] = pixels[channels * x]


cdef void split_channels(const Sobel* sobel, Py_ssize_t y) noexcept nogil:
    cdef const uint8_t* pixels = <const uint8_t*>row(&sobel.image, y)
    cdef Py_ssize_t channel, channels = sobel.image.channels, width = sobel.image.width
    for channel in range(channels):
        if channels == 3:  # constant strides vectorise
            take_channel(pixels + channel, 3, width, channel_row(sobel, channel, y))
        elif channels == 2:
            take_channel(pixels + channel, 2, width, channel_row(sobel, channel, y))
        elif channels == 4:
            take_channel(pixels + channel, 4, width, channel_row(sobel, channel, y))
        else:
            take_channel(pixels + channel, channels, width, channel_row(sobel, channel, y))


cdef inline int32_t smoothing(
    int radius, int16_t middle, int16_t first, int16_t second, int16_t third
) noexcept nogil:
    """The binomial taps, on the sums of the pairs at each distance from the middle."""
    if radius == 1:
        return 2 * middle + first
    if radius == 2:
        return 6 * middle + 4 * first + second
    return 20 * middle + 15 * first + 6 * second + third


cdef inline int32_t derivative(
    int radius, int16_t first, int16_t second, int16_t third
) noexcept nogil:
    """The taps of the derivative, on the differences of those pairs."""
    if radius == 1:
        return first
    return 2 * first + second if radius == 2 else 5 * first + 4 * second + third


cdef inline int16_t within_16_bits(int radius, int32_t part) noexcept nogil:
    """The widest aperture's gradient is divided by 16, and rounded half to even."""
    return (part + 7 + (part >> 4 & 1)) >> 4 if radius == 3 else part


cdef inline void filter_down(
    int radius, const uint8_t** rows, Py_ssize_t width, Shorts smoothed, Shorts derived
) noexcept nogil:
    """`rows` has seven rows, of which those beyond the radius are not read."""
    cdef const uint8_t* near[7]
    cdef Py_ssize_t x, k
    for k in range(7):
        near[k] = rows[k]
    for x in range(width):
        smoothed[x] = smoothing(
            radius, near[3][x], near[4][x] + near[2][x], near[5][x] + near[1][x],
            near[6][x] + near[0][x],
        )
        derived[x] = derivative(
            radius, near[4][x] - near[2][x], near[5][x] - near[1][x], near[6][x] - near[0][x]
        )
    for k in range(1, 4):
        smoothed[-k], smoothed[width - 1 + k] = smoothed[0], smoothed[width - 1]
        derived[-k], derived[width - 1 + k] = derived[0], derived[width - 1]


cdef inline void filter_across(
    int radius, const int16_t* smoothed, const int16_t* derived, Py_ssize_t width, Shorts gx,
    Shorts gy,
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range((width + 31) & ~31):
        gx[x] = within_16_bits(radius, derivative(
            radius, smoothed[x + 1] - smoothed[x - 1], smoothed[x + 2] - smoothed[x - 2],
            smoothed[x + 3] - smoothed[x - 3],
        ))
        gy[x] = within_16_bits(radius, smoothing(
            radius, derived[x], derived[x + 1] + derived[x - 1], derived[x + 2] + derived[x - 2],
            derived[x + 3] + derived[x - 3],
        ))


cdef inline void filter_channel(
    int radius, const Sobel* sobel, const uint8_t** rows, GradientRow* out
) noexcept nogil:
    filter_down(radius, rows, sobel.image.width, sobel.smoothed, sobel.derived)
    filter_across(radius, sobel.smoothed, sobel.derived, sobel.image.width, out.gx, out.gy)


cdef void sobel_gradients(Suppression* run, Py_ssize_t y, GradientRow* out) noexcept nogil:
    cdef Sobel* sobel = <Sobel*>run.source
    cdef const uint8_t* rows[7]
    cdef GradientRow* own
    cdef Py_ssize_t channel, k, last = run.height - 1
    if sobel.image.channels > 1:
        for k in range(max(sobel.ready, y - sobel.radius), min(y + sobel.radius, last) + 1):
            split_channels(sobel, k)
        sobel.ready = y + sobel.radius + 1
    for channel in range(sobel.image.channels):
        for k in range(7):
            rows[k] = channel_row(sobel, channel, min(max(y + k - 3, 0), last))
        own = &run.rival if channel else out
        if sobel.radius == 1:
            filter_channel(1, sobel, rows, own)
        elif sobel.radius == 2:
            filter_channel(2, sobel, rows, own)
        else:
            filter_channel(3, sobel, rows, own)
        join_channel(run, out, channel == 0)


def mark_aperture(image, out, Py_ssize_t top, int low, int high, int aperture, bint l2):
    """Store the strong and the weak peaks of Sobel's gradient, for any aperture and channels.

    The twin is `_reference.canny.apertures.mark_aperture`.
    """
    cdef Sobel sobel
    cdef Suppression run
    cdef Plane pixels = readable(image), marks = marks_for(out, &pixels, top)
    if pixels.itemsize != 1 or aperture not in (3, 5, 7) or not 0 <= low <= high:
        raise ValueError("the image, the aperture or the thresholds are unsuitable")
    cdef Scratch scratch = open_scratch()
    take_suppression(&run, &pixels, low, high, l2, &scratch)
    take_sobel(&sobel, pixels, aperture, &scratch)
    run.differentiate, run.source = sobel_gradients, &sobel
    with nogil:
        suppress_band(&run, &marks, top)
        close_scratch(&scratch)
