# A kernel's working memory. Buffers are taken one by one, and released together.
#
# The allocator adds up what a call took, and keeps one block of that size for the next call.
# A loop over frames therefore meets neither malloc nor a page fault.
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from fuzzyedge._kernels.common.planes cimport FUZZYEDGE_CHECKED


cdef extern from "common/scratch.h" nogil:
    const int SPARE_BLOCKS
    void* swap_spare(int slot, void* block)  # atomically

cdef enum:
    CACHE_LINE = 64
    LARGEST_SPARE = 32 << 20

cdef struct Block:  # the header of an allocation
    Block* following
    size_t size

cdef struct Scratch:
    Block* block
    Block* overflow  # a list of the buffers that did not fit the block
    size_t taken


cdef inline Scratch open_scratch() noexcept nogil:
    """Begin with a block that an earlier call has left, if there is one."""
    cdef Scratch scratch = Scratch(NULL, NULL, 0)
    cdef int slot = 0
    while scratch.block == NULL and slot < SPARE_BLOCKS:
        scratch.block = <Block*>swap_spare(slot, NULL)
        slot += 1
    return scratch


cdef inline Block* new_block(size_t size, Block* following) noexcept nogil:
    cdef Block* block = <Block*>malloc(sizeof(Block) + CACHE_LINE + size)
    if block != NULL:
        block[0] = Block(following, size)
    return block


cdef inline void close_scratch(Scratch* scratch) noexcept nogil:
    """Release all buffers, and leave one block that would have held them for the next call."""
    cdef Block* block = scratch.block
    cdef int slot = 0
    # The checked build keeps no block, so that the sanitizer sees each buffer's own ends.
    if scratch.overflow != NULL and scratch.taken <= LARGEST_SPARE and not FUZZYEDGE_CHECKED:
        free(block)
        block = new_block(scratch.taken, NULL)
    while block != NULL and slot < SPARE_BLOCKS:
        block = <Block*>swap_spare(slot, block)
        slot += 1
    free(block)
    while scratch.overflow != NULL:
        block, scratch.overflow = scratch.overflow, scratch.overflow.following
        free(block)


cdef inline void* take(Scratch* scratch, size_t size) except NULL nogil:
    """Uninitialised memory that starts on a cache line. If there is none, the scratch closes."""
    cdef Block* block = scratch.block
    cdef size_t start = scratch.taken
    scratch.taken += size + -size % CACHE_LINE
    if block == NULL or scratch.taken > block.size:
        block, start = new_block(size, scratch.overflow), 0
        if block == NULL:
            close_scratch(scratch)
            with gil:
                raise MemoryError()
        scratch.overflow = block
    return <char*>(block + 1) + -<size_t>(block + 1) % CACHE_LINE + start


cdef inline void* take_zeros(Scratch* scratch, size_t size) except NULL nogil:
    return memset(take(scratch, size), 0, size)
