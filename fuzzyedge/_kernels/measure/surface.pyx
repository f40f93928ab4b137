"""A threshold for every pixel, interpolated from the levels at the edges."""
from fuzzyedge._kernels.common.planes cimport Floats, Ints, nearest_row, pixel, row


cdef inline void sum_rows(const pixel** rows, Py_ssize_t width, Ints sums) noexcept nogil:
    cdef const pixel* a = rows[0]
    cdef const pixel* b = rows[1]
    cdef const pixel* c = rows[2]
    cdef const pixel* d = rows[3]
    cdef const pixel* e = rows[4]
    cdef Py_ssize_t x
    for x in range(width):
        sums[x] = a[x] + e[x] + 4 * (b[x] + d[x]) + 6 * c[x]


cdef void smooth_line(const Plane* gray, Py_ssize_t y, int32_t* sums, Floats out) noexcept nogil:
    cdef const void* rows[5]
    cdef Py_ssize_t x, width = gray.width
    cdef float unit = 1.0 / 256 if gray.itemsize == 1 else 1.0 / (256 * 257)
    for x in range(5):
        rows[x] = nearest_row(gray, y + x - 2)
    if gray.itemsize == 1:
        sum_rows(<const uint8_t**>rows, width, sums)
    else:
        sum_rows(<const uint16_t**>rows, width, sums)
    sums[-2] = sums[-1] = sums[0]
    sums[width] = sums[width + 1] = sums[width - 1]
    for x in range(width):
        out[x] = unit * <float>(
            sums[x - 2] + sums[x + 2] + 4 * (sums[x - 1] + sums[x + 1]) + 6 * sums[x]
        )


def smooth_levels(gray):
    """Smooth a grey picture. The twin is `_reference.measure.surface.smooth_levels`."""
    cdef Plane source = readable(gray)
    if source.itemsize > 2 or source.channels != 1 or not source.width:
        raise ValueError("the picture must be grey uint8 or uint16, and not empty")
    levels = np.empty((source.height, source.width), np.float32)
    cdef Plane target = writable(levels)
    cdef Scratch scratch = open_scratch()
    cdef int32_t* sums = <int32_t*>take(&scratch, 4 * (source.width + 4)) + 2
    cdef Py_ssize_t y
    with nogil:
        for y in range(source.height):
            smooth_line(&source, y, sums, <float*>row(&target, y))
        close_scratch(&scratch)
    return levels


cdef struct Grid:
    float* values
    Py_ssize_t height, width


cdef Grid read_grid(object array) except *:
    height, width = array.shape
    return Grid(<float*>rows_of(array, height, width * sizeof(float)), height, width)


cdef void enlarge_row(
    Grid grid, Py_ssize_t factor, Py_ssize_t y, float* mixed, Floats out
) noexcept nogil:
    """Row `y` of the grid, enlarged bilinearly. `mixed` has room for a row and two values more."""
    cdef Py_ssize_t shifted = y + factor // 2, below = shifted // factor, x, k
    cdef const float* upper = grid.values + max(below - 1, 0) * grid.width
    cdef const float* lower = grid.values + min(below, grid.height - 1) * grid.width
    cdef float share = (shifted % factor + 0.5) / factor
    for x in range(grid.width):
        mixed[x + 1] = upper[x] + share * (lower[x] - upper[x])
    mixed[0], mixed[grid.width + 1] = mixed[1], mixed[grid.width]
    for k in range(factor):
        below, share = (k + factor // 2) // factor, ((k + factor // 2) % factor + 0.5) / factor
        for x in range(grid.width):
            out[factor * x + k] = (
                mixed[x + below] + share * (mixed[x + below + 1] - mixed[x + below])
            )


cdef Grid halved(Grid grid, float* memory) noexcept nogil:
    """The sums of two by two cells."""
    cdef Grid half = Grid(memory, (grid.height + 1) // 2, (grid.width + 1) // 2)
    cdef Py_ssize_t x, y
    for x in range(half.height * half.width):
        memory[x] = 0
    for y in range(grid.height):
        for x in range(grid.width):
            memory[(y >> 1) * half.width + (x >> 1)] += grid.values[y * grid.width + x]
    return half


cdef void push_and_pull(Grid sums, Grid weights, float* memory, float* rows) noexcept nogil:
    """Replace `sums` with the levels. `memory` holds the coarser grids, and `rows` three rows."""
    cdef Py_ssize_t x, y, width = sums.width, size = (sums.height + 1) // 2 * ((width + 1) // 2)
    if sums.height * width == 1:
        sums.values[0] /= weights.values[0]
        return
    cdef Grid coarse = halved(sums, memory), coarse_weights = halved(weights, memory + size)
    cdef float* levels = rows + width + 4
    cdef float* priors = levels + width + 4
    cdef float prior
    push_and_pull(coarse, coarse_weights, memory + 2 * size, rows)
    for y in range(sums.height):
        enlarge_row(coarse, 2, y, rows, levels)
        enlarge_row(coarse_weights, 2, y, rows, priors)
        for x in range(width):
            prior = <float>PULL * priors[x] + <float>1e-12
            sums.values[y * width + x] = (
                (sums.values[y * width + x] + prior * levels[x])
                / (weights.values[y * width + x] + prior)
            )


def spread_levels(sums, weights):
    """Interpolate weighted levels. The twin is `_reference.measure.surface.spread_levels`."""
    levels = sums.copy()
    cdef Grid grid = read_grid(levels), own_weights = read_grid(weights)
    if sums.shape != weights.shape or not sums.size:
        raise ValueError("the sums and the weights must have one shape, and not be empty")
    cdef Py_ssize_t height = grid.height, width = grid.width, room = 0
    while height * width > 1:
        height, width = (height + 1) // 2, (width + 1) // 2
        room += 2 * height * width
    cdef Scratch scratch = open_scratch()
    cdef float* memory = <float*>take(&scratch, room * sizeof(float))
    cdef float* rows = <float*>take(&scratch, 3 * (grid.width + 4) * sizeof(float))
    with nogil:
        push_and_pull(grid, own_weights, memory, rows)
        close_scratch(&scratch)
    return levels


def subtract_cells(levels, cells, float sign):
    """Subtract a grid's surface. The twin is `_reference.measure.surface.subtract_cells`."""
    cdef Grid image = read_grid(levels), grid = read_grid(cells)
    if (grid.height, grid.width) != ((image.height - 1) // CELL + 1, (image.width - 1) // CELL + 1):
        raise ValueError("the cells do not cover the picture")
    cdef Scratch scratch = open_scratch()
    cdef float* mixed = <float*>take(&scratch, (grid.width + 2) * sizeof(float))
    cdef float* surface = <float*>take(&scratch, CELL * grid.width * sizeof(float))
    cdef float* line
    cdef Py_ssize_t x, y
    with nogil:
        for y in range(image.height):
            enlarge_row(grid, CELL, y, mixed, surface)
            line = image.values + y * image.width
            for x in range(image.width):
                line[x] = sign * (line[x] - surface[x])
        close_scratch(&scratch)
