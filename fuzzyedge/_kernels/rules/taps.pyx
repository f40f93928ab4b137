"""Any rule system, fed with weighted sums of pixels: through a table, or sample by sample."""
import numpy as np

from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t

from fuzzyedge._kernels.common.planes cimport (
    Plane, check_band, nearest_row, readable, row, writable,
)


cdef enum:
    BATCH_PIXELS = 16384  # so many go to the rule system in one call

ctypedef fused entry:
    uint8_t
    uint32_t

ctypedef fused total:
    uint32_t
    double

cdef struct Miss:  # a pixel whose entry the table does not hold yet
    Py_ssize_t y, x, index, tag


cdef void add_tap(
    const Plane* image, Py_ssize_t y, Py_ssize_t dx, total weight, total* sums
) noexcept nogil:
    """Add row `y`, shifted by `dx` and weighted, to `sums`. The border is replicated."""
    cdef const uint8_t* pixels = <uint8_t*>nearest_row(image, y)
    cdef Py_ssize_t x, width = image.width
    cdef Py_ssize_t start = min(max(-dx, 0), width), stop = max(width - max(dx, 0), 0)
    for x in range(start):
        sums[x] += weight * pixels[0]
    for x in range(start, stop):
        sums[x] += weight * pixels[x + dx]
    for x in range(stop, width):
        sums[x] += weight * pixels[width - 1]


cdef void whole_sums(
    const Plane* image, Py_ssize_t y, const Plane* taps, uint32_t* sums
) noexcept nogil:
    """Sum integer taps of (dy, dx, weight) for a row. The last tap holds a constant."""
    cdef Py_ssize_t i, width = image.width
    cdef const int32_t* tap = <const int32_t*>row(taps, taps.height - 1)
    cdef uint32_t constant = tap[2]
    for i in range(width):
        sums[i] = constant
    for i in range(taps.height - 1):
        tap = <const int32_t*>row(taps, i)
        add_tap(image, y + tap[0], tap[1], <uint32_t>tap[2], sums)


cdef inline Py_ssize_t look_up_row(
    const entry* table, const uint32_t* indices, entry* out, Py_ssize_t y, Py_ssize_t width,
    Miss* misses,
) noexcept nogil:
    """Look a row up, list its unknown entries, and return how many there are.

    The table holds each value with its bits inverted, so that 0 means unknown.
    """
    cdef Py_ssize_t x, count = 0
    cdef entry least = 1, unknown = <entry>-1
    for x in range(width):
        out[x] = table[indices[x]]
    for x in range(width):
        least = min(least, out[x])
        out[x] = ~out[x]
    if least:
        return 0
    for x in range(width):
        if out[x] == unknown:
            misses[count] = Miss(y, x, indices[x], 0)
            count += 1
    return count


cdef inline Py_ssize_t look_up_tagged_row(
    const volatile uint64_t* table, uint32_t last, const uint32_t* indices, const uint32_t* tags,
    entry* out, Py_ssize_t y, Py_ssize_t width, Miss* misses,
) noexcept nogil:
    """The same for a hashed table, whose entries hold their key's tag in their upper half.

    Each entry is read once, since another thread may replace it.
    """
    cdef Py_ssize_t x, count = 0
    cdef uint64_t stored
    for x in range(width):
        stored = table[indices[x] & last]
        out[x] = <entry>stored
        if stored >> 32 != tags[x]:
            misses[count] = Miss(y, x, indices[x] & last, tags[x])
            count += 1
    return count


cdef void negate_row(char* marks, Py_ssize_t width) noexcept nogil:
    """Turn 1 into 255, which the table cannot hold, since it would mean unknown."""
    cdef Py_ssize_t x
    for x in range(width):
        marks[x] = -marks[x]


cdef inline Py_ssize_t look_up_sums(
    const Plane* table, const uint32_t* indices, const uint32_t* tags, entry* out, Py_ssize_t y,
    Py_ssize_t width, Miss* misses,
) noexcept nogil:
    if table.itemsize == 8:
        return look_up_tagged_row(
            <uint64_t*>table.data, table.width - 1, indices, tags, out, y, width, misses
        )
    return look_up_row(<const entry*>table.data, indices, out, y, width, misses)


def look_up_features(image, out, Py_ssize_t top, table):
    """Look each pixel's features up in a table, which learns the entries that it lacks.

    Twin: `_reference.rules.taps.look_up_features`.
    """
    cdef Plane source, result, taps = readable(table.taps), entries = readable(table.entries)
    cdef bint tagged = table.tag_taps is not None
    cdef Plane tag_taps = readable(table.tag_taps) if tagged else taps
    open_band(image, top, out, &source, &result)
    if entries.itemsize != (8 if tagged else result.itemsize):
        raise ValueError("the table does not suit out")
    cdef Py_ssize_t y = 0, count, width = source.width
    sums, missed = np.empty(2 * width, np.uint32), np.empty((BATCH_PIXELS + width, 4), np.intp)
    cdef uint32_t* indices = <uint32_t*>writable(sums).data
    cdef uint32_t* tags = indices + width
    cdef Miss* misses = <Miss*>writable(missed).data
    while y < result.height and width:
        count = 0
        with nogil:
            while y < result.height and count < BATCH_PIXELS:
                whole_sums(&source, top + y, &taps, indices)
                if tagged:
                    whole_sums(&source, top + y, &tag_taps, tags)
                if result.itemsize == 1:
                    count += look_up_sums(
                        &entries, indices, tags, <uint8_t*>row(&result, y), y, width, misses + count
                    )
                    if result.on != 1:
                        negate_row(row(&result, y), width)
                else:
                    count += look_up_sums(
                        &entries, indices, tags, <uint32_t*>row(&result, y), y, width,
                        misses + count,
                    )
                y += 1
        if count:
            ys, xs, *keys = missed[:count].T
            learned = table.learn(*keys)
            out[ys, xs] = learned * result.on if result.itemsize == 1 else learned


def respond_to_features(image, out, Py_ssize_t top, tuple inputs, respond):
    """Sum each input's taps on 0..1, and store what `respond` makes of the sums.

    Twin: `_reference.rules.taps.respond_to_features`.
    """
    cdef Plane source = readable(image), result = writable(out), sums
    cdef Py_ssize_t start, y, dy, dx, rows = max(1, BATCH_PIXELS // max(source.width, 1))
    cdef double weight
    check_band(&source, &result, top)
    if source.itemsize * source.channels != 1:
        raise ValueError("rules take grey uint8 pixels")
    for start in range(0, result.height, rows):
        features = np.zeros((len(inputs), min(rows, result.height - start), source.width))
        for feature, taps in zip(features, inputs):
            sums = writable(feature)
            for dy, dx, weight in taps:
                for y in range(sums.height):
                    add_tap(&source, top + start + y + dy, dx, weight, <double*>row(&sums, y))
        features /= 255
        out[start:start + rows] = respond(features)
