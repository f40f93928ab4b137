"""Located edge pixels, which can be looked up by place, and the pieces of their chains."""
from libc.stdint cimport uint64_t

from fuzzyedge._kernels.common.planes cimport table_of
from fuzzyedge._kernels.common.scratch cimport take_zeros
from fuzzyedge._kernels.simd.vectors cimport count_bits


cdef struct Traits:  # a row of the `traits` that `locate` gives
    float normal_x, normal_y, contrast, variance

cdef struct Chains:
    const uint64_t* words  # of the canvas, from the picture's first row on
    Py_ssize_t* ranks  # how many pixels come before each word
    Py_ssize_t pitch, height
    const Point* points
    const Traits* traits
    const Py_ssize_t* order
    const Py_ssize_t* offsets
    const uint8_t* closed
    Py_ssize_t pixels, count, length  # of the points, of the chains, and of `order`

cdef struct Piece:  # a stretch of `order`
    Py_ssize_t first, stop
    bint is_loop


cdef Chains read_chains(object chains, Scratch* scratch) except *:
    bits, points, traits, order, offsets, closed = chains
    cdef Chains c
    cdef Py_ssize_t i, pixels = 0
    c.height, c.pitch = bits.shape[0] - 4, bits.shape[1]
    c.pixels, c.count, c.length = len(points), len(closed), len(order)
    c.words = <const uint64_t*>rows_of(bits, c.height + 4, 8 * c.pitch) + 2 * c.pitch
    c.points = <const Point*>rows_of(points, c.pixels, sizeof(Point))
    c.traits = <const Traits*>rows_of(traits, c.pixels, sizeof(Traits))
    c.order = <const Py_ssize_t*>table_of(order, c.length, sizeof(Py_ssize_t))
    c.offsets = <const Py_ssize_t*>table_of(offsets, c.count + 1, sizeof(Py_ssize_t))
    c.closed = <const uint8_t*>table_of(closed, c.count, 1)
    c.ranks = <Py_ssize_t*>take(scratch, c.height * c.pitch * sizeof(Py_ssize_t))
    with nogil:
        for i in range(c.height * c.pitch):
            c.ranks[i] = pixels
            if c.words[i]:
                pixels += count_bits(c.words[i])
    if pixels != c.pixels:
        raise ValueError("the points are not those of the canvas")
    return c


cdef inline Py_ssize_t pixel_at(const Chains* c, Py_ssize_t x, Py_ssize_t y) noexcept nogil:
    """The number of the edge pixel there, or -1."""
    if <size_t>y >= <size_t>c.height or <size_t>x >= <size_t>(64 * c.pitch):
        return -1
    cdef Py_ssize_t i = y * c.pitch + (x >> 6)
    cdef uint64_t bit = <uint64_t>1 << (x & 63)
    return c.ranks[i] + count_bits(c.words[i] & (bit - 1)) if c.words[i] & bit else -1


cdef inline Py_ssize_t nearest_whole(double value) noexcept nogil:
    """Round half up. Whatever lies far before the picture comes out negative."""
    return <Py_ssize_t>(value + 16.5) - 16


cdef Py_ssize_t farthest_from_chord(
    const Chains* c, Piece piece, double* distance
) noexcept nogil:
    """The inner point that is farthest from the line through the ends, or from a loop's start."""
    cdef const Point* points = c.points
    cdef const Py_ssize_t* order = c.order
    cdef Point a = points[order[piece.first]], b = points[order[piece.stop - 1]], p
    cdef double dx = b.x - a.x, dy = b.y - a.y, chord = dx * dx + dy * dy, worst = -1, square
    cdef bint is_round = chord < 9  # such a chord has no direction to speak of
    cdef Py_ssize_t i, farthest = piece.first + 1
    for i in range(piece.first + 1, piece.stop - 1):
        p = Point(points[order[i]].x - a.x, points[order[i]].y - a.y)
        square = p.x * dy - p.y * dx
        square = p.x * p.x + p.y * p.y if is_round else square * square
        farthest += (i - farthest) & -<Py_ssize_t>(square > worst)  # a branch would often miss
        worst = square if square > worst else worst
    distance[0] = sqrt(worst if is_round else worst / chord)
    return farthest


cdef void sort_pieces(
    const Piece* pieces, Py_ssize_t count, Py_ssize_t* places, Piece* out
) noexcept nogil:
    """A stable counting sort, the longest first. `places` has a 0 for every length."""
    cdef Py_ssize_t i, length, total = 0
    for i in range(count):
        places[pieces[i].stop - pieces[i].first] += 1
    for length in range(LONGEST_PIECE, 0, -1):
        places[length], total = total, total + places[length]
    for i in range(count):
        length = pieces[i].stop - pieces[i].first
        out[places[length]] = pieces[i]
        places[length] += 1


ctypedef Py_ssize_t (*Judge)(const Chains*, Piece, void*) noexcept nogil
cdef enum:  # what a judge returns, unless it is the place at which to split the piece
    KEEP = -1
    DROP = -2


cdef Piece* split_chains(
    const Chains* c, Py_ssize_t shortest, Judge judge, void* context, Py_ssize_t* count,
    Scratch* scratch,
) except NULL:
    """Split the chains until `judge` keeps or drops each piece, and sort those that it keeps."""
    cdef Py_ssize_t room = c.length // (shortest - 1) + 1, k, first, stop, verdict, kept = 0, depth
    cdef Piece* pieces = <Piece*>take(scratch, room * sizeof(Piece))
    cdef Piece* stack = <Piece*>take(scratch, (LONGEST_PIECE + 1) * sizeof(Piece))
    cdef Piece piece
    with nogil:
        for k in range(c.count):
            first = c.offsets[k]
            while first < c.offsets[k + 1]:
                stop = min(first + LONGEST_PIECE, c.offsets[k + 1])
                stack[0] = Piece(
                    first, stop, c.closed[k] and stop - first == c.offsets[k + 1] - c.offsets[k]
                )
                first, depth = stop, 1
                while depth:
                    depth -= 1
                    piece = stack[depth]
                    if piece.stop - piece.first < shortest:
                        continue
                    verdict = judge(c, piece, context)
                    if verdict == KEEP:
                        pieces[kept] = piece
                        kept += 1
                    elif verdict != DROP:
                        stack[depth] = Piece(verdict, piece.stop, False)
                        stack[depth + 1] = Piece(piece.first, verdict + 1, False)
                        depth += 2
    cdef Piece* ranked = <Piece*>take(scratch, kept * sizeof(Piece))
    cdef void* places = take_zeros(scratch, (LONGEST_PIECE + 1) * sizeof(Py_ssize_t))
    with nogil:
        sort_pieces(pieces, kept, <Py_ssize_t*>places, ranked)
    count[0] = kept
    return ranked
