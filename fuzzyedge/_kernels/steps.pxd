# CFED for one vector of pixels, in saturating lanes of the pixels' own width.
#
# A step is the absolute difference of two neighbours, and a feature is the sum of two steps in
# line. Neighbours in line share a step, which cancels when they compete, so the competition
# compares single steps and never overflows.
from libc.stdint cimport uint8_t, uint64_t

from fuzzyedge._kernels.simd cimport (
    V_BYTES, V_HAS_MASKS, f_and, f_and_not, f_bits, f_or, flags, v_add, v_add_clamped, v_and,
    v_average, v_distance, v_equal, v_exceeds, v_load, v_load_first, v_load_once, v_max, v_min,
    v_or, v_select, v_splat, v_store, v_sub, v_sub_clamped, v_top_bits, vec,
)


cdef enum:
    # Columns go in panels, so that the steps of five rows stay in the first-level cache.
    PANEL_BYTES = 1024
    MARGIN_BYTES = 128  # a vector on either side
    # A slot holds one row's steps in the four directions. Index x is the 2x2 square whose top
    # left pixel is x, and a step that leaves the image is 0.
    DIAGONAL = 0
    VERTICAL = PANEL_BYTES + MARGIN_BYTES
    ANTIDIAGONAL = 2 * VERTICAL
    HORIZONTAL = 3 * VERTICAL
    SLOT_BYTES = 4 * VERTICAL
    SLOT_COUNT = 5

cdef struct Slots:  # rows y - 2 to y + 2
    char* far
    char* above
    char* here
    char* below
    char* early  # stored a row before it is needed, since loading it at once would stall

cdef struct Limits:  # each is ready for `v_exceeds`
    vec background  # on the sum of the three largest features
    vec speckle  # on the smallest feature
    vec doubt  # on the largest: beyond it, the exact code decides
    vec surely_over, maybe_over, wrapped_background  # for `exceeds_background_wide`

cdef struct Border:
    vec top, left, right  # all ones in the lanes next to the outermost ring
    uint64_t inside  # a bit for each lane that is inside the ring

cdef struct Line:  # the four steps along one direction; the pixel lies between the middle two
    vec first, second, third, fourth

cdef struct Verdict:  # one bit a lane
    uint64_t edges, doubts


cdef inline Slots first_slots(char* memory) noexcept nogil:
    return Slots(
        memory, memory + SLOT_BYTES, memory + 2 * SLOT_BYTES, memory + 3 * SLOT_BYTES,
        memory + 4 * SLOT_BYTES,
    )


cdef inline Slots next_slots(Slots slots) noexcept nogil:
    return Slots(slots.above, slots.here, slots.below, slots.early, slots.far)


cdef inline void store_steps(
    int size, const void* upper, const void* lower, char* slot, Py_ssize_t x, int count
) noexcept nogil:
    """Fill a vector of a slot from index x on: `count` bytes of steps, and then zeros."""
    cdef const char* above = <char*>upper + x * size
    cdef const char* below = <char*>lower + x * size
    cdef vec a = v_load_first(above, count), b = v_load_first(above + size, count)
    cdef vec c = v_load_first(below, count), d = v_load_first(below + size, count)
    slot += x * size
    v_store(slot + DIAGONAL, v_distance(size, a, d))
    v_store(slot + VERTICAL, v_distance(size, a, c))
    v_store(slot + ANTIDIAGONAL, v_distance(size, b, c))
    v_store(slot + HORIZONTAL, v_distance(size, a, b))


cdef inline void store_last_steps(
    int size, const void* upper, const void* lower, char* slot, Py_ssize_t x, Py_ssize_t stop,
    bint is_first,
) noexcept nogil:
    """Fill indices x to stop - 1, a vector at most. No pixel beyond `stop` is read."""
    if V_HAS_MASKS or is_first:
        store_steps(size, upper, lower, slot, x, (stop - x) * size)
    else:
        store_steps(size, upper, lower, slot, stop - V_BYTES // size, V_BYTES)


cdef inline Line load_line(
    const char* a, const char* b, const char* c, const char* d, Py_ssize_t at, int advance
) noexcept nogil:
    cdef Line line
    line.first = v_load(a + at)
    line.second = v_load_once(b + at + advance)
    line.third = v_load_once(c + at + 2 * advance)
    line.fourth = v_load(d + at + 3 * advance)
    return line


cdef inline vec lead(int size, Line line, bint at_border, vec after_ring) noexcept nogil:
    """Not 0 where the feature beats that of the neighbour before, which is 0 on the ring."""
    cdef vec margin = v_sub_clamped(size, line.third, line.first)
    return v_or(margin, v_and(line.second, after_ring)) if at_border else margin


cdef inline vec lag(int size, Line line) noexcept nogil:
    """Not 0 where the feature is less than that of the neighbour after."""
    return v_sub_clamped(size, line.fourth, line.second)


cdef inline flags exceeds_background_wide(
    int size, Line a, Line b, Line c, Line d, vec least, const Limits* limits
) noexcept nogil:
    """The background test, where its limit does not fit a lane.

    Averages give an eighth of the sum to within 2, which settles all but close calls. For those
    the sum's low bits are enough.
    """
    cdef vec zero = v_splat(size, 0)
    cdef vec eighth = v_average(
        size,
        v_average(size, v_average(size, a.second, a.third), v_average(size, b.second, b.third)),
        v_average(size, v_average(size, c.second, c.third), v_average(size, d.second, d.third)),
    )
    cdef vec total = v_add(
        size,
        v_add(size, v_add(size, a.second, a.third), v_add(size, b.second, b.third)),
        v_add(size, v_add(size, c.second, c.third), v_add(size, d.second, d.third)),
    )
    cdef vec room = v_sub(size, v_add(size, limits.wrapped_background, least), total)
    least = v_average(size, v_average(size, v_average(size, least, zero), zero), zero)
    eighth = v_sub_clamped(size, eighth, least)
    return f_or(
        v_exceeds(size, eighth, limits.surely_over),
        f_and(v_exceeds(size, eighth, limits.maybe_over), v_top_bits(size, room)),
    )


cdef inline Verdict judge(
    int size, Slots slots, Py_ssize_t at, const Limits* limits, bint thin, bint wide,
    bint at_border, Border border,
) noexcept nogil:
    """Classify by the nearest prototype, and compete. `at` is in bytes from the panel's start."""
    cdef char* far = slots.far
    cdef char* above = slots.above
    cdef char* here = slots.here
    cdef Line one = load_line(far, above, here, slots.below, at + DIAGONAL - 2 * size, size)
    cdef Line two = load_line(far, above, here, slots.below, at + VERTICAL, 0)
    cdef Line three = load_line(far, above, here, slots.below, at + ANTIDIAGONAL + size, -size)
    cdef Line four = load_line(here, here, here, here, at + HORIZONTAL - 2 * size, size)

    cdef vec d1 = v_add_clamped(size, one.second, one.third)
    cdef vec d2 = v_add_clamped(size, two.second, two.third)
    cdef vec d3 = v_add_clamped(size, three.second, three.third)
    cdef vec d4 = v_add_clamped(size, four.second, four.third)
    cdef vec low12 = v_min(size, d1, d2), high12 = v_max(size, d1, d2)
    cdef vec low34 = v_min(size, d3, d4), high34 = v_max(size, d3, d4)
    cdef vec least = v_min(size, low12, low34)

    # The class is the first direction of least change. It competes at right angles to that.
    cdef flags is1 = v_equal(size, low12, d1), is3 = v_equal(size, low34, d3)
    cdef flags is12 = v_equal(size, least, low12)
    cdef vec zero = v_splat(size, 0)
    cdef vec ahead = v_select(
        size, is12,
        v_select(
            size, is1,
            lead(size, three, at_border, v_or(border.top, border.right)),
            lead(size, four, at_border, border.left),
        ),
        v_select(
            size, is3,
            lead(size, one, at_border, v_or(border.top, border.left)),
            lead(size, two, at_border, border.top),
        ),
    )
    cdef vec behind = v_select(
        size, is12,
        v_select(size, is1, lag(size, three), lag(size, four)),
        v_select(size, is3, lag(size, one), lag(size, two)),
    )

    # The longest chain is above, and starts first; this fills the wait.
    cdef vec total
    cdef flags edges
    if wide:
        edges = exceeds_background_wide(size, one, two, three, four, least, limits)
    else:
        total = v_add_clamped(size, v_add_clamped(size, high12, high34), v_max(size, low12, low34))
        edges = v_exceeds(size, total, limits.background)

    cdef Verdict verdict
    verdict.doubts = f_bits(size, v_exceeds(size, v_max(size, high12, high34), limits.doubt))
    if thin:
        edges = f_and_not(f_and(edges, v_equal(size, behind, zero)), v_equal(size, ahead, zero))

    verdict.edges = f_bits(size, f_or(edges, v_exceeds(size, least, limits.speckle)))
    return verdict


cdef inline vec only_lane(int size, Py_ssize_t lane) noexcept nogil:
    cdef uint8_t[64] lanes
    v_store(lanes, v_splat(1, 0))
    lanes[lane * size] = lanes[lane * size + size - 1] = 255
    return v_load(lanes)
