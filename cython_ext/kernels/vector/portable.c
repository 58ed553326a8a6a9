/* The kernels, compiled for the baseline instruction set, and the test for a better one. */
#define KERNEL_TABLE portable_kernels
#include "table.h"

#ifdef __x86_64__
extern const Kernels avx2_kernels;

const Kernels *find_avx2_kernels(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &avx2_kernels : NULL;
}
#else
const Kernels *find_avx2_kernels(void) { return NULL; }
#endif
