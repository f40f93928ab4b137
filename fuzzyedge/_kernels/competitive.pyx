"""The competitive detector, fused into one pass over blocks of rows.

Vectors classify by the nearest prototype and compete (steps.pxd). The few pixels for which the
widths could change that go to the exact scalar code (prototypes.pxd), by way of floats if they
differ (widths.pxd). The winners are despeckled as bits (bitrows.pxd).
"""
from libc.stdint cimport UINT64_MAX, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memmove, memset

from fuzzyedge._kernels.bitrows cimport SPARE_WORDS, despeckle_rows, unpack_rows
from fuzzyedge._kernels.planes cimport (
    Plane, borrow, check_band, nearest_row, packed, pixel, row, scratch,
)
from fuzzyedge._kernels.prototypes cimport (
    BACKGROUND, SPECKLE, UNIT, Prototypes, beyond_doubt, class_of, least_of, measure,
    read_prototypes, within_cutoff,
)
from fuzzyedge._kernels.simd cimport (
    V_BYTES, lowest_bit, prefetch, prefetch_far, v_limit, v_splat, vec,
)
from fuzzyedge._kernels.smoothing cimport smooth_row
from fuzzyedge._kernels.steps cimport (
    MARGIN_BYTES, PANEL_BYTES, SLOT_BYTES, SLOT_COUNT, VERTICAL, Border, Limits, Slots, Verdict,
    first_slots, judge, next_slots, only_lane, store_last_steps, store_steps,
)
from fuzzyedge._kernels.widths cimport weigh_word


cdef enum:
    BLOCK_ROWS = 64
    SMOOTHED_ROWS = 64  # a ring that holds a block and four rows either side

cdef enum Variant:  # what the vector code is compiled for
    PLAIN
    DOUBTING
    ANY  # also thick edges, or a wide limit

cdef struct Pass:
    Plane image, out
    Prototypes classes
    Limits limits
    vec second_column, last_column_but_one
    Py_ssize_t last_vector  # the first column of the vector that holds the last column but one
    uint64_t last_lanes  # that vector's lanes inside the ring
    bint smooth, thin, despeckle
    bint wide  # the background limit does not fit a lane
    bint doubting  # the vectors may be wrong about some pixels
    bint exact  # the nearest prototype is no guide, so every doubt is decided from the start
    # The rows that are classified: the image's own, or a ring of smoothed ones.
    char* source
    Py_ssize_t source_stride, source_mask, smoothed_until
    char* slots
    Py_ssize_t top
    Py_ssize_t pitch, block_rows  # words in a row of bits, and rows in a block
    Py_ssize_t buffer_words  # between the next three, which point at the block's first row
    uint64_t* winners
    uint64_t* crowded  # holds the doubts until they are settled
    uint64_t* kept

cdef struct Panel:  # its columns count from `start`
    Py_ssize_t start
    Py_ssize_t begin, end  # of the steps that it needs
    Py_ssize_t last  # where the last vector of those begins
    bint one_vector

cdef struct Cursor:  # one row of one panel; a local copy, which the compiler keeps in registers
    const char* upper
    const char* lower
    const char* coming
    const char* result
    Slots slots
    Limits limits
    uint8_t* bits
    uint8_t* doubts

cdef char[PANEL_BYTES + 2 * MARGIN_BYTES] FLAT_ROW  # stands for the rows outside the image


cdef inline char* source_row(const Pass* run, Py_ssize_t y) noexcept nogil:
    return run.source + (y & run.source_mask) * run.source_stride


cdef inline void measure_at(const Pass* run, Py_ssize_t y, Py_ssize_t x, int* d) noexcept nogil:
    cdef char* up = source_row(run, y - 1)
    cdef char* center = source_row(run, y)
    cdef char* down = source_row(run, y + 1)
    if run.image.itemsize == 1:
        measure(<uint8_t*>up + x, <uint8_t*>center + x, <uint8_t*>down + x, d)
    else:
        measure(<uint16_t*>up + x, <uint16_t*>center + x, <uint16_t*>down + x, d)


cdef int feature_at(const Pass* run, Py_ssize_t y, Py_ssize_t x, int direction) noexcept nogil:
    cdef int[4] d
    if not (0 < y < run.image.height - 1 and 0 < x < run.image.width - 1):
        return 0
    measure_at(run, y, x, d)
    return d[direction]


cdef bint is_edge(const Pass* run, Py_ssize_t y, Py_ssize_t x, const int* d) noexcept nogil:
    cdef int found = class_of(&run.classes, d)
    if found == BACKGROUND or found == SPECKLE or not run.thin:
        return found != BACKGROUND
    cdef int across = (found + 1) % 4
    cdef int dy = across != 3, dx = 1 if across == 3 else 1 - across
    return (
        d[across] > feature_at(run, y - dy, x - dx, across)
        and d[across] >= feature_at(run, y + dy, x + dx, across)
    )


cdef Verdict weigh_at(const Pass* run, const pixel* tag, Py_ssize_t y, Py_ssize_t x) noexcept nogil:
    cdef const pixel* rows[5]
    cdef Py_ssize_t k, start = min(max(x, 2), run.image.width - 66)  # two pixels from either end
    for k in range(5):
        rows[k] = <pixel*>source_row(run, y - 2 + k) + start
    return weigh_word(&run.classes, run.thin, rows, start - x)


cdef void settle_row(
    const Pass* run, const pixel* tag, Py_ssize_t y, uint64_t* winners
) noexcept nogil:
    """Decide the row's doubtful pixels exactly."""
    cdef Verdict weighed
    cdef Py_ssize_t i, x
    cdef uint64_t doubts, edges, found
    cdef int[4] d
    for i in range(run.pitch):
        edges = 0 if run.exact else winners[i]
        doubts = winners[i + run.buffer_words] & (~edges if run.exact else edges)
        if doubts and run.exact and 1 < y < run.image.height - 2 and run.image.width >= 68:
            weighed = weigh_at(run, tag, y, 64 * i)
            edges, doubts = weighed.edges, doubts & weighed.doubts
        edges &= ~doubts
        while doubts:
            x = 64 * i + lowest_bit(doubts)
            doubts &= doubts - 1
            measure_at(run, y, x, d)
            found = is_edge(run, y, x, d) if run.exact else within_cutoff(&run.classes, d)
            edges |= found << (x & 63)
        winners[i] = edges


cdef void set_limits(Pass* run) noexcept nogil:
    cdef int size = run.image.itemsize
    cdef int64_t most = (1 << 8 * size) - 1, total = run.classes.lo + run.classes.hi
    cdef int64_t background = 3 * total // (2 * UNIT), speckle = total // (2 * UNIT)
    cdef int64_t safe = -1, stride = (most + 1) // 2
    run.exact = not run.classes.uniform or speckle >= most
    run.wide = background >= most
    run.doubting = run.exact or run.classes.bounded
    if run.doubting:
        while stride:
            if beyond_doubt(&run.classes, run.exact, safe + stride):
                safe += stride
            stride //= 2
    run.limits.doubt = v_limit(size, safe)
    run.limits.background = v_limit(size, background)
    run.limits.speckle = v_limit(size, speckle)
    run.limits.surely_over = v_limit(size, background // 8 + 3)
    run.limits.maybe_over = v_limit(size, background // 8 - 2)
    run.limits.wrapped_background = v_splat(size, <uint32_t>background)
    run.second_column = only_lane(size, 1)
    cdef Py_ssize_t lane = (run.image.width - 2) & (V_BYTES // size - 1)
    run.last_column_but_one = only_lane(size, lane)
    run.last_vector, run.last_lanes = run.image.width - 2 - lane, UINT64_MAX >> (63 - lane)


cdef inline void judge_and_store(
    const Pass* run, int size, Variant variant, const Cursor* at, Py_ssize_t x, bint at_border,
    Border border,
) noexcept nogil:
    """Store the winners and the doubts among one vector of pixels."""
    cdef Verdict verdict = judge(
        size, at.slots, x * size, &at.limits, variant != ANY or run.thin,
        variant == ANY and run.wide, at_border, border,
    )
    cdef uint64_t edges = verdict.edges & border.inside, doubts = verdict.doubts & border.inside
    memcpy(at.bits + (x >> 3), &edges, V_BYTES // size // 8)
    if variant != PLAIN:
        memcpy(at.doubts + (x >> 3), &doubts, V_BYTES // size // 8)


cdef inline Border border_of(const Pass* run, int size, bint is_first, bint is_last) noexcept nogil:
    cdef Border border
    border.top = border.left = border.right = v_splat(size, 0)
    border.inside = UINT64_MAX
    if is_first:
        border.left, border.inside = run.second_column, UINT64_MAX << 1
    if is_last:
        border.right, border.inside = run.last_column_but_one, border.inside & run.last_lanes
    return border


cdef inline void store_row_of_steps(const Panel* panel, int size, const Cursor* at) noexcept nogil:
    cdef Py_ssize_t x = panel.begin
    while x < panel.last:
        store_steps(size, at.upper, at.lower, at.slots.early, x, V_BYTES)
        x += V_BYTES // size
    store_last_steps(size, at.upper, at.lower, at.slots.early, x, panel.end, panel.one_vector)


cdef void judge_top_row(const Pass* run, const pixel* tag, Panel panel, Cursor at) noexcept nogil:
    cdef int size = sizeof(pixel)
    cdef Py_ssize_t x = 0
    cdef Border border
    while x < min(panel.end, PANEL_BYTES // size):
        border = border_of(run, size, panel.start + x == 0, x == panel.last)
        border.top = v_splat(size, 0xffff)
        judge_and_store(run, size, ANY, &at, x, True, border)
        x += V_BYTES // size


cdef inline void fetch_ahead(const Cursor* at, int size, Py_ssize_t x) noexcept nogil:
    """Panels defeat the processor's own guesses, and results are written in bursts."""
    prefetch(at.coming + x * size)
    prefetch_far(at.result + x)


cdef inline void judge_row(
    const Pass* run, int size, Variant variant, const Panel* panel, const Cursor* at
) noexcept nogil:
    """Judge a row, and store the steps of a later one on the way."""
    cdef Py_ssize_t lanes = V_BYTES // size, x = panel.begin + lanes
    fetch_ahead(at, size, 0)
    if panel.one_vector:
        store_last_steps(size, at.upper, at.lower, at.slots.early, 0, panel.end, True)
        judge_and_store(run, size, variant, at, 0, True, border_of(run, size, True, True))
        return
    store_steps(size, at.upper, at.lower, at.slots.early, panel.begin, V_BYTES)
    if not panel.start:
        judge_and_store(run, size, variant, at, 0, True, border_of(run, size, True, False))
    while x < panel.last:
        fetch_ahead(at, size, x)
        judge_and_store(run, size, variant, at, x, False, border_of(run, size, False, False))
        store_steps(size, at.upper, at.lower, at.slots.early, x, V_BYTES)
        x += lanes
    store_last_steps(size, at.upper, at.lower, at.slots.early, panel.last, panel.end, False)
    if panel.last < PANEL_BYTES // size:
        judge_and_store(run, size, variant, at, panel.last, True, border_of(run, size, False, True))


cdef inline void aim(Cursor* at, const Pass* run, Py_ssize_t y, Py_ssize_t offset) noexcept nogil:
    """Point at the rows whose steps are stored while row `y` is judged."""
    at.upper = at.lower = FLAT_ROW + MARGIN_BYTES
    if 0 <= y + 2 < run.image.height - 1:
        at.upper, at.lower = source_row(run, y + 2) + offset, source_row(run, y + 3) + offset


cdef inline void judge_panel(
    const Pass* run, const pixel* tag, Variant variant, Py_ssize_t first, Py_ssize_t until,
    Py_ssize_t start, uint64_t* bits,
) noexcept nogil:
    """Store the winners of one panel, in rows `first` to `until` - 1 inside the ring."""
    cdef int size = sizeof(pixel), k
    cdef Py_ssize_t span = PANEL_BYTES // size, y
    cdef Panel panel = Panel(
        start, -(V_BYTES // size) if start else 0, min(span + 1, run.image.width - 1 - start),
        min(run.last_vector - start, span), not run.last_vector,
    )
    cdef Cursor at
    at.limits, at.slots = run.limits, first_slots(run.slots)
    at.bits = <uint8_t*>bits + (start >> 3)
    for k in range(4 * SLOT_COUNT):
        (<pixel*>(run.slots + k * VERTICAL))[-1] = 0
        (<pixel*>(run.slots + k * VERTICAL))[panel.end] = 0
    for y in range(first - 4, max(first, 2)):
        aim(&at, run, y, start * size)
        store_row_of_steps(&panel, size, &at)
        if y == first:
            at.doubts = at.bits + 8 * run.buffer_words
            judge_top_row(run, tag, panel, at)
            at.bits += 8 * run.pitch
        at.slots = next_slots(at.slots)
    for y in range(max(first, 2), until):
        aim(&at, run, y, start * size)
        at.doubts, at.coming = at.bits + 8 * run.buffer_words, at.lower + 4 * run.source_stride
        at.result = run.out.data + (y - run.top) * run.out.row_stride + start
        judge_row(run, size, variant, &panel, &at)
        at.slots, at.bits = next_slots(at.slots), at.bits + 8 * run.pitch


cdef void find_winners(
    Pass* run, const pixel* tag, Py_ssize_t first, Py_ssize_t until, uint64_t* bits
) noexcept nogil:
    """Fill a row of `bits` for each of rows `first` to `until` - 1, inside the image or not."""
    cdef Py_ssize_t y, width = run.image.width, height = run.image.height
    cdef Py_ssize_t inner_first = min(max(first, 1), until)
    cdef Py_ssize_t inner_until = max(min(until, height - 1), inner_first)
    memset(bits, 0, (inner_first - first) * run.pitch * 8)
    memset(bits + (inner_until - first) * run.pitch, 0, (until - inner_until) * run.pitch * 8)
    if inner_first == inner_until or width < 3:
        return
    bits += (inner_first - first) * run.pitch
    if run.smooth:
        for y in range(max(run.smoothed_until, inner_first - 2), min(inner_until + 2, height)):
            smooth_row(
                <pixel*>nearest_row(&run.image, y - 1), <pixel*>row(&run.image, y),
                <pixel*>nearest_row(&run.image, y + 1), <pixel*>source_row(run, y), width,
            )
        run.smoothed_until = inner_until + 2
    cdef Py_ssize_t start = 0
    while start < width - 1:
        if run.wide or not run.thin:
            judge_panel(run, tag, ANY, inner_first, inner_until, start, bits)
        elif run.doubting:
            judge_panel(run, tag, DOUBTING, inner_first, inner_until, start, bits)
        else:
            judge_panel(run, tag, PLAIN, inner_first, inner_until, start, bits)
        start += PANEL_BYTES // sizeof(pixel)
    if run.doubting:
        for y in range(inner_first, inner_until):
            settle_row(run, tag, y, bits + (y - inner_first) * run.pitch)


cdef void grade_row(const Pass* run, const uint64_t* bits, Py_ssize_t y, float* out) noexcept nogil:
    cdef Py_ssize_t i, x
    cdef uint64_t word
    cdef int[4] d
    memset(out, 0, run.image.width * sizeof(float))
    for i in range(run.pitch):
        word = bits[i]
        while word:
            x = 64 * i + lowest_bit(word)
            word &= word - 1
            measure_at(run, y, x, d)
            out[x] = <float>min(
                (d[0] + d[1] + d[2] + d[3] - least_of(d)) / (765.0 * run.classes.scale), 1.0
            )


cdef void detect_frame(Pass* run, Py_ssize_t top) noexcept nogil:
    cdef Py_ssize_t done = 0, rows, y, known = 0, pitch = run.pitch
    cdef const uint64_t* edges = run.kept if run.despeckle else run.winners
    cdef uint64_t* fresh
    if not run.smooth:
        run.source = run.image.data
    run.smoothed_until = 0
    while done < run.out.height:
        rows = min(run.block_rows, run.out.height - done)
        y, fresh = top + done, run.winners + (known - 2) * pitch
        if run.image.itemsize == 1:
            find_winners(run, <uint8_t*>NULL, y - 2 + known, y + rows + 2, fresh)
        else:
            find_winners(run, <uint16_t*>NULL, y - 2 + known, y + rows + 2, fresh)
        if run.despeckle:
            despeckle_rows(run.winners, run.crowded, run.kept, rows, pitch)
        if run.out.itemsize == 1:
            unpack_rows(edges, pitch, run.out, done, rows)
        else:
            for y in range(rows):
                grade_row(run, edges + y * pitch, top + done + y, <float*>row(&run.out, done + y))
        memmove(run.winners - 2 * pitch, run.winners + (rows - 2) * pitch, 4 * pitch * 8)
        known = 4
        done += rows


def detect(image, out, Py_ssize_t top, tuple classes, bint smooth, bint thin, bint despeckle):
    cdef Pass run
    cdef char[SLOT_COUNT * SLOT_BYTES + 2 * MARGIN_BYTES] slots
    run.image, run.out = packed(borrow(image, False, True)), packed(borrow(out, True, True))
    check_band(&run.image, &run.out, top)
    run.classes = read_prototypes(classes, run.image.itemsize)
    run.top = top
    run.smooth, run.thin, run.despeckle = smooth, thin, despeckle
    run.slots = slots + MARGIN_BYTES + (-<size_t>slots & 63)
    run.pitch = (run.image.width + 63) // 64
    run.block_rows = min(SMOOTHED_ROWS - 8 if smooth else BLOCK_ROWS, run.out.height)
    run.source_stride, run.source_mask = run.image.row_stride, -1

    cdef Py_ssize_t words = (run.block_rows + 4) * run.pitch + 2 * SPARE_WORDS
    cdef Py_ssize_t smoothing_bytes = 0, _frame
    if smooth:
        run.source_stride = (run.pitch | 1) * 64 * run.image.itemsize
        run.source_mask = SMOOTHED_ROWS - 1
        smoothing_bytes = SMOOTHED_ROWS * run.source_stride + 64
    cdef uint64_t* memory = <uint64_t*>scratch(3 * words * 8 + smoothing_bytes)
    run.buffer_words = words
    run.winners = memory + SPARE_WORDS + 2 * run.pitch
    run.crowded, run.kept = run.winners + words, run.winners + 2 * words
    if smooth:
        run.source = <char*>(memory + 3 * words) + (-<size_t>(memory + 3 * words) & 63)
    with nogil:
        set_limits(&run)
        for _frame in range(run.image.frames):
            if _frame:
                run.image.data += run.image.frame_stride
                run.out.data += run.out.frame_stride
            detect_frame(&run, top)
        free(memory)
