"""The contrast that a peak needs, which rises with the clutter around it.

The clutter is measured on cells, so the contrast is computed a few rows ahead of its use.
"""
from libc.stdint cimport uint16_t, uint32_t

from fuzzyedge._kernels.common.scratch cimport Scratch
from fuzzyedge._kernels.simd.vectors cimport V_BYTES, v_average, v_load, v_store, vec


cdef struct Sensitivity:  # the fields of the twin's tuple of this name
    uint16_t floor, ceiling
    uint16_t calm_weight, mean_weight
    Py_ssize_t cell_step
    uint16_t gain

cdef struct Surroundings:
    Gradient gradient
    Sensitivity sensitivity
    Py_ssize_t height, width, cell_rows, cell_columns
    Ring contrast, cells
    uint16_t* blank_row
    uint16_t* least_in_column  # of three cells, one above another
    uint16_t* mean_in_column
    uint16_t* needed  # for each pixel of a row, the contrast that a peak must exceed


cdef Sensitivity read_sensitivity(object given) except *:
    cdef Sensitivity sensitivity = Sensitivity(
        given.floor, given.ceiling, given.calm_weight, given.mean_weight, given.cell_step,
        given.gain,
    )
    if not (0 < sensitivity.floor <= sensitivity.ceiling
            and sensitivity.calm_weight + sensitivity.mean_weight < 0x16000  # or a rise overflows
            and 0 < sensitivity.cell_step <= MOST_CELL_STEP):
        raise ValueError("the sensitivity is out of range")
    return sensitivity


cdef void take_surroundings_rows(Surroundings* around, Scratch* scratch) except *:
    cdef Py_ssize_t step = around.sensitivity.cell_step, pitch = around.gradient.smoother.pitch
    around.height = around.gradient.smoother.image.height
    around.width = around.gradient.smoother.image.width
    around.cell_rows = (around.height + CELL - 1) // CELL
    around.cell_columns = (around.width + CELL - 1) // CELL
    cdef Py_ssize_t cell_pitch = pitch_for(around.cell_columns)
    take_gradient_rows(&around.gradient, scratch)
    around.contrast = take_ring(CELL * (step + 1) + 1, pitch, scratch)
    around.cells = take_ring(2 * step + 1, cell_pitch, scratch)
    around.blank_row = take_ring(1, pitch, scratch).first
    around.needed = take_ring(1, pitch, scratch).first
    around.least_in_column = take_ring(1, cell_pitch, scratch).first
    around.mean_in_column = take_ring(1, cell_pitch, scratch).first


cdef inline uint16_t mean_of(uint16_t a, uint16_t b) noexcept nogil:
    return (a | b) - ((a ^ b) >> 1)  # This is (a + b + 1) >> 1, but stays within 16 bits.


cdef void average_cells(
    const uint16_t** rows, Py_ssize_t width, Levels columns, Levels cells
) noexcept nogil:
    """Average four rows over each cell. The last cell repeats the last column to fill itself."""
    cdef vec upper, lower
    cdef Py_ssize_t x = 0
    while x < width:
        upper = v_average(2, v_load(rows[0] + x), v_load(rows[1] + x))
        lower = v_average(2, v_load(rows[2] + x), v_load(rows[3] + x))
        v_store(columns + x, v_average(2, upper, lower))
        x += V_BYTES // 2
    for x in range(width, width + CELL):
        columns[x] = columns[width - 1]
    for x in range((width + CELL - 1) // CELL):
        cells[x] = mean_of(
            mean_of(columns[4 * x], columns[4 * x + 1]),
            mean_of(columns[4 * x + 2], columns[4 * x + 3]),
        )


cdef void add_cell_row(Surroundings* around) noexcept nogil:
    cdef const uint16_t* rows[CELL]
    cdef Py_ssize_t k, y
    for k in range(CELL):
        y = min(CELL * around.cells.ready + k, around.height - 1)
        rows[k] = slot_of(&around.contrast, y)
        if y == around.contrast.ready:
            contrast_row(&around.gradient, y, slot_of(&around.contrast, y))
            around.contrast.ready += 1
    average_cells(rows, around.width, around.needed, slot_of(&around.cells, around.cells.ready))
    around.cells.ready += 1


cdef inline uint16_t share_of(uint16_t value, uint16_t weight) noexcept nogil:
    return <uint32_t>value * weight >> 16


cdef void join_cell_rows(
    const uint16_t* up, const uint16_t* here, const uint16_t* down, Py_ssize_t count,
    Py_ssize_t step, Levels least, Levels mean,
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(count):
        least[x] = min(min(up[x], down[x]), here[x])
        mean[x] = mean_of(mean_of(up[x], down[x]), here[x])
    for x in range(1, step + 1):
        least[-x], least[count - 1 + x] = least[0], least[count - 1]
        mean[-x], mean[count - 1 + x] = mean[0], mean[count - 1]


cdef void spread_needed(
    const uint16_t* least, const uint16_t* mean, Sensitivity sensitivity, Py_ssize_t count,
    Levels needed,
) noexcept nogil:
    cdef Py_ssize_t x, k, step = sensitivity.cell_step
    cdef uint16_t calmest, average, rise, usual, scaled
    cdef uint16_t room = sensitivity.ceiling - sensitivity.floor
    for x in range(count):
        calmest = min(min(least[x - step], least[x + step]), least[x])
        average = mean_of(mean_of(mean[x - step], mean[x + step]), mean[x])
        rise = share_of(calmest, sensitivity.calm_weight)
        rise += share_of(average, sensitivity.mean_weight)
        usual = sensitivity.floor + min(rise, room)
        scaled = min(<uint32_t>usual * sensitivity.gain // UNIT_GAIN, 0xffffU)
        for k in range(CELL):
            needed[CELL * x + k] = scaled


cdef void find_needed(Surroundings* around, Py_ssize_t cell_row) noexcept nogil:
    """Fill `needed` for the rows of one row of cells."""
    cdef Py_ssize_t step = around.sensitivity.cell_step
    cdef Py_ssize_t above = max(cell_row - step, 0)
    cdef Py_ssize_t below = min(cell_row + step, around.cell_rows - 1)
    while around.cells.ready <= below:
        add_cell_row(around)
    join_cell_rows(
        slot_of(&around.cells, above), slot_of(&around.cells, cell_row),
        slot_of(&around.cells, below), around.cell_columns, step, around.least_in_column,
        around.mean_in_column,
    )
    spread_needed(
        around.least_in_column, around.mean_in_column, around.sensitivity, around.cell_columns,
        around.needed,
    )
