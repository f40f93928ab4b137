"""A Gaussian of any σ in floating point: down the columns, and then along the rows."""
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memmove, memset

from fuzzyedge._kernels.common.planes cimport (
    Plane, check_band, readable, row, table_of, writable,
)
from fuzzyedge._kernels.common.samples cimport load_row, real, sample_type
from fuzzyedge._kernels.common.scratch cimport (
    Scratch, close_scratch, open_scratch, take, take_zeros,
)
from fuzzyedge._kernels.simd.float8 cimport (
    f8_add, f8_load, f8_multiply, f8_splat, f8_store, float8,
)


cdef extern from *:
    ctypedef void* Distinct "void *__restrict"  # a row that overlaps no other argument

cdef enum:
    SPAN = 48  # columns whose sums stay in registers
    GROUP = 16  # rows that are summed together, while a span of their sources is in cache

cdef struct Axis:
    Py_ssize_t radius
    const void* weights  # from the middle outward
    const int64_t* sources  # of each place in the padded axis, or -1
    const void* gains

cdef struct Smoothing:
    Plane image, out
    int image_type
    Axis down, across
    double outside
    Py_ssize_t pitch  # of the window and of the padded rows
    void* padded  # GROUP rows


cdef Axis read_axis(object axis, Py_ssize_t length, Py_ssize_t itemsize) except *:
    weights, sources, gains = axis
    cdef Axis found
    cdef Py_ssize_t i
    found.radius = len(weights) - 1
    found.weights = table_of(weights, max(len(weights), 1), itemsize)
    found.sources = <const int64_t*>table_of(sources, length + 2 * found.radius, 8)
    found.gains = table_of(gains, length, itemsize)
    for i in range(length + 2 * found.radius):
        if found.sources[i] >= length:
            raise ValueError("a source lies outside the image")
    return found


cdef inline void weigh_floats(
    const float* middle, Py_ssize_t step, const float* weights, Py_ssize_t radius, float* out
) noexcept nogil:
    cdef float8[SPAN >> 3] sums
    cdef float8 weight, pair
    cdef const float* before = middle - radius * step
    cdef const float* after = middle + radius * step
    cdef Py_ssize_t i, k
    for i in range(SPAN // 8):
        sums[i] = f8_multiply(f8_load(middle + 8 * i), f8_splat(weights[0]))
    for k in range(radius, 0, -1):
        weight = f8_splat(weights[k])
        for i in range(SPAN // 8):
            pair = f8_add(f8_load(before + 8 * i), f8_load(after + 8 * i))
            sums[i] = f8_add(sums[i], f8_multiply(pair, weight))
        before, after = before + step, after - step
    for i in range(SPAN // 8):
        f8_store(out + 8 * i, sums[i])


cdef inline void add_pairs(
    const double* before, const double* after, double weight, Distinct sums
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(SPAN):
        (<double*>sums)[i] += (before[i] + after[i]) * weight


cdef inline void weigh_span(
    const real* middle, Py_ssize_t step, const Axis* axis, real* out
) noexcept nogil:
    """Smooth a span of pixels, whose neighbours along the axis lie `step` apart."""
    cdef const real* weights = <const real*>axis.weights
    cdef Py_ssize_t i, k
    if real is float:
        weigh_floats(middle, step, weights, axis.radius, out)
    else:
        for i in range(SPAN):
            out[i] = middle[i] * weights[0]
        for k in range(axis.radius, 0, -1):
            add_pairs(middle - k * step, middle + k * step, weights[k], out)


cdef void load_source(const Smoothing* run, int64_t source, real* out) noexcept nogil:
    cdef Py_ssize_t x, width = run.image.width
    cdef real outside = <real>run.outside
    if source < 0:
        for x in range(width):
            out[x] = outside
    else:
        load_row(run.image_type, row(&run.image, source), out, width)
    memset(out + width, 0, (SPAN - width % SPAN) * sizeof(real))


cdef void smooth_across(const Smoothing* run, real* line, real gain, real* out) noexcept nogil:
    """Finish a row that is smoothed down already, and has room for its padding."""
    cdef Py_ssize_t x, span, width = run.image.width, radius = run.across.radius
    cdef const real* gains = <const real*>run.across.gains
    cdef const int64_t* sources = run.across.sources + radius
    cdef real[SPAN] last
    if gain != 1:
        for x in range(width):
            line[x] *= gain
    for x in range(-radius, 0):
        line[x] = <real>run.outside if sources[x] < 0 else line[sources[x]]
    for x in range(width, width + radius):
        line[x] = <real>run.outside if sources[x] < 0 else line[sources[x]]
    for span in range(width // SPAN):
        weigh_span(line + span * SPAN, 1, &run.across, out + span * SPAN)
    if width % SPAN:
        x = width - width % SPAN
        weigh_span(line + x, 1, &run.across, <real*>last)
        memcpy(out + x, last, (width - x) * sizeof(real))
    for x in range(min(radius, width)):
        out[x] *= gains[x]
    for x in range(max(width - radius, radius), width):
        out[x] *= gains[x]


cdef void smooth_band(const Smoothing* run, Py_ssize_t top, real* window) noexcept nogil:
    """`window` holds the rows that one group reads."""
    cdef Py_ssize_t radius = run.down.radius, pitch = run.pitch, loaded = 0
    cdef Py_ssize_t group, first, count, k, span, at
    cdef real* lines = <real*>run.padded + (run.across.radius + 15) // 16 * 16
    cdef const real* gains = <const real*>run.down.gains + top
    for group in range((run.out.height + GROUP - 1) // GROUP):
        first = group * GROUP
        count = min(<Py_ssize_t>GROUP, run.out.height - first)
        memmove(window, window + GROUP * pitch, loaded * pitch * sizeof(real))
        for k in range(loaded, 2 * radius + count):
            load_source(run, run.down.sources[top + first + k], window + k * pitch)
        loaded = 2 * radius
        for span in range((run.image.width + SPAN - 1) // SPAN):
            for k in range(count):
                at = k * pitch + span * SPAN
                weigh_span(window + radius * pitch + at, pitch, &run.down, lines + at)
        for k in range(count):
            smooth_across(run, lines + k * pitch, gains[first + k], <real*>row(&run.out, first + k))


def gaussian(image, out, Py_ssize_t top, down, across, double outside):
    """Smooth a band of the image into `out`, which is float32 or float64.

    The twin is `_reference.canny.gaussian.gaussian`.
    """
    cdef Smoothing run
    run.image, run.out = readable(image), writable(out)
    run.image_type, run.outside = sample_type(image), outside
    cdef Py_ssize_t size = run.out.itemsize
    check_band(&run.image, &run.out, top)
    if size not in (4, 8) or run.image.channels != 1 or run.out.channels != 1:
        raise ValueError("the image must be grey, and out must hold floats")
    run.down = read_axis(down, run.image.height, size)
    run.across = read_axis(across, run.image.width, size)
    # An odd count of cache lines spreads a column over all the sets of the cache.
    cdef Py_ssize_t line = 64 // size, longest = run.image.width + 2 * (run.across.radius + SPAN)
    run.pitch = (longest // line | 1) * line
    cdef Scratch scratch = open_scratch()
    cdef void* window = take(&scratch, (2 * run.down.radius + GROUP) * run.pitch * size)
    run.padded = take_zeros(&scratch, GROUP * run.pitch * size)
    with nogil:
        if size == 4:
            smooth_band(&run, top, <float*>window)
        else:
            smooth_band(&run, top, <double*>window)
        close_scratch(&scratch)
