"""Closes the small gaps in the lines that were kept, and thins them.

Unlike the steps of `link`, these look only at the map as it was before, and do a fixed amount of
work. So their reach is finite, and a band or a chunk gives the same lines as the whole picture.
"""
from libc.stdint cimport int8_t, uint64_t
from libc.stdlib cimport abs

from fuzzyedge._kernels.common.planes cimport Plane, readable
from fuzzyedge._kernels.simd.vectors cimport lowest_bit


cdef enum:
    TAIL_SIDE = 2 * TAIL_LENGTH + 1

cdef struct Target:  # a place, relative to a free end, to which a bridge may lead
    int8_t down, right
    int8_t is_ahead

cdef struct Targets:
    const Target* first
    Py_ssize_t count  # for each place of the tail
    Py_ssize_t reach

cdef struct Bridger:
    Canvas lines
    Targets targets
    uint64_t* ends
    uint64_t* bridged  # the lines with their bridges
    Py_ssize_t height, width


cdef Targets read_targets(object table) except *:
    cdef Plane plane = readable(table)
    if (plane.height != TAIL_SIDE * TAIL_SIDE or plane.channels != 3 or plane.itemsize != 1
            or plane.row_stride != 3 * plane.width):
        raise ValueError("the table of targets has the wrong shape or dtype")
    cdef Targets targets = Targets(<Target*>plane.data, plane.width, 0)
    cdef Py_ssize_t k
    for k in range(plane.height * plane.width):
        targets.reach = max(targets.reach, abs(targets.first[k].down), abs(targets.first[k].right))
    return targets


cdef inline bint has_one_bit(unsigned bits) noexcept nogil:
    return bits != 0 and bits & (bits - 1) == 0


cdef inline uint64_t one_link(Around a) noexcept nogil:
    cdef uint64_t first = a.north | a.north_west & ~a.west
    cdef uint64_t second = a.east | a.north_east & ~a.north
    cdef uint64_t third = a.south | a.south_east & ~a.east
    cdef uint64_t fourth = a.west | a.south_west & ~a.south
    return (first | second | third | fourth) & ~two_of(first, second, third, fourth)


cdef inline const Target* targets_of(const Bridger* bridger, Py_ssize_t end) noexcept nogil:
    """Walk back along the end's line, and look up where an end with such a tail may go."""
    cdef unsigned onward = links_of(&bridger.lines, end)
    cdef int direction, _, down = TAIL_LENGTH, right = TAIL_LENGTH
    for _ in range(TAIL_LENGTH):
        direction = lowest_bit(onward)
        down, right = down + DOWN[direction], right + RIGHT[direction]
        end += step_to(&bridger.lines, direction)
        onward = links_of(&bridger.lines, end) & ~(256 >> direction)
        if not has_one_bit(onward):
            break
    return bridger.targets.first + (down * TAIL_SIDE + right) * bridger.targets.count


cdef inline int rounded_part(int whole, int k, int parts) noexcept nogil:
    """`whole * k / parts`, with halves rounded up, so that both ends draw the same bridge."""
    return (2 * whole * k + parts + 2 * parts * parts) // (2 * parts) - parts


cdef void draw_bridge(const Bridger* bridger, Py_ssize_t end, Target target) noexcept nogil:
    cdef int k, parts = max(abs(target.down), abs(target.right))
    cdef Py_ssize_t down, right
    for k in range(1, parts):
        down, right = rounded_part(target.down, k, parts), rounded_part(target.right, k, parts)
        set_bit(bridger.bridged, end + down * bridger.lines.stride + right)


cdef inline void bridge_end(const Bridger* bridger, Py_ssize_t end) noexcept nogil:
    """Join a free end to another one, or else to a line that lies ahead of it."""
    cdef const Target* targets = targets_of(bridger, end)
    cdef Py_ssize_t k, place, on_line = -1
    for k in range(bridger.targets.count):
        place = end + targets[k].down * bridger.lines.stride + targets[k].right
        if not is_set(bridger.lines.words, place):
            continue
        if is_set(bridger.ends, place):
            draw_bridge(bridger, end, targets[k])
            return
        if on_line < 0 and targets[k].is_ahead:
            on_line = k
    if on_line >= 0:
        draw_bridge(bridger, end, targets[on_line])


cdef void bridge_gaps(Bridger* bridger) noexcept nogil:
    cdef Canvas lines = bridger.lines
    cdef Py_ssize_t i, y, first, last = bridger.width - 1
    cdef uint64_t pending
    cdef uint64_t* ends = bridger.ends
    # A line that leaves the picture has no free end there.
    for y in range(1, bridger.height - 1):
        first = lines.first + y * lines.pitch
        for i in range(first, first + lines.pitch):
            ends[i] = lines.words[i] & one_link(around_word(&lines, i))
        clear_bit(ends + first, 0)
        clear_bit(ends + first, last)
    for i in range(lines.first, lines.stop):
        pending = ends[i]
        while pending:
            bridge_end(bridger, 64 * i + lowest_bit(pending))
            pending &= pending - 1


cdef void thin_once(Canvas canvas, Py_ssize_t* listed, uint64_t* removed) noexcept nogil:
    """Peel from the north, south, east and west, but only pixels that could go at the start."""
    cdef Py_ssize_t i, k, count = 0
    cdef int turn
    for i in range(canvas.first, canvas.stop):
        removed[i] = removable_in(&canvas, i)
    for i in range(canvas.first, canvas.stop):
        listed[count] = i
        count += removed[i] != 0
    cdef uint64_t* now = <uint64_t*>(listed + count)
    for turn in range(4):
        for k in range(count):
            i = listed[k]
            now[k] = removed[i] & removable_in(&canvas, i) & ~covered_in(&canvas, i, turn)
        for k in range(count):
            canvas.words[listed[k]] &= ~now[k]
