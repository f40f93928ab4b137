r"""CFED's feature vectors: how much the image changes through a pixel, in four directions.

    1   2   3      A step is the absolute difference of two neighbours. A feature is the sum of
      \ | /        the two steps that meet at the pixel P along one direction.
    4 - P - 4
      / | \        Each step serves several pixels, so busy rows have theirs stored once.
    3   2   1
"""
from libc.stdint cimport uint8_t, uint16_t
from libc.stdlib cimport abs
from libc.string cimport memset

from fuzzyedge._kernels.common.planes cimport Plane, check_band, pixel, readable, row, writable
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch
from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, V_HAS_MASKS, v_add_clamped, v_distance, v_load, v_load_first, v_load_once, v_max,
    v_min, v_or, v_splat, v_store, v_sub, v_sub_clamped, vec,
)


cdef enum:
    # Columns go in panels, so that the steps of five rows stay in the first-level cache. A
    # panel and its two neighbours are at most 64 vectors, so that a word has a bit for each.
    PANEL_BYTES = 960
    MARGIN_BYTES = 128  # a vector on either side
    # A slot holds one row's steps in the four directions. Index x is the 2x2 square whose top
    # left pixel is x, and a step that leaves the image is 0.
    DIAGONAL = 0
    VERTICAL = PANEL_BYTES + MARGIN_BYTES
    ANTIDIAGONAL = 2 * VERTICAL
    HORIZONTAL = 3 * VERTICAL
    SLOT_BYTES = 4 * VERTICAL
    SLOT_COUNT = 5

cdef struct Slots:  # rows y - 2 to y + 2
    char* far
    char* above
    char* here
    char* below
    char* early  # stored a row before it is needed, since loading it at once would stall

cdef struct Window:  # the pixels around a vector of them
    const char** rows  # y - 2 to y + 2
    Py_ssize_t offset  # of the vector in its row, in bytes

cdef struct Extremes:  # of each pixel and the next in its row
    vec least, most

cdef struct Line:  # the four steps along one direction; the pixel lies between the middle two
    vec first, second, third, fourth

cdef struct Features:  # of a vector of pixels, in saturating lanes of the pixels' own width
    Line one, two, three, four
    vec d1, d2, d3, d4


cdef inline Slots first_slots(char* memory) noexcept nogil:
    return Slots(
        memory, memory + SLOT_BYTES, memory + 2 * SLOT_BYTES, memory + 3 * SLOT_BYTES,
        memory + 4 * SLOT_BYTES,
    )


cdef inline Slots next_slots(Slots slots) noexcept nogil:
    return Slots(slots.above, slots.here, slots.below, slots.early, slots.far)


cdef inline void clear_ends(int size, char* slot, Py_ssize_t stop) noexcept nogil:
    """Zero the steps at the indices -1 and `stop`."""
    cdef int direction
    for direction in range(4):
        memset(slot + direction * VERTICAL - size, 0, size)
        memset(slot + direction * VERTICAL + stop * size, 0, size)


cdef inline vec store_steps(
    int size, const void* upper, const void* lower, char* slot, Py_ssize_t x, int count
) noexcept nogil:
    """Fill a slot from index x on with `count` bytes of steps, then zeros. Returns the greatest."""
    cdef const char* above = <char*>upper + x * size
    cdef const char* below = <char*>lower + x * size
    cdef vec a = v_load_first(above, count), b = v_load_first(above + size, count)
    cdef vec c = v_load_first(below, count), d = v_load_first(below + size, count)
    cdef vec diagonal = v_distance(size, a, d), vertical = v_distance(size, a, c)
    cdef vec antidiagonal = v_distance(size, b, c), horizontal = v_distance(size, a, b)
    slot += x * size
    v_store(slot + DIAGONAL, diagonal)
    v_store(slot + VERTICAL, vertical)
    v_store(slot + ANTIDIAGONAL, antidiagonal)
    v_store(slot + HORIZONTAL, horizontal)
    return v_max(size, v_max(size, diagonal, vertical), v_max(size, antidiagonal, horizontal))


cdef inline vec store_last_steps(
    int size, const void* upper, const void* lower, char* slot, Py_ssize_t x, Py_ssize_t stop,
    bint is_first,
) noexcept nogil:
    """Fill indices x to stop - 1, a vector at most. No pixel beyond `stop` is read."""
    if V_HAS_MASKS or is_first:
        return store_steps(size, upper, lower, slot, x, (stop - x) * size)
    return store_steps(size, upper, lower, slot, stop - V_BYTES // size, V_BYTES)


cdef inline Line load_line(
    const char* a, const char* b, const char* c, const char* d, Py_ssize_t at, int advance
) noexcept nogil:
    cdef Line line
    line.first = v_load(a + at)
    line.second = v_load_once(b + at + advance)
    line.third = v_load_once(c + at + 2 * advance)
    line.fourth = v_load(d + at + 3 * advance)
    return line


cdef inline void sum_steps(int size, Features* f) noexcept nogil:
    f.d1 = v_add_clamped(size, f.one.second, f.one.third)
    f.d2 = v_add_clamped(size, f.two.second, f.two.third)
    f.d3 = v_add_clamped(size, f.three.second, f.three.third)
    f.d4 = v_add_clamped(size, f.four.second, f.four.third)


cdef inline Features load_features(int size, Slots slots, Py_ssize_t at) noexcept nogil:
    """`at` is in bytes from the panel's start."""
    cdef char* far = slots.far
    cdef char* above = slots.above
    cdef char* here = slots.here
    cdef Features f
    f.one = load_line(far, above, here, slots.below, at + DIAGONAL - 2 * size, size)
    f.two = load_line(far, above, here, slots.below, at + VERTICAL, 0)
    f.three = load_line(far, above, here, slots.below, at + ANTIDIAGONAL + size, -size)
    f.four = load_line(here, here, here, here, at + HORIZONTAL - 2 * size, size)
    sum_steps(size, &f)
    return f


cdef inline vec neighbors(
    int size, const Window* window, int direction, int distance
) noexcept nogil:
    """The pixels that lie `distance` along a direction from a vector's own. It may be negative."""
    cdef int dy = direction != 4, dx = 1 if direction == 4 else 2 - direction
    return v_load_once(window.rows[2 + dy * distance] + window.offset + dx * distance * size)


cdef inline vec step_to(int size, vec a, vec b) noexcept nogil:
    """`v_distance` in another form, with which eight in a row do not run out of registers."""
    return v_or(v_sub_clamped(size, a, b), v_sub_clamped(size, b, a))


cdef inline Line measure_line(int size, const Window* window, int direction) noexcept nogil:
    """Only the two steps that meet at the pixel. The outer ones are 0."""
    cdef vec center = neighbors(size, window, direction, 0)
    cdef Line line
    line.first = line.fourth = v_splat(size, 0)
    line.second = step_to(size, neighbors(size, window, direction, -1), center)
    line.third = step_to(size, neighbors(size, window, direction, 1), center)
    return line


cdef inline Features measure_features(int size, const Window* window) noexcept nogil:
    """The features of a lone vector, straight from the pixels."""
    cdef Features f
    f.one, f.two = measure_line(size, window, 1), measure_line(size, window, 2)
    f.three, f.four = measure_line(size, window, 3), measure_line(size, window, 4)
    sum_steps(size, &f)
    return f


cdef inline Extremes extremes_at(int size, const char* pixels) noexcept nogil:
    cdef vec left = v_load_once(pixels), right = v_load_once(pixels + size)
    cdef Extremes extremes
    extremes.least, extremes.most = v_min(size, left, right), v_max(size, left, right)
    return extremes


cdef inline vec greatest_steps(int size, Extremes upper, Extremes lower) noexcept nogil:
    """The greatest step in a square of 2×2 pixels is its maximum less its minimum."""
    return v_sub(size, v_max(size, upper.most, lower.most), v_min(size, upper.least, lower.least))


cdef inline void measure(
    const pixel* up, const pixel* center, const pixel* down, int* d
) noexcept nogil:
    """The four features of the pixel at `center`."""
    cdef int p = center[0]
    d[0] = abs(up[-1] - p) + abs(down[1] - p)
    d[1] = abs(up[0] - p) + abs(down[0] - p)
    d[2] = abs(up[1] - p) + abs(down[-1] - p)
    d[3] = abs(center[-1] - p) + abs(center[1] - p)


cdef inline bint measure_at(
    const Source* source, Py_ssize_t y, Py_ssize_t x, int* d
) noexcept nogil:
    """Tell whether the pixel lies inside the outermost ring, on which all features are 0."""
    if not (0 < y < source.image.height - 1 and 0 < x < source.image.width - 1):
        d[0] = d[1] = d[2] = d[3] = 0
        return False
    cdef char* up = source_row(source, y - 1)
    cdef char* center = source_row(source, y)
    cdef char* down = source_row(source, y + 1)
    if source.image.itemsize == 1:
        measure(<uint8_t*>up + x, <uint8_t*>center + x, <uint8_t*>down + x, d)
    else:
        measure(<uint16_t*>up + x, <uint16_t*>center + x, <uint16_t*>down + x, d)
    return True


cdef inline int least_of(const int* d) noexcept nogil:
    return min(min(d[0], d[1]), min(d[2], d[3]))


def features(image, out, Py_ssize_t top, bint smooth):
    """Store the four features of each pixel.

    Twin: `_reference.competitive.features.features`.
    """
    cdef Plane pixels = readable(image), target = writable(out)
    check_band(&pixels, &target, top)
    cdef Scratch scratch = open_scratch()
    cdef Source source = open_source(pixels, smooth, 3, &scratch)
    cdef double scale = 1 if pixels.itemsize == 1 else 257
    cdef Py_ssize_t y, x, k
    cdef int[4] d
    with nogil:
        for y in range(top, top + target.height):
            prepare_rows(&source, y - 1, y + 2)
            for x in range(target.width):
                measure_at(&source, y, x, d)
                for k in range(4):
                    (<float*>row(&target, y - top))[4 * x + k] = <float>(d[k] / scale)
        close_scratch(&scratch)
