"""Pal and King's contours in one pass: table, mean, table, min/max."""
from libc.stdint cimport uint8_t

from fuzzyedge._kernels.common.planes cimport Plane, check_band, readable, row, writable
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take
from fuzzyedge._kernels.common.tables cimport ByteTable, lookup_row, read_table


cdef struct Contouring:
    Plane image, out
    ByteTable stretch, isolation
    Disc disc
    int cut  # -1 if the contours are not thresholded
    Py_ssize_t pitch
    uint8_t* stretched  # a ring of four rows
    uint8_t* isolated  # a ring of `ring_rows`
    Py_ssize_t ring_rows
    uint8_t* contour
    char* lines


cdef inline uint8_t* ring_row(
    const Contouring* run, uint8_t* ring, Py_ssize_t rows, Py_ssize_t y
) noexcept nogil:
    """Row `y`, border replicated, in a ring whose length is a power of two."""
    return ring + (min(max(y, 0), run.image.height - 1) & (rows - 1)) * run.pitch


cdef void finish_row(const Contouring* run, char* out) noexcept nogil:
    """Threshold the row of contours, or scale it to 0..1."""
    cdef const uint8_t* contour = run.contour
    cdef Py_ssize_t x, width = run.image.width
    cdef uint8_t cut = run.cut, on = run.out.on
    if run.out.itemsize == 1:
        for x in range(width):
            out[x] = on if contour[x] > cut else 0
    else:
        for x in range(width):
            (<float*>out)[x] = contour[x] / <float>255


cdef void contour_band(const Contouring* run, Py_ssize_t top) noexcept nogil:
    """Work down the band. Each step runs only as far ahead as the next one needs."""
    cdef const uint8_t* rows[2 * MOST_REACH + 1]
    cdef Py_ssize_t reach = run.disc.reach, width = run.image.width, height = run.image.height
    cdef Py_ssize_t y, dy, isolated = max(top - reach, 0), stretched = max(isolated - 1, 0)
    cdef bint is_final = run.out.itemsize == 1 and run.cut < 0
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
        line = <uint8_t*>row(&run.out, y - top) if is_final else run.contour
        minmax_row(&run.disc, &rows[MOST_REACH], line, width, run.lines)
        if not is_final:
            finish_row(run, row(&run.out, y - top))


def contours(
    image, out, Py_ssize_t top, stretch, isolation, str operator, double radius, bint center, cut
):
    """Stretch, smooth, isolate the regions and find their contours, in one pass.

    Twin: `_reference.regions.contours.contours`.
    """
    cdef Contouring run
    run.image, run.out = readable(image), writable(out)
    check_band(&run.image, &run.out, top)
    read_table(&run.stretch, stretch)
    read_table(&run.isolation, isolation)
    read_disc(&run.disc, operator, radius, center)
    run.cut = -1 if cut is None else cut
    # With an odd count of cache lines in a row, the rows fall into different sets of the cache.
    run.pitch = (run.image.width + 63) // 64 * 64 | 64
    run.ring_rows = 4
    while run.ring_rows <= 2 * run.disc.reach:
        run.ring_rows *= 2
    cdef Scratch scratch = open_scratch()
    run.contour = <uint8_t*>take(&scratch, run.pitch)
    run.stretched = <uint8_t*>take(&scratch, 4 * run.pitch)
    run.isolated = <uint8_t*>take(&scratch, run.ring_rows * run.pitch)
    run.lines = take_lines(&scratch, &run.image)
    with nogil:
        contour_band(&run, top)
        close_scratch(&scratch)
