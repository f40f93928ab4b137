"""The range and the noise of a frame of bytes, from histograms of a fixed scatter of samples."""
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t
from libc.stdlib cimport abs
from libc.string cimport memset

from fuzzyedge._kernels.common.planes cimport Plane, borrow, nearest_row, row, table_of
from fuzzyedge._kernels.simd.vectors cimport prefetch


cdef enum:
    RESPONSES = 8 * 255 + 1  # the positive weights of Immerkær's mask add up to 8
    LOOK_AHEAD = 32  # nearly every sample misses the cache, so this many are fetched at a time


cdef inline Py_ssize_t sample_row(Py_ssize_t height, int64_t number) noexcept nogil:
    return (2 * number + 1) * height // (2 * SAMPLES)


cdef inline Py_ssize_t sample_column(Py_ssize_t width, int64_t number) noexcept nogil:
    cdef int64_t share_of_width = <uint32_t>((2 * number + 1) * HALF_GOLDEN) >> 8
    return (share_of_width * width) >> 24


def scatter(Py_ssize_t height, Py_ssize_t width, rows, columns):
    """List the places of a frame's samples.

    Twin: `_reference.auto.scatter.scatter`.
    """
    cdef int64_t* ys = <int64_t*>table_of(rows, SAMPLES, 8)
    cdef int64_t* xs = <int64_t*>table_of(columns, SAMPLES, 8)
    cdef Py_ssize_t i
    for i in range(SAMPLES):
        ys[i] = sample_row(height, i)
        xs[i] = sample_column(width, i)


cdef inline int response_at(
    const Plane* image, Py_ssize_t y, Py_ssize_t x, Py_ssize_t channel
) noexcept nogil:
    """The size of the response to Immerkær's mask, 1 -2 1 each way, with the border replicated."""
    cdef Py_ssize_t k, stride = image.column_stride
    cdef Py_ssize_t left = -stride if x else 0
    cdef Py_ssize_t right = stride if x < image.width - 1 else 0
    cdef const uint8_t* at
    cdef int[3] horizontal
    for k in range(3):
        at = <uint8_t*>nearest_row(image, y + k - 1) + x * stride + channel * image.channel_stride
        horizontal[k] = at[left] - 2 * at[0] + at[right]
    return abs(horizontal[0] - 2 * horizontal[1] + horizontal[2])


cdef void count_samples(Plane image, uint16_t* levels, uint16_t* responses) noexcept nogil:
    """Fill the histograms of the samples' levels, and of the responses around some of them."""
    cdef const uint8_t* places[SAMPLES]
    cdef Py_ssize_t i, number, y, x
    for i in range(SAMPLES):
        y, x = sample_row(image.height, i), sample_column(image.width, i)
        places[i] = <uint8_t*>row(&image, y) + (
            x * image.column_stride + (i % 3) * image.channel_stride
        )
    for i in range(SAMPLES):
        prefetch(places[(i + LOOK_AHEAD) % SAMPLES])
        levels[places[i][0]] += 1
    for i in range(SAMPLES // NOISE_STEP):
        number = NOISE_STEP * i
        y, x = sample_row(image.height, number), sample_column(image.width, number)
        responses[response_at(&image, y, x, number % 3)] += 1


cdef void count_every_pixel(Plane image, uint16_t* levels, uint16_t* responses) noexcept nogil:
    """The same for a frame that is so small that each of its pixels is a sample."""
    cdef Py_ssize_t y, x
    cdef unsigned number = 0, channel = 0
    cdef const uint8_t* pixels
    for y in range(image.height):
        pixels = <uint8_t*>row(&image, y)
        for x in range(image.width):
            levels[pixels[x * image.column_stride + channel * image.channel_stride]] += 1
            if number % NOISE_STEP == 0:
                responses[response_at(&image, y, x, channel)] += 1
            number += 1
            channel = 0 if channel == 2 else channel + 1


cdef int value_of_rank(const uint16_t* counts, int rank) noexcept nogil:
    """The value that would stand at `rank`, from 0, if a histogram's values were sorted."""
    cdef int value = 0
    while rank >= counts[value]:
        rank -= counts[value]
        value += 1
    return value


def summarize_bytes(image):
    """Give the extremes, percentiles, noise and smallest step of a uint8 frame's samples.

    Twin: `_reference.auto.scatter.summarize_bytes`.
    """
    cdef Plane frame = borrow(image, False, False)
    cdef uint16_t[256] levels
    cdef uint16_t[RESPONSES] responses
    cdef int level, distinct = 0, count = min(frame.height * frame.width, SAMPLES)
    cdef int trimmed = count // TRIMMED_PART, middle = (count + NOISE_STEP - 1) // NOISE_STEP // 2
    cdef int highest = -256, step = 255  # so the first level that occurs makes no step
    if frame.itemsize != 1 or frame.channels not in (1, 3) or not count:
        raise ValueError("the image is empty, or has the wrong dtype or channels")
    with nogil:
        memset(levels, 0, sizeof(levels))
        memset(responses, 0, sizeof(responses))
        if frame.height * frame.width > SAMPLES:
            count_samples(frame, levels, responses)
        else:
            count_every_pixel(frame, levels, responses)
        for level in range(256):
            if levels[level]:
                step = min(step, level - highest)
                highest = level
                distinct += 1
    return (
        <double>value_of_rank(levels, 0),
        <double>value_of_rank(levels, trimmed),
        <double>value_of_rank(levels, count - 1 - trimmed),
        <double>highest,
        <double>value_of_rank(responses, middle) if middle else 0.0,
        <double>step if 1 < distinct <= FEW_STEPS + 1 else 0.0,
    )
