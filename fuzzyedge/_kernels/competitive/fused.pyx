"""The competitive detector, fused into one pass over blocks of rows, which threads may share.

In each block, vectors find the winners, and the scalar code decides the few pixels that fall back
on it. The winners are then despeckled as bits, and unpacked into the result.
"""
from libc.stdint cimport uint8_t, uint16_t, uint64_t
from libc.string cimport memmove, memset

from fuzzyedge._kernels.common.bitrows cimport SPARE_WORDS, unpack_rows
from fuzzyedge._kernels.common.colors cimport gray_or_color
from fuzzyedge._kernels.common.planes cimport Plane, borrow, check_band, contiguous, pixel, row
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take
from fuzzyedge._kernels.simd.vectors cimport lowest_bit
from fuzzyedge._kernels.workers.teams cimport share, team_size


cdef enum:
    DESPECKLE_REACH = 2  # rows of winners on either side of a row of the result
    WINNER_REACH = 2  # rows of pixels on either side of a row of winners
    BLOCK_ROWS = 52  # with both reaches and the smoother's spare rows, they fit a ring of 64
    SHARED_BLOCK_ROWS = 20  # likewise for a ring of 32; threads finish more evenly with these
    SMALL_FRAME_PIXELS = 1 << 14  # stay in the first-level cache, and so make one block
    CALM_PERCENT = 20  # of busy vectors; a lone one takes twice as long as one in a panel
    DENSE_PERCENT = 65  # above which testing the vectors costs more than it saves

cdef struct Workspace:  # of one thread
    Block block
    Sparse sparse
    uint64_t* winners  # this and the next two begin at the block's first row of the result
    uint64_t* spare  # holds the fallbacks, and then serves the despeckling
    uint64_t* kept
    Py_ssize_t following  # the number of the block that would continue this thread's last

cdef struct Detection:
    Classifier classifier
    Plane image, out
    Py_ssize_t top, block_rows, blocks  # in a frame
    bint despeckle
    Workspace* workspaces


cdef void decide_rows(
    const Workspace* work, const pixel* tag, Py_ssize_t first, Py_ssize_t until
) noexcept nogil:
    """Find the winners of rows that are inside the ring."""
    cdef const Block* block = &work.block
    cdef Py_ssize_t y
    cdef int percent = busy_percent(block, tag, first, until)
    if percent < CALM_PERCENT and can_be_sparse(block):
        decide_calm_rows(block, &work.sparse, tag, first, until)
    else:
        decide_busy_rows(block, tag, first, until, percent > DENSE_PERCENT)
    if block.classifier.nearest_misleads:
        for y in range(first, until):
            decide_afresh(block, tag, y)
    elif block.classifier.falls_back:
        cut_off(block, tag, first, until)


cdef void find_winners(Workspace* work, Py_ssize_t first, Py_ssize_t until) noexcept nogil:
    """Fill the block's winners for rows `first` to `until` - 1, inside the image or not."""
    cdef Block* block = &work.block
    cdef BitRow bits = bit_row(block, first, 0)
    memset(bits.winners, 0, 8 * (until - first) * block.pitch)
    if block.classifier.nearest_misleads:
        memset(bits.fallbacks, 0, 8 * (until - first) * block.pitch)
    first, until = max(first, 1), min(until, block.height - 1)
    if first >= until or block.width < 3:
        return
    prepare_rows(&block.source, first - WINNER_REACH, until + WINNER_REACH)
    if block.source.image.itemsize == 1:
        decide_rows(work, <uint8_t*>NULL, first, until)
    else:
        decide_rows(work, <uint16_t*>NULL, first, until)


cdef void grade_row(
    const Block* block, const uint64_t* edges, Py_ssize_t y, float* out
) noexcept nogil:
    """An edge's strength is its three largest features, as a share of those of a full step."""
    cdef double full_step = 3 * 255.0 * block.classifier.prototypes.scale
    cdef Py_ssize_t i, x
    cdef uint64_t word
    cdef int[4] d
    memset(out, 0, block.width * sizeof(float))
    for i in range(block.pitch):
        word = edges[i]
        while word:
            x = 64 * i + lowest_bit(word)
            word &= word - 1
            measure_at(&block.source, y, x, d)
            out[x] = <float>min((d[0] + d[1] + d[2] + d[3] - least_of(d)) / full_step, 1.0)


cdef void detect_block(void* context, int seat, Py_ssize_t number) noexcept nogil:
    """Fill one block of the result. The blocks are numbered through all the frames."""
    cdef const Detection* job = <Detection*>context
    cdef Workspace* work = &job.workspaces[seat]
    cdef Block* block = &work.block
    cdef Py_ssize_t frame = number // job.blocks, start = number % job.blocks * job.block_rows
    cdef Py_ssize_t rows = min(job.block_rows, job.out.height - start), pitch = block.pitch, y
    cdef Plane out = job.out
    out.data += frame * out.frame_stride
    block.top, block.result = job.top + start, row(&out, start)

    # Blocks overlap by the despeckling's reach, so one that follows another keeps those winners.
    cdef Py_ssize_t first_new = block.top - DESPECKLE_REACH
    cdef uint64_t* overlap = work.winners - DESPECKLE_REACH * pitch
    if start and number == work.following:
        memmove(overlap, overlap + job.block_rows * pitch, 8 * 2 * DESPECKLE_REACH * pitch)
        first_new += 2 * DESPECKLE_REACH
    else:
        rewind(&block.source, job.image.data + frame * job.image.frame_stride)
    work.following = number + 1
    find_winners(work, first_new, block.top + rows + DESPECKLE_REACH)

    cdef const uint64_t* edges = work.winners
    if job.despeckle:
        despeckle_rows(work.winners, work.spare, work.kept, rows, pitch)
        edges = work.kept
    if out.itemsize == 1:
        unpack_rows(edges, pitch, out, start, rows)
    else:
        for y in range(rows):
            grade_row(block, edges + y * pitch, block.top + y, <float*>row(&out, start + y))


cdef uint64_t* take_bits(Scratch* scratch, Py_ssize_t rows, Py_ssize_t pitch) except NULL:
    """Rows of bits with the margins of `take_bit_rows`, whose contents never reach the result."""
    cdef Py_ssize_t margin = DESPECKLE_REACH * pitch + SPARE_WORDS
    return <uint64_t*>take(scratch, 8 * (rows * pitch + 2 * margin)) + margin


cdef void open_workspace(
    Workspace* work, const Detection* job, bint smooth, Scratch* scratch
) except *:
    cdef Py_ssize_t rows = job.block_rows, pitch = (job.image.width + 63) // 64
    cdef Py_ssize_t reach = DESPECKLE_REACH + WINNER_REACH
    work.winners = take_bits(scratch, rows, pitch)
    work.spare, work.kept = take_bits(scratch, rows, pitch), take_bits(scratch, rows, pitch)
    work.following = -1
    cdef Block* block = &work.block
    block.classifier = &job.classifier
    block.source = open_source(job.image, smooth, rows + 2 * reach, scratch)
    block.height, block.width, block.pitch = job.image.height, job.image.width, pitch
    block.winners, block.fallbacks = work.winners, work.spare
    block.result_stride = job.out.row_stride
    work.sparse = take_sparse(scratch, &job.image, rows + 2 * DESPECKLE_REACH)


def detect(
    image, out, Py_ssize_t top, tuple classes, bint smooth, bint thin, bint despeckle, int threads=1
):
    """Store the edges or their strength.

    Twin: `_reference.competitive.fused.detect`.
    """
    cdef Detection job
    cdef bint is_color = image.ndim > out.ndim
    job.image = gray_or_color(image) if is_color else contiguous(borrow(image, False, True))
    job.out = contiguous(borrow(out, True, True))
    check_band(&job.image, &job.out, top)
    set_classifier(&job.classifier, classes, job.image.itemsize, thin)
    job.top, job.despeckle = top, despeckle
    job.block_rows = SHARED_BLOCK_ROWS if threads > 1 else BLOCK_ROWS
    if job.out.height < job.block_rows or job.out.height * job.out.width <= SMALL_FRAME_PIXELS:
        job.block_rows = max(job.out.height, 1)
    job.blocks = (job.out.height + job.block_rows - 1) // job.block_rows

    cdef int seat, seats = team_size(threads, job.image.frames * job.blocks)
    cdef Scratch scratch = open_scratch()
    job.workspaces = <Workspace*>take(&scratch, seats * sizeof(Workspace))
    for seat in range(seats):
        open_workspace(&job.workspaces[seat], &job, smooth, &scratch)
    with nogil:
        share(detect_block, &job, job.image.frames * job.blocks, seats)
        close_scratch(&scratch)
