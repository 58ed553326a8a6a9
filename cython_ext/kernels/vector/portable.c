/* The kernels, compiled for the baseline instruction set, and the tests for better ones. */
#define KERNEL_TABLE portable_kernels
#include "table.h"

#ifdef __x86_64__
extern const Kernels avx2_kernels;

const Kernels *find_avx2_kernels(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &avx2_kernels : NULL;
}

void use_avx512(Kernels *table);

const Kernels *find_avx512_kernels(void) {
    static Kernels table;
    if (!find_avx2_kernels() || !__builtin_cpu_supports("avx512bw") ||
        !__builtin_cpu_supports("avx512dq") || !__builtin_cpu_supports("avx512vl"))
        return NULL;
    table = avx2_kernels;
    use_avx512(&table);
    return &table;
}
#else
const Kernels *find_avx2_kernels(void) { return NULL; }
const Kernels *find_avx512_kernels(void) { return NULL; }
#endif
