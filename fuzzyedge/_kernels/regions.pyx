"""Pal and King's contours in one pass (table, mean, table, min/max), and the best crossovers."""
from libc.stdint cimport int64_t, uint8_t, uint16_t
from libc.stdlib cimport free

from fuzzyedge._kernels.minmax cimport MOST_REACH, Disc, line_bytes, minmax_row, read_disc
from fuzzyedge._kernels.planes cimport (
    Plane, check_band, nearest_row, pixel, readable, row, scratch, table_of, writable,
)
from fuzzyedge._kernels.simd cimport (
    V_BYTES, V_HAS_MASKS, v_add, v_and, v_average, v_load_first, v_or, v_splat, v_store_first,
    v_sub, vec,
)
from fuzzyedge._kernels.tables cimport ByteTable, lookup_row, read_table


cdef struct Pass:
    Plane image, out
    ByteTable stretch, isolation
    Disc disc
    int cut
    Py_ssize_t pitch
    uint8_t* stretched  # a ring of four rows
    uint8_t* isolated  # a ring of `ring_rows`
    Py_ssize_t ring_rows
    uint8_t* contour
    char* lines


cdef inline void store_mean(
    const uint8_t* up, const uint8_t* center, const uint8_t* down, uint8_t* out, int count
) noexcept nogil:
    """The average of two averages is one too high if it and either of those rounded up."""
    cdef vec a = v_load_first(up, count), b = v_load_first(down, count)
    cdef vec c = v_load_first(center - 1, count), d = v_load_first(center + 1, count)
    cdef vec vertical = v_average(1, a, b), horizontal = v_average(1, c, d)
    cdef vec odd = v_and(v_or(v_add(1, a, b), v_add(1, c, d)), v_add(1, vertical, horizontal))
    odd = v_and(odd, v_splat(1, 1))
    v_store_first(out, v_sub(1, v_average(1, vertical, horizontal), odd), count)


cdef void mean_row(
    const uint8_t* up, const uint8_t* center, const uint8_t* down, uint8_t* out, Py_ssize_t width
) noexcept nogil:
    cdef Py_ssize_t x = 1, last = width - 1
    out[0] = (up[0] + down[0] + center[0] + center[min(1, last)] + 2) >> 2
    out[last] = (up[last] + down[last] + center[max(last - 1, 0)] + center[last] + 2) >> 2
    if V_HAS_MASKS and 1 < last <= V_BYTES:
        store_mean(up + 1, center + 1, down + 1, out + 1, last - 1)
        return
    if last <= V_BYTES:
        for x in range(1, last):
            out[x] = (up[x] + down[x] + center[x - 1] + center[x + 1] + 2) >> 2
        return
    while x < last - V_BYTES:
        store_mean(up + x, center + x, down + x, out + x, V_BYTES)
        x = (x + V_BYTES) & -V_BYTES
    x = last - V_BYTES
    store_mean(up + x, center + x, down + x, out + x, V_BYTES)


def smooth(image, out, Py_ssize_t top):
    cdef Plane source = readable(image), target = writable(out)
    cdef Py_ssize_t y
    check_band(&source, &target, top)
    with nogil:
        for y in range(top, top + target.height):
            mean_row(
                <uint8_t*>nearest_row(&source, y - 1), <uint8_t*>row(&source, y),
                <uint8_t*>nearest_row(&source, y + 1), <uint8_t*>row(&target, y - top),
                source.width,
            )


cdef void minmax_band(
    const pixel* tag, const Disc* disc, const Plane* image, const Plane* out, Py_ssize_t top,
    char* lines,
) noexcept nogil:
    cdef const pixel* rows[2 * MOST_REACH + 1]
    cdef Py_ssize_t y, dy
    for y in range(out.height):
        for dy in range(-disc.reach, disc.reach + 1):
            rows[MOST_REACH + dy] = <pixel*>nearest_row(image, top + y + dy)
        minmax_row(disc, &rows[MOST_REACH], <pixel*>row(out, y), image.width, lines)


def minmax(image, out, Py_ssize_t top, str operation, double radius, bint center):
    cdef Plane source = readable(image), target = writable(out)
    cdef Disc disc
    read_disc(&disc, operation, radius, center)
    check_band(&source, &target, top)
    cdef char* lines = <char*>scratch(4 * line_bytes(source.width, source.itemsize))
    with nogil:
        if source.itemsize == 1:
            minmax_band(<uint8_t*>NULL, &disc, &source, &target, top, lines)
        else:
            minmax_band(<uint16_t*>NULL, &disc, &source, &target, top, lines)
        free(lines)


cdef inline uint8_t* ring_row(
    const Pass* run, uint8_t* ring, Py_ssize_t rows, Py_ssize_t y
) noexcept nogil:
    """Row `y`, border replicated, in a ring whose length is a power of two."""
    return ring + (min(max(y, 0), run.image.height - 1) & (rows - 1)) * run.pitch


cdef void finish_row(const Pass* run, char* out) noexcept nogil:
    cdef const uint8_t* contour = run.contour
    cdef Py_ssize_t x, width = run.image.width
    cdef uint8_t cut = run.cut
    if run.out.itemsize == 1:
        for x in range(width):
            out[x] = contour[x] > cut
    else:
        for x in range(width):
            (<float*>out)[x] = contour[x] / <float>255


cdef void contour_band(const Pass* run, Py_ssize_t top) noexcept nogil:
    cdef const uint8_t* rows[2 * MOST_REACH + 1]
    cdef Py_ssize_t reach = run.disc.reach, width = run.image.width, height = run.image.height
    cdef Py_ssize_t y, dy, isolated = max(top - reach, 0), stretched = max(isolated - 1, 0)
    cdef bint raw = run.out.itemsize == 1 and run.cut < 0
    cdef uint8_t* line
    for y in range(top, top + run.out.height):
        while isolated < min(y + reach + 1, height):
            while stretched < min(isolated + 2, height):
                line = ring_row(run, run.stretched, 4, stretched)
                lookup_row(&run.stretch, <uint8_t*>row(&run.image, stretched), line, width)
                stretched += 1
            mean_row(
                ring_row(run, run.stretched, 4, isolated - 1),
                ring_row(run, run.stretched, 4, isolated),
                ring_row(run, run.stretched, 4, isolated + 1), run.contour, width,
            )
            line = ring_row(run, run.isolated, run.ring_rows, isolated)
            lookup_row(&run.isolation, run.contour, line, width)
            isolated += 1
        for dy in range(-reach, reach + 1):
            rows[MOST_REACH + dy] = ring_row(run, run.isolated, run.ring_rows, y + dy)
        line = <uint8_t*>row(&run.out, y - top) if raw else run.contour
        minmax_row(&run.disc, &rows[MOST_REACH], line, width, run.lines)
        if not raw:
            finish_row(run, row(&run.out, y - top))


def contours(
    image, out, Py_ssize_t top, stretch, isolation, str operation, double radius, bint center, cut
):
    cdef Pass run
    run.image, run.out = readable(image), writable(out)
    check_band(&run.image, &run.out, top)
    read_table(&run.stretch, stretch)
    read_table(&run.isolation, isolation)
    read_disc(&run.disc, operation, radius, center)
    run.cut = -1 if cut is None else cut
    run.pitch, run.ring_rows = (run.image.width + 63) // 64 * 64 | 64, 4
    while run.ring_rows <= 2 * run.disc.reach:
        run.ring_rows *= 2
    cdef uint8_t* memory = <uint8_t*>scratch(
        64 + (5 + run.ring_rows) * run.pitch + 4 * line_bytes(run.image.width, 1)
    )
    run.contour = memory + (-<size_t>memory & 63)
    run.stretched, run.isolated = run.contour + run.pitch, run.contour + 5 * run.pitch
    run.lines = <char*>run.isolated + run.ring_rows * run.pitch
    with nogil:
        contour_band(&run, top)
        free(memory)


cdef struct Sums:  # over the levels present, before each index
    double[257] pixels, moments


cdef inline double merit(const Sums* sums, int start, int stop) noexcept nogil:
    """One region's term in the variance between regions."""
    cdef double moment = sums.moments[stop] - sums.moments[start]
    return moment * moment / (sums.pixels[stop] - sums.pixels[start])


cdef void best_merits(const Sums* sums, int count, int parts, double* best) noexcept nogil:
    """best[257 p + i] is the greatest merit of the first i levels in p + 1 regions."""
    cdef double[257] merits
    cdef double before, total
    cdef double* following
    cdef int start, stop, part
    for stop in range(1, count + 1):
        best[stop] = merit(sums, 0, stop)
    for start in range(1, count):
        for stop in range(start + 1, count + 1):
            merits[stop] = merit(sums, start, stop)
        for part in range(1, min(parts, start + 1)):
            before, following = best[257 * (part - 1) + start], best + 257 * part
            for stop in range(start + 1, count + 1):
                total = before + merits[stop]
                following[stop] = total if total > following[stop] else following[stop]


def find_crossovers(histogram, int regions):
    cdef const int64_t* counts = <const int64_t*>table_of(histogram, 256, 8)
    cdef Sums sums
    cdef int[256] levels
    cdef int level, count = 0, part, start, stop
    sums.pixels[0] = sums.moments[0] = 0
    for level in range(256):
        if counts[level]:
            levels[count] = level
            sums.pixels[count + 1] = sums.pixels[count] + counts[level]
            sums.moments[count + 1] = sums.moments[count] + <double>counts[level] * level
            count += 1
    regions, stop, crossovers = min(regions, count), count, []
    cdef double* best = <double*>scratch(257 * regions * sizeof(double))
    try:
        with nogil:
            best_merits(&sums, count, regions, best)
        for part in range(regions - 1, 0, -1):
            start = part
            while (
                best[257 * (part - 1) + start] + merit(&sums, start, stop)
                < best[257 * part + stop] * (1 - 1e-14)
            ):
                start += 1
            crossovers.append((levels[start - 1] + levels[start]) / 2.0)
            stop = start
    finally:
        free(best)
    return tuple(reversed(crossovers))
