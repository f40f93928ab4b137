"""The competitive detector, fused into one pass over blocks of rows.

Vectors classify by the nearest prototype and compete (steps.pxd). The few pixels for which the
widths could change that go to the exact scalar code (prototypes.pxd). The winners are despeckled
as bits (bitrows.pxd).
"""
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memmove, memset

from fuzzyedge._kernels.bitrows cimport despeckle_rows, unpack_row
from fuzzyedge._kernels.planes cimport (
    Plane, borrow, check_band, nearest_row, packed, pixel, row, scratch,
)
from fuzzyedge._kernels.prototypes cimport (
    BACKGROUND, SPECKLE, UNIT, Prototypes, class_of, cutoff, measure, product_is_less,
    read_prototypes, smooth_row, square,
)
from fuzzyedge._kernels.simd cimport V_BYTES, lowest_bit, v_splat, vec
from fuzzyedge._kernels.steps cimport (
    MARGIN_BYTES, PANEL_BYTES, SLOT_BYTES, VERTICAL, Border, Limits, Slots, Verdict, as_limit,
    judge, only_lane, store_steps_row,
)


cdef enum:
    BLOCK_ROWS = 64
    SMOOTHED_ROWS = 32  # a ring that holds a block and four rows either side
    SLOT_COUNT = 5  # steps are stored a row early, since loading them at once would stall

cdef struct Pass:
    Plane image, out
    Prototypes classes
    Limits limits
    vec second_column, last_column_but_one
    bint smooth, thin, despeckle
    bint wide  # the background limit does not fit a lane
    bint exact  # the nearest prototype is no guide, so every doubt is decided from the start
    # The rows that are classified: the image's own, or a ring of smoothed ones.
    char* source
    Py_ssize_t source_stride, source_mask, smoothed_until
    void* smoothing_sums
    char* slots
    Py_ssize_t pitch, block_rows  # words in a row of bits, and rows in a block
    uint64_t* winners  # these three point at the block's first row
    uint64_t* crowded
    uint64_t* kept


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


cdef inline int least_of(const int* d) noexcept nogil:
    return min(min(d[0], d[1]), min(d[2], d[3]))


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


cdef inline bint within_cutoff(const Prototypes* classes, const int* d) noexcept nogil:
    """Whether the nearest edge prototype is closer than the one width."""
    cdef int64_t least = UNIT * least_of(d)
    cdef int64_t distance = min(square(least - classes.lo) - square(least - classes.hi), 0)
    cdef int k
    for k in range(4):
        distance += square(UNIT * d[k] - classes.hi)
    return distance < cutoff(classes, SPECKLE)


cdef uint32_t settle(const Pass* run, Py_ssize_t y, Py_ssize_t x, uint32_t doubts) noexcept nogil:
    """Those of the doubtful pixels that are edges."""
    cdef uint32_t edges = 0, found
    cdef int[4] d
    cdef int lane
    while doubts:
        lane = lowest_bit(doubts)
        doubts &= doubts - 1
        measure_at(run, y, x + lane, d)
        found = is_edge(run, y, x + lane, d) if run.exact else within_cutoff(&run.classes, d)
        edges |= found << lane
    return edges


cdef bint beyond_doubt(const Pass* run, int64_t largest) noexcept nogil:
    """Whether the vectors are right for every pixel with no feature above `largest`."""
    cdef const Prototypes* classes = &run.classes
    cdef int64_t most = UNIT * largest, worst
    cdef int k
    if not run.exact:
        # No such pixel is farther from an edge prototype than a corner of the box is.
        worst = max(square(most - classes.hi), square(classes.hi))
        return 3 * worst + max(worst, square(classes.lo)) < cutoff(classes, SPECKLE)
    if most >= classes.hi:
        return False
    worst = 4 * max(square(most - classes.lo), square(classes.lo))
    for k in range(1, 6):
        if product_is_less(
            3 * square(classes.hi - most), classes.widths_squared[BACKGROUND],
            worst, classes.widths_squared[k],
        ):
            return False
    return True


cdef void set_limits(Pass* run) noexcept nogil:
    cdef int size = run.image.itemsize
    cdef int64_t most = (1 << 8 * size) - 1, total = run.classes.lo + run.classes.hi
    cdef int64_t background = 3 * total // (2 * UNIT), speckle = total // (2 * UNIT)
    cdef int64_t safe = -1, stride = (most + 1) // 2
    run.exact = not run.classes.uniform or speckle >= most
    run.wide = background >= most
    if run.exact or run.classes.bounded:
        while stride:
            if beyond_doubt(run, safe + stride):
                safe += stride
            stride //= 2
    run.limits.doubt = as_limit(size, safe)
    run.limits.background = as_limit(size, background)
    run.limits.speckle = as_limit(size, speckle)
    run.limits.surely_over = as_limit(size, background // 8 + 3)
    run.limits.maybe_over = as_limit(size, background // 8 - 2)
    run.limits.wrapped_background = v_splat(size, <uint32_t>background)
    run.second_column = only_lane(size, 1)
    run.last_column_but_one = only_lane(size, (run.image.width - 2) % (V_BYTES // size))


cdef inline void judge_and_store(
    const Pass* run, int size, bint plain, Slots slots, const Limits* limits, uint8_t* bits,
    Py_ssize_t y, Py_ssize_t start, Py_ssize_t x, bint at_border, Border border, uint32_t inside,
) noexcept nogil:
    """Store the winners among one vector of pixels, `x` from the panel's `start`."""
    cdef Verdict verdict = judge(
        size, slots, x * size, limits, plain or run.thin, not plain and run.wide, at_border, border
    )
    cdef uint32_t edges = verdict.edges & inside, doubts = verdict.doubts & inside
    if not plain and run.exact:
        edges = settle(run, y, start + x, doubts) if doubts else 0
    elif not plain and run.classes.bounded and edges & doubts:
        edges = edges & ~doubts | settle(run, y, start + x, edges & doubts)
    memcpy(bits + (x >> 3), &edges, V_BYTES // size // 8)


cdef inline void judge_row(
    const Pass* run, int size, bint plain, Slots slots, uint8_t* bits, Py_ssize_t y,
    Py_ssize_t start, Py_ssize_t stop,
) noexcept nogil:
    """Store the winners of row `y` in one panel. `plain` drops the code of every option."""
    cdef Limits limits = run.limits
    cdef Py_ssize_t lanes = V_BYTES // size, x = 0
    cdef Py_ssize_t last = ((run.image.width - 2) & -lanes) - start
    cdef Py_ssize_t end = min(stop - start, last + 1), plain_end = min(end, last) if y > 1 else 0
    cdef uint32_t inside
    cdef Border border
    cdef vec zero = v_splat(size, 0)
    border.top = v_splat(size, 0xffff if y == 1 else 0)
    while x < end:
        if start + x > 0:
            while x < plain_end:
                judge_and_store(
                    run, size, plain, slots, &limits, bits, y, start, x, False, border, ~0u
                )
                x += lanes
            if x >= end:
                break
        inside = ~0u
        border.left = border.right = zero
        if start + x == 0:
            border.left = run.second_column
            inside = ~1u
        if x == last:
            border.right = run.last_column_but_one
            inside &= ~0u >> (31 - ((run.image.width - 2) & (lanes - 1)))
        judge_and_store(run, size, plain, slots, &limits, bits, y, start, x, True, border, inside)
        x += lanes


cdef inline void judge_panel(
    const Pass* run, const pixel* tag, bint plain, Py_ssize_t first, Py_ssize_t until,
    Py_ssize_t start, Py_ssize_t stop, uint64_t* bits,
) noexcept nogil:
    """Store the winners of rows `first` to `until` - 1, which are all inside the ring."""
    cdef int size = sizeof(pixel), k
    cdef Py_ssize_t y, width = run.image.width, height = run.image.height
    cdef Py_ssize_t begin = -(V_BYTES // size) if start else 0
    cdef Py_ssize_t end = min(stop + 1, width - 1) - start
    cdef Slots slots = Slots(
        run.slots, run.slots + SLOT_BYTES, run.slots + 2 * SLOT_BYTES, run.slots + 3 * SLOT_BYTES
    )
    cdef char* early = run.slots + 4 * SLOT_BYTES
    for k in range(4 * SLOT_COUNT):
        (<pixel*>(run.slots + k * VERTICAL))[-1] = 0
        (<pixel*>(run.slots + k * VERTICAL))[end] = 0
    for y in range(first - 4, until):
        if 0 <= y + 2 < height - 1 and y + 1 < until:
            store_steps_row(
                <pixel*>source_row(run, y + 2) + start, <pixel*>source_row(run, y + 3) + start,
                early, begin, end,
            )
        elif y + 1 < until:
            for k in range(4):
                memset(early + k * VERTICAL + begin * size, 0, (end - begin) * size)
        if y >= first:
            judge_row(
                run, size, plain, slots, <uint8_t*>(bits + (y - first) * run.pitch) + start // 8,
                y, start, stop,
            )
        slots, early = Slots(slots.above, slots.here, slots.below, early), slots.far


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
                run.smoothing_sums,
            )
        run.smoothed_until = inner_until + 2
    cdef Py_ssize_t start = 0, stop
    while start < width - 1:
        stop = start + PANEL_BYTES // sizeof(pixel)
        if run.thin and not (run.wide or run.exact or run.classes.bounded):
            judge_panel(run, tag, True, inner_first, inner_until, start, stop, bits)
        else:
            judge_panel(run, tag, False, inner_first, inner_until, start, stop, bits)
        start = stop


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
    cdef Py_ssize_t done = 0, rows, y, known = 0, pitch = run.pitch, width = run.image.width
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
        for y in range(rows):
            if run.out.itemsize == 1:
                unpack_row(edges + y * pitch, <uint8_t*>row(&run.out, done + y), width)
            else:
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
    run.smooth, run.thin, run.despeckle = smooth, thin, despeckle
    run.slots = slots + MARGIN_BYTES + (-<size_t>slots & 63)
    run.pitch = (run.image.width + 63) // 64
    run.block_rows = min(SMOOTHED_ROWS - 8 if smooth else BLOCK_ROWS, run.out.height)
    run.source_stride, run.source_mask = run.image.row_stride, -1

    cdef Py_ssize_t words = (run.block_rows + 4) * run.pitch + 2, smoothing_bytes = 0, _frame
    if smooth:
        run.source_stride = (run.pitch | 1) * 64 * run.image.itemsize
        run.source_mask = SMOOTHED_ROWS - 1
        smoothing_bytes = SMOOTHED_ROWS * run.source_stride + 4 * (run.image.width + 2)
    cdef uint64_t* memory = <uint64_t*>scratch(3 * words * 8 + smoothing_bytes)
    run.winners = memory + 1 + 2 * run.pitch
    run.crowded, run.kept = run.winners + words, run.winners + 2 * words
    if smooth:
        run.source = <char*>(memory + 3 * words)
        run.smoothing_sums = run.source + SMOOTHED_ROWS * run.source_stride
    with nogil:
        set_limits(&run)
        for _frame in range(run.image.frames):
            if _frame:
                run.image.data += run.image.frame_stride
                run.out.data += run.out.frame_stride
            detect_frame(&run, top)
        free(memory)
