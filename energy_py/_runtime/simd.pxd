from libc.stdint cimport int32_t, uint16_t, uint64_t


cdef extern from "simd.h" nogil:
    # LANES doubles. Cython takes it for one double, which is all that + - * / need;
    # a scalar must go through splat() before it meets a vec.
    ctypedef double vec
    enum: LANES

    vec load(const double* source)
    vec load_counts(const int32_t* source)
    vec load_shorts(const uint16_t* source)
    vec splat(double x)
    void store(double* target, vec v)
    double total(vec v)
    double first_lane(vec v)
    vec last_lane(vec v)                  # in every lane
    vec running_total(vec v)              # each lane plus those before it

    vec mul_add(vec a, vec b, vec c)        # a * b + c
    vec magnitude(vec v)
    vec smaller(vec a, vec b)
    vec larger(vec a, vec b)
    vec where_equal(vec a, vec b, vec v)  # v where a == b, else 0
    vec add_where_equal(vec sums, vec a, vec b, vec v)
    bint any_less(vec a, vec b)
    vec pick(const double* table, const size_t* at)
    enum: NEARBY
    vec pick_nearby(const double* table, const size_t* at)
    vec pick_by_bits(const double* table, const vec* keys, uint64_t mask)
    vec exact_root(vec v)                 # correctly rounded
    vec root(vec v)                       # within an ulp
    vec reciprocal(vec v)                 # within an ulp or two
    vec binary_exponent(vec v)
    vec power_of_two(vec k)

    # A vec can also carry small integers.
    vec add_packed(vec a, vec b)
    vec add_bits(vec v, uint64_t bits)
    vec subtract_packed(vec a, vec b)
    vec keep_bits(vec v, uint64_t mask)
    vec unpack(vec v, int shift, uint64_t mask)     # a field of each lane's low 52 bits
    vec count_no_greater(vec counts, vec a, vec b)  # counts + (a <= b), in whole lanes
    vec count_greater(vec counts, vec a, vec b)     # counts + (a > b), in 16-bit fields
    vec splat_shorts(uint16_t x)

    double gathered_dot(const double* weights, const double* table, const uint16_t* at,
                        size_t blocks, const double* upcoming)
    int popcount(uint64_t word)
    void prefetch(const void* address)


cdef inline Py_ssize_t round_up(Py_ssize_t count, Py_ssize_t multiple) noexcept nogil:
    return (count + multiple - 1) // multiple * multiple


cdef inline void prefetch_stretch(const double* start, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t line
    for line in range(count // 8 + 1):
        prefetch(start + 8 * line)
