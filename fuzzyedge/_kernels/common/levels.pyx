"""Counting grey levels, and mapping them through a table."""
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from fuzzyedge._kernels.common.planes cimport (
    Plane, check_band, pixel, readable, row, table_of, writable,
)
from fuzzyedge._kernels.common.tables cimport ByteTable, lookup_row, read_table


ctypedef fused entry:
    uint8_t
    uint16_t
    uint32_t
    uint64_t

cdef enum:
    TALLIES = 8  # histograms used in turn, since a run of equal pixels would wait for one counter
    TALLY_PITCH = 264  # not 256, or one level's counters would compete for a cache set
    TALLY_CAPACITY = 1 << 30  # pixels that are counted before 32 bits could overflow


cdef inline void tally(uint32_t* tallies, const uint8_t* levels, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    cdef uint64_t word
    cdef int k
    for i in range(count // TALLIES):
        memcpy(&word, levels + TALLIES * i, TALLIES)
        for k in range(TALLIES):
            tallies[k * TALLY_PITCH + (word >> 8 * k & 255)] += 1
    for i in range(count - count % TALLIES, count):
        tallies[levels[i]] += 1


cdef void empty_tallies(uint32_t* tallies, int64_t* counts) noexcept nogil:
    """Add the tallies to `counts`, and clear them."""
    cdef int k, level
    for k in range(TALLIES):
        for level in range(256):
            counts[level] += tallies[k * TALLY_PITCH + level]
    memset(tallies, 0, TALLIES * TALLY_PITCH * sizeof(uint32_t))


cdef void count_bytes(Plane image, int64_t* counts) noexcept nogil:
    cdef uint32_t[TALLIES * TALLY_PITCH] tallies
    cdef Py_ssize_t y, x, count, held = 0
    memset(tallies, 0, sizeof(tallies))
    for y in range(image.height):
        x = 0
        while x < image.width:
            count = min(image.width - x, <Py_ssize_t>TALLY_CAPACITY - held)
            tally(tallies, <const uint8_t*>row(&image, y) + x, count)
            x, held = x + count, held + count
            if held == TALLY_CAPACITY:
                empty_tallies(tallies, counts)
                held = 0
    empty_tallies(tallies, counts)


def histogram(image, counts):
    """Add the count of each uint8 or uint16 level to `counts`.

    Twin: `_reference.common.levels.histogram`.
    """
    cdef Plane source = readable(image)
    cdef int64_t* totals = <int64_t*>table_of(counts, 1 << 8 * source.itemsize, 8)
    cdef const uint16_t* levels
    cdef Py_ssize_t y, x, width = source.width
    with nogil:
        if source.itemsize == 1:
            count_bytes(source, totals)
        else:
            for y in range(source.height):
                levels = <const uint16_t*>row(&source, y)
                for x in range(width):
                    totals[levels[x]] += 1


cdef void lookup_plane(
    const pixel* tag, const entry* table, Plane image, Plane out, Py_ssize_t top
) noexcept nogil:
    cdef Py_ssize_t y, x
    cdef const pixel* levels
    cdef entry* found
    for y in range(out.height):
        levels, found = <const pixel*>row(&image, top + y), <entry*>row(&out, y)
        for x in range(out.width):
            found[x] = table[levels[x]]


cdef void lookup_entries(
    const pixel* tag, const void* table, Plane image, Plane out, Py_ssize_t top
) noexcept nogil:
    if out.itemsize == 1:
        lookup_plane(tag, <const uint8_t*>table, image, out, top)
    elif out.itemsize == 2:
        lookup_plane(tag, <const uint16_t*>table, image, out, top)
    elif out.itemsize == 4:
        lookup_plane(tag, <const uint32_t*>table, image, out, top)
    else:
        lookup_plane(tag, <const uint64_t*>table, image, out, top)


def lookup(image, out, Py_ssize_t top, table):
    """Send each uint8 or uint16 level through a table.

    Twin: `_reference.common.levels.lookup`.
    """
    cdef Plane source = readable(image), target = writable(out)
    cdef const void* entries = table_of(table, 1 << 8 * source.itemsize, target.itemsize)
    cdef ByteTable small
    cdef Py_ssize_t y
    check_band(&source, &target, top)
    if source.itemsize == 1 and target.itemsize == 1:
        read_table(&small, table)
    with nogil:
        if source.itemsize == 2:
            lookup_entries(<uint16_t*>NULL, entries, source, target, top)
        elif target.itemsize > 1:
            lookup_entries(<uint8_t*>NULL, entries, source, target, top)
        else:
            for y in range(target.height):
                lookup_row(
                    &small, <uint8_t*>row(&source, top + y), <uint8_t*>row(&target, y), source.width
                )
