/* Whether the processor has AVX2 and the operating system saves its registers. */
#if defined(_M_X64)
#include <intrin.h>
static int cpu_runs_avx2(void) {
    int found[4];
    __cpuid(found, 0);
    if (found[0] < 7) return 0;
    __cpuid(found, 1);
    if ((found[2] >> 27 & 3) != 3 || (_xgetbv(0) & 6) != 6) return 0;
    __cpuidex(found, 7, 0);
    return found[1] >> 5 & 1;
}
#elif defined(__x86_64__)
static int cpu_runs_avx2(void) { return __builtin_cpu_supports("avx2") != 0; }
#else
static int cpu_runs_avx2(void) { return 0; }
#endif
