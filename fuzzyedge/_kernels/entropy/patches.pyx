"""The squares around a frame's darkest pixels, on which α and β are tuned."""
from libc.stdint cimport int64_t, uint8_t, uint64_t

from fuzzyedge._kernels.common.planes cimport Plane, nearest_row, readable, row, writable
from fuzzyedge._kernels.simd.vectors cimport V_BYTES, f_bits, lowest_bit, v_equal, v_load, v_splat


cdef inline Py_ssize_t next_match(
    const uint8_t* levels, Py_ssize_t x, Py_ssize_t width, uint8_t level
) noexcept nogil:
    """The first column from `x` on that has this level, or else `width`."""
    cdef uint64_t matches
    while x + V_BYTES <= width:
        matches = f_bits(1, v_equal(1, v_load(levels + x), v_splat(1, level)))
        if matches:
            return x + lowest_bit(matches)
        x += V_BYTES
    while x < width and levels[x] != level:
        x += 1
    return x


cdef void copy_patch(
    const Plane* image, Py_ssize_t y, Py_ssize_t x, Py_ssize_t radius, char* patch
) noexcept nogil:
    cdef Py_ssize_t dy, dx
    for dy in range(-radius, radius + 1):
        for dx in range(-radius, radius + 1):
            patch[0] = nearest_row(image, y + dy)[min(max(x + dx, 0), image.width - 1)]
            patch += 1


def sample(image, candidates, Py_ssize_t top, Py_ssize_t left, uint8_t level, positions, patches):
    """Copy the squares around the first pixels of a level, and count them.

    Twin: `_reference.entropy.patches.sample`.
    """
    cdef Plane source = readable(image), search = readable(candidates)
    cdef Plane places = writable(positions), squares = writable(patches)
    cdef Py_ssize_t y = 0, x, found = 0
    with nogil:
        while y < search.height and found < places.height:
            x = -1
            while found < places.height:
                x = next_match(<const uint8_t*>row(&search, y), x + 1, search.width, level)
                if x == search.width:
                    break
                (<int64_t*>row(&places, found))[0] = top + y
                (<int64_t*>row(&places, found))[1] = left + x
                copy_patch(&source, top + y, left + x, squares.width // 2, row(&squares, found))
                found += 1
            y += 1
    return found
