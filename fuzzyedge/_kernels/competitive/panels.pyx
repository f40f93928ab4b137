"""The order of work for busy rows: a panel of columns at a time, row by row.

Each step is measured once, and waits in a slot until the four rows that use it are decided. Only
vectors that have a steep step are decided, unless nearly all do, when the test would not pay.
"""
from libc.stdint cimport uint64_t

from fuzzyedge._kernels.common.planes cimport pixel
from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, lowest_bit, prefetch, prefetch_far, v_splat, vec,
)


cdef struct Panel:  # its columns count from `start`
    Py_ssize_t start
    Py_ssize_t begin, end  # of the steps that it needs
    Py_ssize_t last  # where the last vector of those begins
    # Sets of a row's vectors, whose lowest bit stands for the one at `last`. The outer two hold
    # the vector beside the ring, if the panel has it.
    uint64_t left, inner, right
    Border left_border, right_border

cdef struct Cursor:  # one row of one panel; a local copy, which the compiler keeps in registers
    const char* upper  # this row and the next give the steps that are stored meanwhile
    const char* lower
    const char* coming  # this row and the result's are fetched into the cache meanwhile
    const char* result
    Slots slots
    Limits limits
    BitRow bits

cdef char[PANEL_BYTES + 2 * MARGIN_BYTES] FLAT_ROW  # stands for the rows outside the image


cdef inline Panel panel_at(int size, Py_ssize_t start, Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t lanes = V_BYTES // size, span = PANEL_BYTES // size
    cdef Py_ssize_t last_vector = (width - 2) // lanes * lanes  # of the pixels inside the ring
    cdef Panel panel
    panel.start = start
    panel.begin, panel.end = -lanes if start else 0, min(span + 1, width - 1 - start)
    panel.last = min(last_vector - start, span)
    cdef uint64_t at_start = <uint64_t>1 << panel.last // lanes
    panel.left = at_start if start == 0 and last_vector > 0 else 0
    panel.inner = (2 * at_start - 2) & ~panel.left
    panel.right = panel.last < span
    panel.left_border = border_at(size, 0, width)
    panel.right_border = border_at(size, last_vector, width)
    return panel


cdef inline void move_to_row(
    Cursor* at, const Block* block, int size, Py_ssize_t y, Py_ssize_t start
) noexcept nogil:
    at.upper = at.lower = FLAT_ROW + MARGIN_BYTES
    if 0 <= y + 2 < block.height - 1:
        at.upper = source_row(&block.source, y + 2) + start * size
        at.lower = source_row(&block.source, y + 3) + start * size
    at.coming = at.lower + 2 * block.source.rows.stride
    at.result = block.result + (y - block.top) * block.result_stride + start
    at.slots, at.bits = next_slots(at.slots), bit_row(block, y, start)


cdef inline void decide_on_steps(
    const Classifier* classifier, int size, Variant variant, const Cursor* at, Py_ssize_t x,
    bint at_border, Border border,
) noexcept nogil:
    cdef bint wide = variant == ANY and classifier.wide, thin = variant != ANY or classifier.thin
    cdef Features f = load_features(size, at.slots, x * size)
    cdef Classes found = classify_vector(size, &f, &at.limits, wide)
    cdef Winners won = compete_on_steps(size, &f, &found, thin, at_border, border)
    store_winners(size, variant, at.bits, x, won)


cdef inline void fetch_ahead(const Cursor* at, int size, Py_ssize_t x) noexcept nogil:
    """Panels defeat the processor's own guesses, and results are written in bursts."""
    prefetch(at.coming + x * size)
    prefetch_far(at.result + x)


cdef inline uint64_t store_and_test_steps(
    const Panel* panel, int size, const Cursor* at
) noexcept nogil:
    """Store a later row's steps, and return the set of vectors whose pixels have a steep one.

    A pixel's steps are at its own index and at the one before.
    """
    cdef Py_ssize_t x = panel.begin, lanes = V_BYTES // size
    cdef uint64_t busy = 0, steep, before = 0
    cdef vec greatest
    while x < panel.last:
        fetch_ahead(at, size, x)
        greatest = store_steps(size, at.upper, at.lower, at.slots.early, x, V_BYTES)
        steep = steep_lanes(size, greatest, at.limits.calm)
        busy = 2 * busy + ((steep | before) != 0)
        before = steep >> (lanes - 1)
        x += lanes
    greatest = store_last_steps(
        size, at.upper, at.lower, at.slots.early, x, panel.end, panel.last == panel.begin
    )
    return 2 * busy + ((steep_lanes(size, greatest, at.limits.calm) | before) != 0)


cdef inline void decide_some(
    const Classifier* classifier, int size, Variant variant, const Panel* panel, const Cursor* at,
    uint64_t vectors,
) noexcept nogil:
    cdef Py_ssize_t x
    while vectors:
        x = panel.last - V_BYTES // size * lowest_bit(vectors)
        vectors &= vectors - 1
        decide_on_steps(classifier, size, variant, at, x, False, no_border(size))


cdef inline void decide_all_and_store_steps(
    const Classifier* classifier, int size, Variant variant, const Panel* panel, const Cursor* at
) noexcept nogil:
    """Decide a row's inner vectors, and store a later row's steps on the way."""
    cdef Py_ssize_t lanes = V_BYTES // size, x = panel.begin + lanes
    fetch_ahead(at, size, 0)
    store_steps(size, at.upper, at.lower, at.slots.early, panel.begin, V_BYTES)
    while x < panel.last:
        fetch_ahead(at, size, x)
        decide_on_steps(classifier, size, variant, at, x, False, no_border(size))
        store_steps(size, at.upper, at.lower, at.slots.early, x, V_BYTES)
        x += lanes
    store_last_steps(size, at.upper, at.lower, at.slots.early, panel.last, panel.end, False)


cdef void decide_top_row(
    const Block* block, const pixel* tag, const Panel* panel, Cursor at
) noexcept nogil:
    """The row below the ring, all of whose vectors are at the border."""
    cdef int size = sizeof(pixel)
    cdef Py_ssize_t x = 0
    cdef Border border
    while x < min(panel.end, PANEL_BYTES // size):
        border = border_at(size, panel.start + x, block.width)
        border.top = v_splat(size, 0xffff)
        decide_on_steps(block.classifier, size, ANY, &at, x, True, border)
        x += V_BYTES // size


cdef inline void decide_panel(
    const Block* block, const pixel* tag, Variant variant, Py_ssize_t first, Py_ssize_t until,
    Py_ssize_t start, bint is_dense,
) noexcept nogil:
    cdef int size = sizeof(pixel), k
    cdef char[SLOT_COUNT * SLOT_BYTES + 2 * MARGIN_BYTES] memory
    cdef char* slots = memory + MARGIN_BYTES + (-<size_t>memory & 63)  # on a cache line
    cdef Panel panel = panel_at(size, start, block.width)
    cdef const Classifier* classifier = block.classifier
    cdef Py_ssize_t y
    cdef uint64_t busy, above = 0, here = 0, below = 0  # the steep vectors in three rows of steps
    cdef Cursor at
    at.limits, at.slots = classifier.limits, first_slots(slots)
    for k in range(SLOT_COUNT):
        clear_ends(size, slots + k * SLOT_BYTES, panel.end)
    for y in range(first - (SLOT_COUNT - 1), until):
        move_to_row(&at, block, size, y, start)
        busy, above, here = above | here, here, below
        if y < max(first, 2):
            below = store_and_test_steps(&panel, size, &at)
            if y == first:
                decide_top_row(block, tag, &panel, at)
            continue
        if is_dense and panel.inner:
            decide_all_and_store_steps(classifier, size, variant, &panel, &at)
            busy = panel.left | panel.right
        else:
            below = store_and_test_steps(&panel, size, &at)
            decide_some(classifier, size, variant, &panel, &at, busy & panel.inner)
        if busy & panel.left:
            decide_on_steps(classifier, size, variant, &at, 0, True, panel.left_border)
        if busy & panel.right:
            decide_on_steps(classifier, size, variant, &at, panel.last, True, panel.right_border)


cdef void decide_busy_rows(
    const Block* block, const pixel* tag, Py_ssize_t first, Py_ssize_t until, bint is_dense
) noexcept nogil:
    """Store the winners of rows inside the ring. If they are dense, no vector is tested."""
    cdef Variant variant = variant_of(block.classifier)
    cdef Py_ssize_t start = 0
    while start < block.width - 1:
        if variant == PLAIN:  # a constant argument specialises the loop
            decide_panel(block, tag, PLAIN, first, until, start, is_dense)
        elif variant == WITH_FALLBACK:
            decide_panel(block, tag, WITH_FALLBACK, first, until, start, is_dense)
        else:
            decide_panel(block, tag, ANY, first, until, start, is_dense)
        start += PANEL_BYTES // sizeof(pixel)
