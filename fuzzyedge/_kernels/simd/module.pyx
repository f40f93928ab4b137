"""What this processor may run. Built for the baseline alone."""

cdef extern from "simd/cpu.h":
    bint cpu_runs_avx2()
    bint cpu_runs_avx512()


def runs_avx2():
    """Tell whether the "avx2" backend can run here."""
    return cpu_runs_avx2()


def runs_avx512():
    """Tell whether the "avx512" backend can run here."""
    return cpu_runs_avx512()
