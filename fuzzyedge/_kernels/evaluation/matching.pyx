"""Thinning and one-to-one matching of boundary pixels."""
from libc.stdint cimport INT32_MAX, int32_t, uint8_t

from fuzzyedge._kernels.common.planes cimport Plane, readable, table_of, writable
from fuzzyedge._kernels.common.scratch cimport (
    Scratch, close_scratch, open_scratch, take, take_zeros,
)


cdef struct Matching:
    const uint8_t* targets
    const Py_ssize_t* sources
    const Py_ssize_t* steps
    Py_ssize_t count, step_count
    Py_ssize_t* mates
    int32_t* owners  # for each pixel, 1 + the source that has it, or 0
    int32_t* parents  # for each source, 1 + the one from which a search came to it, or 0
    int32_t* queue


cdef void thin_pixels(
    uint8_t* edges, Py_ssize_t width, const uint8_t* removable, Py_ssize_t* pixels,
    Py_ssize_t count,
) noexcept nogil:
    """Alternate the two tables of `removable` neighbourhoods until neither removes a pixel."""
    cdef Py_ssize_t i, kept, turn = 0, idle = 0
    cdef const uint8_t* at
    while idle < 2:
        kept = 0
        for i in range(count):
            at = edges + pixels[i]
            if not removable[256 * turn + (
                at[1] | at[1 - width] << 1 | at[-width] << 2 | at[-1 - width] << 3
                | at[-1] << 4 | at[width - 1] << 5 | at[width] << 6 | at[width + 1] << 7
            )]:
                pixels[kept], pixels[i] = pixels[i], pixels[kept]
                kept += 1
        for i in range(kept, count):
            edges[pixels[i]] = 0
        idle = 0 if kept < count else idle + 1
        turn, count = 1 - turn, kept


def thin(edges, Py_ssize_t width, removable):
    """Thin a flat bool map in place.

    Twin: `_reference.evaluation.matching.thin`.
    """
    cdef Py_ssize_t size = writable(edges).width, count = 0, i
    cdef uint8_t* marks = <uint8_t*>table_of(edges, size, 1)
    cdef const uint8_t* table = <const uint8_t*>table_of(removable, 512, 1)
    if width < 1:
        raise ValueError("width must be positive")
    with nogil:
        for i in range(size):
            marks[i] = marks[i] != 0
            count += marks[i]
    cdef Scratch scratch = open_scratch()
    cdef Py_ssize_t* pixels = <Py_ssize_t*>take(&scratch, (count + 1) * sizeof(Py_ssize_t))
    with nogil:
        count = 0
        for i in range(width + 1, size - width - 1):
            pixels[count] = i
            count += marks[i]
        thin_pixels(marks, width, table, pixels, count)
        close_scratch(&scratch)


cdef void pair_nearest(Matching m) noexcept nogil:
    """Pair greedily, trying each step on all the sources that are still single."""
    cdef Py_ssize_t i, step, target, left, count = m.count
    cdef int32_t source
    for i in range(count):
        m.queue[i] = i
    for step in range(m.step_count):
        left = 0
        for i in range(count):
            source = m.queue[i]
            target = m.sources[source] + m.steps[step]
            if m.targets[target] and not m.owners[target]:
                m.owners[target], m.mates[source] = source + 1, target
            else:
                m.queue[left] = source
                left += 1
        count = left


cdef inline void augment(Matching* m, int32_t start) noexcept nogil:
    """Search breadth first for a chain of swaps that gives the source `start` a target.

    A search that fails leaves its `parents` set, since no later one can succeed through those
    sources.
    """
    cdef Py_ssize_t step, target, head = 0, tail = 1, available = -1
    cdef int32_t owner, source = start
    m.queue[0], m.parents[start] = start, start + 1
    while head < tail and available < 0:
        source = m.queue[head]
        head += 1
        for step in range(m.step_count):
            target = m.sources[source] + m.steps[step]
            if m.targets[target]:
                owner = m.owners[target] - 1
                if owner < 0:
                    available = target
                    break
                if not m.parents[owner]:
                    m.parents[owner], m.queue[tail] = source + 1, owner
                    tail += 1
    if available < 0:
        return
    while available >= 0:
        m.owners[available] = source + 1
        m.mates[source], available = available, m.mates[source]
        source = m.parents[source] - 1
    for head in range(tail):
        m.parents[m.queue[head]] = 0


def match(targets, sources, steps, bint nearest_first, mates):
    """Pair as many `sources` as possible with distinct `targets` that are a step away.

    Twin: `_reference.evaluation.matching.match`.
    """
    cdef Matching m
    cdef Plane plane = readable(targets)
    cdef Py_ssize_t i, reach = 0
    m.count, m.step_count = writable(mates).width, readable(steps).width
    if not m.count:
        return
    m.targets = <const uint8_t*>table_of(targets, plane.width, 1)
    m.sources = <const Py_ssize_t*>table_of(sources, m.count, sizeof(Py_ssize_t))
    m.steps = <const Py_ssize_t*>table_of(steps, m.step_count, sizeof(Py_ssize_t))
    m.mates = <Py_ssize_t*>table_of(mates, m.count, sizeof(Py_ssize_t))
    if m.count >= INT32_MAX:
        raise ValueError("a truth must have fewer than 2**31 - 1 boundary pixels")
    for i in range(m.step_count):
        reach = max(reach, m.steps[i], -m.steps[i])
    for i in range(m.count):
        if not reach <= m.sources[i] < plane.width - reach:
            raise ValueError("a step from a source leaves the map")
        m.mates[i] = -1
    cdef Scratch scratch = open_scratch()
    m.owners = <int32_t*>take_zeros(&scratch, plane.width * sizeof(int32_t))
    m.parents = <int32_t*>take_zeros(&scratch, m.count * sizeof(int32_t))
    m.queue = <int32_t*>take(&scratch, m.count * sizeof(int32_t))
    with nogil:
        if nearest_first:
            pair_nearest(m)
        for i in range(m.count):
            if m.mates[i] < 0:
                augment(&m, i)
        close_scratch(&scratch)
