# The operation of thirds.h, which takes one channel out of interleaved colour.
from libc.stdint cimport uint8_t

from fuzzyedge._kernels.simd.vectors cimport vec


cdef extern from "simd/thirds.h" nogil:
    const bint V_HAS_THIRDS  # whether it beats the compiler's own vectorised loop
    vec v_load_thirds(const uint8_t* source, int first)  # 16-bit lane i is source[3 i + first]
