"""The order of work for calm rows: find the few steep steps, and decide only the vectors at those.

A pixel is background unless one of the four squares of 2×2 that hold it has a steep step. A scan
marks those squares, vectors are listed that cover their pixels, and each is then decided by itself.
An octet is eight pixels, whose bits make one byte.

Vectors here overrun both ends of a row, and what they read there is ignored. Between two rows that
memory is the array's own, and the image's first and last rows are read from copies with margins.
"""
from libc.stdint cimport UINT64_MAX, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from fuzzyedge._kernels.common.bitrows cimport SPARE_WORDS
from fuzzyedge._kernels.common.planes cimport Plane, pixel
from fuzzyedge._kernels.common.scratch cimport Scratch, take
from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, f_bits, lowest_bit, prefetch_far, v_equal, v_follow, v_load, v_or, v_splat, vec,
)


cdef enum:
    SCANNED_TOGETHER = 4  # rows of squares, which share their rows of pixels
    WIDEST_SPARSE = 1 << 22  # up to which `decide_listed` finds a vector's row exactly

cdef struct Sparse:  # working memory
    uint64_t* steep  # a bit for each square, at its top left pixel
    Py_ssize_t pitch  # words in a row of those; one is spare, to keep the rows' vectors apart
    uint32_t* starts  # of the vectors to decide, counted in octets through the rows of `steep`
    const char** rows  # from two above the first that is decided
    char* first_row
    char* last_row


cdef inline bint can_be_sparse(const Block* block) noexcept nogil:
    """Rows must be so far apart that a vector stays between the first of them and the last."""
    cdef Py_ssize_t stride = block.source.rows.stride
    return max(stride, -stride) >= V_BYTES and block.width <= WIDEST_SPARSE


cdef void list_rows(
    const Block* block, const Sparse* sparse, Py_ssize_t first, Py_ssize_t until
) noexcept nogil:
    """Point at the rows that the scan and the vectors read. The outermost stand for any beyond."""
    cdef Py_ssize_t y, size = block.width * block.source.image.itemsize
    cdef Rows rows = block.source.rows
    if first <= 2:
        memcpy(sparse.first_row, row_of(&rows, 0), size)
    if until >= block.height - 2:
        memcpy(sparse.last_row, row_of(&rows, block.height - 1), size)
    for y in range(first - 2, until + SCANNED_TOGETHER):
        sparse.rows[y - first + 2] = (
            sparse.first_row if y <= 0 else
            sparse.last_row if y >= block.height - 1 else row_of(&rows, y)
        )


cdef inline void scan_rows(
    const Block* block, const Sparse* sparse, int size, Py_ssize_t line
) noexcept nogil:
    """Mark the steep squares in some rows, and clear the rest of those rows' bits."""
    cdef const char* rows[SCANNED_TOGETHER + 1]
    cdef Py_ssize_t x = 0, squares = block.width - 1, pitch = sparse.pitch
    cdef uint8_t* steep = <uint8_t*>(sparse.steep + line * pitch)
    cdef vec calm = block.classifier.limits.calm
    cdef Extremes upper, lower
    cdef uint64_t bits
    cdef int k
    memcpy(rows, sparse.rows + 1 + line, sizeof(rows))
    cdef const char* result = block.result + line * block.result_stride
    while x < squares:
        # The result is written in a burst, so as many of its bytes are fetched as are scanned.
        for k in range(SCANNED_TOGETHER * V_BYTES // size // 64):
            prefetch_far(result + SCANNED_TOGETHER * x + 64 * k)
        upper = extremes_at(size, rows[0] + x * size)
        for k in range(SCANNED_TOGETHER):
            lower = extremes_at(size, rows[k + 1] + x * size)
            bits = steep_lanes(size, greatest_steps(size, upper, lower), calm)
            memcpy(steep + 8 * pitch * k + (x >> 3), &bits, V_BYTES // size // 8)
            upper = lower
        x += V_BYTES // size
    for k in range(SCANNED_TOGETHER):
        (<uint64_t*>steep)[pitch * k + (squares >> 6)] &= ~(UINT64_MAX << (squares & 63))
        (<uint64_t*>steep)[pitch * k + pitch - 1] = 0


cdef inline uint64_t busy_octets(const uint64_t* steep, Py_ssize_t pitch) noexcept nogil:
    """A bit for every eight of 512 pixels, from the two rows of squares that hold them."""
    cdef uint64_t calm = 0
    cdef const uint64_t* words
    cdef vec squares, before, pixels
    cdef int i
    for i in range(64 // V_BYTES):
        words = steep + i * (V_BYTES // 8)
        squares = v_or(v_load(words), v_load(words + pitch))
        before = v_or(v_load(words - 1), v_load(words + pitch - 1))
        pixels = v_or(squares, v_follow(before, squares))
        calm |= f_bits(1, v_equal(1, pixels, v_splat(1, 0))) << i * V_BYTES
    return ~calm


cdef inline Py_ssize_t list_vectors(const Sparse* sparse, int size, Py_ssize_t rows) noexcept nogil:
    """Start a vector at each busy octet that the last one does not cover. Returns their number."""
    cdef Py_ssize_t pitch = sparse.pitch, octets = 8 * pitch * rows, start = 0, count = 0
    cdef const uint64_t* steep = sparse.steep
    cdef uint32_t* starts = sparse.starts
    cdef uint64_t busy, beyond_vector = UINT64_MAX << V_BYTES // size // 8
    cdef int bit
    while start < octets:
        busy = busy_octets(steep + (start >> 3), pitch)
        if octets - start < 64:
            busy &= ~(UINT64_MAX << octets - start)
        while busy:
            bit = lowest_bit(busy)
            busy &= beyond_vector << bit
            starts[count] = start + bit
            count += 1
        start += 64
    return count


cdef inline Winners decide_on_pixels(
    const Classifier* classifier, const Limits* limits, int size, Variant variant,
    const char** rows, Py_ssize_t x, bint at_border, Border border,
) noexcept nogil:
    cdef bint wide = variant == ANY and classifier.wide, thin = variant != ANY or classifier.thin
    cdef Window window = Window(rows, x * size)
    cdef Features f = measure_features(size, &window)
    cdef Classes found = classify_vector(size, &f, limits, wide)
    return compete_on_pixels(size, &window, &found, thin, at_border, border)


cdef void decide_at_border(
    const Block* block, const pixel* tag, const char** rows, Py_ssize_t y, Py_ssize_t x
) noexcept nogil:
    cdef int size = sizeof(pixel)
    cdef const Classifier* classifier = block.classifier
    cdef Border border = border_at(size, x, block.width)
    border.top = v_splat(size, -<int>(y == 1))
    border.bottom = v_splat(size, -<int>(y == block.height - 2))
    cdef Winners won = decide_on_pixels(
        classifier, &classifier.limits, size, ANY, rows, x, True, border
    )
    store_winners(size, ANY, bit_row(block, y, 0), x, won)


cdef inline void decide_listed(
    const Block* block, const Sparse* sparse, const pixel* tag, Variant variant, Py_ssize_t first,
    Py_ssize_t count,
) noexcept nogil:
    cdef int size = sizeof(pixel)
    cdef const Classifier* classifier = block.classifier
    cdef Limits limits = classifier.limits
    cdef BitRow bits = bit_row(block, first, 0)
    cdef const char** rows = sparse.rows
    cdef const uint32_t* starts = sparse.starts
    cdef Py_ssize_t i, line, x, octets = 8 * sparse.pitch, row_bits = 64 * block.pitch
    cdef uint64_t per_octet = (<uint64_t>1 << 48) // octets + 1  # spares the loop a division
    # A vector from this column on holds the last pixel inside the ring.
    cdef Py_ssize_t rightmost = max(block.width - 1 - V_BYTES // size + 7, 0) // 8 * 8
    cdef Py_ssize_t top_line = 1 - first, bottom_line = block.height - 2 - first
    cdef Winners won
    for i in range(count):
        line = starts[i] * per_octet >> 48
        x = 8 * (starts[i] - line * octets)
        if 0 < x < rightmost and top_line < line < bottom_line:
            won = decide_on_pixels(
                classifier, &limits, size, variant, rows + line, x, False, no_border(size)
            )
            store_winners(size, variant, bits, line * row_bits + x, won)
        else:
            decide_at_border(block, tag, rows + line, first + line, min(x, rightmost))


cdef void decide_calm_rows(
    const Block* block, const Sparse* sparse, const pixel* tag, Py_ssize_t first, Py_ssize_t until
) noexcept nogil:
    """Store the winners of rows `first` to `until` - 1, which are inside the ring."""
    cdef Py_ssize_t line = 0
    list_rows(block, sparse, first, until)
    while line <= until - first:  # The squares begin a row higher.
        scan_rows(block, sparse, sizeof(pixel), line)
        line += SCANNED_TOGETHER
    cdef Py_ssize_t count = list_vectors(sparse, sizeof(pixel), until - first)
    if variant_of(block.classifier) == PLAIN:  # a constant argument specialises the loop
        decide_listed(block, sparse, tag, PLAIN, first, count)
    else:
        decide_listed(block, sparse, tag, ANY, first, count)


cdef Sparse take_sparse(Scratch* scratch, const Plane* image, Py_ssize_t rows) except *:
    """The memory for deciding so many rows at once."""
    cdef Sparse sparse
    rows += 2 + SCANNED_TOGETHER
    sparse.pitch = (image.width + 63) // 64 + 1
    cdef Py_ssize_t words = rows * sparse.pitch
    cdef Py_ssize_t most_vectors = words * 64 * image.itemsize // V_BYTES
    sparse.steep = <uint64_t*>take(scratch, 8 * (words + 2 * SPARE_WORDS)) + SPARE_WORDS
    sparse.starts = <uint32_t*>take(scratch, most_vectors * sizeof(uint32_t))
    sparse.rows = <const char**>take(scratch, rows * sizeof(char*))
    sparse.first_row = take_ring(scratch, image, 1).data
    sparse.last_row = take_ring(scratch, image, 1).data
    return sparse
