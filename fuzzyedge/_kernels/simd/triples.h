/* Operations on interleaved triples of bytes. triples.pxd documents them. */
#include "simd.h"

#if defined(FUZZYEDGE_AVX2) || defined(FUZZYEDGE_AVX512)
/* Each triple (a, b, c) becomes the lane (a, b, b, c). */
V_OP vec x86_spread_triples(const uint8_t *from, int may_underread) {
#ifdef FUZZYEDGE_AVX512
    (void)may_underread;
    const vec order = _mm512_setr_epi32(
        0x02010100, 0x05040403, 0x08070706, 0x0b0a0a09, 0x0e0d0d0c, 0x1110100f, 0x14131312, 0x17161615,
        0x1a191918, 0x1d1c1c1b, 0x201f1f1e, 0x23222221, 0x26252524, 0x29282827, 0x2c2b2b2a, 0x2f2e2e2d);
    return _mm512_permutexvar_epi8(order, v_load_part(from, 48));
#else
    /* A shuffle stays within its half, so the two halves must meet after the fourth triple. */
    const vec halves = may_underread
        ? v_load(from - 4)
        : _mm256_permutevar8x32_epi32(v_load(from), _mm256_setr_epi32(0, 0, 1, 2, 3, 4, 5, 5));
    return _mm256_shuffle_epi8(halves, _mm256_setr_epi32(0x06050504, 0x09080807, 0x0c0b0b0a, 0x0f0e0e0d,
                                                         0x02010100, 0x05040403, 0x08070706, 0x0b0a0a09));
#endif
}
/* The sum is 65536 b + first (a - b) - last (b - c). */
V_OP vec v_weigh_triples(const uint8_t *from, int first, int last, int may_underread) {
    const vec lanes = x86_spread_triples(from, may_underread);
    const vec differences = X86(maddubs_epi16)(lanes, v_splat(2, 0xff01));
    const vec weights = v_splat32((uint32_t)first | (uint32_t)-last << 16);
    return v_add32(X86(madd_epi16)(differences, weights), v_and(lanes, v_splat32(0x00ff0000)));
}
#else
V_OP vec v_weigh_triples(const uint8_t *from, int first, int last, int may_underread) {
    (void)may_underread;
    const vec lanes = v_load_triples(from);
    /* Half of the middle weight fits the 15 bits that a product allows. */
    const vec middle = v_dot_pairs(v_high_bytes(lanes), v_splat32((65536 - first - last) / 2));
    const vec outer = v_dot_pairs(v_and(lanes, v_splat32(0x00ff00ff)), v_splat32(first | last << 16));
    return v_add32(v_add32(middle, middle), outer);
}
#endif

/* Compilers find good code for this on the other sets, but for AVX2 they use twice the shuffles. */
#if defined(FUZZYEDGE_AVX2)
#define V_HAS_THIRDS 1
V_OP vec avx2_halves(const uint8_t *low, const uint8_t *high) {
    return _mm256_inserti128_si256(_mm256_castsi128_si256(_mm_loadu_si128((const __m128i *)low)),
                                   _mm_loadu_si128((const __m128i *)high), 1);
}
/* Each half takes eight pixels from two overlapping loads. An index with its top bit set gives 0. */
V_OP vec v_load_thirds(const uint8_t *from, int first) {
    const int64_t shift = first * 0x0001000100010001, none = -1;
    const int64_t early = (int64_t)0x8009800680038000u + shift, late = (int64_t)0x800d800a80078004u + shift;
    return v_or(
        _mm256_shuffle_epi8(avx2_halves(from, from + 24), _mm256_setr_epi64x(early, none, early, none)),
        _mm256_shuffle_epi8(avx2_halves(from + 8, from + 32), _mm256_setr_epi64x(none, late, none, late)));
}
#else
#define V_HAS_THIRDS 0
V_OP vec v_load_thirds(const uint8_t *from, int first) {
    uint16_t lanes[sizeof(vec) / 2];
    for (int i = 0; i < V_BYTES / 2; i++) lanes[i] = from[3 * i + first];
    return v_load(lanes);
}
#endif
