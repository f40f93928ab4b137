"""Reduces an image by area and stretches it, in one pass.

A reduced row's source rows are added first, which touches every pixel but vectorises. Bytes at a
whole scale of up to 16 need only 16 bits for that, and then a pixel's three sums fit one word.
"""
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from fuzzyedge._kernels.common.planes cimport (
    Bytes, Plane, Shorts, Words, borrow, contiguous, pixel, row, table_of, writable,
)
from fuzzyedge._kernels.common.scratch cimport (
    Scratch, close_scratch, open_scratch, take, take_zeros,
)
from fuzzyedge._kernels.simd.vectors cimport prefetch
from fuzzyedge._kernels.workers.teams cimport Bands, cut_into_bands, rows_in_band, share


cdef enum:
    GROUP = 4  # reduced pixels whose columns are added together
    MOST_WHOLE = 16  # the sum of 16×16 bytes still fits 16 bits
    LEAST_BAND_ROWS = 4  # of the reduced picture, in a band of one among several threads

cdef struct Shrinking:
    Plane image, out
    const int64_t* rows  # the borders of the reduced pixels
    const int64_t* columns
    int lanes  # values for each pixel in a row of sums
    bint is_reversed, is_interleaved
    int whole  # the scale, if the 16-bit path serves it
    float gain, offset
    void* sums  # of one reduced row's source rows
    void* cells  # of each reduced pixel in that row
    float* factors  # `gain` over each reduced pixel's area
    int64_t height  # of the reduced row that `factors` is for
    Bands bands


cdef inline const char* first_value(const Shrinking* run, Py_ssize_t y) noexcept nogil:
    return row(&run.image, y) + (2 * run.image.channel_stride if run.is_reversed else 0)


cdef inline Py_ssize_t row_length(const Shrinking* run) noexcept nogil:
    return (run.image.width - 1) * run.lanes + run.image.channels


cdef inline void add_rows(
    const Shrinking* run, Py_ssize_t y, int count, bint is_first, Shorts sums
) noexcept nogil:
    cdef const uint8_t* rows[4]
    cdef Py_ssize_t x, k, length = row_length(run)
    cdef int16_t value
    for k in range(count):
        rows[k] = <const uint8_t*>first_value(run, y + k)
    for x in range(length):
        value = 0 if is_first else sums[x]
        for k in range(count):
            value += rows[k][x]
        sums[x] = value


cdef void add_whole_rows(const Shrinking* run, Py_ssize_t y, Py_ssize_t stop) noexcept nogil:
    """Sum the rows from `y` to `stop`, three at a time to keep several reads under way."""
    cdef Py_ssize_t first = (stop - y - 1) % 3 + 1
    if first == 1:
        add_rows(run, y, 1, True, <int16_t*>run.sums)
    elif first == 2:
        add_rows(run, y, 2, True, <int16_t*>run.sums)
    else:
        add_rows(run, y, 3, True, <int16_t*>run.sums)
    y += first
    while y < stop:
        add_rows(run, y, 3, False, <int16_t*>run.sums)
        y += 3


cdef void fetch_rows(const Shrinking* run, Py_ssize_t first, int count) noexcept nogil:
    cdef Py_ssize_t y, line
    for y in range(first, min(first + count, run.image.height)):
        for line in range(run.image.width // 64):
            prefetch(row(&run.image, y) + 64 * line)


cdef inline void add_gray_columns(const Shrinking* run, int scale, Shorts cells) noexcept nogil:
    cdef const uint16_t* sums = <uint16_t*>run.sums
    cdef Py_ssize_t x, k
    cdef uint16_t value
    for x in range(run.out.width):
        value = 0
        for k in range(scale):
            value += sums[x * scale + k]
        cells[x] = value


cdef inline void add_color_columns(
    const Shrinking* run, int scale, Py_ssize_t lanes, Py_ssize_t next_y, Shorts cells
) noexcept nogil:
    """Sum the columns of each reduced pixel, with its channels side by side in one word.

    This reads only the cache, so it also prefetches the image's rows from `next_y` on.
    """
    cdef const uint16_t* sums = <uint16_t*>run.sums
    cdef Py_ssize_t group, k, j, pitch = run.image.row_stride
    cdef size_t following = <size_t>run.image.data + next_y * pitch
    cdef uint64_t[GROUP] words
    cdef uint64_t part
    for group in range((run.out.width + GROUP - 1) // GROUP):
        for j in range(GROUP):
            words[j] = 0
        for k in range(scale):
            prefetch(<void*>(following + k * pitch))
            if scale > 4:
                prefetch(<void*>(following + k * pitch + GROUP // 2 * scale * lanes))
            for j in range(GROUP):
                memcpy(&part, sums + (j * scale + k) * lanes, 8)
                words[j] += part
        for j in range(GROUP):
            memcpy(cells + 4 * (GROUP * group + j), &words[j], 8)
        sums += GROUP * scale * lanes
        following += GROUP * scale * lanes


cdef inline void add_whole_columns(
    const Shrinking* run, int scale, Py_ssize_t next_y
) noexcept nogil:
    """Sum the columns of each reduced pixel. The sums beyond the image are 0."""
    if run.image.channels == 1:
        fetch_rows(run, next_y, scale)
        add_gray_columns(run, scale, <int16_t*>run.cells)
    elif run.lanes == 3:
        add_color_columns(run, scale, 3, next_y, <int16_t*>run.cells)
    else:
        add_color_columns(run, scale, 4, next_y, <int16_t*>run.cells)


cdef void add_weighted_row(
    const Shrinking* run, const pixel* values, uint32_t weight, Words sums
) noexcept nogil:
    cdef Py_ssize_t x, c, size = sizeof(pixel), length = row_length(run)
    cdef Py_ssize_t stride = run.image.column_stride // size
    cdef Py_ssize_t apart = run.image.channel_stride // size
    if run.is_interleaved:
        for x in range(length):
            sums[x] += weight * values[x]
        return
    for x in range(run.image.width):
        for c in range(3):
            sums[3 * x + c] += weight * values[x * stride + c * apart]


cdef void add_parts(const Shrinking* run, int64_t top, int64_t bottom) noexcept nogil:
    """Sum a reduced row at any scale and depth, weighing each pixel by its covered part."""
    cdef uint32_t* sums = <uint32_t*>memset(run.sums, 0, 4 * row_length(run))
    cdef float* cells = <float*>run.cells
    cdef Py_ssize_t y, x, c, first, last, k, lanes = run.lanes
    cdef uint32_t weight
    cdef uint64_t value
    for y in range(top // FINE, (bottom + FINE - 1) // FINE):
        weight = <uint32_t>(min(bottom, FINE * (y + 1)) - max(top, FINE * y))
        if run.image.itemsize == 1:
            add_weighted_row(run, <const uint8_t*>first_value(run, y), 257 * weight, sums)
        else:
            add_weighted_row(run, <const uint16_t*>first_value(run, y), weight, sums)
    for x in range(run.out.width):
        first, last = run.columns[x] // FINE, (run.columns[x + 1] - 1) // FINE
        for c in range(run.image.channels):
            value = 0
            for k in range(first, last + 1):
                value += sums[k * lanes + c]
            cells[x * run.out.channels + c] = <float><int64_t>(
                FINE * value - (run.columns[x] - FINE * first) * <uint64_t>sums[first * lanes + c]
                - (FINE * (last + 1) - run.columns[x + 1]) * <uint64_t>sums[last * lanes + c]
            )


cdef inline void stretch_row(const Shrinking* run, bint is_whole, Bytes out) noexcept nogil:
    """Turn the sums of a reduced row into stretched bytes."""
    cdef Py_ssize_t i
    cdef const float* factors = run.factors
    cdef const void* cells = run.cells
    cdef float value, offset = run.offset, unit = 257 * FINE * FINE
    for i in range(run.out.width * run.out.channels):
        value = (<const uint16_t*>cells)[i] * unit if is_whole else (<const float*>cells)[i]
        out[i] = min(max(<int32_t>(value * factors[i] + offset), 0), 255)


cdef void finish_colors(uint8_t* out, Py_ssize_t width, bint is_reversed) noexcept nogil:
    """Put BGR into the order of RGB, and clear the fourth channel."""
    cdef Py_ssize_t x
    cdef uint32_t word
    for x in range(width):
        memcpy(&word, out + 4 * x, 4)
        if is_reversed:
            word = word >> 16 & 0xffu | word & 0xff00u | word << 16
        word &= 0xffffffu
        memcpy(out + 4 * x, &word, 4)


cdef void shrink_band(void* context, int seat, Py_ssize_t number) noexcept nogil:
    """`context` holds a `Shrinking` for each seat."""
    cdef Shrinking* run = <Shrinking*>context + seat
    cdef Py_ssize_t first = number * run.bands.rows, y, x, c, channels = run.out.channels
    cdef int64_t top, bottom, height
    cdef uint8_t* out
    for y in range(first, first + rows_in_band(&run.bands, number)):
        top, bottom, out = run.rows[y], run.rows[y + 1], <uint8_t*>row(&run.out, y)
        if bottom - top != run.height:
            run.height = height = bottom - top
            for x in range(run.out.width):
                for c in range(channels):
                    run.factors[x * channels + c] = run.gain / <float>(
                        height * (run.columns[x + 1] - run.columns[x])
                    )
        if run.whole:
            add_whole_rows(run, top // FINE, bottom // FINE)
            if run.whole == 2:  # constant scales unroll
                add_whole_columns(run, 2, bottom // FINE)
            elif run.whole == 3:
                add_whole_columns(run, 3, bottom // FINE)
            elif run.whole == 4:
                add_whole_columns(run, 4, bottom // FINE)
            elif run.whole == 5:
                add_whole_columns(run, 5, bottom // FINE)
            elif run.whole == 6:
                add_whole_columns(run, 6, bottom // FINE)
            elif run.whole == 8:
                add_whole_columns(run, 8, bottom // FINE)
            else:
                add_whole_columns(run, run.whole, bottom // FINE)
            stretch_row(run, True, out)
        else:
            add_parts(run, top, bottom)
            stretch_row(run, False, out)
        if channels == 4:
            finish_colors(out, run.out.width, run.is_reversed)


cdef const int64_t* read_borders(object borders, Py_ssize_t count, Py_ssize_t length) except NULL:
    cdef const int64_t* places = <const int64_t*>table_of(borders, count + 1, 8)
    cdef Py_ssize_t i
    for i in range(count):
        if not 0 <= places[i] < places[i + 1] <= min(FINE * length, places[i] + 4096 * FINE):
            raise ValueError("a reduced pixel is empty, too large or outside the image")
    return places


cdef int whole_scale(const Shrinking* run) noexcept:
    """The scale, if it is a whole number that the 16-bit path can serve, and else 0."""
    cdef int64_t step = run.columns[1], end = FINE * run.image.width, top, bottom
    cdef Py_ssize_t i
    if step % FINE or step > MOST_WHOLE * FINE or run.columns[run.out.width] != end:
        return 0
    for i in range(run.out.width + 1):
        if run.columns[i] != min(i * step, end):
            return 0
    for i in range(run.out.height):
        top, bottom = run.rows[i], run.rows[i + 1]
        if top % FINE or bottom % FINE or bottom - top > MOST_WHOLE * FINE:
            return 0
    return <int>(step // FINE)


def shrink(image, out, rows, columns, float gain, float offset, int threads=1):
    """Store ``mean * gain + offset`` for each reduced pixel, as a byte.

    Twin: `_reference.auto.shrink.shrink`.
    """
    cdef Shrinking run
    run.image, run.out = borrow(image, False, False), writable(out)
    run.gain, run.offset = gain, offset
    cdef Py_ssize_t size = run.image.itemsize, stride = run.image.column_stride
    if size > 2 or run.out.itemsize != 1 or (run.image.channels, run.out.channels) not in (
        (1, 1), (3, 4)
    ):
        raise ValueError("the image or out has the wrong dtype or channels")
    if not run.out.height or not run.out.width:
        return
    run.rows = read_borders(rows, run.out.height, run.image.height)
    run.columns = read_borders(columns, run.out.width, run.image.width)
    run.lanes, run.is_interleaved, run.is_reversed = 1, True, False
    if run.image.channels == 1:
        contiguous(run.image)
    else:
        run.is_interleaved = (
            stride in (3 * size, 4 * size) and run.image.channel_stride in (size, -size)
        )
        run.is_reversed = run.is_interleaved and run.image.channel_stride < 0
        run.lanes = stride // size if run.is_interleaved else 3
    run.whole = whole_scale(&run) if size == 1 and run.is_interleaved else 0
    run.height, run.bands = 0, cut_into_bands(run.out.height, LEAST_BAND_ROWS, threads)

    cdef Scratch scratch = open_scratch()
    cdef Shrinking* runs = <Shrinking*>take(&scratch, run.bands.seats * sizeof(Shrinking))
    # The last group of reduced pixels may read sums beyond the image.
    cdef Py_ssize_t seat, summed = run.image.width + (MOST_WHOLE + 1) * GROUP
    for seat in range(run.bands.seats):
        run.sums = take_zeros(&scratch, 4 * summed * run.lanes)
        run.cells = take_zeros(&scratch, 4 * (run.out.width + GROUP) * run.out.channels)
        run.factors = <float*>take(&scratch, 4 * run.out.width * run.out.channels)
        runs[seat] = run
    with nogil:
        share(shrink_band, runs, run.bands.count, run.bands.seats)
        close_scratch(&scratch)
