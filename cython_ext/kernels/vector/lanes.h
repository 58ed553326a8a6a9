/* Vector types in the dialect that GCC and Clang share, and the few operations that it lacks. */

#define INLINE static inline __attribute__((always_inline))

typedef float vec __attribute__((vector_size(32), aligned(4), may_alias));
typedef float half_vec __attribute__((vector_size(16), aligned(4), may_alias));
typedef double double_vec __attribute__((vector_size(32), aligned(8), may_alias));
typedef uint64_t bits_vec __attribute__((vector_size(32)));

#define TILE(array, t) (((vec *)(array))[t])

INLINE vec splat(float x) { return (vec){x, x, x, x, x, x, x, x}; }

INLINE float half_sum(half_vec a) {
    a += (half_vec){a[2], a[3], a[2], a[3]};
    return a[0] + a[1];
}

#ifdef WITH_AVX2
INLINE vec vec_max(vec a, vec b) { return _mm256_max_ps(a, b); }
INLINE vec vec_min(vec a, vec b) { return _mm256_min_ps(a, b); }
/* Without a branch, which could not be predicted where this is used. */
INLINE float positive_part(float x) { return _mm_max_ss(_mm_set1_ps(x), _mm_setzero_ps())[0]; }
INLINE half_vec low_half(vec a) { return _mm256_castps256_ps128(a); }
INLINE half_vec high_half(vec a) { return _mm256_extractf128_ps(a, 1); }
INLINE vec join_halves(half_vec low, half_vec high) { return _mm256_set_m128(high, low); }

/* Transposes the 4 x 4 matrix in each half of four vectors. */
INLINE void transpose_halves(vec *v) {
    vec a = _mm256_unpacklo_ps(v[0], v[1]), b = _mm256_unpackhi_ps(v[0], v[1]);
    vec c = _mm256_unpacklo_ps(v[2], v[3]), d = _mm256_unpackhi_ps(v[2], v[3]);
    v[0] = _mm256_shuffle_ps(a, c, 0x44);
    v[1] = _mm256_shuffle_ps(a, c, 0xee);
    v[2] = _mm256_shuffle_ps(b, d, 0x44);
    v[3] = _mm256_shuffle_ps(b, d, 0xee);
}

INLINE vec where_less(vec a, vec b, vec then, vec otherwise) {
    return _mm256_blendv_ps(otherwise, then, _mm256_cmp_ps(a, b, _CMP_LT_OQ));
}

/* Lane l of the result joins the lanes of v[l]. */
#define FOLD_EACH(name, join)                                                                  \
    INLINE vec name(const vec *v) {                                                            \
        vec pairs[4], quads[2];                                                                \
        for (int q = 0; q < 4; q++)                                                            \
            pairs[q] = join(_mm256_blend_ps(v[2 * q], v[2 * q + 1], 0xaa),                     \
                            _mm256_permute_ps(_mm256_blend_ps(v[2 * q], v[2 * q + 1], 0x55), 0xb1)); \
        for (int q = 0; q < 2; q++)                                                            \
            quads[q] = join(_mm256_blend_ps(pairs[2 * q], pairs[2 * q + 1], 0xcc),             \
                            _mm256_shuffle_ps(pairs[2 * q], pairs[2 * q + 1], 0x4e));          \
        return join(_mm256_blend_ps(quads[0], quads[1], 0xf0),                                 \
                    _mm256_permute2f128_ps(quads[0], quads[1], 0x21));                         \
    }
FOLD_EACH(sum_each, _mm256_add_ps)
FOLD_EACH(min_each, _mm256_min_ps)
#else
INLINE vec where_less(vec a, vec b, vec then, vec otherwise) {
    for (int lane = 0; lane < LANES; lane++)
        then[lane] = a[lane] < b[lane] ? then[lane] : otherwise[lane];
    return then;
}

INLINE vec sum_each(const vec *v) {
    vec sums = {0};
    for (int lane = 0; lane < LANES; lane++)
        for (int term = 0; term < LANES; term++) sums[lane] += v[lane][term];
    return sums;
}

INLINE vec min_each(const vec *v) {
    vec least;
    for (int lane = 0; lane < LANES; lane++) {
        float low = v[lane][0];
        for (int term = 1; term < LANES; term++) low = v[lane][term] < low ? v[lane][term] : low;
        least[lane] = low;
    }
    return least;
}

INLINE vec vec_max(vec a, vec b) {
    for (int lane = 0; lane < LANES; lane++) a[lane] = a[lane] > b[lane] ? a[lane] : b[lane];
    return a;
}
INLINE vec vec_min(vec a, vec b) { return -vec_max(-a, -b); }
INLINE float positive_part(float x) { return (x + fabsf(x)) / 2; }
INLINE half_vec low_half(vec a) { return (half_vec){a[0], a[1], a[2], a[3]}; }
INLINE half_vec high_half(vec a) { return (half_vec){a[4], a[5], a[6], a[7]}; }
INLINE vec join_halves(half_vec low, half_vec high) {
    return (vec){low[0], low[1], low[2], low[3], high[0], high[1], high[2], high[3]};
}

INLINE void transpose_halves(vec *v) {
    vec old[4] = {v[0], v[1], v[2], v[3]};
    for (int row = 0; row < 4; row++)
        for (int lane = 0; lane < LANES; lane++) v[row][lane] = old[lane % 4][lane / 4 * 4 + row];
}
#endif

INLINE float vec_sum(vec a) { return half_sum(low_half(a) + high_half(a)); }

/* The widest vector, for loops whose layout allows it. */
#ifdef WITH_AVX512
typedef float wide __attribute__((vector_size(64), aligned(4), may_alias));
INLINE vec narrow(wide a) { return _mm512_castps512_ps256(a) + _mm512_extractf32x8_ps(a, 1); }
#else
typedef vec wide;
INLINE vec narrow(wide a) { return a; }
#endif

enum { WIDE = sizeof(wide) / sizeof(float) };
