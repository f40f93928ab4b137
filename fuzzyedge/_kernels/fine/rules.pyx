"""The rules on lines, for crisp and for graded sets alike.

AND is the minimum of two grades and OR their maximum. For crisp sets, which are packed bits, those
are the bitwise operations. Each pass over a set reads the 3×3 pixels around each one.
"""
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, v_and, v_follow, v_load, v_max, v_min, v_or, v_precede, v_store, vec,
)


cdef enum:
    STRIP_ROWS = 32  # All the passes are made over so many rows at a time, while they are in cache.

cdef struct Lengths:  # the fields of the twin's tuple of this name
    Py_ssize_t trims[HEIGHTS]
    Py_ssize_t growth

cdef struct Triple:  # some pixels of a row, and their neighbours on either side
    vec west, middle, east

cdef struct Strip:
    Py_ssize_t start, stop, pitch  # in bytes from the first row of any set


cdef Lengths read_lengths(object given) except *:
    cdef Lengths lengths
    lengths.trims, lengths.growth = given.trims, given.growth
    if not (lengths.trims[0] > lengths.trims[1] > lengths.trims[2] >= 0 and lengths.growth > 0):
        raise ValueError("the lengths are out of range")
    return lengths


cdef inline vec both(bint graded, vec a, vec b) noexcept nogil:
    return v_min(1, a, b) if graded else v_and(a, b)


cdef inline vec either(bint graded, vec a, vec b) noexcept nogil:
    return v_max(1, a, b) if graded else v_or(a, b)


cdef inline Triple load_triple(bint graded, const uint8_t* at) noexcept nogil:
    cdef Triple row
    row.middle = v_load(at)
    row.west = v_load(at - 1) if graded else v_follow(v_load(at - 8), row.middle)
    row.east = v_load(at + 1) if graded else v_precede(row.middle, v_load(at + 8))
    return row


cdef inline vec any_of(bint graded, Triple row) noexcept nogil:
    return either(graded, either(graded, row.west, row.east), row.middle)


cdef inline vec steady(bint graded, Triple up, Triple here, Triple down) noexcept nogil:
    """The members that have two neighbours which lie at 135 degrees or more to each other."""
    cdef vec west_corners = either(graded, up.west, down.west)
    cdef vec east_side = either(graded, either(graded, up.east, down.east), here.east)
    cdef vec level = either(
        graded, both(graded, here.west, east_side), both(graded, here.east, west_corners)
    )
    cdef vec upright = either(
        graded,
        both(graded, up.middle, any_of(graded, down)),
        both(graded, down.middle, any_of(graded, up)),
    )
    cdef vec diagonal = either(
        graded, both(graded, up.west, down.east), both(graded, up.east, down.west)
    )
    return both(graded, here.middle, either(graded, either(graded, level, upright), diagonal))


cdef inline void trim_ends(
    bint graded, Strip strip, const uint8_t* lines, uint8_t* out
) noexcept nogil:
    """Go down each column of vectors, so that every row is loaded and shifted only once."""
    cdef Py_ssize_t column, at
    cdef Triple up, here, down
    for column in range((strip.pitch + V_BYTES - 1) // V_BYTES):
        at = strip.start + min(column * V_BYTES, strip.pitch - V_BYTES)
        up, here = load_triple(graded, lines + at - strip.pitch), load_triple(graded, lines + at)
        while at < strip.stop:
            down = load_triple(graded, lines + at + strip.pitch)
            v_store(out + at, steady(graded, up, here, down))
            up, here, at = here, down, at + strip.pitch


cdef inline void grow(
    bint graded, Strip strip, const uint8_t* lines, const uint8_t* allowed, uint8_t* out
) noexcept nogil:
    """Find the members of `allowed` that lie on or beside one of `lines`."""
    cdef Py_ssize_t column, at
    cdef vec up, here, down, near
    for column in range((strip.pitch + V_BYTES - 1) // V_BYTES):
        at = strip.start + min(column * V_BYTES, strip.pitch - V_BYTES)
        up = any_of(graded, load_triple(graded, lines + at - strip.pitch))
        here = any_of(graded, load_triple(graded, lines + at))
        while at < strip.stop:
            down = any_of(graded, load_triple(graded, lines + at + strip.pitch))
            near = either(graded, either(graded, up, here), down)
            v_store(out + at, both(graded, near, v_load(allowed + at)))
            up, here, at = here, down, at + strip.pitch


cdef inline void unite(bint graded, Strip strip, const uint8_t* more, uint8_t* out) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(strip.start, strip.stop):
        out[at] = max(out[at], more[at]) if graded else out[at] | more[at]


cdef inline void start_at_ends(
    Strip strip, const uint8_t* core, uint8_t* visible, uint8_t* ends
) noexcept nogil:
    """Crisp lines grow only from their ends, so that they get no spurs."""
    cdef Py_ssize_t at
    trim_ends(False, strip, core, ends)
    for at in range(strip.start, strip.stop):
        ends[at] = core[at] & ~ends[at]
        visible[at] &= ~core[at]


cdef inline void make_pass(
    bint graded, Sets sets, Lengths lengths, Py_ssize_t number, Strip strip
) noexcept nogil:
    """Trimming alternates between the spare sets, and growth between those of the high peaks."""
    cdef Py_ssize_t level, trims = lengths.trims[0], grown = number - trims
    cdef uint8_t* visible = sets.by_height[0]
    cdef uint8_t* core = sets.spare[(trims - 1) % 2]
    cdef uint8_t* out = sets.spare[number % 2] if grown < 0 else sets.by_height[1 + grown % 2]
    if grown < 0:
        trim_ends(graded, strip, sets.spare[1 - number % 2] if number else visible, out)
        for level in range(1, HEIGHTS):
            if lengths.trims[level] == trims - 1 - number:
                unite(graded, strip, sets.by_height[level], out)
    elif grown == 0 and not graded:
        start_at_ends(strip, core, visible, out)
    elif grown == 0:
        memcpy(out + strip.start, core + strip.start, strip.stop - strip.start)
    elif grown <= lengths.growth:
        grow(graded, strip, sets.by_height[2 - grown % 2], visible, out)
    else:
        unite(graded, strip, sets.by_height[2 - grown % 2], core)


cdef inline uint8_t* apply_rules(bint graded, Sets sets, Lengths lengths) noexcept nogil:
    """Return the set that holds the edges. Each pass lags a row behind the one that it reads."""
    cdef Py_ssize_t pass_count = lengths.trims[0] + lengths.growth + 2
    cdef Py_ssize_t strip, number, top, first, stop
    for strip in range((sets.height + pass_count) // STRIP_ROWS + 1):
        for number in range(pass_count):
            top = strip * STRIP_ROWS - number
            first, stop = max(top, 0), min(top + STRIP_ROWS, sets.height)
            if first < stop:
                make_pass(
                    graded, sets, lengths, number,
                    Strip(first * sets.pitch, stop * sets.pitch, sets.pitch),
                )
    return sets.spare[(lengths.trims[0] - 1) % 2]
