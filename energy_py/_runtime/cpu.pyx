"""What this processor can run, and whether the kernels were built with OpenMP."""

cdef extern from "cpu.h":
    bint has_avx2()
    bint has_avx512()
    bint HAS_OPENMP

AVX2 = has_avx2()
AVX512 = has_avx512()
OPENMP = HAS_OPENMP
