/* What Cython cannot say: a vector of doubles as wide as the instruction set allows.
   GCC and Clang define + - * / on it. Other compilers get a "vector" of one double. */
#ifndef ENERGY_BALL_SIMD_H
#define ENERGY_BALL_SIMD_H
#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__) && defined(__x86_64__)
#include <immintrin.h>
#if defined(__AVX512F__)
#define LANES 8
#define X86(operation) _mm512_##operation##_pd
#elif defined(__AVX2__)
#define LANES 4
#define X86(operation) _mm256_##operation##_pd
#else
#define LANES 2
#define X86(operation) _mm_##operation##_pd
#endif
#elif defined(__GNUC__)
#define LANES 2
#else
#define LANES 1
#endif

#if LANES > 1
typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t vec_bits __attribute__((vector_size(8 * LANES)));
typedef int32_t vec_counts __attribute__((vector_size(8 * LANES)));
#define EQUAL_MASK(a, b) ((vec_bits)((a) == (b)))
#define popcount(word) __builtin_popcountll(word)
#define prefetch(address) __builtin_prefetch(address)
#else
typedef double vec;
typedef uint64_t vec_bits;
typedef int32_t vec_counts;
#define EQUAL_MASK(a, b) ((vec_bits)0 - ((a) == (b)))
#define prefetch(address) ((void)0)
static inline int popcount(uint64_t word) {
    int count = 0;
    for (; word; word &= word - 1) count++;
    return count;
}
#endif

static inline vec load(const double *from) { vec v; memcpy(&v, from, sizeof v); return v; }
static inline void store(double *to, vec v) { memcpy(to, &v, sizeof v); }
static inline vec_bits to_bits(vec v) { vec_bits b; memcpy(&b, &v, sizeof b); return b; }
static inline vec from_bits(vec_bits b) { vec v; memcpy(&v, &b, sizeof v); return v; }
static inline vec splat(double x) { vec zero = {0}; return x - zero; }
static inline vec magnitude(vec v) { return from_bits(to_bits(v) & 0x7fffffffffffffffULL); }

#define BY_LANE(expression) \
    double out[LANES]; \
    for (int k = 0; k < LANES; k++) out[k] = (expression); \
    return load(out)
#define LANE(v) (((const double *)&(v))[k])

#ifdef X86
static inline vec smaller(vec a, vec b) { return X86(min)(a, b); }
static inline vec larger(vec a, vec b) { return X86(max)(a, b); }
static inline vec exact_root(vec v) { return X86(sqrt)(v); }
#else
static inline vec smaller(vec a, vec b) { BY_LANE(LANE(a) < LANE(b) ? LANE(a) : LANE(b)); }
static inline vec larger(vec a, vec b) { BY_LANE(LANE(a) > LANE(b) ? LANE(a) : LANE(b)); }
static inline vec exact_root(vec v) { BY_LANE(sqrt(LANE(v))); }
#endif

#if LANES >= 4
static inline vec fused(vec a, vec b, vec c) { return X86(fmadd)(a, b, c); }
#else
static inline vec fused(vec a, vec b, vec c) { return a * b + c; }
#endif

#if LANES == 8
/* A 14-bit reciprocal root and one fourth-order step: within an ulp, and twice as fast. */
static inline vec root(vec v) {
    vec estimate = _mm512_rsqrt14_pd(larger(v, splat(0x1p-1022)));
    vec guess = v * estimate;
    vec error = _mm512_fnmadd_pd(guess, estimate, splat(1));
    vec series = fused(fused(error, splat(0.3125), splat(0.375)), error, splat(0.5));
    return fused(guess * error, series, guess);
}
static inline vec reciprocal(vec v) {
    vec estimate = _mm512_rcp14_pd(v);
    vec error = _mm512_fnmadd_pd(v, estimate, splat(1));
    estimate = fused(estimate, error, estimate);
    return fused(estimate, error * error, estimate);
}
static inline vec where_equal(vec a, vec b, vec v) {
    return _mm512_maskz_mov_pd(_mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ), v);
}
static inline double total(vec v) { return _mm512_reduce_add_pd(v); }
static inline vec gather(const double *table, const int32_t *at) {
    return _mm512_i32gather_pd(_mm256_loadu_si256((const __m256i *)at), table, 8);
}
static inline vec load_counts(const int32_t *from) {
    return _mm512_cvtepi32_pd(_mm256_loadu_si256((const __m256i *)from));
}
#else
static inline vec root(vec v) { return exact_root(v); }
static inline vec reciprocal(vec v) { return splat(1) / v; }
static inline vec where_equal(vec a, vec b, vec v) {
    return from_bits(EQUAL_MASK(a, b) & to_bits(v));
}
static inline double total(vec v) {
    double sum = 0;
    for (int k = 0; k < LANES; k++) sum += LANE(v);
    return sum;
}
static inline vec gather(const double *table, const int32_t *at) { BY_LANE(table[at[k]]); }
static inline vec load_counts(const int32_t *from) { BY_LANE(from[k]); }
#endif

/* floor(log2 v) for v > 0, and 2^k for a whole k, by way of the exponent field. */
static inline vec binary_exponent(vec v) {
    return from_bits(to_bits(v) >> 52 | 0x4330000000000000ULL) - splat(4503599627371519.0);
}
static inline vec power_of_two(vec k) {
    return from_bits(to_bits(k + splat(4503599627371519.0)) << 52);
}

/* counts[0:16] += step[0:16] */
static inline void add_16_counts(int32_t *counts, const int32_t *step) {
    for (size_t k = 0; k < 16; k += sizeof(vec_counts) / 4) {
        vec_counts a, b;
        memcpy(&a, counts + k, sizeof a);
        memcpy(&b, step + k, sizeof b);
        a += b;
        memcpy(counts + k, &a, sizeof a);
    }
}
#endif
