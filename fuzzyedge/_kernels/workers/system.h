/* What the pool of workers needs from the compiler and the system. module.pyx documents each. */
#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#define yield_processor() SwitchToThread()
#define nap() Sleep(1)
static double seconds_now(void) {
    LARGE_INTEGER ticks, rate;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&rate);
    return (double)ticks.QuadPart / (double)rate.QuadPart;
}
#else
#include <sched.h>
#include <time.h>
#define yield_processor() sched_yield()
static void nap(void) {
    const struct timespec length = {0, 20000};
    nanosleep(&length, NULL);
}
static double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
#endif

#ifdef _MSC_VER
#define atomic_read(word) ((size_t)ReadPointerAcquire((void **)(word)))
#define atomic_write(word, value) WritePointerRelease((void **)(word), (void *)(value))
static int atomic_replace(size_t *word, size_t expected, size_t value) {
    return InterlockedCompareExchangePointer((void **)word, (void *)value, (void *)expected) == (void *)expected;
}
#else
#define atomic_read(word) __atomic_load_n(word, __ATOMIC_ACQUIRE)
#define atomic_write(word, value) __atomic_store_n(word, value, __ATOMIC_RELEASE)
static int atomic_replace(size_t *word, size_t expected, size_t value) {
    return __atomic_compare_exchange_n(word, &expected, value, 0, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE);
}
#endif
