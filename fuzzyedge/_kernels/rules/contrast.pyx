"""The two built-in rule systems, whose output depends on one contrast for each pixel."""
from libc.stdint cimport uint8_t, uint32_t

from fuzzyedge._kernels.common.planes cimport (
    Plane, check_band, nearest_row, readable, row, table_of, writable,
)
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take
from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, V_HAS_MASKS, v_distance, v_load_first, v_max, v_min, v_splat, v_store_first, v_sub,
    v_sub_clamped, vec,
)


cdef enum:
    ALL_BITS = -1  # as `most`, it turns any excess into 255


cdef inline int distance(int a, int b) noexcept nogil:
    return a - b if a > b else b - a


cdef inline int contrast_at(
    const uint8_t* up, const uint8_t* here, const uint8_t* down, Py_ssize_t x, Py_ssize_t width,
    bint all_sides,
) noexcept nogil:
    """The greater of the changes along the row and down the column.

    With `all_sides`, each of those is the lesser of the changes to either side.
    """
    cdef int east = distance(here[min(x + 1, width - 1)], here[x])
    cdef int south = distance(down[x], here[x])
    if all_sides:
        east = min(east, distance(here[max(x - 1, 0)], here[x]))
        south = min(south, distance(up[x], here[x]))
    return max(east, south)


cdef inline void store_contrasts(
    const uint8_t* up, const uint8_t* here, const uint8_t* down, bint all_sides, int limit,
    int most, uint8_t* out, Py_ssize_t x, int count,
) noexcept nogil:
    """The same for `count` pixels from `x` on, stored as `contrast_row` says."""
    cdef vec center = v_load_first(here + x, count)
    cdef vec east = v_distance(1, v_load_first(here + x + 1, count), center)
    cdef vec south = v_distance(1, v_load_first(down + x, count), center)
    if all_sides:
        east = v_min(1, east, v_distance(1, v_load_first(here + x - 1, count), center))
        south = v_min(1, south, v_distance(1, v_load_first(up + x, count), center))
    cdef vec excess = v_sub_clamped(1, v_max(1, east, south), v_splat(1, limit))
    if most == ALL_BITS:
        excess = v_sub(1, v_splat(1, 0), v_min(1, excess, v_splat(1, 1)))
    else:
        excess = v_min(1, excess, v_splat(1, most))
    v_store_first(out + x, excess, count)


cdef inline int clip_excess(int excess, int most) noexcept nogil:
    return -<int>(excess > 0) if most == ALL_BITS else min(max(excess, 0), most)


cdef inline void contrast_row(
    const Plane* image, Py_ssize_t y, bint all_sides, int limit, int most, uint8_t* out
) noexcept nogil:
    """Store each contrast less `limit`, clipped to 0..`most`.

    A `most` of 1 therefore gives the comparison as bool, and `ALL_BITS` gives it as 0 or 255.
    """
    cdef const uint8_t* up = <uint8_t*>nearest_row(image, y - 1)
    cdef const uint8_t* here = <uint8_t*>row(image, y)
    cdef const uint8_t* down = <uint8_t*>nearest_row(image, y + 1)
    cdef Py_ssize_t width = image.width, last = width - 1 - V_BYTES, x = 1, at
    if V_HAS_MASKS and last <= 0 and width > 2:
        store_contrasts(up, here, down, all_sides, limit, most, out, 1, width - 2)
        x = width - 1
    while last > 0 and x < width - 1:
        at = min(x, last)
        store_contrasts(up, here, down, all_sides, limit, most, out, at, V_BYTES)
        x = at + V_BYTES
    out[0] = clip_excess(contrast_at(up, here, down, 0, width, all_sides) - limit, most)
    for x in range(x, width):
        out[x] = clip_excess(contrast_at(up, here, down, x, width, all_sides) - limit, most)


cdef void open_band(image, Py_ssize_t top, out, Plane* source, Plane* result) except *:
    """Check and describe the arguments that all the kernels on images share."""
    source[0], result[0] = readable(image), writable(out)
    check_band(source, result, top)
    if source.itemsize * source.channels * result.channels != 1 or result.itemsize not in (1, 4):
        raise ValueError("rules take grey uint8 pixels, and give one or four bytes for each")


cdef inline void compare_band(
    const Plane* image, const Plane* out, Py_ssize_t top, bint all_sides, int limit, int most
) noexcept nogil:
    cdef Py_ssize_t y
    for y in range(out.height if out.width else 0):
        if all_sides:
            contrast_row(image, top + y, True, limit, most, <uint8_t*>row(out, y))
        else:
            contrast_row(image, top + y, False, limit, most, <uint8_t*>row(out, y))


def contrast_above(image, out, Py_ssize_t top, bint all_sides, uint8_t limit):
    """Mark the pixels whose contrast exceeds `limit`.

    Twin: `_reference.rules.contrast.contrast_above`.
    """
    cdef Plane source, result
    open_band(image, top, out, &source, &result)
    with nogil:
        if result.on == 1:
            compare_band(&source, &result, top, all_sides, limit, 1)
        else:
            compare_band(&source, &result, top, all_sides, limit, ALL_BITS)


def contrast_lookup(image, out, Py_ssize_t top, bint all_sides, table):
    """Look each pixel's contrast up in a table of 256 entries.

    Twin: `_reference.rules.contrast.contrast_lookup`.
    """
    cdef Plane source, result
    cdef Py_ssize_t y, x
    cdef char* target
    open_band(image, top, out, &source, &result)
    cdef const void* entries = table_of(table, 256, result.itemsize)
    cdef Scratch scratch = open_scratch()
    cdef uint8_t* contrasts = <uint8_t*>take(&scratch, source.width)
    cdef Py_ssize_t width = source.width
    with nogil:
        for y in range(result.height if width else 0):
            contrast_row(&source, top + y, all_sides, 0, 255, contrasts)
            target = row(&result, y)
            if result.itemsize == 1:
                for x in range(width):
                    (<uint8_t*>target)[x] = (<const uint8_t*>entries)[contrasts[x]]
            else:
                for x in range(width):
                    (<uint32_t*>target)[x] = (<const uint32_t*>entries)[contrasts[x]]
    close_scratch(&scratch)
