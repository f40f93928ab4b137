"""Joins each free end to a line nearby."""
from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t, uint64_t
from libc.stdlib cimport abs

from fuzzyedge._kernels.common.planes cimport Plane, readable, row, table_of
from fuzzyedge._kernels.common.scratch cimport (
    Scratch, close_scratch, open_scratch, take, take_zeros,
)
from fuzzyedge._kernels.simd.vectors cimport lowest_bit


cdef enum:
    NEAR = 6  # a target within this has a search of its own, and those beyond share a survey
    SIDES = 0o252  # the four neighbours in a neighbourhood that are not diagonal

cdef struct Offset:  # a row of the twin's `offsets`
    int16_t down, right
    int16_t across_down, across_right  # the part of it that is at right angles to the end's line

cdef struct Visit:
    Py_ssize_t place
    int32_t down, right, steps

cdef struct Survey:  # a breadth-first search from one end, which goes on as far as it is asked to
    Visit* queue
    Py_ssize_t head, count, side
    uint16_t* distances  # a square with the end in its middle: 1 more than the steps, or 0

cdef struct Search:
    Canvas canvas
    Plane offsets
    const uint8_t* sectors
    Py_ssize_t* places  # each offset as a difference of places
    Visit* queue
    Survey* survey


cdef inline bint is_one(unsigned bits) noexcept nogil:
    """Whether exactly one bit is set."""
    return bits != 0 and not bits & bits - 1


cdef inline int distance_of(int down, int right) noexcept nogil:
    """The distance in steps to any of the eight neighbours."""
    return max(abs(down), abs(right))


cdef inline int longest_way(int distance) noexcept nogil:
    """A way along the lines of up to so many steps makes a bridge of this length needless."""
    return 2 * distance + 4


cdef inline Visit tail_of(const Canvas* canvas, Py_ssize_t end) noexcept nogil:
    """Walk back from a free end, `TAIL` pixels or as far as a junction or the other end."""
    cdef Visit tail = Visit(end, 0, 0, 0)
    cdef unsigned onward = links_of(canvas, end)
    cdef int direction
    while tail.steps < TAIL and is_one(onward):
        direction = lowest_bit(onward)
        tail.place += step_to(canvas, direction)
        tail.down, tail.right = tail.down + DOWN[direction], tail.right + RIGHT[direction]
        tail.steps += 1
        onward = links_of(canvas, tail.place) & ~(256 >> direction)  # all but the way back
    return tail


cdef bint is_within(
    const Canvas* canvas, Survey* survey, Py_ssize_t end, Offset to, int most
) noexcept nogil:
    """Whether the lines lead there in `most` steps."""
    cdef Visit* queue = survey.queue
    cdef Visit at, onward
    cdef uint16_t* distance
    cdef const uint16_t* target = survey.distances + to.down * survey.side + to.right
    cdef Py_ssize_t k
    cdef unsigned near
    cdef int direction
    if not survey.count or queue[0].place != end:
        for k in range(1, survey.count):
            survey.distances[queue[k].down * survey.side + queue[k].right] = 0
        queue[0], survey.distances[0], survey.head, survey.count = Visit(end, 0, 0, 0), 1, 0, 1
    while not target[0] and survey.head < survey.count and queue[survey.head].steps < most:
        at = queue[survey.head]
        survey.head += 1
        near = neighbors_of(canvas, at.place)
        while near:
            direction = lowest_bit(near)
            near &= near - 1
            onward = Visit(
                at.place + step_to(canvas, direction), at.down + DOWN[direction],
                at.right + RIGHT[direction], at.steps + 1,
            )
            distance = survey.distances + onward.down * survey.side + onward.right
            if not distance[0]:
                distance[0], queue[survey.count] = onward.steps + 1, onward
                survey.count += 1
    return 0 < target[0] <= most + 1


cdef bint is_own(const Search* search, Py_ssize_t end, Offset to) noexcept nogil:
    """Whether the lines already lead there by a way that is hardly longer."""
    cdef const Canvas* canvas = &search.canvas
    cdef Visit* queue = search.queue
    cdef Visit at, onward
    cdef Py_ssize_t head = 0, count = 1
    cdef int most = longest_way(distance_of(to.down, to.right)), direction
    cdef unsigned near
    cdef bint found = False
    if most > longest_way(NEAR):
        return is_within(canvas, search.survey, end, to, most)
    queue[0] = Visit(end, to.down, to.right, 0)  # each holds the way that is left
    clear_bit(canvas.words, end)
    while head < count and not found:
        at = queue[head]
        head += 1
        near = neighbors_of(canvas, at.place)
        while near:
            direction = lowest_bit(near)
            near &= near - 1
            onward = Visit(
                at.place + step_to(canvas, direction), at.down - DOWN[direction],
                at.right - RIGHT[direction], at.steps + 1,
            )
            if onward.steps + distance_of(onward.down, onward.right) <= most:
                found |= not (onward.down | onward.right)
                clear_bit(canvas.words, onward.place)
                queue[count] = onward
                count += 1
    for head in range(count):
        set_bit(canvas.words, queue[head].place)
    return found


cdef inline bint runs_alongside(const Canvas* canvas, Visit tail, Offset to) noexcept nogil:
    """Whether the line there passes the tail at the same distance, as a bar's far side does."""
    cdef Py_ssize_t abreast = tail.place + to.across_down * canvas.stride + to.across_right
    return (
        distance_of(to.across_down, to.across_right) >= 2
        and (is_set(canvas.words, abreast) or neighbors_of(canvas, abreast) & SIDES != 0)
    )


cdef inline bint may_be_own(Visit tail, Offset to) noexcept nogil:
    """Whether a short way along the lines could lead there, past the tail or before its end."""
    cdef int from_end = distance_of(to.down, to.right)
    cdef int from_tail = distance_of(to.down - tail.down, to.right - tail.right)
    return tail.steps + from_tail <= longest_way(from_end) or from_end + from_tail <= tail.steps


cdef inline Offset snapped(const Search* search, Py_ssize_t end, Offset to) noexcept nogil:
    """Go to a free end next to the target instead, which would otherwise be left as a spur."""
    cdef const Canvas* canvas = &search.canvas
    cdef Py_ssize_t target = end + to.down * canvas.stride + to.right
    cdef unsigned near = neighbors_of(canvas, target)
    cdef int direction
    if is_one(near):
        return to
    while near:
        direction = lowest_bit(near)
        near &= near - 1
        if is_one(neighbors_of(canvas, target + step_to(canvas, direction))):
            return Offset(to.down + DOWN[direction], to.right + RIGHT[direction], 0, 0)
    return to


cdef inline Py_ssize_t share_of(int length, int step, int steps) noexcept nogil:
    """`length * step / steps`, rounded half away from 0."""
    cdef int rounded = (2 * abs(length) * step + steps) // (2 * steps)
    return rounded if length >= 0 else -rounded


cdef Py_ssize_t join_end(const Search* search, Py_ssize_t end) noexcept nogil:
    """Draw a bridge from a free end if there is a place for it. Returns its far end, or 0."""
    cdef const Canvas* canvas = &search.canvas
    cdef Visit tail = tail_of(canvas, end)
    cdef Py_ssize_t sector = search.sectors[(tail.down + TAIL) * (2 * TAIL + 1) + tail.right + TAIL]
    cdef const Offset* offsets = <Offset*>row(&search.offsets, sector)
    cdef const Py_ssize_t* places = search.places + sector * search.offsets.width
    cdef Py_ssize_t k
    cdef Offset to
    cdef int step, steps
    for k in range(search.offsets.width):
        if not is_set(canvas.words, end + places[k]):
            continue
        to = offsets[k]
        if runs_alongside(canvas, tail, to) or (may_be_own(tail, to) and is_own(search, end, to)):
            continue
        to = snapped(search, end, to)
        steps = distance_of(to.down, to.right)
        for step in range(1, steps):
            set_bit(
                canvas.words,
                end + share_of(to.down, step, steps) * canvas.stride
                + share_of(to.right, step, steps),
            )
        return end + to.down * canvas.stride + to.right
    return 0


def bridge(bits, int gap, sectors, offsets):
    """Draw a straight bridge from each free end in turn, to the first pixel that suits it.

    Twin: `_reference.lines.bridge.bridge`.
    """
    cdef Search search
    search.canvas, search.offsets = read_canvas(bits, gap + TAIL + 4), readable(offsets)
    search.sectors = <const uint8_t*>table_of(sectors, (2 * TAIL + 1) ** 2, 1)
    if (search.offsets.channels, search.offsets.itemsize) != (4, 2):
        raise ValueError("the offsets have the wrong shape or dtype")
    cdef const Canvas* canvas = &search.canvas
    cdef Scratch scratch = open_scratch()
    cdef Py_ssize_t count, k, place, size = search.offsets.height * search.offsets.width
    cdef Py_ssize_t* listed = list_words(canvas, &count, &scratch)
    cdef uint64_t* ends = <uint64_t*>take(&scratch, 8 * count)
    search.places = <Py_ssize_t*>take(&scratch, size * sizeof(Py_ssize_t))
    search.queue = <Visit*>take(&scratch, (2 * longest_way(NEAR) + 1) ** 2 * sizeof(Visit))
    cdef Py_ssize_t side = 2 * longest_way(gap + 1) + 1
    cdef Survey survey = Survey(
        <Visit*>take(&scratch, side * side * sizeof(Visit)), 0, 0, side,
        <uint16_t*>take_zeros(&scratch, 2 * side * side) + side * side // 2,
    )
    search.survey = &survey
    cdef const Offset* table = <Offset*>search.offsets.data
    with nogil:
        for k in range(size):
            search.places[k] = table[k].down * canvas.stride + table[k].right
        for k in range(count):
            ends[k] = canvas.words[listed[k]] & ~two_neighbors(around_word(canvas, listed[k]))
        for k in range(count):
            while ends[k]:
                place = 64 * listed[k] + lowest_bit(ends[k])
                ends[k] &= ends[k] - 1
                # A bridge that reaches a lone pixel makes a free end of it.
                while place and is_one(neighbors_of(canvas, place)):
                    place = join_end(&search, place)
        close_scratch(&scratch)
