# CFED for one pixel, in exact integers.
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport abs

from fuzzyedge._kernels.planes cimport pixel


cdef enum:
    BACKGROUND = 0
    SPECKLE = 5  # the class of corners and lone pixels, which do not compete
    UNIT = 16  # lo, hi and the widths count sixteenths of a level

cdef struct Prototypes:
    int64_t lo, hi  # scaled to the pixels' depth
    int64_t scale  # 1 at 8 bits, 257 at 16
    bint bounded  # whether there are widths at all
    bint uniform  # whether the nearest prototype has the greatest membership
    int64_t[6] widths_squared  # not scaled


cdef inline Prototypes read_prototypes(tuple classes, Py_ssize_t itemsize) except *:
    cdef Prototypes found
    cdef int64_t width
    cdef int k
    lo, hi, widths = classes
    found.scale = 1 if itemsize == 1 else 257
    found.lo, found.hi = found.scale * <int64_t>lo, found.scale * <int64_t>hi
    found.bounded = widths is not None
    found.uniform = True
    for k in range(6):
        width = widths[k] if found.bounded else 1
        found.widths_squared[k] = width * width
        found.uniform &= found.widths_squared[k] == found.widths_squared[0]
    return found


cdef inline int64_t square(int64_t value) noexcept nogil:
    return value * value


cdef inline int64_t cutoff(const Prototypes* classes, int k) noexcept nogil:
    """The squared distance at which the membership of class `k` reaches 0."""
    return classes.widths_squared[k] * square(classes.scale)


cdef inline void measure(
    const pixel* up, const pixel* center, const pixel* down, int* d
) noexcept nogil:
    """The four features of the pixel at `center`."""
    cdef int p = center[0]
    d[0] = abs(up[-1] - p) + abs(down[1] - p)
    d[1] = abs(up[0] - p) + abs(down[0] - p)
    d[2] = abs(up[1] - p) + abs(down[-1] - p)
    d[3] = abs(center[-1] - p) + abs(center[1] - p)


cdef inline void squared_distances(
    const Prototypes* classes, const int* d, int64_t* distances
) noexcept nogil:
    cdef int64_t[4] gains
    cdef int k
    distances[SPECKLE] = 0
    for k in range(4):
        distances[SPECKLE] += square(UNIT * d[k] - classes.hi)
        gains[k] = square(UNIT * d[k] - classes.lo) - square(UNIT * d[k] - classes.hi)
    distances[BACKGROUND] = distances[SPECKLE] + gains[0] + gains[1] + gains[2] + gains[3]
    for k in range(4):
        distances[k + 1] = distances[SPECKLE] + gains[k]


cdef inline bint product_is_less(int64_t a, int64_t b, int64_t c, int64_t d) noexcept nogil:
    """a b < c d, for products under 2**100: doubles settle it, or the difference fits 64 bits."""
    cdef double difference = <double>a * b - <double>c * d
    if fabs(difference) > 1e18:
        return difference < 0
    return (<uint64_t>a * <uint64_t>b - <uint64_t>c * <uint64_t>d) >> 63


cdef inline int class_of(const Prototypes* classes, const int* d) noexcept nogil:
    cdef int64_t[6] distances
    cdef int k, best = BACKGROUND
    squared_distances(classes, d, distances)
    for k in range(1, 6):
        if product_is_less(
            distances[k], classes.widths_squared[best], distances[best], classes.widths_squared[k]
        ):
            best = k
    return BACKGROUND if classes.bounded and distances[best] >= cutoff(classes, best) else best


cdef inline int least_of(const int* d) noexcept nogil:
    return min(min(d[0], d[1]), min(d[2], d[3]))


cdef inline bint within_cutoff(const Prototypes* classes, const int* d) noexcept nogil:
    """Whether the nearest edge prototype is closer than the one width."""
    cdef int64_t least = UNIT * least_of(d)
    cdef int64_t distance = min(square(least - classes.lo) - square(least - classes.hi), 0)
    cdef int k
    for k in range(4):
        distance += square(UNIT * d[k] - classes.hi)
    return distance < cutoff(classes, SPECKLE)


cdef inline bint beyond_doubt(
    const Prototypes* classes, bint exact, int64_t largest
) noexcept nogil:
    """Whether the vectors are right for every pixel with no feature above `largest`."""
    cdef int64_t most = UNIT * largest, worst
    cdef int k
    if not exact:
        # No such pixel is farther from an edge prototype than a corner of the box is.
        worst = max(square(most - classes.hi), square(classes.hi))
        return 3 * worst + max(worst, square(classes.lo)) < cutoff(classes, SPECKLE)
    if most >= classes.hi:
        return False
    worst = 4 * max(square(most - classes.lo), square(classes.lo))
    for k in range(1, 6):
        if product_is_less(
            3 * square(classes.hi - most), classes.widths_squared[BACKGROUND],
            worst, classes.widths_squared[k],
        ):
            return False
    return True
