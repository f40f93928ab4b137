# Rows of any of the toolbox's five dtypes, to and from rows of floating-point numbers.
from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t


ctypedef fused real:
    float
    double

cdef enum:
    UINT8, UINT16, INT16, FLOAT32, FLOAT64


cdef inline int sample_type(object array) except -1:
    """The array's dtype, as a member of the enum above."""
    return ("|u1", "<u2", "<i2", "<f4", "<f8").index(array.dtype.str)


cdef inline void load_row(int kind, const char* source, real* out, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t x
    if kind == UINT8:
        for x in range(count):
            out[x] = (<const uint8_t*>source)[x]
    elif kind == UINT16:
        for x in range(count):
            out[x] = (<const uint16_t*>source)[x]
    elif kind == INT16:
        for x in range(count):
            out[x] = (<const int16_t*>source)[x]
    elif kind == FLOAT32:
        for x in range(count):
            out[x] = (<const float*>source)[x]
    else:
        for x in range(count):
            out[x] = <real>(<const double*>source)[x]


cdef inline int32_t rounded(real value, real offset, real most) noexcept nogil:
    """Round half up and saturate, after a shift that makes the least value 0."""
    value += offset
    value = value if value > 0 else 0
    return <int32_t>(value if value < most else most)


cdef inline void store_row(
    int kind, const real* values, char* out, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t x
    if kind == UINT8:
        for x in range(count):
            (<uint8_t*>out)[x] = rounded(values[x], <real>0.5, <real>255)
    elif kind == UINT16:
        for x in range(count):
            (<uint16_t*>out)[x] = rounded(values[x], <real>0.5, <real>65535)
    elif kind == INT16:
        for x in range(count):
            (<int16_t*>out)[x] = rounded(values[x], <real>32768.5, <real>65535) - 32768
    elif kind == FLOAT32:
        for x in range(count):
            (<float*>out)[x] = <float>values[x]
    else:
        for x in range(count):
            (<double*>out)[x] = values[x]
