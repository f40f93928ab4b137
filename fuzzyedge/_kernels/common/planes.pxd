# NumPy arrays as plain structs, for loops that run without the GIL.
# A Plane borrows its array's memory: it is valid while the kernel's argument is alive.
from cpython.buffer cimport PyBUF_RECORDS, PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t, uint32_t
from libc.stdlib cimport abort


cdef extern from *:
    const bint FUZZYEDGE_CHECKED  # defined by setup.py
    # Rows that overlap no other argument, which lets the compiler vectorise.
    ctypedef uint8_t* Bytes "uint8_t *__restrict"
    ctypedef int16_t* Shorts "int16_t *__restrict"
    ctypedef int32_t* Ints "int32_t *__restrict"
    ctypedef uint32_t* Words "uint32_t *__restrict"
    ctypedef float* Floats "float *__restrict"

ctypedef fused pixel:
    uint8_t
    uint16_t

cdef struct Plane:
    char* data
    Py_ssize_t frames, height, width, channels
    Py_ssize_t frame_stride, row_stride, column_stride, channel_stride  # in bytes
    Py_ssize_t itemsize
    uint8_t on  # what marks an edge in a result of bytes: 1 in bool, and 255 in uint8


cdef inline Plane borrow(object array, bint writable, bint stacked) except *:
    """Describe an array in any layout. Three axes are (N, H, W) if `stacked`, else (H, W, C)."""
    cdef Py_buffer view
    cdef Plane plane
    cdef int axis
    PyObject_GetBuffer(array, &view, PyBUF_RECORDS if writable else PyBUF_STRIDES)
    try:
        if not 1 <= view.ndim <= 3:
            raise ValueError("a kernel takes arrays of one to three axes")
        plane.data = <char*>view.buf
        plane.itemsize = view.itemsize
        plane.on = 1 if writable and view.format[0] == b"?" else 255
        plane.frames = plane.height = plane.channels = 1
        plane.frame_stride = plane.row_stride = plane.channel_stride = 0
        axis = view.ndim - 1
        if view.ndim == 3 and stacked:
            plane.frames, plane.frame_stride = view.shape[0], view.strides[0]
        elif view.ndim == 3:
            plane.channels, plane.channel_stride = view.shape[2], view.strides[2]
            axis = 1
        plane.width, plane.column_stride = view.shape[axis], view.strides[axis]
        if axis:
            plane.height, plane.row_stride = view.shape[axis - 1], view.strides[axis - 1]
    finally:
        PyBuffer_Release(&view)
    return plane


cdef inline Plane contiguous(Plane plane) except *:
    """Insist that each row is contiguous."""
    if plane.width > 1 and plane.column_stride != plane.itemsize * plane.channels:
        raise ValueError("this kernel needs contiguous rows")
    if plane.channels > 1 and plane.channel_stride != plane.itemsize:
        raise ValueError("this kernel needs contiguous channels")
    return plane


cdef inline Plane readable(object array) except *:
    """An array of shape (W,), (H, W) or (H, W, C) whose rows are contiguous."""
    return contiguous(borrow(array, False, False))


cdef inline Plane writable(object array) except *:
    """The same, for an array that the kernel fills."""
    return contiguous(borrow(array, True, False))


cdef inline void check_band(Plane* image, Plane* out, Py_ssize_t top) except *:
    """Insist that `out` stands for rows of `image`, from `top` on."""
    if (out.frames != image.frames or out.width != image.width
            or not 0 <= top <= image.height - out.height):
        raise ValueError("out is not a band of the image")


cdef inline const void* table_of(object array, Py_ssize_t length, Py_ssize_t itemsize) except NULL:
    """The memory of a contiguous one-dimensional array that must have this length and item size."""
    cdef Plane plane = readable(array)
    if plane.height * plane.channels != 1 or plane.width != length or plane.itemsize != itemsize:
        raise ValueError("a table has the wrong length or dtype")
    return plane.data


cdef inline char* row(const Plane* plane, Py_ssize_t y) noexcept nogil:
    if FUZZYEDGE_CHECKED and not 0 <= y < plane.height:
        abort()
    return plane.data + y * plane.row_stride


cdef inline char* nearest_row(const Plane* plane, Py_ssize_t y) noexcept nogil:
    """Row `y`, with the border replicated."""
    return row(plane, min(max(y, 0), plane.height - 1))
