/* Every third byte as a 16-bit lane. thirds.pxd documents it. Compilers find good code for this on
 * the other instruction sets, but for AVX2 they use twice as many shuffles as are needed. */
#include "simd.h"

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
