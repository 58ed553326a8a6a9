/* The kernels, compiled for AVX2 with FMA. Called only where the processor has both. */
#ifdef __x86_64__
#include <immintrin.h>
#include <math.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define WITH_AVX2
#define KERNEL_TABLE avx2_kernels
#include "table.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
