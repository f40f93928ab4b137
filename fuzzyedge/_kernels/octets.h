/* Eight floats as one value, for the loops that compilers do not vectorise. See octets.pxd. */
#ifndef FUZZYEDGE_OCTETS_H
#define FUZZYEDGE_OCTETS_H

#include <stddef.h>

#include "simd.h"

#if defined(FUZZYEDGE_AVX2) || defined(FUZZYEDGE_AVX512)
typedef __m256 octet;
#define O_LANEWISE(name, x86, neon, op) \
    V_OP octet name(octet a, octet b) { return _mm256_##x86##_ps(a, b); }
#define o_load _mm256_loadu_ps
#define o_store _mm256_storeu_ps
#define o_splat _mm256_set1_ps
V_OP octet o_sum_fours(const int16_t *from) {
    const __m256i *halves = (const __m256i *)from, ones = _mm256_set1_epi16(1);
    __m256i sums = _mm256_hadd_epi32(_mm256_madd_epi16(_mm256_loadu_si256(halves), ones),
                                     _mm256_madd_epi16(_mm256_loadu_si256(halves + 1), ones));
    return _mm256_cvtepi32_ps(_mm256_permute4x64_epi64(sums, 0xd8));
}
V_OP void o_store_columns(float *to, ptrdiff_t pitch, const octet *rows) {
    octet pairs[8], fours[8];
    for (int i = 0; i < 8; i += 2) {
        pairs[i] = _mm256_unpacklo_ps(rows[i], rows[i + 1]);
        pairs[i + 1] = _mm256_unpackhi_ps(rows[i], rows[i + 1]);
    }
    for (int i = 0; i < 4; i++) {
        int first = i / 2 * 4 + i % 2;
        fours[2 * i] = _mm256_shuffle_ps(pairs[first], pairs[first + 2], 0x44);
        fours[2 * i + 1] = _mm256_shuffle_ps(pairs[first], pairs[first + 2], 0xee);
    }
    for (int i = 0; i < 4; i++) {
        o_store(to + i * pitch, _mm256_permute2f128_ps(fours[i], fours[i + 4], 0x20));
        o_store(to + (i + 4) * pitch, _mm256_permute2f128_ps(fours[i], fours[i + 4], 0x31));
    }
}

#else /* two halves of four */
#if defined(__x86_64__) || defined(_M_X64)
typedef __m128 quartet;
#define Q_LANEWISE(x86, neon, op, a, b) _mm_##x86##_ps(a, b)
#define q_splat _mm_set1_ps
#define q_transpose(q) _MM_TRANSPOSE4_PS(q[0], q[1], q[2], q[3])
#elif defined(FUZZYEDGE_NEON)
typedef float32x4_t quartet;
#define Q_LANEWISE(x86, neon, op, a, b) v##neon##q_f32(a, b)
#define q_splat vdupq_n_f32
V_OP void q_transpose(quartet *q) {
    quartet a = vzip1q_f32(q[0], q[2]), b = vzip1q_f32(q[1], q[3]);
    quartet c = vzip2q_f32(q[0], q[2]), d = vzip2q_f32(q[1], q[3]);
    q[0] = vzip1q_f32(a, b), q[1] = vzip2q_f32(a, b), q[2] = vzip1q_f32(c, d), q[3] = vzip2q_f32(c, d);
}
#else
typedef struct { float f[4]; } quartet;
V_OP quartet q_make(float a, float b, float c, float d) { quartet r = {{a, b, c, d}}; return r; }
#define Q_LANEWISE(x86, neon, op, a, b) \
    q_make(a.f[0] op b.f[0], a.f[1] op b.f[1], a.f[2] op b.f[2], a.f[3] op b.f[3])
V_OP quartet q_splat(float value) { return q_make(value, value, value, value); }
V_OP void q_transpose(quartet *q) {
    const quartet a = q[0], b = q[1], c = q[2], d = q[3];
    for (int i = 0; i < 4; i++) q[i] = q_make(a.f[i], b.f[i], c.f[i], d.f[i]);
}
#endif

typedef struct { quartet low, high; } octet;
#define O_LANEWISE(name, x86, neon, op) \
    V_OP octet name(octet a, octet b) { \
        octet r = {Q_LANEWISE(x86, neon, op, a.low, b.low), Q_LANEWISE(x86, neon, op, a.high, b.high)}; \
        return r; \
    }
V_OP quartet q_load(const float *from) { quartet r; memcpy(&r, from, sizeof r); return r; }
V_OP void q_store(float *to, quartet a) { memcpy(to, &a, sizeof a); }
V_OP octet o_load(const float *from) { octet r = {q_load(from), q_load(from + 4)}; return r; }
V_OP void o_store(float *to, octet a) { q_store(to, a.low); q_store(to + 4, a.high); }
V_OP octet o_splat(float value) { octet r = {q_splat(value), q_splat(value)}; return r; }
V_OP octet o_sum_fours(const int16_t *from) {
    float sums[8];
    for (int i = 0; i < 8; i++, from += 4) sums[i] = (float)(from[0] + from[1] + from[2] + from[3]);
    return o_load(sums);
}
V_OP void o_store_columns(float *to, ptrdiff_t pitch, const octet *rows) {
    for (int first = 0; first < 8; first += 4) {
        quartet low[4], high[4];
        for (int i = 0; i < 4; i++) low[i] = rows[first + i].low, high[i] = rows[first + i].high;
        q_transpose(low);
        q_transpose(high);
        for (int i = 0; i < 4; i++) {
            q_store(to + i * pitch + first, low[i]);
            q_store(to + (i + 4) * pitch + first, high[i]);
        }
    }
}
#endif

O_LANEWISE(o_add, add, add, +)
O_LANEWISE(o_subtract, sub, sub, -)
O_LANEWISE(o_multiply, mul, mul, *)

#endif
