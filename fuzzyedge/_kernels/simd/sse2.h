/* SSE2, which every x86-64 processor has: 16 bytes. */
#include <emmintrin.h> /* <immintrin.h> would add a second to each module's build */

typedef __m128i vec;
#define X86(name) _mm_##name
#define X86_WHOLE(name) _mm_##name##_si128
#include "x86.h"

V_OP vec v_min(int size, vec a, vec b) {
    return size == 1 ? _mm_min_epu8(a, b) : _mm_sub_epi16(a, _mm_subs_epu16(a, b));
}
V_OP vec v_max(int size, vec a, vec b) {
    return size == 1 ? _mm_max_epu8(a, b) : _mm_add_epi16(b, _mm_subs_epu16(a, b));
}
V_LANEWISE(v_equal, cmpeq_epi)
V_OP vec v_blend(vec mask, vec a, vec b) { return v_or(v_and(a, mask), v_and_not(b, mask)); }
V_OP uint64_t f_bits(int size, vec a) {
    return (uint32_t)_mm_movemask_epi8(size == 1 ? a : _mm_packs_epi16(a, _mm_setzero_si128()));
}
V_OP vec v_from_bits(uint64_t bits, vec on) {
    vec a = _mm_cvtsi32_si128((int)bits);
    a = _mm_unpacklo_epi8(a, a);
    return x86_own_bits(_mm_shuffle_epi32(_mm_unpacklo_epi16(a, a), 0x50), on);
}
#define v_third_bytes x86_third_bytes
V_OP vec v_load_triples(const uint8_t *from) {
    vec a = v_load(from);
    return _mm_unpacklo_epi64(_mm_unpacklo_epi32(a, _mm_srli_si128(a, 3)),
                              _mm_unpacklo_epi32(_mm_srli_si128(a, 6), _mm_srli_si128(a, 9)));
}
