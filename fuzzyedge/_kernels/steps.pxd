# CFED for one vector of pixels, in saturating lanes of the pixels' own width.
#
# A step is the absolute difference of two neighbours, and a feature is the sum of two steps in
# line. Neighbours in line share a step, which cancels when they compete, so the competition
# compares single steps and never overflows.
from libc.stdint cimport uint8_t, uint32_t
from libc.stdlib cimport abs

from fuzzyedge._kernels.planes cimport pixel
from fuzzyedge._kernels.simd cimport (
    V_BYTES, v_add, v_add_clamped, v_and, v_and_not, v_average, v_distance, v_equal, v_load,
    v_load_once, v_max, v_min, v_or, v_select, v_splat, v_store, v_sub, v_sub_clamped, v_top_bits,
    vec,
)


cdef enum:
    # Columns go in panels, so that the steps of five rows stay in the first-level cache.
    PANEL_BYTES = 1024
    MARGIN_BYTES = 64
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

cdef struct Limits:  # each is ready for `exceeds`
    vec background  # on the sum of the three largest features
    vec speckle  # on the smallest feature
    vec doubt  # on the largest: beyond it, the exact code decides
    vec surely_over, maybe_over, wrapped_background  # for `exceeds_background_wide`

cdef struct Border:  # all ones in the lanes next to the outermost ring
    vec top, left, right

cdef struct Line:  # the four steps along one direction; the pixel lies between the middle two
    vec first, second, third, fourth

cdef struct Verdict:  # one bit a lane
    uint32_t edges, doubts


cdef inline Slots first_slots(char* memory) noexcept nogil:
    return Slots(
        memory, memory + SLOT_BYTES, memory + 2 * SLOT_BYTES, memory + 3 * SLOT_BYTES,
        memory + 4 * SLOT_BYTES,
    )


cdef inline Slots next_slots(Slots slots) noexcept nogil:
    return Slots(slots.above, slots.here, slots.below, slots.early, slots.far)


cdef inline vec as_limit(int size, long long limit) noexcept nogil:
    """Prepare a limit from -1 up. No lane exceeds its greatest value, so that limit is lowered."""
    cdef long long most = (1 << 8 * size) - 2
    return v_splat(size, <uint32_t>(most - min(max(limit, -1), most)))


cdef inline vec exceeds(int size, vec value, vec limit) noexcept nogil:
    """The top bit of each lane tells whether value > limit: it is the carry of an average."""
    return v_average(size, value, limit)


cdef inline void store_steps(
    int size, const void* upper, const void* lower, char* slot, Py_ssize_t x
) noexcept nogil:
    cdef Py_ssize_t at = x * size
    cdef vec a = v_load_once(<char*>upper + at), b = v_load_once(<char*>upper + at + size)
    cdef vec c = v_load_once(<char*>lower + at), d = v_load_once(<char*>lower + at + size)
    slot += at
    v_store(slot + DIAGONAL, v_distance(size, a, d))
    v_store(slot + VERTICAL, v_distance(size, a, c))
    v_store(slot + ANTIDIAGONAL, v_distance(size, b, c))
    v_store(slot + HORIZONTAL, v_distance(size, a, b))


cdef inline void store_steps_row(
    const pixel* upper, const pixel* lower, char* slot, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """Fill indices start to stop - 1 of a slot. No pixel beyond `stop` is read."""
    cdef int size = sizeof(pixel)
    cdef Py_ssize_t lanes = V_BYTES // size, x = start
    if stop - start < lanes:
        for x in range(start, stop):
            (<pixel*>(slot + DIAGONAL))[x] = abs(upper[x] - lower[x + 1])
            (<pixel*>(slot + VERTICAL))[x] = abs(upper[x] - lower[x])
            (<pixel*>(slot + ANTIDIAGONAL))[x] = abs(upper[x + 1] - lower[x])
            (<pixel*>(slot + HORIZONTAL))[x] = abs(upper[x] - upper[x + 1])
        return
    while x < stop - lanes:
        store_steps(size, upper, lower, slot, x)
        x += lanes
    store_steps(size, upper, lower, slot, stop - lanes)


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


cdef inline vec exceeds_background_wide(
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
    return v_or(
        exceeds(size, eighth, limits.surely_over),
        v_and(exceeds(size, eighth, limits.maybe_over), room),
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

    cdef vec edges
    if wide:
        edges = exceeds_background_wide(size, one, two, three, four, least, limits)
    else:
        edges = v_add_clamped(size, v_add_clamped(size, high12, high34), v_max(size, low12, low34))
        edges = exceeds(size, edges, limits.background)

    cdef Verdict verdict
    verdict.doubts = v_top_bits(size, exceeds(size, v_max(size, high12, high34), limits.doubt))

    # The class is the first direction of least change. It competes at right angles to that.
    cdef vec is1 = v_equal(size, low12, d1), is3 = v_equal(size, low34, d3)
    cdef vec is12 = v_equal(size, least, low12), zero = v_splat(size, 0)
    cdef vec ahead = v_select(
        is12,
        v_select(
            is1,
            lead(size, three, at_border, v_or(border.top, border.right)),
            lead(size, four, at_border, border.left),
        ),
        v_select(
            is3,
            lead(size, one, at_border, v_or(border.top, border.left)),
            lead(size, two, at_border, border.top),
        ),
    )
    cdef vec behind = v_select(
        is12,
        v_select(is1, lag(size, three), lag(size, four)),
        v_select(is3, lag(size, one), lag(size, two)),
    )
    if thin:
        edges = v_and_not(v_and(edges, v_equal(size, behind, zero)), v_equal(size, ahead, zero))

    verdict.edges = v_top_bits(size, v_or(edges, exceeds(size, least, limits.speckle)))
    return verdict


cdef inline vec only_lane(int size, Py_ssize_t lane) noexcept nogil:
    cdef uint8_t[64] lanes
    v_store(lanes, v_splat(1, 0))
    lanes[lane * size] = lanes[lane * size + size - 1] = 255
    return v_load(lanes)
