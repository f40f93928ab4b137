"""The crossovers with the greatest variance between regions: Otsu's, by dynamic programming."""
from libc.stdint cimport int64_t

from fuzzyedge._kernels.common.planes cimport table_of
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take_zeros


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
    """Give the levels that split a histogram into the most distinct regions.

    Twin: `_reference.regions.crossovers.find_crossovers`.
    """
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
    regions, stop = min(regions, count), count
    crossovers = []
    cdef Scratch scratch = open_scratch()
    cdef double* best = <double*>take_zeros(&scratch, 257 * regions * sizeof(double))
    try:
        with nogil:
            best_merits(&sums, count, regions, best)
        # Trace the best split back. Merits that differ by rounding alone tie, and the first wins.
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
        close_scratch(&scratch)
    return tuple(reversed(crossovers))
