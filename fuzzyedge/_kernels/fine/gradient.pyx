"""The contrast at each pixel: the length of the gradient, with the planes' changes added up.

Its lowest bit tells whether the change is greater along the row than along the column.
"""
from libc.stdint cimport uint16_t

from fuzzyedge._kernels.common.scratch cimport Scratch
from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, v_abs, v_add, v_equal, v_load, v_max, v_min, v_or, v_scale, v_select, v_splat,
    v_store, v_sub, v_and_not, vec,
)


cdef struct Gradient:
    Smoother smoother
    Ring smoothed


cdef void take_gradient_rows(Gradient* gradient, Scratch* scratch) except *:
    take_smoother_rows(&gradient.smoother, scratch)
    gradient.smoothed = take_ring(3, gradient.smoother.planes * gradient.smoother.pitch, scratch)


cdef inline vec change_between(const uint16_t* one, const uint16_t* other) noexcept nogil:
    return v_abs(v_sub(2, v_load(one), v_load(other)))


cdef inline void measure_contrast(
    const uint16_t* up, const uint16_t* here, const uint16_t* down, int planes, Py_ssize_t pitch,
    Py_ssize_t count, uint16_t* out,
) noexcept nogil:
    cdef vec one = v_splat(2, 1), three_eighths = v_splat(2, 3 << 13)
    cdef vec across, downward, greater, length
    cdef Py_ssize_t x = 0, at
    cdef int plane
    while x < count:
        across = downward = v_splat(2, 0)
        for plane in range(planes):
            at = plane * pitch + x
            across = v_add(2, across, change_between(here + at + 1, here + at - 1))
            downward = v_add(2, downward, change_between(down + at, up + at))
        # The greater side and 3/8 of the lesser give the hypotenuse to within 7%.
        greater = v_max(2, across, downward)
        length = v_add(2, greater, v_scale(v_min(2, across, downward), three_eighths))
        v_store(
            out + x,
            v_select(2, v_equal(2, greater, across), v_or(length, one), v_and_not(length, one)),
        )
        x += V_BYTES // 2


cdef void contrast_row(Gradient* gradient, Py_ssize_t y, uint16_t* out) noexcept nogil:
    """Make row `y`, with zeros after it. Rows must be asked for in their order."""
    cdef Smoother* smoother = &gradient.smoother
    cdef Ring* smoothed = &gradient.smoothed
    cdef Py_ssize_t x, width = smoother.image.width, below = min(y + 1, smoother.image.height - 1)
    while smoothed.ready <= below:
        smooth_row(smoother, smoothed.ready, slot_of(smoothed, smoothed.ready))
        smoothed.ready += 1
    cdef const uint16_t* up = slot_of(smoothed, max(y - 1, 0))
    cdef const uint16_t* here = slot_of(smoothed, y)
    cdef const uint16_t* down = slot_of(smoothed, below)
    cdef const uint16_t* weights = here + smoother.image.channels * smoother.pitch
    if smoother.image.channels == 3:
        measure_contrast(up, here, down, 3, smoother.pitch, width, out)
    else:
        measure_contrast(up, here, down, 1, smoother.pitch, width, out)
    v_store(out + width, v_splat(2, 0))
    if smoother.has_mask:
        for x in range(width):
            out[x] = out[x] if weights[x] >= WHITE // 4 else 0
