/* AVX-512 on a processor with only AVX2, so that simd.h takes its eight-lane branches.
   SIMDe supplies the intrinsics, but for the few below, which its version 0.7.4 lacks. */
#include <Python.h> /* it must come before any system header */
#include <math.h>
#include <stdint.h>
#include <string.h>

#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#define __AVX512F__ 1

#define __m512d simde__m512d
#define __m512i simde__m512i
#define __mmask8 simde__mmask8
#define __mmask32 simde__mmask32

#define VECTOR(name, type, lanes) typedef type name __attribute__((vector_size(sizeof(type) * lanes)))
VECTOR(eight_longs, int64_t, 8);
VECTOR(eight_ints, int32_t, 8);
VECTOR(eight_shorts, uint16_t, 8);
VECTOR(many_shorts, int16_t, 32);

#define _mm512_cvtepi32_pd(v) __builtin_convertvector((eight_ints)(v), __m512d)
#define _mm512_cvtepi64_pd(v) __builtin_convertvector((eight_longs)(v), __m512d)
#define _mm512_cvtepu16_epi64(v) ((__m512i)__builtin_convertvector((eight_shorts)(v), eight_longs))

#define _mm512_alignr_epi64 emulated_alignr
static inline __m512i emulated_alignr(__m512i high, __m512i low, int shift) {
    eight_longs places = {0, 1, 2, 3, 4, 5, 6, 7};
    return (__m512i)__builtin_shuffle((eight_longs)low, (eight_longs)high, places + shift);
}

#define _mm512_cmpgt_epi16_mask emulated_greater
static inline __mmask32 emulated_greater(__m512i a, __m512i b) {
    many_shorts greater = (many_shorts)a > (many_shorts)b;
    __mmask32 mask = 0;
    for (int k = 0; k < 32; k++) mask |= (__mmask32)(greater[k] & 1) << k;
    return mask;
}

#define _mm512_mask_sub_epi16 emulated_subtract
static inline __m512i emulated_subtract(__m512i otherwise, __mmask32 mask, __m512i a, __m512i b) {
    many_shorts difference = (many_shorts)a - (many_shorts)b;
    many_shorts result = (many_shorts)otherwise;
    for (int k = 0; k < 32; k++)
        if (mask >> k & 1) result[k] = difference[k];
    return (__m512i)result;
}

/* Halves, then quarters, then lanes: the order in which GCC adds them. */
#define _mm512_reduce_add_pd emulated_total
static inline double emulated_total(__m512d v) {
    return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]));
}

/* The estimates keep only the 14 bits that the processor promises, so their refinement is tested. */
static inline __m512d first_14_bits(__m512d v) {
    return (__m512d)((eight_longs)v & ~((INT64_C(1) << 38) - 1));
}
#define _mm512_rcp14_pd(v) first_14_bits(1 / (v))
#define _mm512_rsqrt14_pd(v) first_14_bits(1 / _mm512_sqrt_pd(v))

/* SIMDe's own may round twice. */
#undef _mm512_fmadd_pd
#undef _mm512_fnmadd_pd
#define _mm512_fmadd_pd emulated_fused
#define _mm512_fnmadd_pd(a, b, c) emulated_fused(-(a), b, c)
static inline __m512d emulated_fused(__m512d a, __m512d b, __m512d c) {
    for (int k = 0; k < 8; k++) c[k] = __builtin_fma(a[k], b[k], c[k]);
    return c;
}
