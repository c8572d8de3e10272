from libc.stdint cimport int32_t, uint64_t


cdef extern from "simd.h" nogil:
    # LANES doubles. Cython takes it for one double, which is all that + - * / need;
    # a scalar must go through splat() before it meets a vec.
    ctypedef double vec
    enum: LANES

    vec load(const double* source)
    vec load_counts(const int32_t* source)
    vec gather(const double* table, const int32_t* at)
    vec splat(double x)
    void store(double* target, vec v)
    double total(vec v)

    vec fused(vec a, vec b, vec c)        # a * b + c
    vec magnitude(vec v)
    vec smaller(vec a, vec b)
    vec larger(vec a, vec b)
    vec where_equal(vec a, vec b, vec v)  # v where a == b, else 0
    vec exact_root(vec v)                 # correctly rounded
    vec root(vec v)                       # within an ulp
    vec reciprocal(vec v)                 # within an ulp or two
    vec binary_exponent(vec v)
    vec power_of_two(vec k)

    void add_16_counts(int32_t* counts, const int32_t* step)
    int popcount(uint64_t word)
    void prefetch(const void* address)


cdef inline Py_ssize_t round_up(Py_ssize_t count, Py_ssize_t multiple) noexcept nogil:
    return (count + multiple - 1) // multiple * multiple
