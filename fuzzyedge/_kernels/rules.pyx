"""Rule systems on images: through tables, or fed with any weighted sums."""
import numpy as np

from libc.stdint cimport int32_t, uint8_t, uint32_t
from libc.stdlib cimport free

from fuzzyedge._kernels.planes cimport (
    Plane, check_band, nearest_row, readable, row, scratch, table_of, writable,
)
from fuzzyedge._kernels.simd cimport (
    V_BYTES, V_HAS_MASKS, v_distance, v_load_first, v_max, v_min, v_splat, v_store_first,
    v_sub_clamped, vec,
)


cdef enum:
    BATCH_PIXELS = 16384

ctypedef fused entry:
    uint8_t
    uint32_t

ctypedef fused total:
    int32_t
    double


cdef inline int distance(int a, int b) noexcept nogil:
    return a - b if a > b else b - a


cdef inline int contrast_at(
    const uint8_t* up, const uint8_t* here, const uint8_t* down, Py_ssize_t x, Py_ssize_t width,
    bint all_sides,
) noexcept nogil:
    cdef int east = distance(here[min(x + 1, width - 1)], here[x])
    cdef int south = distance(down[x], here[x])
    if all_sides:
        east = min(east, distance(here[max(x - 1, 0)], here[x]))
        south = min(south, distance(up[x], here[x]))
    return max(east, south)


cdef inline void store_contrasts(
    const uint8_t* up, const uint8_t* here, const uint8_t* down, bint all_sides, int limit,
    int most, uint8_t* out, Py_ssize_t x, int count,
) noexcept nogil:
    cdef vec center = v_load_first(here + x, count)
    cdef vec east = v_distance(1, v_load_first(here + x + 1, count), center)
    cdef vec south = v_distance(1, v_load_first(down + x, count), center)
    if all_sides:
        east = v_min(1, east, v_distance(1, v_load_first(here + x - 1, count), center))
        south = v_min(1, south, v_distance(1, v_load_first(up + x, count), center))
    cdef vec excess = v_sub_clamped(1, v_max(1, east, south), v_splat(1, limit))
    v_store_first(out + x, v_min(1, excess, v_splat(1, most)), count)


cdef inline void contrast_row(
    const Plane* image, Py_ssize_t y, bint all_sides, int limit, int most, uint8_t* out
) noexcept nogil:
    """Each contrast less `limit`, clipped to 0..`most`. With a `most` of 1 that is a comparison."""
    cdef const uint8_t* up = <uint8_t*>nearest_row(image, y - 1)
    cdef const uint8_t* here = <uint8_t*>row(image, y)
    cdef const uint8_t* down = <uint8_t*>nearest_row(image, y + 1)
    cdef Py_ssize_t width = image.width, last = width - 1 - V_BYTES, x = 1, at
    if V_HAS_MASKS and last <= 0 and width > 2:
        store_contrasts(up, here, down, all_sides, limit, most, out, 1, width - 2)
        x = width - 1
    while last > 0 and x < width - 1:
        at = min(x, last)
        store_contrasts(up, here, down, all_sides, limit, most, out, at, V_BYTES)
        x = at + V_BYTES
    out[0] = min(max(contrast_at(up, here, down, 0, width, all_sides) - limit, 0), most)
    for x in range(x, width):
        out[x] = min(max(contrast_at(up, here, down, x, width, all_sides) - limit, 0), most)


cdef void open_band(image, Py_ssize_t top, out, Plane* source, Plane* result) except *:
    source[0], result[0] = readable(image), writable(out)
    check_band(source, result, top)
    if source.itemsize * source.channels * result.channels != 1 or result.itemsize not in (1, 4):
        raise ValueError("rules take grey uint8 pixels, and give one or four bytes for each")


def contrast_above(image, out, Py_ssize_t top, bint all_sides, uint8_t limit):
    cdef Plane source, result
    cdef Py_ssize_t y
    open_band(image, top, out, &source, &result)
    with nogil:
        for y in range(result.height if result.width else 0):
            if all_sides:
                contrast_row(&source, top + y, True, limit, 1, <uint8_t*>row(&result, y))
            else:
                contrast_row(&source, top + y, False, limit, 1, <uint8_t*>row(&result, y))


def contrast_lookup(image, out, Py_ssize_t top, bint all_sides, table):
    cdef Plane source, result
    cdef Py_ssize_t y, x
    cdef char* target
    open_band(image, top, out, &source, &result)
    cdef const void* entries = table_of(table, 256, result.itemsize)
    cdef uint8_t* contrasts = <uint8_t*>scratch(source.width)
    cdef Py_ssize_t width = source.width
    with nogil:
        for y in range(result.height if width else 0):
            contrast_row(&source, top + y, all_sides, 0, 255, contrasts)
            target = row(&result, y)
            if result.itemsize == 1:
                for x in range(width):
                    (<uint8_t*>target)[x] = (<const uint8_t*>entries)[contrasts[x]]
            else:
                for x in range(width):
                    (<uint32_t*>target)[x] = (<const uint32_t*>entries)[contrasts[x]]
    free(contrasts)


cdef void add_tap(
    const Plane* image, Py_ssize_t y, Py_ssize_t dx, total weight, total* sums
) noexcept nogil:
    cdef const uint8_t* pixels = <uint8_t*>nearest_row(image, y)
    cdef Py_ssize_t x, width = image.width
    cdef Py_ssize_t start = min(max(-dx, 0), width), stop = max(width - max(dx, 0), 0)
    for x in range(start):
        sums[x] += weight * pixels[0]
    for x in range(start, stop):
        sums[x] += weight * pixels[x + dx]
    for x in range(stop, width):
        sums[x] += weight * pixels[width - 1]


cdef inline Py_ssize_t recall_row(
    const entry* table, const int32_t* indices, entry* out, Py_ssize_t y, Py_ssize_t width,
    Py_ssize_t* misses,
) noexcept nogil:
    """Look a row up, list (y, x, index) for each unknown entry, and return how many there are."""
    cdef Py_ssize_t x, count = 0
    cdef entry least = 1, unknown = <entry>-1
    for x in range(width):
        out[x] = table[indices[x]]
    for x in range(width):
        least = min(least, out[x])
        out[x] = ~out[x]
    for x in range(0 if least else width):
        if out[x] == unknown:
            misses[3 * count], misses[3 * count + 1], misses[3 * count + 2] = y, x, indices[x]
            count += 1
    return count


cdef void index_row(
    const Plane* image, Py_ssize_t y, const Plane* taps, int32_t origin, int32_t* indices
) noexcept nogil:
    cdef Py_ssize_t i, width = image.width
    cdef const int32_t* tap
    for i in range(width):
        indices[i] = origin
    for i in range(taps.height):
        tap = <const int32_t*>row(taps, i)
        add_tap(image, y + tap[0], tap[1], tap[2], indices)


def recall(image, out, Py_ssize_t top, table):
    cdef Plane source, result, taps = readable(table.taps)
    open_band(image, top, out, &source, &result)
    cdef Py_ssize_t y = 0, count, width = source.width
    cdef int32_t origin = table.origin
    cdef const void* entries = table_of(table.entries, table.size, result.itemsize)
    row_of_indices = np.empty(width, np.int32)
    missed = np.empty((BATCH_PIXELS + width, 3), np.intp)
    cdef int32_t* indices = <int32_t*>writable(row_of_indices).data
    cdef Py_ssize_t* misses = <Py_ssize_t*>writable(missed).data
    while y < result.height and width:
        count = 0
        with nogil:
            while y < result.height and count < BATCH_PIXELS:
                index_row(&source, top + y, &taps, origin, indices)
                if result.itemsize == 1:
                    count += recall_row(
                        <const uint8_t*>entries, indices, <uint8_t*>row(&result, y), y, width,
                        misses + 3 * count,
                    )
                else:
                    count += recall_row(
                        <const uint32_t*>entries, indices, <uint32_t*>row(&result, y), y, width,
                        misses + 3 * count,
                    )
                y += 1
        if count:
            out[missed[:count, 0], missed[:count, 1]] = table.learn(missed[:count, 2])


def respond_to_features(image, out, Py_ssize_t top, tuple inputs, respond):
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
