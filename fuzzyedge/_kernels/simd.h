/* One vector interface over AVX-512, AVX2, SSE2, NEON and plain C. simd.pxd documents each operation.
 * `size` is the width of a lane in bytes, 1 or 2, and is a constant wherever it is passed. */
#ifndef FUZZYEDGE_SIMD_H
#define FUZZYEDGE_SIMD_H

#include <stdint.h>
#include <string.h>

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#error "fuzzyedge packs pixels into words, and needs a little-endian processor"
#endif

/* Kernels are specialised by constant arguments, so `cdef inline` must really inline. */
#undef CYTHON_INLINE
#ifdef _MSC_VER
#include <intrin.h>
#define CYTHON_INLINE __forceinline
#define prefetch(address) ((void)(address))
#define prefetch_far prefetch
static __forceinline int lowest_bit(uint64_t word) {
    unsigned long index;
    _BitScanForward64(&index, word);
    return (int)index;
}
#else
#define CYTHON_INLINE inline __attribute__((always_inline))
#define prefetch(address) __builtin_prefetch(address)
#define prefetch_far(address) __builtin_prefetch(address, 0, 2)
#define lowest_bit(word) __builtin_ctzll(word)
#endif
#define V_OP static CYTHON_INLINE
#if defined(__FMA__) || defined(__ARM_FEATURE_FMA)
#define V_HAS_FMA 1
#else
#define V_HAS_FMA 0
#endif

#if defined(__x86_64__) || defined(_M_X64)
#include <immintrin.h>

#if defined(FUZZYEDGE_AVX512)
typedef __m512i vec;
#define X86(name) _mm512_##name
#define X86_WHOLE(name) _mm512_##name##_si512
#elif defined(FUZZYEDGE_AVX2)
typedef __m256i vec;
#define X86(name) _mm256_##name
#define X86_WHOLE(name) _mm256_##name##_si256
#else
typedef __m128i vec;
#define X86(name) _mm_##name
#define X86_WHOLE(name) _mm_##name##_si128
#endif
#define V_LANEWISE(name, op) \
    V_OP vec name(int size, vec a, vec b) { return size == 1 ? X86(op##8)(a, b) : X86(op##16)(a, b); }

V_OP vec v_load(const void *from) { return X86_WHOLE(loadu)((const vec *)from); }
V_OP void v_store(void *to, vec a) { X86_WHOLE(storeu)((vec *)to, a); }
V_OP vec v_splat32(uint32_t value) { return X86(set1_epi32)((int)value); }
V_OP vec v_and(vec a, vec b) { return X86_WHOLE(and)(a, b); }
V_OP vec v_or(vec a, vec b) { return X86_WHOLE(or)(a, b); }
V_OP vec v_and_not(vec a, vec b) { return X86_WHOLE(andnot)(b, a); }
V_LANEWISE(v_add, add_epi)
V_LANEWISE(v_sub, sub_epi)
V_LANEWISE(v_add_clamped, adds_epu)
V_LANEWISE(v_sub_clamped, subs_epu)
V_LANEWISE(v_average, avg_epu)
V_OP vec v_follow(vec before, vec a) { return v_or(X86(add_epi64)(a, a), X86(srli_epi64)(before, 63)); }
V_OP vec v_precede(vec a, vec after) { return v_or(X86(srli_epi64)(a, 1), X86(slli_epi64)(after, 63)); }
V_OP vec v_high_bytes(vec a) { return X86(srli_epi16)(a, 8); }
V_OP vec v_to_high_bytes(vec a) { return X86(slli_epi16)(a, 8); }
V_OP vec v_scale(vec a, vec b) { return X86(mulhi_epu16)(a, b); }
V_OP vec v_dot_pairs(vec a, vec b) { return X86(madd_epi16)(a, b); }
V_OP vec v_add32(vec a, vec b) { return X86(add_epi32)(a, b); }
V_OP vec x86_third_bytes(vec a, vec b, vec c, vec d) {
    return X86(packus_epi16)(X86(packs_epi32)(X86(srli_epi32)(a, 16), X86(srli_epi32)(b, 16)),
                             X86(packs_epi32)(X86(srli_epi32)(c, 16), X86(srli_epi32)(d, 16)));
}

#ifdef FUZZYEDGE_AVX512
#define V_HAS_MASKS 1
typedef uint64_t flags;
#define V_COMPARISON(name, op) \
    V_OP flags name(int size, vec a, vec b) { \
        return size == 1 ? _mm512_##op##8_mask(a, b) : _mm512_##op##16_mask(a, b); \
    }
V_LANEWISE(v_min, min_epu)
V_LANEWISE(v_max, max_epu)
V_COMPARISON(v_equal, cmpeq_epi)
V_COMPARISON(v_exceeds, cmpge_epu)
V_OP uint32_t v_limit_lane(uint32_t most, uint32_t least_above) { (void)most; return least_above; }
V_OP flags v_top_bits(int size, vec a) { return size == 1 ? _mm512_movepi8_mask(a) : _mm512_movepi16_mask(a); }
V_OP vec v_select(int size, flags which, vec a, vec b) {
    return size == 1 ? _mm512_mask_blend_epi8(which, b, a) : _mm512_mask_blend_epi16((__mmask32)which, b, a);
}
V_OP flags f_and(flags a, flags b) { return a & b; }
V_OP flags f_or(flags a, flags b) { return a | b; }
V_OP flags f_and_not(flags a, flags b) { return a & ~b; }
V_OP uint64_t f_bits(int size, flags a) { (void)size; return a; }
V_OP vec v_from_bits(uint64_t bits) { return _mm512_maskz_mov_epi8(bits, _mm512_set1_epi8(1)); }
V_OP vec v_load_part(const void *from, int count) {
    return _mm512_maskz_loadu_epi8(UINT64_MAX >> (64 - count), from);
}
V_OP void v_store_part(void *to, vec a, int count) { _mm512_mask_storeu_epi8(to, UINT64_MAX >> (64 - count), a); }
V_OP vec v_third_bytes(vec a, vec b, vec c, vec d) {
    const vec order = _mm512_setr_epi32(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15);
    return _mm512_permutexvar_epi32(order, x86_third_bytes(a, b, c, d));
}
V_OP vec v_load_triples(const uint8_t *from) {
    const vec order = _mm512_setr_epi32(
        0x020100, 0x050403, 0x080706, 0x0b0a09, 0x0e0d0c, 0x11100f, 0x141312, 0x171615,
        0x1a1918, 0x1d1c1b, 0x201f1e, 0x232221, 0x262524, 0x292827, 0x2c2b2a, 0x2f2e2d);
    return _mm512_permutexvar_epi8(order, v_load_part(from, 48));
}
#define V_HAS_LOOKUP 1
V_OP void v_prepare_table(const uint8_t *table, uint8_t *prepared) { memcpy(prepared, table, 256); }
V_OP vec v_lookup(const uint8_t *prepared, vec index) {
    vec low = _mm512_permutex2var_epi8(v_load(prepared), index, v_load(prepared + 64));
    vec high = _mm512_permutex2var_epi8(v_load(prepared + 128), index, v_load(prepared + 192));
    return v_select(1, v_top_bits(1, index), high, low);
}

#elif defined(FUZZYEDGE_AVX2)
V_LANEWISE(v_min, min_epu)
V_LANEWISE(v_max, max_epu)
V_OP vec v_blend(vec mask, vec a, vec b) { return _mm256_blendv_epi8(b, a, mask); }
V_OP uint64_t f_bits(int size, vec a) {
    if (size == 1) return (uint32_t)_mm256_movemask_epi8(a);
    return (uint32_t)_mm_movemask_epi8(
        _mm_packs_epi16(_mm256_castsi256_si128(a), _mm256_extracti128_si256(a, 1)));
}
V_OP vec x86_spread_bytes(uint32_t bits) {
    const int64_t ones = 0x0101010101010101;
    return _mm256_shuffle_epi8(v_splat32(bits), _mm256_setr_epi64x(0, ones, 2 * ones, 3 * ones));
}
V_OP vec v_third_bytes(vec a, vec b, vec c, vec d) {
    return _mm256_permutevar8x32_epi32(x86_third_bytes(a, b, c, d),
                                       _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
}
V_OP vec v_load_triples(const uint8_t *from) {
    vec halves = _mm256_inserti128_si256(_mm256_castsi128_si256(_mm_loadu_si128((const __m128i *)from)),
                                         _mm_loadu_si128((const __m128i *)(from + 8)), 1);
    return _mm256_shuffle_epi8(halves, _mm256_setr_epi32(0x020100, 0x050403, 0x080706, 0x0b0a09,
                                                         0x060504, 0x090807, 0x0c0b0a, 0x0f0e0d));
}
/* A shuffle reaches 16 entries and gives 0 for a negative index. Each run of 16 is therefore
 * stored XORed with the run before it, and the runs up to the index's own are XORed together. */
#define V_HAS_LOOKUP 1
V_OP void v_prepare_table(const uint8_t *table, uint8_t *prepared) {
    for (int i = 0; i < 256; i++) prepared[i] = i % 128 < 16 ? table[i] : table[i] ^ table[i - 16];
}
V_OP vec v_lookup(const uint8_t *prepared, vec index) {
    const __m128i *runs = (const __m128i *)prepared;
    vec rest = v_and(index, _mm256_set1_epi8(127)), low = _mm256_setzero_si256(), high = low;
    for (int i = 0; i < 8; i++, rest = _mm256_sub_epi8(rest, _mm256_set1_epi8(16))) {
        low = _mm256_xor_si256(
            low, _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(_mm_loadu_si128(runs + i)), rest));
        high = _mm256_xor_si256(
            high, _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(_mm_loadu_si128(runs + i + 8)), rest));
    }
    return _mm256_blendv_epi8(low, high, index);
}

#else
V_OP vec v_min(int size, vec a, vec b) {
    return size == 1 ? _mm_min_epu8(a, b) : _mm_sub_epi16(a, _mm_subs_epu16(a, b));
}
V_OP vec v_max(int size, vec a, vec b) {
    return size == 1 ? _mm_max_epu8(a, b) : _mm_add_epi16(b, _mm_subs_epu16(a, b));
}
V_OP vec v_blend(vec mask, vec a, vec b) { return v_or(v_and(a, mask), v_and_not(b, mask)); }
V_OP uint64_t f_bits(int size, vec a) {
    return (uint32_t)_mm_movemask_epi8(size == 1 ? a : _mm_packs_epi16(a, _mm_setzero_si128()));
}
V_OP vec x86_spread_bytes(uint32_t bits) {
    vec a = _mm_cvtsi32_si128((int)bits);
    a = _mm_unpacklo_epi8(a, a);
    return _mm_shuffle_epi32(_mm_unpacklo_epi16(a, a), 0x50);
}
#define v_third_bytes x86_third_bytes
V_OP vec v_load_triples(const uint8_t *from) {
    vec a = v_load(from);
    return _mm_unpacklo_epi64(_mm_unpacklo_epi32(a, _mm_srli_si128(a, 3)),
                              _mm_unpacklo_epi32(_mm_srli_si128(a, 6), _mm_srli_si128(a, 9)));
}
#endif

#ifndef FUZZYEDGE_AVX512
V_LANEWISE(v_equal, cmpeq_epi)
V_OP vec v_from_bits(uint64_t bits) {
    vec places = X86(set1_epi64x)((int64_t)0x8040201008040201u);
    return v_min(1, v_and(x86_spread_bytes((uint32_t)bits), places), X86(set1_epi8)(1));
}
#endif

#elif defined(FUZZYEDGE_NEON) || defined(_M_ARM64)
#include <arm_neon.h>

typedef uint8x16_t vec;
#define AS16(a) vreinterpretq_u16_u8(a)
#define AS32(a) vreinterpretq_u32_u8(a)
#define AS64(a) vreinterpretq_u64_u8(a)
#define V_LANEWISE(name, op) \
    V_OP vec name(int size, vec a, vec b) { \
        return size == 1 ? op##_u8(a, b) : vreinterpretq_u8_u16(op##_u16(AS16(a), AS16(b))); \
    }

V_OP vec v_load(const void *from) { return vld1q_u8((const uint8_t *)from); }
V_OP void v_store(void *to, vec a) { vst1q_u8((uint8_t *)to, a); }
V_OP vec v_splat32(uint32_t value) { return vreinterpretq_u8_u32(vdupq_n_u32(value)); }
V_OP vec v_and(vec a, vec b) { return vandq_u8(a, b); }
V_OP vec v_or(vec a, vec b) { return vorrq_u8(a, b); }
V_OP vec v_and_not(vec a, vec b) { return vbicq_u8(a, b); }
V_OP vec v_blend(vec mask, vec a, vec b) { return vbslq_u8(mask, a, b); }
V_LANEWISE(v_add, vaddq)
V_LANEWISE(v_sub, vsubq)
V_LANEWISE(v_add_clamped, vqaddq)
V_LANEWISE(v_sub_clamped, vqsubq)
V_LANEWISE(v_average, vrhaddq)
V_LANEWISE(v_equal, vceqq)
V_LANEWISE(v_min, vminq)
V_LANEWISE(v_max, vmaxq)
V_OP vec v_follow(vec before, vec a) {
    return vreinterpretq_u8_u64(vsliq_n_u64(vshrq_n_u64(AS64(before), 63), AS64(a), 1));
}
V_OP vec v_precede(vec a, vec after) {
    return vreinterpretq_u8_u64(vsriq_n_u64(vshlq_n_u64(AS64(after), 63), AS64(a), 1));
}
V_OP vec v_high_bytes(vec a) { return vreinterpretq_u8_u16(vshrq_n_u16(AS16(a), 8)); }
V_OP vec v_to_high_bytes(vec a) { return vreinterpretq_u8_u16(vshlq_n_u16(AS16(a), 8)); }
V_OP vec v_scale(vec a, vec b) {
    uint32x4_t low = vmull_u16(vget_low_u16(AS16(a)), vget_low_u16(AS16(b)));
    return vreinterpretq_u8_u16(vshrn_high_n_u32(vshrn_n_u32(low, 16), vmull_high_u16(AS16(a), AS16(b)), 16));
}
V_OP vec v_add32(vec a, vec b) { return vreinterpretq_u8_u32(vaddq_u32(AS32(a), AS32(b))); }
V_OP vec v_dot_pairs(vec a, vec b) {
    uint32x4_t low = vmull_u16(vget_low_u16(AS16(a)), vget_low_u16(AS16(b)));
    return vreinterpretq_u8_u32(vpaddq_u32(low, vmull_high_u16(AS16(a), AS16(b))));
}
V_OP vec v_third_bytes(vec a, vec b, vec c, vec d) { return vuzp2q_u8(vuzp1q_u8(a, b), vuzp1q_u8(c, d)); }
V_OP vec v_load_triples(const uint8_t *from) {
    static const uint32_t order[4] = {0x020100, 0x050403, 0x080706, 0x0b0a09};
    return vqtbl1q_u8(vld1q_u8(from), v_load(order));
}
V_OP uint8x8_t neon_places(void) { return vcreate_u8(0x8040201008040201u); }
V_OP uint32_t neon_top_bits(uint8x8_t a) { return vaddv_u8(vand_u8(vcge_u8(a, vdup_n_u8(128)), neon_places())); }
V_OP uint64_t f_bits(int size, vec a) {
    if (size == 2) return neon_top_bits(vshrn_n_u16(AS16(a), 8));
    return neon_top_bits(vget_low_u8(a)) | neon_top_bits(vget_high_u8(a)) << 8;
}
V_OP vec v_from_bits(uint64_t bits) {
    vec spread = vcombine_u8(vdup_n_u8((uint8_t)bits), vdup_n_u8((uint8_t)(bits >> 8)));
    return vshrq_n_u8(vtstq_u8(spread, vcombine_u8(neon_places(), neon_places())), 7);
}
#define V_HAS_LOOKUP 1
V_OP void v_prepare_table(const uint8_t *table, uint8_t *prepared) { memcpy(prepared, table, 256); }
V_OP vec v_lookup(const uint8_t *prepared, vec index) {
    vec found = vdupq_n_u8(0);
    for (int i = 0; i < 256; i += 64)
        found = vqtbx4q_u8(found, vld1q_u8_x4(prepared + i), vsubq_u8(index, vdupq_n_u8((uint8_t)i)));
    return found;
}

#else /* GCC's and Clang's own vector types. Loops over arrays would take minutes to compile. */
typedef uint8_t vec __attribute__((vector_size(16)));
typedef uint16_t vec16 __attribute__((vector_size(16)));
typedef uint32_t vec32 __attribute__((vector_size(16)));
typedef uint64_t vec64 __attribute__((vector_size(16)));
#define V_EACH(type, count, value) type r = {0}; for (int i = 0; i < count; i++) r[i] = value; return (vec)r;
#define V_AS(type, value) { typedef type lanes; lanes a = (lanes)x, b = (lanes)y; return (vec)(value); }
#define V_LANEWISE(name, value) \
    V_OP vec name(int size, vec x, vec y) { if (size == 1) V_AS(vec, value) else V_AS(vec16, value) }

V_OP vec v_load(const void *from) { vec r; memcpy(&r, from, sizeof r); return r; }
V_OP void v_store(void *to, vec a) { memcpy(to, &a, sizeof a); }
V_OP vec v_splat32(uint32_t value) { return (vec)((vec32){0} + value); }
V_OP vec v_and(vec a, vec b) { return a & b; }
V_OP vec v_or(vec a, vec b) { return a | b; }
V_OP vec v_and_not(vec a, vec b) { return a & ~b; }
V_OP vec v_blend(vec mask, vec a, vec b) { return (a & mask) | (b & ~mask); }
V_LANEWISE(v_add, a + b)
V_LANEWISE(v_sub, a - b)
V_LANEWISE(v_add_clamped, (a + b) | (lanes)(a + b < a))
V_LANEWISE(v_sub_clamped, (a - b) & (lanes)(a > b))
V_LANEWISE(v_average, (a | b) - ((a ^ b) >> 1))
V_LANEWISE(v_equal, a == b)
V_LANEWISE(v_min, v_blend((vec)(a < b), x, y))
V_LANEWISE(v_max, v_blend((vec)(a < b), y, x))
V_OP vec v_follow(vec before, vec a) { return (vec)((vec64)a << 1 | (vec64)before >> 63); }
V_OP vec v_precede(vec a, vec after) { return (vec)((vec64)a >> 1 | (vec64)after << 63); }
V_OP vec v_high_bytes(vec a) { return (vec)((vec16)a >> 8); }
V_OP vec v_to_high_bytes(vec a) { return (vec)((vec16)a << 8); }
V_OP vec v_scale(vec a, vec b) {
    const vec32 x = (vec32)a, y = (vec32)b;
    return (vec)((x & 0xffff) * (y & 0xffff) >> 16 | ((x >> 16) * (y >> 16) & 0xffff0000));
}
V_OP vec v_add32(vec a, vec b) { return (vec)((vec32)a + (vec32)b); }
V_OP vec v_dot_pairs(vec a, vec b) {
    const vec32 x = (vec32)a, y = (vec32)b;
    return (vec)((x & 0xffff) * (y & 0xffff) + (x >> 16) * (y >> 16));
}
V_OP vec v_third_bytes(vec a, vec b, vec c, vec d) {
    const vec all[4] = {a, b, c, d};
    V_EACH(vec, 16, all[i / 4][i % 4 * 4 + 2])
}
V_OP vec v_load_triples(const uint8_t *from) { V_EACH(vec, 16, from[i - i / 4]) }
V_OP vec v_from_bits(uint64_t bits) {
    const vec64 spread = {(bits & 255) * 0x0101010101010101u, (bits >> 8 & 255) * 0x0101010101010101u};
    return (vec)((vec)(spread & 0x8040201008040201u) != 0) & 1;
}
/* One multiplication gathers a word's top bits at its high end. */
V_OP uint64_t f_bits(int size, vec a) {
    const vec64 tops = (vec64)a & (size == 1 ? 0x8080808080808080u : 0x8000800080008000u);
    const uint64_t gather = size == 1 ? 0x0002040810204081u : 0x0000200040008001u;
    const int count = 8 / size;
    return tops[0] * gather >> (64 - count) | tops[1] * gather >> (64 - count) << count;
}
#endif

#define V_BYTES ((int)sizeof(vec))
V_OP vec v_splat(int size, uint32_t value) {
    return v_splat32(size == 1 ? (value & 0xff) * 0x01010101u : (value & 0xffff) * 0x00010001u);
}
V_OP vec v_distance(int size, vec a, vec b) {
    /* Zen has half as many units for clamped arithmetic, but SSE2 has no 16-bit minimum. */
    if (size == 1 || V_BYTES > 16) return v_sub(size, v_max(size, a, b), v_min(size, a, b));
    return v_or(v_sub_clamped(size, a, b), v_sub_clamped(size, b, a));
}

/* Without mask registers, a flag is the top bit of a lane, and parts go through the stack. */
#ifndef V_HAS_MASKS
#define V_HAS_MASKS 0
typedef vec flags;
#define f_and v_and
#define f_or v_or
#define f_and_not v_and_not
#define v_exceeds v_average /* whose top bit is the carry */
V_OP uint32_t v_limit_lane(uint32_t most, uint32_t least_above) { return most - least_above; }
V_OP flags v_top_bits(int size, vec a) { (void)size; return a; }
V_OP vec v_select(int size, flags which, vec a, vec b) { (void)size; return v_blend(which, a, b); }
V_OP vec v_load_part(const void *from, int count) {
    uint8_t bytes[sizeof(vec)] = {0};
    memcpy(bytes, from, count);
    return v_load(bytes);
}
V_OP void v_store_part(void *to, vec a, int count) { memcpy(to, &a, count); }
#endif

V_OP vec v_limit(int size, int64_t limit) {
    const uint32_t most = size == 1 ? 0xff : 0xffff;
    return v_splat(size, v_limit_lane(most, limit < 0 ? 0 : limit < most ? (uint32_t)limit + 1 : most));
}
V_OP vec v_load_first(const void *from, int count) {
    vec a = count == V_BYTES ? v_load(from) : v_load_part(from, count);
#if defined(__GNUC__) && defined(__x86_64__)
    __asm__("" : "+v"(a));
#endif
    return a;
}
V_OP vec v_load_once(const void *from) { return v_load_first(from, V_BYTES); }
V_OP void v_store_first(void *to, vec a, int count) {
    if (count == V_BYTES) v_store(to, a);
    else v_store_part(to, a, count);
}

#ifndef V_HAS_LOOKUP
#define V_HAS_LOOKUP 0
V_OP void v_prepare_table(const uint8_t *table, uint8_t *prepared) { memcpy(prepared, table, 256); }
V_OP vec v_lookup(const uint8_t *prepared, vec index) {
    uint8_t lanes[sizeof(vec)];
    v_store(lanes, index);
    for (int i = 0; i < V_BYTES; i++) lanes[i] = prepared[lanes[i]];
    return v_load(lanes);
}
#endif

#endif
