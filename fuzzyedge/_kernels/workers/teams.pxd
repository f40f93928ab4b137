# How a kernel shares a loop among threads. The workers are in module.pyx, which all kernels share.
from cpython.pycapsule cimport PyCapsule_GetPointer

from fuzzyedge._kernels.common.planes cimport Plane, row


# One turn of the loop. A `seat` is from 0 to the team's size less 1, and no two threads have the
# same, so it can index working memory. A seat mostly gets consecutive numbers.
ctypedef void (*Task)(void* context, int seat, Py_ssize_t number) noexcept nogil

cdef struct Pool:
    int (*start_workers)(int threads) noexcept
    void (*run)(Task task, void* context, Py_ssize_t count, int threads) noexcept nogil

cdef struct Bands:  # of rows, as the tasks of a team
    Py_ssize_t height, rows, count
    int seats

cdef enum:
    BANDS_PER_THREAD = 8  # so that the threads finish within a few percent of each other

cdef extern from *:
    """static void *fuzzyedge_pool;"""
    void* fuzzyedge_pool  # this module's pointer to the one Pool, once it has needed it


cdef inline int team_size(int threads, Py_ssize_t tasks) except 0:
    """Start the workers for `threads` threads, and return how many seats `share` may use."""
    global fuzzyedge_pool
    if min(threads, tasks) <= 1:
        return 1
    if fuzzyedge_pool == NULL:
        from fuzzyedge._kernels.baseline.workers import POOL
        fuzzyedge_pool = PyCapsule_GetPointer(POOL, NULL)
    return (<Pool*>fuzzyedge_pool).start_workers(min(threads, tasks))


cdef inline Bands cut_into_bands(Py_ssize_t height, Py_ssize_t least_rows, int threads) except *:
    """One band for one thread. For more, the bands have a multiple of `least_rows`."""
    cdef Py_ssize_t rows = max(height, 1)
    if threads > 1:
        rows = (height // (BANDS_PER_THREAD * threads * least_rows) + 1) * least_rows
    cdef Py_ssize_t count = (height + rows - 1) // rows
    return Bands(height, rows, count, team_size(threads, count))


cdef inline Py_ssize_t rows_in_band(const Bands* bands, Py_ssize_t number) noexcept nogil:
    return min(bands.rows, bands.height - number * bands.rows)


cdef inline Plane band_of(const Plane* plane, const Bands* bands, Py_ssize_t number) noexcept nogil:
    cdef Plane band = plane[0]
    band.data, band.height = row(plane, number * bands.rows), rows_in_band(bands, number)
    return band


cdef inline void share(Task task, void* context, Py_ssize_t count, int seats) noexcept nogil:
    """Run the tasks 0 to `count` - 1 in any order. `seats` comes from `team_size`."""
    cdef Py_ssize_t number
    if seats > 1 and count > 1:
        (<Pool*>fuzzyedge_pool).run(task, context, count, min(seats, count))
    else:
        for number in range(count):
            task(context, 0, number)
