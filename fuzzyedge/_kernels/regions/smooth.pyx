"""Pal and King's smoother: the mean of the four neighbours."""
from libc.stdint cimport uint8_t

from fuzzyedge._kernels.common.planes cimport (
    Plane, check_band, nearest_row, readable, row, writable,
)
from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, V_HAS_MASKS, v_add, v_and, v_average, v_load_first, v_or, v_splat, v_store_first,
    v_sub, vec,
)


cdef inline void store_mean(
    const uint8_t* up, const uint8_t* center, const uint8_t* down, uint8_t* out, int count
) noexcept nogil:
    """Store the rounded mean of four bytes, without widening them.

    The average of two averages is one too high if it and either of those rounded up.
    """
    cdef vec a = v_load_first(up, count), b = v_load_first(down, count)
    cdef vec c = v_load_first(center - 1, count), d = v_load_first(center + 1, count)
    cdef vec vertical = v_average(1, a, b), horizontal = v_average(1, c, d)
    cdef vec odd = v_and(v_or(v_add(1, a, b), v_add(1, c, d)), v_add(1, vertical, horizontal))
    odd = v_and(odd, v_splat(1, 1))
    v_store_first(out, v_sub(1, v_average(1, vertical, horizontal), odd), count)


cdef void mean_row(
    const uint8_t* up, const uint8_t* center, const uint8_t* down, uint8_t* out, Py_ssize_t width
) noexcept nogil:
    """Smooth one row. Its last vector overlaps the one before, so no scalar tail is needed."""
    cdef Py_ssize_t x = 1, last = width - 1
    out[0] = (up[0] + down[0] + center[0] + center[min(1, last)] + 2) >> 2
    out[last] = (up[last] + down[last] + center[max(last - 1, 0)] + center[last] + 2) >> 2
    if V_HAS_MASKS and 1 < last <= V_BYTES:
        store_mean(up + 1, center + 1, down + 1, out + 1, last - 1)
        return
    if last <= V_BYTES:
        for x in range(1, last):
            out[x] = (up[x] + down[x] + center[x - 1] + center[x + 1] + 2) >> 2
        return
    while x < last - V_BYTES:
        store_mean(up + x, center + x, down + x, out + x, V_BYTES)
        x = (x + V_BYTES) & -V_BYTES
    x = last - V_BYTES
    store_mean(up + x, center + x, down + x, out + x, V_BYTES)


def smooth(image, out, Py_ssize_t top):
    """Replace each pixel with the mean of its four neighbours.

    Twin: `_reference.regions.smooth.smooth`.
    """
    cdef Plane source = readable(image), target = writable(out)
    cdef Py_ssize_t y
    check_band(&source, &target, top)
    with nogil:
        for y in range(top, top + target.height):
            mean_row(
                <uint8_t*>nearest_row(&source, y - 1), <uint8_t*>row(&source, y),
                <uint8_t*>nearest_row(&source, y + 1), <uint8_t*>row(&target, y - top),
                source.width,
            )
