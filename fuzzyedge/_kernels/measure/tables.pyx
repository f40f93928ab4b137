"""Tables of numbers, to and from arrays of structs."""
import numpy as np

from libc.string cimport memcpy

from fuzzyedge._kernels.common.planes cimport Plane, readable, writable


cdef struct Point:
    double x, y


cdef object table_from(const void* rows, Py_ssize_t count, Py_ssize_t size):
    """A float64 array of `count` rows of `size` bytes."""
    table = np.empty((count, size // sizeof(double)))
    memcpy(writable(table).data, rows, count * size)
    return table


cdef const void* rows_of(object array, Py_ssize_t count, Py_ssize_t size) except? NULL:
    """The memory of a contiguous table that must have `count` rows of `size` bytes."""
    cdef Plane plane = readable(array)
    if (plane.height != count or plane.width * plane.itemsize != size
            or (count > 1 and plane.row_stride != size)):
        raise ValueError("a table has the wrong shape or dtype")
    return plane.data
