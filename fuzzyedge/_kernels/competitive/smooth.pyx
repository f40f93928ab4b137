"""The rows that CFED classifies: the image's own, their luma, or either of them smoothed.

The smoother is the 3×3 mean with a doubled centre, and the border replicated.
"""
from libc.stdint cimport uint8_t, uint16_t
from libc.string cimport memcpy

from fuzzyedge._kernels.common.luma cimport OVERREAD_PIXELS, luma_row
from fuzzyedge._kernels.common.planes cimport Plane, check_band, readable, row, writable
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take
from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, v_add, v_add_pairs, v_and, v_high_bytes, v_load, v_load_once, v_or, v_scale, v_splat,
    v_store, v_to_high_bytes, vec,
)


cdef enum:
    SMOOTHED_TOGETHER = 4  # rows, which share their sums
    ROW_MARGIN = 64  # bytes on either side of a ring's row, so that a vector may overrun it

cdef struct Rows:  # an image's own, or a ring that holds the latest
    char* data
    Py_ssize_t stride, ring_mask

cdef struct Source:
    Plane image  # grey, or three colours of bytes
    bint smooth
    Rows rows
    Rows unsmoothed  # grey, with the border replicated
    Py_ssize_t ready  # the rows before this one are made

cdef struct Pair:  # a vector of bytes, as 16-bit lanes for its even pixels and for its odd ones
    vec even, odd


cdef inline char* row_of(const Rows* rows, Py_ssize_t y) noexcept nogil:
    return rows.data + (y & rows.ring_mask) * rows.stride


cdef inline char* source_row(const Source* source, Py_ssize_t y) noexcept nogil:
    return row_of(&source.rows, y)


cdef inline Pair pair_of(vec even, vec odd) noexcept nogil:
    cdef Pair pair
    pair.even, pair.odd = even, odd
    return pair


cdef inline Pair add_pairs(Pair a, Pair b) noexcept nogil:
    return pair_of(v_add(2, a.even, b.even), v_add(2, a.odd, b.odd))


cdef inline Pair widen(vec pixels) noexcept nogil:
    return pair_of(v_and(pixels, v_splat(2, 255)), v_high_bytes(pixels))


cdef inline Pair sum_of_three(const char* pixels) noexcept nogil:
    """Each pixel and its two neighbours in the row."""
    cdef vec both = v_add_pairs(v_load(pixels))
    cdef vec before = widen(v_load(pixels - 1)).even, after = widen(v_load(pixels + 1)).odd
    return pair_of(v_add(2, before, both), v_add(2, both, after))


cdef inline void store_means(char* out, Pair nine, const char* center) noexcept nogil:
    cdef Pair sums = add_pairs(nine, widen(v_load_once(center)))
    cdef vec tenth = v_splat(2, 6554)  # divides exactly, up to 16388
    v_store(out, v_or(v_scale(sums.even, tenth), v_to_high_bytes(v_scale(sums.odd, tenth))))


cdef void smooth_bytes(const Source* source, Py_ssize_t y) noexcept nogil:
    """Smooth the rows from `y` on in twos, which share the sum of their own two rows."""
    cdef const char* rows[SMOOTHED_TOGETHER + 2]
    cdef char* out[SMOOTHED_TOGETHER]
    cdef Py_ssize_t x = 0, width = source.image.width
    cdef int k
    cdef Pair above, upper, lower, below, shared, half = pair_of(v_splat(2, 5), v_splat(2, 5))
    for k in range(SMOOTHED_TOGETHER + 2):
        rows[k] = row_of(&source.unsmoothed, y - 1 + k)
    for k in range(SMOOTHED_TOGETHER):
        out[k] = source_row(source, y + k)
    while x < width:
        above, upper = sum_of_three(rows[0] + x), sum_of_three(rows[1] + x)
        for k in range(0, SMOOTHED_TOGETHER, 2):
            lower, below = sum_of_three(rows[k + 2] + x), sum_of_three(rows[k + 3] + x)
            shared = add_pairs(add_pairs(upper, lower), half)
            store_means(out[k] + x, add_pairs(shared, above), rows[k + 1] + x)
            store_means(out[k + 1] + x, add_pairs(shared, below), rows[k + 2] + x)
            above, upper = lower, below
        x += V_BYTES


cdef void smooth_deep_row(const Source* source, Py_ssize_t y) noexcept nogil:
    cdef const uint16_t* up = <uint16_t*>row_of(&source.unsmoothed, y - 1)
    cdef const uint16_t* center = <uint16_t*>row_of(&source.unsmoothed, y)
    cdef const uint16_t* down = <uint16_t*>row_of(&source.unsmoothed, y + 1)
    cdef uint16_t* out = <uint16_t*>source_row(source, y)
    cdef Py_ssize_t x, width = source.image.width
    for x in range(width):
        out[x] = (
            5u + up[x - 1] + up[x] + up[x + 1] + center[x - 1] + 2 * center[x] + center[x + 1]
            + down[x - 1] + down[x] + down[x + 1]
        ) // 10u


cdef void read_gray(const Plane* image, Py_ssize_t y, char* out) noexcept nogil:
    if image.channels == 1:
        memcpy(out, row(image, y), image.width * image.itemsize)
        return
    cdef bint is_followed = (  # by another row in memory, into which loads may reach
        y + 1 < image.height and image.row_stride >= OVERREAD_PIXELS * image.column_stride
    )
    luma_row(
        <const uint8_t*>row(image, y), image.column_stride, image.channel_stride, <uint8_t*>out,
        image.width, is_followed,
    )


cdef void read_unsmoothed(Source* source, Py_ssize_t y) noexcept nogil:
    """Read a row, which may lie outside the image, and replicate its two ends."""
    cdef char* out = row_of(&source.unsmoothed, y)
    cdef Py_ssize_t width = source.image.width
    read_gray(&source.image, min(max(y, 0), source.image.height - 1), out)
    if source.image.itemsize == 1:
        out[-1], out[width] = out[0], out[width - 1]
    else:
        memcpy(out - 2, out, 2)
        memcpy(out + 2 * width, out + 2 * width - 2, 2)


cdef void smooth_rows(Source* source, Py_ssize_t first, Py_ssize_t until) noexcept nogil:
    cdef Py_ssize_t y
    if first > source.ready:
        read_unsmoothed(source, first - 1)
        read_unsmoothed(source, first)
        source.ready = first
    while source.ready < until:
        first = source.ready
        source.ready += SMOOTHED_TOGETHER
        for y in range(first, source.ready):
            read_unsmoothed(source, y + 1)
        if source.image.itemsize == 1:
            smooth_bytes(source, first)
        else:
            for y in range(first, source.ready):
                smooth_deep_row(source, y)


cdef inline bint is_in_place(const Source* source) noexcept nogil:
    return source.rows.ring_mask == -1


cdef void prepare_rows(Source* source, Py_ssize_t first, Py_ssize_t until) noexcept nogil:
    """Make those of these rows that the image has. Calls go down the image, until a `rewind`."""
    cdef Py_ssize_t y
    first, until = max(first, 0), min(until, source.image.height)
    if source.smooth:
        smooth_rows(source, first, until)
    elif not is_in_place(source):
        for y in range(max(source.ready, first), until):
            read_gray(&source.image, y, source_row(source, y))
        source.ready = until


cdef inline void rewind(Source* source, char* frame) noexcept nogil:
    """Start again, anywhere in this frame of the image."""
    source.image.data, source.ready = frame, -1
    if is_in_place(source):
        source.rows.data = frame


cdef Rows take_ring(Scratch* scratch, const Plane* image, Py_ssize_t least_rows) except *:
    # An odd number of cache lines keeps the rows from competing for the same sets of the cache.
    cdef Py_ssize_t stride = ((image.width * image.itemsize + ROW_MARGIN + 63) // 64 | 1) * 64
    cdef Py_ssize_t rows = 1
    while rows < least_rows:
        rows *= 2
    return Rows(<char*>take(scratch, rows * stride + 2 * ROW_MARGIN) + ROW_MARGIN, stride, rows - 1)


cdef Source open_source(Plane image, bint smooth, Py_ssize_t rows, Scratch* scratch) except *:
    """`rows` is the most that are wanted at once."""
    cdef Source source
    source.image, source.smooth = image, smooth
    source.rows = Rows(image.data, image.row_stride, -1)
    if smooth:
        source.unsmoothed = take_ring(scratch, &image, SMOOTHED_TOGETHER + 2)
        source.rows = take_ring(scratch, &image, rows + SMOOTHED_TOGETHER - 1)
    elif image.channels > 1:
        source.rows = take_ring(scratch, &image, rows)
    rewind(&source, image.data)
    return source


def smooth(image, out, Py_ssize_t top):
    """Store the smoothed rows.

    Twin: `_reference.competitive.smooth.smooth`.
    """
    cdef Plane pixels = readable(image), target = writable(out)
    cdef Py_ssize_t y
    check_band(&pixels, &target, top)
    cdef Scratch scratch = open_scratch()
    cdef Source source = open_source(pixels, True, 1, &scratch)
    with nogil:
        for y in range(top, top + target.height):
            prepare_rows(&source, y, y + 1)
            memcpy(row(&target, y - top), source_row(&source, y), pixels.width * pixels.itemsize)
        close_scratch(&scratch)
