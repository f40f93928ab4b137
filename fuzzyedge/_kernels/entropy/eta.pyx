"""The η mask: enhance by table, then weigh each pixel's neighbours."""
from libc.math cimport expm1
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memset

from fuzzyedge._kernels.common.planes cimport (
    Plane, check_band, nearest_row, readable, row, table_of, writable,
)
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take_zeros
from fuzzyedge._kernels.common.tables cimport ByteTable, lookup_row, read_table
from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, f_bits, lowest_bit, v_average, v_exceeds, v_limit, v_load, v_max, v_sub_clamped, vec,
)


cdef enum:
    MOST_ROWS = 31
    BATCH = 512  # sums that are turned into strengths together

cdef struct Weighing:
    Plane image, out
    ByteTable enhancement
    const double* costs  # sign(K) |K|^alpha, indexed by K
    double scale, cut
    int least_rise  # a pixel is no edge unless some neighbour exceeds it by this much
    uint8_t* ring  # enhanced rows, with the border replicated
    Py_ssize_t pitch


cdef inline double total_cost(
    const double* costs, uint8_t** rows, int radius, Py_ssize_t x
) noexcept nogil:
    """The paper's S at one pixel. Opposite neighbours go together, so a ramp cancels exactly."""
    cdef int dy, dx
    cdef double total = -0.0  # unlike 0.0, it can be optimised away
    costs -= rows[radius][x]
    for dy in range(radius + 1):
        for dx in range(-radius, radius + 1 if dy < radius else 0):
            total += costs[rows[dy][x + dx]] + costs[rows[2 * radius - dy][x - dx]]
    return total


cdef inline uint64_t candidates(
    uint8_t** rows, int radius, Py_ssize_t x, vec harmless_rise
) noexcept nogil:
    """A bit for each pixel that some neighbour exceeds by more than `harmless_rise`."""
    cdef vec center = v_load(rows[radius] + x), highest = center
    cdef int dy, dx
    for dy in range(2 * radius + 1):
        for dx in range(-radius, radius + 1):
            highest = v_max(1, highest, v_load(rows[dy] + x + dx))
    return f_bits(1, v_exceeds(1, v_sub_clamped(1, highest, center), harmless_rise))


cdef inline void mark_row(
    const Weighing* run, uint8_t** rows, int radius, char* out
) noexcept nogil:
    """Threshold a row. S is summed only at the few pixels that could pass."""
    cdef Py_ssize_t start = 0, x, width = run.image.width
    cdef vec harmless_rise = v_limit(1, run.least_rise - 1)
    cdef const double* costs = run.costs
    cdef double total, cut = run.cut
    cdef uint64_t pending, found
    cdef uint8_t on = run.out.on
    memset(out, 0, width)
    while start < width:
        pending = 0  # a whole word at a time, since the loop below ends unpredictably
        for x in range(64 // V_BYTES):
            found = candidates(rows, radius, start + x * V_BYTES, harmless_rise)
            pending |= found << x * V_BYTES
        if width - start < 64:
            pending &= (<uint64_t>1 << (width - start)) - 1
        while pending:
            x = start + lowest_bit(pending)
            pending &= pending - 1
            total = total_cost(costs, rows, radius, x)
            out[x] = on & -<int>(total > cut)
        start += 64


cdef inline uint64_t hollows(uint8_t** rows, int radius, Py_ssize_t x) noexcept nogil:
    """The pixels below the mean of some two opposite neighbours. No other has an S above 0."""
    cdef vec center = v_load(rows[radius] + x), highest = center, one, other
    cdef int dy, dx
    for dy in range(radius + 1):
        for dx in range(-radius, radius + 1 if dy < radius else 0):
            one, other = v_load(rows[dy] + x + dx), v_load(rows[2 * radius - dy] + x - dx)
            highest = v_max(1, highest, v_average(1, one, other))
    return f_bits(1, v_exceeds(1, v_sub_clamped(1, highest, center), v_limit(1, 0)))


cdef void store_grades(
    const double* totals, const int* places, Py_ssize_t count, double scale, float* out
) noexcept nogil:
    """Store 1 - exp(-max(S, 0) / scale), by a series that vectorises.

    The series is taken at a 64th of the exponent, which is then doubled six times. It is within
    3e-12 of the true value. Where that error could change the rounding to float32, the C library
    computes the value.
    """
    cdef float[BATCH + 64] lower, upper
    cdef double u, grade, factor = 1 / (64 * scale)
    cdef Py_ssize_t i
    cdef int _
    for i in range(count):
        u = min(totals[i] * factor if totals[i] > 0 else 0.0, 20.0 / 64)
        grade = u + u * u * (
            (u * (1.0 / 6) - 0.5) + u * u * ((u * (1.0 / 120) - 1.0 / 24) - u * u * (1.0 / 720))
        )
        for _ in range(6):  # each doubles the exponent
            grade *= 2 - grade
        lower[i], upper[i] = <float>(grade * (1 - 1e-11)), <float>(grade * (1 + 1e-11))
    for i in range(count):
        out[places[i]] = lower[i] if lower[i] == upper[i] else <float>-expm1(-totals[i] / scale)


cdef inline void grade_row(
    const Weighing* run, uint8_t** rows, int radius, float* out
) noexcept nogil:
    """Fill a row with strengths. S is summed only in the hollows, and the rest are 0."""
    cdef Py_ssize_t start = 0, first = 0, x, count = 0, width = run.image.width
    cdef const double* costs = run.costs
    cdef double[BATCH + 64] totals
    cdef int[BATCH + 64] places
    cdef uint64_t pending
    memset(out, 0, width * sizeof(float))
    while start < width:
        pending = 0
        for x in range(64 // V_BYTES):
            pending |= hollows(rows, radius, start + x * V_BYTES) << x * V_BYTES
        if width - start < 64:
            pending &= (<uint64_t>1 << (width - start)) - 1
        while pending:
            x = start + lowest_bit(pending)
            pending &= pending - 1
            totals[count], places[count] = total_cost(costs, rows, radius, x), x - first
            count += 1
        start += 64
        if count >= BATCH or start >= width or start - first >= 1 << 30:  # places are ints
            store_grades(totals, places, count, run.scale, out + first)
            first, count = start, 0


cdef inline void weigh_row(
    const Weighing* run, uint8_t** rows, int radius, char* out
) noexcept nogil:
    if run.out.itemsize == 1:
        mark_row(run, rows, radius, out)
    else:
        grade_row(run, rows, radius, <float*>out)


cdef void weigh_band(const Weighing* run, Py_ssize_t top, int radius) noexcept nogil:
    """Work down the band, with a ring of the window's enhanced rows."""
    cdef uint8_t* rows[MOST_ROWS]
    cdef uint8_t* three[3]
    cdef uint8_t* fresh
    cdef Py_ssize_t y, width = run.image.width
    cdef int k, last = 2 * radius
    for k in range(last + 1):
        rows[k] = run.ring + k * run.pitch + radius
    for y in range(-last, run.out.height):
        fresh = rows[0]
        for k in range(last):
            rows[k] = rows[k + 1]
        rows[last] = fresh
        lookup_row(
            &run.enhancement, <uint8_t*>nearest_row(&run.image, top + y + radius), fresh, width
        )
        memset(fresh - radius, fresh[0], radius)
        memset(fresh + width, fresh[width - 1], radius)
        if y < 0:
            continue
        if radius == 1:
            three[0], three[1], three[2] = rows[0], rows[1], rows[2]  # these stay in registers
            weigh_row(run, three, 1, row(&run.out, y))
        else:
            weigh_row(run, rows, radius, row(&run.out, y))


def detect(image, out, Py_ssize_t top, enhancement, costs, int window, double scale, double cut):
    """Enhance the image, and store each pixel's strength or whether it is an edge.

    Twin: `_reference.entropy.eta.detect`.
    """
    cdef Weighing run
    run.image, run.out = readable(image), writable(out)
    check_band(&run.image, &run.out, top)
    if window % 2 == 0 or not 0 < window <= MOST_ROWS:
        raise ValueError("the window is out of range")
    read_table(&run.enhancement, enhancement)
    run.costs = <const double*>table_of(costs, 511, 8) + 255
    run.scale, run.cut = scale, cut
    run.least_rise = 1
    cdef double neighbors = window * window - 0.999  # a little over, for rounding
    while run.least_rise < 255 and neighbors * run.costs[run.least_rise] <= run.cut:
        run.least_rise += 1
    run.pitch = run.image.width + window + 64  # the last word of pixels is read whole
    cdef Scratch scratch = open_scratch()
    run.ring = <uint8_t*>take_zeros(&scratch, window * run.pitch)
    with nogil:
        weigh_band(&run, top, window // 2)
        close_scratch(&scratch)
