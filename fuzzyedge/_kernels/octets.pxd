# The operations of octets.h, on eight floats at a time.
from libc.stdint cimport int16_t


cdef extern from "octets.h" nogil:
    ctypedef struct octet:
        pass

    octet o_load(const float* source)  # at any alignment
    void o_store(float* target, octet a)
    octet o_splat(float value)
    octet o_sum_fours(const int16_t* source)  # 32 values, added four by four
    octet o_add(octet a, octet b)
    octet o_subtract(octet a, octet b)
    octet o_multiply(octet a, octet b)
    # Transposes eight octets: target[lane * pitch + i] is that lane of rows[i].
    void o_store_columns(float* target, Py_ssize_t pitch, const octet* rows)
