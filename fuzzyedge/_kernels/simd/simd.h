/* One vector interface over AVX-512, AVX2, SSE2, NEON and plain C. vectors.pxd documents each operation.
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
#ifdef _WIN64
    _BitScanForward64(&index, word);
#else
    if (_BitScanForward(&index, (unsigned long)word)) return (int)index;
    _BitScanForward(&index, (unsigned long)(word >> 32));
    index += 32;
#endif
    return (int)index;
}
static __forceinline int count_bits(uint64_t word) {
    int count = 0;
    for (; word; word &= word - 1) count++;
    return count;
}
#else
#define CYTHON_INLINE inline __attribute__((always_inline))
#define prefetch(address) __builtin_prefetch(address)
#define prefetch_far(address) __builtin_prefetch(address, 0, 2)
#define lowest_bit(word) __builtin_ctzll(word)
#define count_bits(word) __builtin_popcountll(word)
#endif
#define V_OP static CYTHON_INLINE
#if defined(__FMA__) || defined(__ARM_FEATURE_FMA)
#define V_HAS_FMA 1
#else
#define V_HAS_FMA 0
#endif

#if defined(FUZZYEDGE_AVX512)
#include "avx512.h"
#elif defined(FUZZYEDGE_AVX2)
#include "avx2.h"
#elif defined(__x86_64__) || defined(_M_X64)
#include "sse2.h"
#elif defined(FUZZYEDGE_NEON) || defined(_M_ARM64)
#include "neon.h"
#else
#include "portable.h"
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
V_OP int f_any(int size, flags a) { return (f_bits(1, a) & (size == 1 ? 0xffffffffu : 0xaaaaaaaau)) != 0; }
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
