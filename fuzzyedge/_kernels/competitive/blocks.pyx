"""A block of rows whose winners are being found, and the scalar code's last word on them."""
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

from fuzzyedge._kernels.common.planes cimport pixel
from fuzzyedge._kernels.simd.vectors cimport V_BYTES, lowest_bit, vec


cdef struct Block:
    const Classifier* classifier
    Source source
    Py_ssize_t height, width  # the image's
    Py_ssize_t top  # the row of the image at which the next three begin
    uint64_t* winners  # a bit for each pixel
    uint64_t* fallbacks  # likewise; the pixels that the vectors may be wrong about
    const char* result  # is only fetched into the cache here
    Py_ssize_t pitch  # words in a row of bits
    Py_ssize_t result_stride

cdef struct BitRow:  # one row of a block's two planes of bits
    uint8_t* winners
    uint8_t* fallbacks


cdef inline BitRow bit_row(const Block* block, Py_ssize_t y, Py_ssize_t x) noexcept nogil:
    """The bits of row `y` from column `x` on, which is a multiple of 8."""
    cdef Py_ssize_t offset = 8 * (y - block.top) * block.pitch + (x >> 3)
    return BitRow(<uint8_t*>block.winners + offset, <uint8_t*>block.fallbacks + offset)


cdef inline void store_winners(
    int size, Variant variant, BitRow bits, Py_ssize_t x, Winners won
) noexcept nogil:
    memcpy(bits.winners + (x >> 3), &won.edges, V_BYTES // size // 8)
    if variant != PLAIN:
        memcpy(bits.fallbacks + (x >> 3), &won.fallback, V_BYTES // size // 8)


cdef int busy_percent(
    const Block* block, const pixel* tag, Py_ssize_t first, Py_ssize_t until
) noexcept nogil:
    """Estimate from two rows how many of the vectors in these rows hold a steep step."""
    cdef int size = sizeof(pixel), sample
    cdef Py_ssize_t quarter = (until - first) // 4, y, i, steep = 0
    cdef Py_ssize_t vectors = (block.width - 1) * size // V_BYTES
    cdef const char* upper
    cdef const char* lower
    cdef vec steps, calm = block.classifier.limits.calm
    for sample in range(2):
        y = until - 1 - quarter if sample else first + quarter
        upper = source_row(&block.source, y)
        lower = source_row(&block.source, y + 1)
        for i in range(vectors):
            steps = greatest_steps(
                size, extremes_at(size, upper + i * V_BYTES), extremes_at(size, lower + i * V_BYTES)
            )
            steep += steep_lanes(size, steps, calm) != 0
    return 50 * steep // max(vectors, 1)


cdef void cut_off(
    const Block* block, const pixel* tag, Py_ssize_t first, Py_ssize_t until
) noexcept nogil:
    """With one width, drop those winners that are too far from their prototype."""
    cdef Prototypes prototypes = block.classifier.prototypes
    cdef BitRow bits = bit_row(block, first, 0)
    cdef uint64_t* winners = <uint64_t*>bits.winners
    cdef const uint64_t* fallbacks = <uint64_t*>bits.fallbacks
    cdef Rows rows = block.source.rows
    cdef uint64_t doubtful, too_far
    cdef Py_ssize_t y, i, x, pitch = block.pitch
    cdef int[4] d
    for y in range(first, until):
        for i in range(pitch):
            doubtful = winners[i] & fallbacks[i]
            while doubtful:
                x = 64 * i + lowest_bit(doubtful)
                doubtful &= doubtful - 1
                measure(
                    <const pixel*>row_of(&rows, y - 1) + x, <const pixel*>row_of(&rows, y) + x,
                    <const pixel*>row_of(&rows, y + 1) + x, d,
                )
                too_far = not within_cutoff(&prototypes, d)
                winners[i] ^= too_far << (x & 63)
        winners += pitch
        fallbacks += pitch


cdef bint is_winner(const Block* block, Py_ssize_t y, Py_ssize_t x) noexcept nogil:
    cdef int[4] d
    measure_at(&block.source, y, x, d)
    cdef int label = class_of(&block.classifier.prototypes, d)
    if label == BACKGROUND or label == SPECKLE or not block.classifier.thin:
        return label != BACKGROUND
    return wins(&block.source, y, x, label, d)


cdef Winners classify_word_at(
    const Block* block, const pixel* tag, Py_ssize_t y, Py_ssize_t x
) noexcept nogil:
    """Decide the 64 pixels from `x` on in floats, which read two pixels beyond them."""
    cdef const pixel* rows[5]
    cdef Py_ssize_t k, last_start = block.width - 64 - 2
    if not 1 < y < block.height - 2 or last_start < 2:
        return Winners(0, ~(<uint64_t>0))
    cdef Py_ssize_t start = min(max(x, 2), last_start)
    for k in range(5):
        rows[k] = <pixel*>source_row(&block.source, y - 2 + k) + start
    return classify_word(&block.classifier.prototypes, block.classifier.thin, rows, start - x)


cdef void decide_afresh(const Block* block, const pixel* tag, Py_ssize_t y) noexcept nogil:
    """Where the nearest prototype misleads, decide a row's fallbacks in floats, or else exactly."""
    cdef BitRow bits = bit_row(block, y, 0)
    cdef Winners in_floats
    cdef uint64_t doubtful, edges
    cdef Py_ssize_t i
    cdef int bit
    for i in range(block.pitch):
        doubtful, edges = (<uint64_t*>bits.fallbacks)[i], 0
        if doubtful:
            in_floats = classify_word_at(block, tag, y, 64 * i)
            doubtful &= in_floats.fallback
            edges = in_floats.edges & ~doubtful
        while doubtful:
            bit = lowest_bit(doubtful)
            doubtful &= doubtful - 1
            edges |= <uint64_t>is_winner(block, y, 64 * i + bit) << bit
        (<uint64_t*>bits.winners)[i] = edges
