"""Cells at several sizes, and probes into them from ridge pixels."""
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from fuzzyedge._kernels.common.planes cimport Floats, Plane
from fuzzyedge._kernels.common.scratch cimport Scratch, take
from fuzzyedge._kernels.simd.float8 cimport (
    f8_add, f8_load, f8_multiply, f8_splat, f8_store_columns, f8_subtract, float8,
)


cdef enum:
    LANES = 8  # the quantities in a cell
    BATCH = 64  # ridge pixels that are graded together
    RIDGE_COLUMNS = 7  # the arrays in `Ridges`, which share one block

cdef struct Level:  # with a replicated border: one cell before each axis, and two after
    float* first
    Py_ssize_t height, width, pitch

cdef struct Ridges:
    int32_t* y
    int32_t* x
    float* normal_y
    float* normal_x
    float* contrast
    float* score
    int32_t* peak
    Py_ssize_t count, capacity

cdef struct Places:  # where a batch's probes fall
    int32_t cell[BATCH]
    float down[BATCH]
    float rightward[BATCH]


cdef inline Ridges ridges_from(const Ridges* ridges, Py_ssize_t start) noexcept nogil:
    """A view of the ridge pixels from number `start` on."""
    return Ridges(
        ridges.y + start, ridges.x + start, ridges.normal_y + start, ridges.normal_x + start,
        ridges.contrast + start, ridges.score + start, ridges.peak + start,
        ridges.count - start, ridges.capacity - start,
    )


cdef int move_ridges(Ridges* ridges, Py_ssize_t room, Scratch* scratch) except -1 nogil:
    """Move the list into new memory, which holds so many ridge pixels or more."""
    # Each column is five cache lines longer than whole pages, so that they use different sets.
    cdef Py_ssize_t column, capacity = (room + 1023) // 1024 * 1024 + 80
    cdef int32_t* block = <int32_t*>take(scratch, RIDGE_COLUMNS * capacity * sizeof(int32_t))
    if ridges.count:
        for column in range(RIDGE_COLUMNS):
            memcpy(block + column * capacity, ridges.y + column * ridges.capacity, 4 * ridges.count)
    ridges.y, ridges.x, ridges.capacity = block, block + capacity, capacity
    ridges.normal_y, ridges.normal_x = <float*>block + 2 * capacity, <float*>block + 3 * capacity
    ridges.contrast, ridges.score = <float*>block + 4 * capacity, <float*>block + 5 * capacity
    ridges.peak = block + 6 * capacity


cdef int reserve(Ridges* ridges, Py_ssize_t count, Scratch* scratch) except -1 nogil:
    """Make room for `count` ridge pixels and a batch more."""
    if count + BATCH > ridges.capacity:
        move_ridges(ridges, 2 * count + BATCH, scratch)


cdef void take_levels(Level* levels, int lanes, const Plane* image, Scratch* scratch) except *:
    """Allocate a pyramid for this image, with `lanes` floats in a cell."""
    cdef Py_ssize_t i, height, width, size
    cdef float* memory
    for i in range(LEVELS):
        size = CELL << i
        height, width = (image.height + size - 1) // size, (image.width + size - 1) // size
        memory = <float*>take(scratch, (height + 3) * (width + 3) * lanes * sizeof(float))
        levels[i] = Level(memory + (width + 4) * lanes, height, width, width + 3)


cdef inline float* cell_at(
    const Level* level, int lanes, Py_ssize_t y, Py_ssize_t x
) noexcept nogil:
    return level.first + (y * level.pitch + x) * lanes


cdef inline void replicate_border(const Level* level, int lanes) noexcept nogil:
    cdef Py_ssize_t y, i, height = level.height, width = level.width
    for y in range(height):
        memcpy(cell_at(level, lanes, y, -1), cell_at(level, lanes, y, 0), 4 * lanes)
        for i in range(width, width + 2):
            memcpy(cell_at(level, lanes, y, i), cell_at(level, lanes, y, width - 1), 4 * lanes)
    cdef Py_ssize_t size = 4 * lanes * level.pitch
    memcpy(cell_at(level, lanes, -1, -1), cell_at(level, lanes, 0, -1), size)
    for i in range(height, height + 2):
        memcpy(cell_at(level, lanes, i, -1), cell_at(level, lanes, height - 1, -1), size)


cdef inline void halve_row(
    const float* rows, Py_ssize_t pitch, int lanes, Floats sums, Py_ssize_t width, Floats out
) noexcept nogil:
    """Smooth four rows of cells with 1 3 3 1 each way, and keep every other cell."""
    cdef Py_ssize_t i, x
    cdef const float* at
    for i in range(pitch):
        sums[i] = rows[i] + rows[i + 3 * pitch] + <float>3 * (rows[i + pitch] + rows[i + 2 * pitch])
    for x in range(width):
        at = sums + 2 * x * lanes
        for i in range(lanes):
            out[x * lanes + i] = <float>(1.0 / 64) * (
                at[i] + at[i + 3 * lanes] + <float>3 * (at[i + lanes] + at[i + 2 * lanes])
            )


cdef inline void build(const Level* levels, int lanes, float* spare_row) noexcept nogil:
    """Fill the coarser levels from the first."""
    cdef Py_ssize_t i, y
    replicate_border(levels, lanes)
    for i in range(1, LEVELS):
        for y in range(levels[i].height):
            halve_row(
                cell_at(levels + i - 1, lanes, 2 * y - 1, -1), levels[i - 1].pitch * lanes, lanes,
                spare_row, levels[i].width, cell_at(levels + i, lanes, y, 0),
            )
        replicate_border(levels + i, lanes)


cdef inline void locate(
    const Level* level, int number, const Ridges* batch, float across, float along, Places* places
) noexcept nogil:
    """Find the cell in which each probe falls, and its place within that cell.

    A probe lies `across` and `along` the edge from its ridge pixel. `number` is the level's.
    """
    cdef int32_t shift = 2 + number, rest = (CELL << number) - 1, row, column
    cdef int32_t last_row = level.height - 1, last_column = level.width - 1, pitch = level.pitch
    cdef float scale = <float>1 / (rest + 1), start = scale / 2 + <float>(BIAS - 0.5), y, x
    cdef Py_ssize_t i
    for i in range(BATCH):
        y = across * batch.normal_y[i] + along * batch.normal_x[i]
        x = across * batch.normal_x[i] - along * batch.normal_y[i]
        y = (<float>(batch.y[i] & rest) + y) * scale + start
        x = (<float>(batch.x[i] & rest) + x) * scale + start
        row, column = <int32_t>y, <int32_t>x
        places.down[i], places.rightward[i] = y - <float>row, x - <float>column
        row, column = row + (batch.y[i] >> shift) - BIAS, column + (batch.x[i] >> shift) - BIAS
        row, column = -1 if row < -1 else row, -1 if column < -1 else column
        places.cell[i] = min(row, last_row) * pitch + min(column, last_column)


cdef inline float8 between(float8 a, float8 b, float8 share) noexcept nogil:
    return f8_add(a, f8_multiply(f8_subtract(b, a), share))


cdef inline void interpolate(const Level* level, const Places* places, float* lanes) noexcept nogil:
    """Read the cells bilinearly at a batch's places, into `LANES` rows of `BATCH` values."""
    cdef float8[8] found
    cdef float8 rightward
    cdef const float* first = level.first
    cdef const float* at
    cdef Py_ssize_t group, i, below = level.pitch * LANES
    for group in range(BATCH // 8):
        for i in range(8):
            at = first + <Py_ssize_t>places.cell[8 * group + i] * LANES
            rightward = f8_splat(places.rightward[8 * group + i])
            found[i] = between(
                between(f8_load(at), f8_load(at + LANES), rightward),
                between(f8_load(at + below), f8_load(at + below + LANES), rightward),
                f8_splat(places.down[8 * group + i]),
            )
        f8_store_columns(lanes + 8 * group, BATCH, found)


cdef inline float share_at(const Level* shares, const Places* places, Py_ssize_t i) noexcept nogil:
    """The share of valid pixels at one place."""
    cdef const float* at = shares.first + places.cell[i]
    cdef const float* below = at + shares.pitch
    cdef float upper = at[0] + (at[1] - at[0]) * places.rightward[i]
    cdef float lower = below[0] + (below[1] - below[0]) * places.rightward[i]
    return upper + (lower - upper) * places.down[i]


cdef inline void probe(
    const Level* cells, const Level* shares, int number, const Ridges* batch, int across, int along,
    float* lanes,
) noexcept nogil:
    """Fill `lanes` for one probe of a batch. With a mask, they are means of the valid pixels.

    A probe that finds no valid pixel falls back on its ridge pixel's own place.
    """
    cdef Places own, places
    cdef float[BATCH] share
    cdef Py_ssize_t lane, i
    locate(cells + number, number, batch, across, along, &places)
    if shares != NULL:
        locate(cells + number, number, batch, 0, 0, &own)
        for i in range(BATCH):
            share[i] = share_at(shares + number, &places, i)
            if share[i] == 0:
                places.cell[i], places.down[i] = own.cell[i], own.down[i]
                places.rightward[i] = own.rightward[i]
                share[i] = share_at(shares + number, &places, i)
    interpolate(cells + number, &places, lanes)
    if shares != NULL:
        for lane in range(LANES):
            for i in range(BATCH):
                lanes[lane * BATCH + i] /= share[i]
