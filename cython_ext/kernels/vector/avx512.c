/* The kernels that gain from AVX-512. Called only where the processor has it. */
#ifdef __x86_64__
#include <immintrin.h>
#include <math.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512bw,avx512dq,avx512vl,fma"))), \
                             apply_to = function)
#else
#pragma GCC target("avx512bw,avx512dq,avx512vl,fma")
#endif

#define WITH_AVX2
#define WITH_AVX512
#include "kernels.h"
#include "lanes.h"

#include "tridiagonal.h"
#include "cone.h"
#include "tiles.h"
#include "low_rank.h"

void use_avx512(Kernels *table) {
    table->project_cone = project_cone;
    table->step_pairs = step_pairs, table->add_gradient = add_gradient;
    table->climb = climb, table->tile_of_pairs = tile_of_pairs;
}

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
