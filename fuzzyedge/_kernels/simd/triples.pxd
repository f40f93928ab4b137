# The vector operations of triples.h.
from libc.stdint cimport uint8_t

from fuzzyedge._kernels.simd.vectors cimport vec


cdef extern from "simd/triples.h" nogil:
    # A weighted sum of three bytes in each 32-bit lane. The outer weights are under 2**15, and the
    # middle one is even and brings their total to 65536. It reads V_BYTES bytes at most, and if it
    # `may_underread`, those may begin four bytes early.
    vec v_weigh_triples(const uint8_t* source, int first, int last, bint may_underread)

    const bint V_HAS_THIRDS  # whether v_load_thirds beats the compiler's own vectorised loop
    vec v_load_thirds(const uint8_t* source, int first)  # 16-bit lane i is source[3 i + first]
