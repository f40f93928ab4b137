"""Correlation with any kernel, over a ring of padded rows of floating-point numbers."""
from libc.stdint cimport int64_t

from fuzzyedge._kernels.common.planes cimport Plane, readable, row, table_of, writable
from fuzzyedge._kernels.common.samples cimport load_row, real, sample_type, store_row
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take


cdef enum:
    MOST_TAPS = 9  # in one pass; compilers give up proving that more rows do not overlap

cdef struct Correlation:
    Plane image, weights, out
    int image_type, out_type
    const int64_t* rows
    const int64_t* columns
    Py_ssize_t padded_width, left, pitch
    double constant
    void* taps  # where each weight that is not 0 meets the ring
    void* factors  # those weights
    void* sums


cdef void pad_row(const Correlation* run, int64_t source, real* padded) noexcept nogil:
    """Load row `source` with its padding. A negative one is all the constant."""
    cdef Py_ssize_t channels = run.image.channels, x, c
    cdef real* inner = padded + run.left * channels
    if source < 0:
        for x in range(run.padded_width * channels):
            padded[x] = <real>run.constant
        return
    load_row(run.image_type, row(&run.image, source), inner, run.image.width * channels)
    for x in range(run.padded_width - run.image.width):
        if x >= run.left:  # past the left padding, so skip over the image to the right one
            x += run.image.width
        for c in range(channels):
            padded[x * channels + c] = (
                <real>run.constant if run.columns[x] < 0 else inner[run.columns[x] * channels + c]
            )


cdef inline void add_taps(
    real** taps, const real* weights, int count, bint first, real* sums, Py_ssize_t length
) noexcept nogil:
    """Add `count` weighted rows to `sums`, or if they are the `first`, to 0."""
    cdef real[MOST_TAPS] factors
    cdef (real*)[MOST_TAPS] sources
    cdef real total
    cdef Py_ssize_t x
    cdef int i
    for i in range(count):
        factors[i], sources[i] = weights[i], taps[i]
    for x in range(length):
        total = 0 if first else sums[x]
        for i in range(count):
            total += factors[i] * sources[i][x]
        sums[x] = total


cdef void weigh_row(
    real** taps, const real* weights, Py_ssize_t count, real* sums, Py_ssize_t length
) noexcept nogil:
    """Sum the weighted rows, in groups whose constant size lets the compiler vectorise."""
    cdef Py_ssize_t done = 0
    if count >= MOST_TAPS:
        add_taps(taps, weights, MOST_TAPS, True, sums, length)
        done = MOST_TAPS
    else:
        add_taps(taps, weights, 0, True, sums, length)
    while done < count:
        if count - done >= 8:
            add_taps(taps + done, weights + done, 8, False, sums, length)
            done += 8
        elif count - done >= 3:
            add_taps(taps + done, weights + done, 3, False, sums, length)
            done += 3
        else:
            add_taps(taps + done, weights + done, 1, False, sums, length)
            done += 1


cdef void correlate_rows(const Correlation* run, real* ring) noexcept nogil:
    """Fill `out`. The ring has as many padded rows as the weights have."""
    cdef Py_ssize_t height = run.weights.height, length = run.out.width * run.out.channels
    cdef real** taps = <real**>run.taps
    cdef real* sums = <real*>run.sums
    cdef real* weights = <real*>run.factors
    cdef Py_ssize_t y, i, j, count
    for y in range(1 - height, run.out.height):
        pad_row(run, run.rows[y + height - 1], ring + (y + height - 1) % height * run.pitch)
        if y < 0:
            continue
        count = 0
        for i in range(height):
            for j in range(run.weights.width):
                weights[count] = (<real*>row(&run.weights, i))[j]
                taps[count] = ring + (y + i) % height * run.pitch + j * run.out.channels
                count += weights[count] != 0
        weigh_row(taps, weights, count, sums, length)
        store_row(run.out_type, sums, row(&run.out, y), length)


def correlate(image, out, weights, rows, columns, Py_ssize_t left, double constant):
    """Slide `weights` over the padded image, summing in the weights' own dtype.

    Twin: `_reference.toolbox.correlate.correlate`.
    """
    cdef Correlation run
    cdef Py_ssize_t i
    run.image, run.weights, run.out = readable(image), readable(weights), writable(out)
    run.image_type, run.out_type = sample_type(image), sample_type(out)
    run.left, run.constant = left, constant
    run.padded_width = run.out.width + run.weights.width - 1
    cdef Py_ssize_t size = run.weights.itemsize, taps = run.weights.height * run.weights.width
    cdef Py_ssize_t padded_height = run.out.height + run.weights.height - 1
    run.rows = <const int64_t*>table_of(rows, padded_height, 8)
    run.columns = <const int64_t*>table_of(columns, run.padded_width, 8)
    if (not taps or size not in (4, 8) or run.out.channels != run.image.channels
            or not 0 <= left <= run.padded_width - run.image.width):
        raise ValueError("the weights or out do not suit the image")
    for i in range(padded_height):
        if run.rows[i] >= run.image.height:
            raise ValueError("a row lies outside the image")
    for i in range(run.padded_width):
        if run.columns[i] >= run.image.width:
            raise ValueError("a column lies outside the image")

    run.pitch = (run.padded_width * run.image.channels + 15) // 16 * 16  # whole cache lines
    cdef Scratch scratch = open_scratch()
    run.taps = take(&scratch, taps * sizeof(void*))
    run.factors, run.sums = take(&scratch, taps * size), take(&scratch, run.pitch * size)
    cdef void* ring = take(&scratch, run.weights.height * run.pitch * size)
    with nogil:
        if size == 4:
            correlate_rows(&run, <float*>ring)
        else:
            correlate_rows(&run, <double*>ring)
    close_scratch(&scratch)
