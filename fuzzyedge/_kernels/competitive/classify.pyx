"""CFED's classifier: six classes, each with an extended Epanechnikov membership function.

The scalar code is exact, in integers. The vector code takes the nearest prototype, which is the
same class unless the widths differ or cut a membership off. Such pixels fall back on the scalar.
"""
from libc.math cimport exp, fabs
from libc.stdint cimport int64_t, uint32_t, uint64_t

from fuzzyedge._kernels.common.planes cimport Plane, check_band, readable, row, writable
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch
from fuzzyedge._kernels.simd.vectors cimport (
    f_and, f_bits, f_or, flags, v_add, v_add_clamped, v_average, v_equal, v_exceeds, v_limit, v_max,
    v_min, v_splat, v_sub, v_sub_clamped, v_top_bits, vec,
)


cdef enum:
    BACKGROUND = 0
    SPECKLE = 5  # the class of corners and lone pixels, which do not compete

cdef struct Prototypes:
    int64_t lo, hi  # scaled to the pixels' depth
    int64_t scale  # 1 at 8 bits, 257 at 16
    bint bounded  # whether there are widths at all
    bint uniform  # whether the nearest prototype has the greatest membership
    int64_t[6] widths_squared  # not scaled

cdef struct Limits:  # each is ready for `v_exceeds`
    vec background  # on the sum of the three largest features
    vec speckle  # on the smallest feature
    vec fallback  # on the largest: beyond it, the scalar code decides
    vec calm  # on every step of a pixel: within it, the pixel is background
    vec surely_over, maybe_over, wrapped_background  # for `exceeds_background_wide`

cdef struct Classifier:  # what the options come to, for pixels of one depth
    Prototypes prototypes
    Limits limits
    bint thin  # whether neighbours compete
    bint wide  # the background's limit does not fit a lane
    bint falls_back  # the vectors may be wrong about some pixels
    bint nearest_misleads  # they may even miss an edge, and not just keep one that is cut off

cdef enum Variant:  # what the vector code is compiled for
    PLAIN
    WITH_FALLBACK
    ANY  # also thick edges, or a wide limit

cdef struct Classes:  # of a vector of pixels
    flags is1, is3, is12  # the direction of least change: 1 and not 2, 3 and not 4, one of 1 and 2
    flags edge, speckle, fallback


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


cdef inline int64_t cutoff(const Prototypes* prototypes, int k) noexcept nogil:
    """The squared distance at which the membership of class `k` reaches 0."""
    return prototypes.widths_squared[k] * square(prototypes.scale)


cdef inline void squared_distances(
    const Prototypes* prototypes, const int* d, int64_t* distances
) noexcept nogil:
    cdef int64_t[4] gains
    cdef int k
    distances[SPECKLE] = 0
    for k in range(4):
        distances[SPECKLE] += square(UNIT * d[k] - prototypes.hi)
        gains[k] = square(UNIT * d[k] - prototypes.lo) - square(UNIT * d[k] - prototypes.hi)
    distances[BACKGROUND] = distances[SPECKLE] + gains[0] + gains[1] + gains[2] + gains[3]
    for k in range(4):
        distances[k + 1] = distances[SPECKLE] + gains[k]


cdef inline bint product_is_less(int64_t a, int64_t b, int64_t c, int64_t d) noexcept nogil:
    """a b < c d, for products under 2**100: doubles settle it, or the difference fits 64 bits."""
    cdef double difference = <double>a * b - <double>c * d
    if fabs(difference) > 1e18:
        return difference < 0
    return (<uint64_t>a * <uint64_t>b - <uint64_t>c * <uint64_t>d) >> 63


cdef inline int class_of(const Prototypes* prototypes, const int* d) noexcept nogil:
    cdef int64_t[6] distances
    cdef const int64_t* widths = &prototypes.widths_squared[0]
    cdef int k, best = BACKGROUND
    squared_distances(prototypes, d, distances)
    for k in range(1, 6):
        if product_is_less(distances[k], widths[best], distances[best], widths[k]):
            best = k
    if prototypes.bounded and distances[best] >= cutoff(prototypes, best):
        return BACKGROUND
    return best


cdef inline bint within_cutoff(const Prototypes* prototypes, const int* d) noexcept nogil:
    """Whether the nearest edge prototype is closer than the one width."""
    # In 64 bits, compilers keep the four in registers. As ints, they make a vector that stalls.
    cdef int64_t d1 = d[0], d2 = d[1], d3 = d[2], d4 = d[3], lo = prototypes.lo, hi = prototypes.hi
    cdef int64_t total = d1 + d2 + d3 + d4, least = min(min(d1, d2), min(d3, d4))
    cdef int64_t squares = square(d1) + square(d2) + square(d3) + square(d4)
    cdef int64_t to_speckle = UNIT * UNIT * squares - 2 * UNIT * hi * total + 4 * square(hi)
    # An edge's prototype has lo in place of hi for the least feature.
    cdef int64_t gain = (hi - lo) * (2 * UNIT * least - lo - hi)
    return to_speckle + min(gain, 0) < cutoff(prototypes, SPECKLE)


cdef inline bint vectors_suffice(
    const Prototypes* prototypes, bint nearest_misleads, int64_t largest
) noexcept nogil:
    """Whether the vectors are right for every pixel with no feature above `largest`."""
    cdef int64_t most = UNIT * largest, worst
    cdef int k
    if not nearest_misleads:
        # No such pixel is farther from an edge prototype than a corner of the box is.
        worst = max(square(most - prototypes.hi), square(prototypes.hi))
        return 3 * worst + max(worst, square(prototypes.lo)) < cutoff(prototypes, SPECKLE)
    if most >= prototypes.hi:
        return False
    worst = 4 * max(square(most - prototypes.lo), square(prototypes.lo))
    for k in range(1, 6):
        if product_is_less(
            3 * square(prototypes.hi - most), prototypes.widths_squared[BACKGROUND],
            worst, prototypes.widths_squared[k],
        ):
            return False
    return True


cdef int64_t largest_safe_feature(const Classifier* classifier, int64_t most) noexcept nogil:
    """Search for the largest feature up to which the vectors suffice. It is -1 if they never do."""
    cdef int64_t safe = -1, stride = (most + 1) // 2
    while stride:
        if vectors_suffice(&classifier.prototypes, classifier.nearest_misleads, safe + stride):
            safe += stride
        stride //= 2
    return safe


cdef void set_classifier(Classifier* classifier, tuple classes, int size, bint thin) except *:
    """Turn the prototypes into limits on the features, for pixels of `size` bytes.

    With T = lo + hi, the background is nearest if the three largest features add up to 3 T / 2 at
    most. Otherwise the speckle is nearest if the smallest is above T / 2.
    """
    classifier.prototypes = read_prototypes(classes, size)
    cdef const Prototypes* prototypes = &classifier.prototypes
    cdef int64_t most = (1 << 8 * size) - 1, total = prototypes.lo + prototypes.hi
    cdef int64_t background = 3 * total // (2 * UNIT), speckle = total // (2 * UNIT)
    classifier.thin = thin
    classifier.wide = background >= most
    classifier.nearest_misleads = not prototypes.uniform or speckle >= most
    classifier.falls_back = classifier.nearest_misleads or prototypes.bounded
    cdef int64_t safe = largest_safe_feature(classifier, most) if classifier.falls_back else -1
    # A feature is two steps, so the three largest are six.
    cdef int64_t calm = (safe + 2) // 2 - 1 if classifier.nearest_misleads else background // 6
    cdef Limits* limits = &classifier.limits
    limits.background, limits.speckle = v_limit(size, background), v_limit(size, speckle)
    limits.fallback, limits.calm = v_limit(size, safe), v_limit(size, calm)
    limits.surely_over = v_limit(size, background // 8 + 3)
    limits.maybe_over = v_limit(size, background // 8 - 2)
    limits.wrapped_background = v_splat(size, <uint32_t>background)


cdef inline Variant variant_of(const Classifier* classifier) noexcept nogil:
    if classifier.wide or not classifier.thin:
        return ANY
    return WITH_FALLBACK if classifier.falls_back else PLAIN


cdef inline uint64_t steep_lanes(int size, vec steps, vec calm) noexcept nogil:
    """A bit for each step that is too high for its pixels to be background for certain."""
    return f_bits(size, v_exceeds(size, steps, calm))


cdef inline flags exceeds_background_wide(
    int size, Line a, Line b, Line c, Line d, vec least, const Limits* limits
) noexcept nogil:
    """The background test, where its limit does not fit a lane.

    Averages give an eighth of the sum to within 2, which settles all but close calls. For those
    the sum's low bits are enough.
    """
    cdef vec zero = v_splat(size, 0)
    cdef vec eighth = v_average(
        size,
        v_average(size, v_average(size, a.second, a.third), v_average(size, b.second, b.third)),
        v_average(size, v_average(size, c.second, c.third), v_average(size, d.second, d.third)),
    )
    cdef vec total = v_add(
        size,
        v_add(size, v_add(size, a.second, a.third), v_add(size, b.second, b.third)),
        v_add(size, v_add(size, c.second, c.third), v_add(size, d.second, d.third)),
    )
    cdef vec room = v_sub(size, v_add(size, limits.wrapped_background, least), total)
    least = v_average(size, v_average(size, v_average(size, least, zero), zero), zero)
    eighth = v_sub_clamped(size, eighth, least)
    return f_or(
        v_exceeds(size, eighth, limits.surely_over),
        f_and(v_exceeds(size, eighth, limits.maybe_over), v_top_bits(size, room)),
    )


cdef inline Classes classify_vector(
    int size, const Features* f, const Limits* limits, bint wide
) noexcept nogil:
    """The nearest prototype is the background's, the speckle's, or that of the least change."""
    cdef vec low12 = v_min(size, f.d1, f.d2), high12 = v_max(size, f.d1, f.d2)
    cdef vec low34 = v_min(size, f.d3, f.d4), high34 = v_max(size, f.d3, f.d4)
    cdef vec least = v_min(size, low12, low34), total
    cdef Classes found
    found.is1, found.is3 = v_equal(size, low12, f.d1), v_equal(size, low34, f.d3)
    found.is12 = v_equal(size, least, low12)
    if wide:
        found.edge = exceeds_background_wide(size, f.one, f.two, f.three, f.four, least, limits)
    else:
        total = v_add_clamped(size, v_add_clamped(size, high12, high34), v_max(size, low12, low34))
        found.edge = v_exceeds(size, total, limits.background)
    found.speckle = v_exceeds(size, least, limits.speckle)
    found.fallback = v_exceeds(size, v_max(size, high12, high34), limits.fallback)
    return found


cdef void store_memberships(
    const Prototypes* prototypes, const int* d, bint gaussian, float* out
) noexcept nogil:
    cdef int64_t[6] distances
    cdef double share
    cdef int k
    squared_distances(prototypes, d, distances)
    for k in range(6):
        share = <double>distances[k] / cutoff(prototypes, k)
        out[k] = <float>(exp(-share / 2) if gaussian else max(1 - share, 0.0))


cdef void classify_band(
    image, out, Py_ssize_t top, bint smooth, tuple classes, bint gaussian
) except *:
    """Store each pixel's class if `out` has one channel, and otherwise its six memberships."""
    cdef Plane pixels = readable(image), target = writable(out)
    cdef Prototypes prototypes = read_prototypes(classes, pixels.itemsize)
    check_band(&pixels, &target, top)
    cdef Scratch scratch = open_scratch()
    cdef Source source = open_source(pixels, smooth, 3, &scratch)
    cdef Py_ssize_t y, x
    cdef int[4] d
    cdef char* results
    cdef bint inside
    with nogil:
        for y in range(top, top + target.height):
            prepare_rows(&source, y - 1, y + 2)
            results = row(&target, y - top)
            for x in range(target.width):
                inside = measure_at(&source, y, x, d)
                if target.channels == 1:
                    results[x] = class_of(&prototypes, d) if inside else BACKGROUND
                else:
                    store_memberships(&prototypes, d, gaussian, <float*>results + 6 * x)
        close_scratch(&scratch)


def memberships(image, out, top, smooth, classes, gaussian):
    """Store each pixel's six grades.

    Twin: `_reference.competitive.classify.memberships`.
    """
    classify_band(image, out, top, smooth, classes, gaussian)


def classify(image, out, top, smooth, classes):
    """Store each pixel's class.

    Twin: `_reference.competitive.classify.classify`.
    """
    classify_band(image, out, top, smooth, classes, False)
