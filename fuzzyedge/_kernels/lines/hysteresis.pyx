"""Hysteresis on packed bits: weak pixels that are 8-connected to a strong one become strong.

A row of marks has the strong pixels' words, and then the weak ones'. Each word is flooded within
itself, and the words around it are then looked at again. A second look takes at least one pixel
from the weak, so the time is linear on any map.
"""
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memset

from fuzzyedge._kernels.common.planes cimport Plane, table_of, writable
from fuzzyedge._kernels.common.scratch cimport (
    Scratch, close_scratch, open_scratch, take, take_zeros,
)
from fuzzyedge._kernels.simd.vectors cimport count_bits, lowest_bit
from fuzzyedge._kernels.workers.teams cimport Bands, cut_into_bands, rows_in_band, share


cdef enum:
    LEAST_FLOODED_ROWS = 32  # in a band of one among several threads; its seams are flooded again

cdef struct Marks:
    uint64_t* strong
    Py_ssize_t words, pitch  # in half a row, and from row to row
    Py_ssize_t end  # of the last row
    uint64_t* pending  # a bit for each word that must be looked at


cdef inline uint64_t spread(uint64_t seeds, uint64_t runs) noexcept nogil:
    """The runs of set bits that hold a seed."""
    cdef int step
    seeds |= (runs + seeds ^ runs) & runs  # a carry runs upward
    for step in range(6):  # and shifts of 1 to 32 go downward
        seeds |= runs & seeds >> (1 << step)
        runs &= runs >> (1 << step)
    return seeds


cdef inline void schedule(const Marks* marks, Py_ssize_t at, uint64_t touched) noexcept nogil:
    """Make a word pending if any of its weak pixels is among those `touched`."""
    cdef uint64_t is_touched = (marks.strong[at + marks.words] & touched) != 0
    marks.pending[at >> 6] |= is_touched << (at & 63)


cdef inline uint64_t column_of(
    const uint64_t* strong, Py_ssize_t up, Py_ssize_t down
) noexcept nogil:
    return strong[up] | strong[0] | strong[down]


cdef inline bint grow_word(const Marks* marks, Py_ssize_t at) noexcept nogil:
    """Flood one word from the strong pixels around it, and tell whether any weak one was reached.

    At the top and the bottom a row stands in for its missing neighbour.
    """
    cdef uint64_t* strong = marks.strong + at
    cdef Py_ssize_t up = -marks.pitch if at >= marks.pitch else 0
    cdef Py_ssize_t down = marks.pitch if at + marks.pitch < marks.end else 0
    cdef uint64_t weak = strong[marks.words], near = column_of(strong, up, down)
    near |= near << 1 | near >> 1
    # Before a row's first word comes a spare bit, which is 0, unless the marks begin there.
    cdef bint has_word_before = at + up > 0
    if weak & 1 and has_word_before:
        near |= column_of(strong - 1, up, down) >> 63
    if weak >> 63:
        near |= column_of(strong + 1, up, down) << 63
    if not near & weak:
        return False
    cdef uint64_t reached = spread(near & weak, weak)
    cdef uint64_t touched = reached | reached << 1 | reached >> 1
    strong[0] |= reached
    strong[marks.words] = weak & ~reached
    schedule(marks, at + up, touched)
    schedule(marks, at + down, touched)
    if reached & 1 and has_word_before:
        schedule_column(marks, at - 1, up, down, <uint64_t>1 << 63)
    if reached >> 63:
        schedule_column(marks, at + 1, up, down, 1)
    return True


cdef inline void schedule_column(
    const Marks* marks, Py_ssize_t at, Py_ssize_t up, Py_ssize_t down, uint64_t touched
) noexcept nogil:
    schedule(marks, at + up, touched)
    schedule(marks, at, touched)
    schedule(marks, at + down, touched)


cdef void drain(Marks marks) noexcept nogil:
    """Flood until no word is pending.

    It always takes the first pending word. Those which that schedules lie a row back at most.
    """
    cdef Py_ssize_t at, group = 0, groups = (marks.end + 63) // 64
    cdef uint64_t pending
    while group < groups:
        pending = marks.pending[group]
        if not pending:
            group += 1
            continue
        marks.pending[group] = pending & (pending - 1)
        at = 64 * group + lowest_bit(pending)
        if grow_word(&marks, at):
            group = max(at - marks.pitch - 1, 0) >> 6


cdef void schedule_row(Marks marks, Py_ssize_t y) noexcept nogil:
    """Make each word of a row pending that may have a weak pixel beside a strong one.

    The other words become pending if the flood comes near them.
    """
    cdef Py_ssize_t at, first = y * marks.pitch
    cdef Py_ssize_t up = -marks.pitch if y else 0
    cdef Py_ssize_t down = marks.pitch if first + marks.pitch < marks.end else 0
    cdef uint64_t found = 0, weak, near, both_ends = <uint64_t>1 << 63 | 1
    for at in range(first, first + marks.words):
        weak = marks.strong[at + marks.words] & ~marks.strong[at]
        marks.strong[at + marks.words] = weak
        near = column_of(marks.strong + at, up, down)
        near |= near << 1 | near >> 1 | both_ends
        found |= <uint64_t>((weak & near) != 0) << (at & 63)
        if at & 63 == 63:
            marks.pending[at >> 6] |= found
            found = 0
    marks.pending[(first + marks.words) >> 6] |= found


cdef Marks read_marks(object marks) except *:
    cdef Plane plane = writable(marks)
    if plane.itemsize != 8 or plane.width % 2 or (
        plane.height > 1 and plane.row_stride != 8 * plane.width
    ):
        raise ValueError("marks must be contiguous words, with two halves in each row")
    return Marks(
        <uint64_t*>plane.data, plane.width // 2, plane.width, plane.height * plane.width, NULL
    )


cdef struct Flooding:
    Marks marks
    Bands bands
    uint64_t* pending  # so many words for each seat, which are all 0 again after a band
    Py_ssize_t pending_words


cdef void flood_band(void* context, int seat, Py_ssize_t number) noexcept nogil:
    """Flood one band within itself."""
    cdef const Flooding* job = <Flooding*>context
    cdef Py_ssize_t y, rows = rows_in_band(&job.bands, number)
    cdef Marks band = job.marks
    band.strong += number * job.bands.rows * band.pitch
    band.end, band.pending = rows * band.pitch, job.pending + seat * job.pending_words
    for y in range(rows):
        schedule_row(band, y)
    drain(band)


cdef inline void schedule_seam(Marks marks, Py_ssize_t y) noexcept nogil:
    schedule_row(marks, y - 1)
    schedule_row(marks, y)


def flood(marks, seams, int threads=1):
    """Make the connected weak pixels strong.

    Twin: `_reference.lines.hysteresis.flood`.
    """
    cdef Flooding job
    cdef Py_ssize_t y, number, height = len(marks)
    job.marks = read_marks(marks)
    job.bands = cut_into_bands(height if seams is None else 0, LEAST_FLOODED_ROWS, threads)
    # Each seat's bits begin on a cache line, which is eight words.
    job.pending_words = (job.bands.rows * job.marks.pitch // 64 + 9) // 8 * 8
    cdef Scratch scratch = open_scratch()
    job.pending = <uint64_t*>take_zeros(&scratch, 8 * job.pending_words * job.bands.seats)
    job.marks.pending = <uint64_t*>take_zeros(&scratch, job.marks.end // 8 + 16)
    for y in seams or ():
        if 0 < y < height:
            schedule_seam(job.marks, y)
    with nogil:
        share(flood_band, &job, job.bands.count, job.bands.seats)
        for number in range(1, job.bands.count):
            schedule_seam(job.marks, number * job.bands.rows)
        drain(job.marks)
        close_scratch(&scratch)


cdef struct Rim:
    Py_ssize_t height, left, width
    int32_t* labels  # of the top, the bottom, the left and the right side


cdef inline bint take_weak(const Marks* marks, Py_ssize_t y, Py_ssize_t x) noexcept nogil:
    """Clear a weak pixel, and tell whether it was set."""
    cdef uint64_t* word = marks.strong + y * marks.pitch + marks.words + (x >> 6)
    cdef bint is_weak = word[0] >> (x & 63) & 1
    word[0] &= ~(<uint64_t>1 << (x & 63))
    return is_weak


cdef inline void note(const Rim* rim, Py_ssize_t y, Py_ssize_t x, int32_t label) noexcept nogil:
    """Give a pixel its label on each side of the rim that it lies on."""
    x -= rim.left
    if y == 0:
        rim.labels[x] = label
    if y == rim.height - 1:
        rim.labels[rim.width + x] = label
    if x == 0:
        rim.labels[2 * rim.width + y] = label
    if x == rim.width - 1:
        rim.labels[2 * rim.width + rim.height + y] = label


cdef void label_piece(
    const Marks* marks, const Rim* rim, Py_ssize_t y, Py_ssize_t x, int32_t label, Py_ssize_t* stack
) noexcept nogil:
    """Clear the piece of weak pixels that is connected to (y, x), and label it on the rim."""
    cdef Py_ssize_t count = 2, v, u
    stack[0], stack[1] = y, x
    while count:
        count -= 2
        y, x = stack[count], stack[count + 1]
        note(rim, y, x, label)
        for v in range(max(y - 1, 0), min(y + 2, rim.height)):
            for u in range(max(x - 1, rim.left), min(x + 2, rim.left + rim.width)):
                if take_weak(marks, v, u):
                    stack[count], stack[count + 1] = v, u
                    count += 2


def label_rim(marks, Py_ssize_t left, Py_ssize_t width, labels):
    """Label the outermost pixels of flooded marks, so that chunks can be joined.

    Twin: `_reference.lines.hysteresis.label_rim`.
    """
    cdef Marks found = read_marks(marks)
    cdef Py_ssize_t height = len(marks), y, x, i, weak = 0
    cdef Rim rim = Rim(height, left, width, <int32_t*>table_of(labels, 2 * (height + width), 4))
    cdef int32_t label = 1
    if not 0 <= left < left + width < 64 * found.words:
        raise ValueError("the columns lie outside the marks")
    for y in range(height):
        for i in range(found.words):
            weak += count_bits(found.strong[y * found.pitch + found.words + i])
    cdef Scratch scratch = open_scratch()
    cdef Py_ssize_t* stack = <Py_ssize_t*>take(&scratch, 2 * weak * sizeof(Py_ssize_t))
    with nogil:
        memset(rim.labels, 0, 8 * (height + width))
        for i in range(2 * (height + width)):
            if i < 2 * width:
                y = 0 if i < width else height - 1
                x = left + i % width
            else:
                y = (i - 2 * width) % height
                x = left if i < 2 * width + height else left + width - 1
            if found.strong[y * found.pitch + (x >> 6)] >> (x & 63) & 1:
                rim.labels[i] = 1
            elif take_weak(&found, y, x):
                label += 1
                label_piece(&found, &rim, y, x, label, stack)
        close_scratch(&scratch)
