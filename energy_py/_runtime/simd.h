/* What Cython cannot say: a vector of doubles as wide as the instruction set allows.
   GCC and Clang define + - * / on it. Other compilers get a "vector" of one double, and so does a
   build with ONE_LANE, which is how that path is tested. */
#ifndef ENERGY_BALL_SIMD_H
#define ENERGY_BALL_SIMD_H
#include <math.h>
#include <stdint.h>
#include <string.h>

#if !defined(__GNUC__) || defined(ONE_LANE)
#define LANES 1
#elif defined(__x86_64__)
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
#else
#define LANES 2
#if defined(__aarch64__)
#include <arm_neon.h>
#define NEON
#endif
#endif

#if LANES > 1
typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t vec_bits __attribute__((vector_size(8 * LANES)));
typedef int16_t vec_shorts __attribute__((vector_size(8 * LANES)));
#define EQUAL_MASK(a, b) ((vec_bits)((a) == (b)))
#define popcount(word) __builtin_popcountll(word)
#define prefetch(address) __builtin_prefetch(address)
#else
typedef double vec;
typedef uint64_t vec_bits;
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
static inline vec keep_bits(vec v, uint64_t mask) { return from_bits(to_bits(v) & mask); }
static inline vec magnitude(vec v) { return keep_bits(v, 0x7fffffffffffffffULL); }

#define BY_LANE(expression) \
    double out[LANES]; \
    for (int k = 0; k < LANES; k++) out[k] = (expression); \
    return load(out)
#define LANE(v) (((const double *)&(v))[k])

#ifdef X86
static inline vec smaller(vec a, vec b) { return X86(min)(a, b); }
static inline vec larger(vec a, vec b) { return X86(max)(a, b); }
static inline vec exact_root(vec v) { return X86(sqrt)(v); }
#elif defined(NEON)
static inline vec smaller(vec a, vec b) { return vminq_f64(a, b); }
static inline vec larger(vec a, vec b) { return vmaxq_f64(a, b); }
static inline vec exact_root(vec v) { return vsqrtq_f64(v); }
#else
static inline vec smaller(vec a, vec b) { BY_LANE(LANE(a) < LANE(b) ? LANE(a) : LANE(b)); }
static inline vec larger(vec a, vec b) { BY_LANE(LANE(a) > LANE(b) ? LANE(a) : LANE(b)); }
static inline vec exact_root(vec v) { BY_LANE(sqrt(LANE(v))); }
#endif

static inline double first_lane(vec v) { double x; memcpy(&x, &v, sizeof x); return x; }
#if LANES == 8
#define MOVED_UP(v, by) \
    from_bits((vec_bits)_mm512_alignr_epi64((__m512i)(v), _mm512_setzero_si512(), 8 - (by)))
static inline vec last_lane(vec v) { return splat(v[7]); }
static inline vec running_total(vec v) {
    v += MOVED_UP(v, 1);
    v += MOVED_UP(v, 2);
    return v + MOVED_UP(v, 4);
}
#elif LANES == 4
static inline vec last_lane(vec v) { return splat(v[3]); }
static inline vec running_total(vec v) {
    v += _mm256_unpacklo_pd(splat(0), v);
    return v + _mm256_permute_pd(_mm256_permute2f128_pd(v, v, 0x08), 0xf);
}
#elif LANES == 2
static inline vec last_lane(vec v) { return splat(v[1]); }
static inline vec running_total(vec v) { return v + (vec){0, v[0]}; }
#else
static inline vec last_lane(vec v) { return v; }
static inline vec running_total(vec v) { return v; }
#endif

/* The only fused operation: the exact distances never use it. */
#if LANES >= 4
static inline vec mul_add(vec a, vec b, vec c) { return X86(fmadd)(a, b, c); }
#elif defined(NEON)
static inline vec mul_add(vec a, vec b, vec c) { return vfmaq_f64(c, a, b); }
#else
static inline vec mul_add(vec a, vec b, vec c) { return a * b + c; }
#endif

#if LANES == 8
/* A 14-bit reciprocal root and one fourth-order step: within an ulp, and twice as fast. */
static inline vec root(vec v) {
    vec estimate = _mm512_rsqrt14_pd(larger(v, splat(0x1p-1022)));
    vec guess = v * estimate;
    vec error = _mm512_fnmadd_pd(guess, estimate, splat(1));
    vec series = mul_add(mul_add(error, splat(0.3125), splat(0.375)), error, splat(0.5));
    return mul_add(guess * error, series, guess);
}
static inline vec reciprocal(vec v) {
    vec estimate = _mm512_rcp14_pd(v);
    vec error = _mm512_fnmadd_pd(v, estimate, splat(1));
    estimate = mul_add(estimate, error, estimate);
    return mul_add(estimate, error * error, estimate);
}
static inline vec where_equal(vec a, vec b, vec v) {
    return _mm512_maskz_mov_pd(_mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ), v);
}
static inline double total(vec v) { return _mm512_reduce_add_pd(v); }
static inline vec load_counts(const int32_t *from) {
    return _mm512_cvtepi32_pd(_mm256_loadu_si256((const __m256i *)from));
}
static inline vec load_shorts(const uint16_t *from) {
    return _mm512_cvtepi64_pd(_mm512_cvtepu16_epi64(_mm_loadu_si128((const __m128i *)from)));
}
#else
static inline vec root(vec v) { return exact_root(v); }
static inline vec reciprocal(vec v) { return splat(1) / v; }
static inline vec where_equal(vec a, vec b, vec v) {
    return from_bits(EQUAL_MASK(a, b) & to_bits(v));
}
#ifdef NEON
static inline double total(vec v) { return vaddvq_f64(v); }
static inline vec load_counts(const int32_t *from) {
    return vcvtq_f64_s64(vmovl_s32(vld1_s32(from)));
}
static inline vec load_shorts(const uint16_t *from) {
    return vcvtq_f64_u64((uint64x2_t){from[0], from[1]});
}
#else
static inline double total(vec v) {
    double sum = 0;
    for (int k = 0; k < LANES; k++) sum += LANE(v);
    return sum;
}
static inline vec load_counts(const int32_t *from) { BY_LANE(from[k]); }
#if LANES == 4
static inline vec load_shorts(const uint16_t *from) {
    return _mm256_cvtepi32_pd(_mm_cvtepu16_epi32(_mm_loadl_epi64((const __m128i *)from)));
}
#else
static inline vec load_shorts(const uint16_t *from) { BY_LANE(from[k]); }
#endif
#endif
#endif

static inline int any_less(vec a, vec b) {
#if LANES == 8
    return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ) != 0;
#else
    int any = 0;
    for (int k = 0; k < LANES; k++) any |= LANE(a) < LANE(b);
    return any;
#endif
}

/* The entries of `table` at LANES places. On many processors the gather instruction is slower. */
static inline vec pick(const double *table, const size_t *at) {
#if LANES == 8
    __m512d low = _mm512_set1_pd(table[at[0]]), high = _mm512_set1_pd(table[at[4]]);
    for (int k = 1; k < 4; k++) {
        low = _mm512_mask_mov_pd(low, 1 << k, _mm512_set1_pd(table[at[k]]));
        high = _mm512_mask_mov_pd(high, 16 << k, _mm512_set1_pd(table[at[4 + k]]));
    }
    return _mm512_mask_mov_pd(low, 0xf0, high);
#else
    BY_LANE(table[at[k]]);
#endif
}

/* The same, for a table of NEARBY entries, which AVX-512 shuffles in registers. */
#define NEARBY 32
static inline vec pick_nearby(const double *table, const size_t *at) {
#if LANES == 8
    __m512i places = _mm512_loadu_si512(at);
    __m512d low = _mm512_permutex2var_pd(load(table), places, load(table + 8));
    __m512d high = _mm512_permutex2var_pd(load(table + 16), places, load(table + 24));
    return _mm512_mask_mov_pd(low, _mm512_test_epi64_mask(places, _mm512_set1_epi64(16)), high);
#else
    return pick(table, at);
#endif
}

/* The same, at the places that these last bits of each lane give. */
static inline vec pick_by_bits(const double *table, const vec *keys, uint64_t mask) {
    const uint64_t *bits = (const uint64_t *)keys;
    size_t at[LANES];
    for (int k = 0; k < LANES; k++) at[k] = (size_t)(bits[k] & mask);
    return pick(table, at);
}

/* floor(log2 v) for v > 0, and 2^k for a whole k, by way of the exponent field. */
static inline vec binary_exponent(vec v) {
    return from_bits(to_bits(v) >> 52 | 0x4330000000000000ULL) - splat(4503599627371519.0);
}
static inline vec power_of_two(vec k) {
    return from_bits(to_bits(k + splat(4503599627371519.0)) << 52);
}

/* The sum of weights[k] * table[at[k]] for k < 8 * blocks, fetching `upcoming` meanwhile.
   Plain loads, four to a register: on many processors the gather instruction is far slower. */
static inline double gathered_dot(const double *weights, const double *table, const uint16_t *at,
                                  size_t blocks, const double *upcoming) {
#if LANES >= 4
    __m256d sums[2] = {{0}, {0}};
    for (size_t k = 0; k < 8 * blocks; k += 8) {
        __builtin_prefetch(upcoming + k, 0, 2);
        for (int half = 0; half < 2; half++) {
            uint32_t a, b;
            memcpy(&a, at + k + 4 * half, 4);
            memcpy(&b, at + k + 4 * half + 2, 4);
            __m256d four = {table[a & 0xffff], table[a >> 16], table[b & 0xffff], table[b >> 16]};
            sums[half] = _mm256_fmadd_pd(four, _mm256_loadu_pd(weights + k + 4 * half), sums[half]);
        }
    }
    sums[0] += sums[1];
    return (sums[0][0] + sums[0][2]) + (sums[0][1] + sums[0][3]);
#else
    double sums[4] = {0};
    for (size_t k = 0; k < 8 * blocks; k += 8) {
        prefetch(upcoming + k);
        for (int j = 0; j < 8; j++) sums[j % 4] += weights[k + j] * table[at[k + j]];
    }
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
#endif
}

/* sums + v where a == b. */
static inline vec add_where_equal(vec sums, vec a, vec b, vec v) {
#if LANES == 8
    return _mm512_mask_add_pd(sums, _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ), sums, v);
#else
    return sums + where_equal(a, b, v);
#endif
}

/* A vec can also carry small integers, packed so that none overflows into the next. */
static inline vec add_packed(vec a, vec b) { return from_bits(to_bits(a) + to_bits(b)); }
static inline vec add_bits(vec v, uint64_t bits) { return from_bits(to_bits(v) + bits); }
static inline vec subtract_packed(vec a, vec b) { return from_bits(to_bits(a) - to_bits(b)); }
/* A field within the low 52 bits becomes the mantissa of a double whose unit sits at `shift`. */
static inline vec unpack(vec v, int shift, uint64_t mask) {
    vec_bits none = {0};
    vec_bits base = none + ((uint64_t)(1075 - shift) << 52);
    return from_bits((to_bits(v) & (mask << shift)) | base) - from_bits(base);
}

/* In whole lanes, as integers: counts + (a <= b). */
static inline vec count_no_greater(vec counts, vec a, vec b) {
#if LANES == 8
    __m512i sums = (__m512i)counts;
    __mmask8 hits = _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ);
    return (vec)_mm512_mask_sub_epi64(sums, hits, sums, _mm512_set1_epi64(-1));
#elif LANES > 1
    return from_bits(to_bits(counts) - (vec_bits)(a <= b));
#else
    return from_bits(to_bits(counts) + (a <= b));
#endif
}

/* In 16-bit fields, each below 2^15: counts + (a > b). */
static inline vec count_greater(vec counts, vec a, vec b) {
#if LANES == 8
    __m512i sums = (__m512i)counts;
    __mmask32 hits = _mm512_cmpgt_epi16_mask((__m512i)a, (__m512i)b);
    return (vec)_mm512_mask_sub_epi16(sums, hits, sums, _mm512_set1_epi16(-1));
#elif defined(NEON)
    return (vec)vsubq_u16((uint16x8_t)counts, vcgtq_s16((int16x8_t)a, (int16x8_t)b));
#elif LANES > 1
    return (vec)((vec_shorts)counts - ((vec_shorts)a > (vec_shorts)b));
#else
    /* The top bit of a field survives the subtraction unless a is the greater. */
    const uint64_t tops = 0x8000800080008000ULL;
    return from_bits(to_bits(counts) + ((~((to_bits(b) | tops) - to_bits(a)) & tops) >> 15));
#endif
}
static inline vec splat_shorts(uint16_t x) {
    vec_bits none = {0};
    return from_bits(none + x * UINT64_C(0x0001000100010001));
}
#endif
