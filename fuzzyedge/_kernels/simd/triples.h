/* Weighted means of interleaved triples of bytes. triples.pxd documents the one operation. */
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
