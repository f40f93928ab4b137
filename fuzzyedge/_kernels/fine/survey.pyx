"""Looks at a picture through small windows, for its steps, its noise and its blur."""
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t
from libc.stdlib cimport abs

from fuzzyedge._kernels.common.planes cimport Plane, nearest_row, readable, row, writable
from fuzzyedge._kernels.simd.vectors cimport prefetch_far


cdef enum:
    WINDOW_SIZE = WINDOW_HEIGHT * WINDOW_WIDTH

cdef struct Window:
    uint16_t values[3][WINDOW_HEIGHT][WINDOW_WIDTH]

cdef struct Findings:
    int32_t height, steepest, roughness, calmest, is_deep


cdef inline void prefetch_window(
    const Plane* image, Py_ssize_t top, Py_ssize_t left
) noexcept nogil:
    """The windows are scattered, so without this each row of each would wait for memory."""
    cdef Py_ssize_t y, last = min(left + WINDOW_WIDTH, image.width) - 1
    for y in range(top, top + WINDOW_HEIGHT):
        prefetch_far(nearest_row(image, y) + left * image.column_stride)
        prefetch_far(nearest_row(image, y) + last * image.column_stride)


cdef void read_window(
    const Plane* image, Py_ssize_t top, Py_ssize_t left, Window* window
) noexcept nogil:
    """Where the picture is smaller than a window, its last row and column are repeated."""
    cdef Py_ssize_t plane, y, x, count = min(image.width - left, WINDOW_WIDTH)
    for y in range(WINDOW_HEIGHT):
        convert_span(
            image, min(top + y, image.height - 1), left, count, window.values[0][y], WINDOW_SIZE
        )
        for plane in range(image.channels):
            for x in range(count, WINDOW_WIDTH):
                window.values[plane][y][x] = window.values[plane][y][count - 1]


cdef bint fill_masked(
    const Plane* mask, Py_ssize_t top, Py_ssize_t left, Py_ssize_t planes, Window* window
) noexcept nogil:
    """Give each masked pixel the value of the valid one before it, or else of the row's first.

    Returns False if over half of some row is masked.
    """
    cdef Py_ssize_t plane, y, x, source, valid_count
    cdef uint8_t[WINDOW_WIDTH] valid
    cdef const uint8_t* mask_row
    for y in range(WINDOW_HEIGHT):
        mask_row = <uint8_t*>row(mask, min(top + y, mask.height - 1))
        valid_count = source = 0
        for x in reversed(range(WINDOW_WIDTH)):
            valid[x] = mask_row[min(left + x, mask.width - 1)] != 0
            valid_count += valid[x]
            source = x if valid[x] else source
        if 2 * valid_count < WINDOW_WIDTH:
            return False
        for x in range(WINDOW_WIDTH):
            source = x if valid[x] else source
            for plane in range(planes):
                window.values[plane][y][x] = window.values[plane][y][source]
    return True


cdef uint16_t calmest_square(const Window* window) noexcept nogil:
    """The least range of luma in any square of 2×2 pixels."""
    cdef const uint16_t* upper
    cdef const uint16_t* lower
    cdef uint16_t least, most, calmest = WHITE
    cdef Py_ssize_t y, x
    for y in range(WINDOW_HEIGHT - 1):
        upper = window.values[0][y]
        lower = window.values[0][y + 1]
        for x in range(WINDOW_WIDTH - 1):
            least = min(upper[x], upper[x + 1], lower[x], lower[x + 1])
            most = max(upper[x], upper[x + 1], lower[x], lower[x + 1])
            calmest = min(calmest, <uint16_t>(most - least))
    return calmest


cdef Findings measure_window(const Window* window, Py_ssize_t planes) noexcept nogil:
    cdef Findings found = Findings(0, 0, 0, WHITE, 0)
    cdef int32_t[WINDOW_WIDTH] smooth, rise, bend, across, downward
    cdef int32_t luma, a, b, c, d, e, darkest = 4 * 4 * WHITE, brightest = 0, bits = 0
    cdef Py_ssize_t plane, x
    for x in range(WINDOW_WIDTH):
        across[x] = downward[x] = 0
    # Luma comes last, so that `smooth` still holds it afterwards.
    for plane in reversed(range(planes)):
        for x in range(WINDOW_WIDTH):
            a, b = window.values[plane][0][x], window.values[plane][1][x]
            c = window.values[plane][2][x]
            d, e = window.values[plane][3][x], window.values[plane][4][x]
            smooth[x] = b + 2 * c + d
            rise[x] = e - a + 2 * (d - b)
            bend[x] = b - 2 * c + d
            bits |= c
        for x in range(2, WINDOW_WIDTH - 2):
            across[x] += abs(smooth[x + 2] - smooth[x - 2] + 2 * (smooth[x + 1] - smooth[x - 1]))
            downward[x] += abs(rise[x - 1] + 2 * rise[x] + rise[x + 1])
            found.roughness += abs(bend[x - 1] - 2 * bend[x] + bend[x + 1])
    for x in range(1, WINDOW_WIDTH - 1):
        luma = smooth[x - 1] + 2 * smooth[x] + smooth[x + 1]
        darkest, brightest = min(darkest, luma), max(brightest, luma)
    for x in range(2, WINDOW_WIDTH - 2):
        found.steepest = max(found.steepest, max(across[x], downward[x]))
    found.calmest = calmest_square(window)
    found.height = (brightest - darkest) >> 4
    found.steepest >>= 4
    found.roughness //= WINDOW_WIDTH - 4
    found.is_deep = bits % (LEVEL // 4) != 0
    return found


def survey_windows(image, mask, corners, out):
    """Fill a row of `out` for each valid window. The twin is `fine.survey.survey_windows`."""
    cdef Plane picture = read_picture(image), places = readable(corners), table = writable(out)
    cdef bint has_mask = mask is not None
    cdef Plane valid = read_mask(mask, &picture) if has_mask else picture
    if (places.width, places.itemsize, table.width, table.itemsize) != (2, 8, 5, 4):
        raise ValueError("the corners must be pairs of int64, and out must have five int32")
    if table.height < places.height:
        raise ValueError("out must have a row for each window")
    cdef Py_ssize_t k, top, left, count = 0
    cdef Window window
    for k in range(places.height):
        top, left = (<int64_t*>row(&places, k))[0], (<int64_t*>row(&places, k))[1]
        if not (0 <= top < picture.height and 0 <= left < picture.width):
            raise ValueError("a window begins outside the image")
        prefetch_window(&picture, top, left)
    with nogil:
        for k in range(places.height):
            top, left = (<int64_t*>row(&places, k))[0], (<int64_t*>row(&places, k))[1]
            read_window(&picture, top, left, &window)
            if not has_mask or fill_masked(&valid, top, left, picture.channels, &window):
                (<Findings*>row(&table, count))[0] = measure_window(&window, picture.channels)
                count += 1
    return count
