/* Triangle cuts: coordinate ascent on their multipliers, and the search for violated ones. */

INLINE void add_cut(const TriangleCut *cut, const float *patterns, float *point, int width,
                    float amount) {
    for (int side = 0; side < 3; side++) {
        const float *pattern = patterns + cut->pattern[side];
        float *pair = point + cut->offset[side], factor = amount * cut->reach[side];
        if (width == 4)
            *(half_vec *)pair += factor * *(const half_vec *)pattern;
        else
            for (int t = 0; t < width / LANES; t++) TILE(pair, t) += factor * TILE(pattern, t);
    }
}

/* Sets the cut's best multiplier at the point, and returns the change. */
INLINE float adjust(TriangleCut *cut, const float *patterns, const float *point, int width) {
    half_vec narrow = {0};
    vec wide = {0};
    for (int side = 0; side < 3; side++) {
        const float *pattern = patterns + cut->pattern[side], *pair = point + cut->offset[side];
        if (width == 4)
            narrow += *(const half_vec *)pair * *(const half_vec *)pattern;
        else
            for (int t = 0; t < width / LANES; t++) wide += TILE(pair, t) * TILE(pattern, t);
    }
    float activity = width == 4 ? half_sum(narrow) : vec_sum(wide);
    float old = cut->multiplier, wanted = old + (cut->rhs - activity) * cut->inverse_norm;
    cut->multiplier = positive_part(wanted);
    return cut->multiplier - old;
}

INLINE double sweep(TriangleCut *cuts, int n_cuts, const float *patterns, float *point, int width) {
    const int lookahead = 16;
    double total = 0;
    for (int c = 0; c < n_cuts; c++) {
        TriangleCut *cut = cuts + c;
        if (c + lookahead < n_cuts)
            for (int side = 0; side < 3; side++)
                __builtin_prefetch(point + cut[lookahead].offset[side]);
        add_cut(cut, patterns, point, width, adjust(cut, patterns, point, width));
        total += cut->multiplier * cut->rhs;
    }
    return total;
}

/* Returns the sum of the right-hand sides times the multipliers. */
static double sweep_triangles(TriangleCut *cuts, int n_cuts, const float *patterns, float *point,
                              int width) {
    if (width == 4) return sweep(cuts, n_cuts, patterns, point, 4);
    if (width == LANES) return sweep(cuts, n_cuts, patterns, point, LANES);
    return sweep(cuts, n_cuts, patterns, point, width);
}

/* Adds each cut's coefficients, times its multiplier. */
static void spread_triangles(const TriangleCut *cuts, int n_cuts, const float *patterns,
                             float *point, int width) {
    for (int c = 0; c < n_cuts; c++) add_cut(cuts + c, patterns, point, width, cuts[c].multiplier);
}

/* table[a][k] = sum over d of facet[a][d] row[d][k], rounded and capped at one.
 * `length` is a multiple of 16. */
static void tabulate_side(const float *row, int n_clusters, int length, const float *facet,
                          uint16_t *table) {
    for (int a = 0; a < n_clusters; a++)
        for (int k = 0; k < length; k += 2 * LANES) {
            vec low = splat(0.5f), high = low;
            for (int d = 0; d < n_clusters; d++) {
                low += facet[a * n_clusters + d] * TILE(row + d * length + k, 0);
                high += facet[a * n_clusters + d] * TILE(row + d * length + k, 1);
            }
            low = vec_min(low, splat(TABLE_ONE)), high = vec_min(high, splat(TABLE_ONE));
            uint16_t *out = table + a * length + k;
#ifdef WITH_AVX2
            __m256i packed = _mm256_packus_epi32(_mm256_cvttps_epi32(low), _mm256_cvttps_epi32(high));
            _mm256_storeu_si256((__m256i *)out, _mm256_permute4x64_epi64(packed, 0xd8));
#else
            for (int lane = 0; lane < LANES; lane++)
                out[lane] = (int)low[lane], out[LANES + lane] = (int)high[lane];
#endif
        }
}

INLINE void least_of_facet(const float *const *sides, const float *function, int m, int period,
                           int target, float *least, float *shifts) {
    vec terms[3][MAX_CLUSTERS], lowest = splat(INFINITY), best = {0};
    for (int side = 0; side < 3; side++)
        for (int a = 0; a < m; a++) {
            vec sum = {0};
            for (int d = 0; d < m; d++) sum += function[d - a + (d < a) * m] * TILE(sides[side], d);
            terms[side][a] = sum;
        }
    vec closing[2 * MAX_CLUSTERS];
    for (int s = 0; s < m; s++) closing[s] = closing[m + s] = terms[2][(2 * m - target - s) % m];
    for (int a = 0; a < period; a++)
        for (int b = 0; b < period; b++) {
            vec sum = terms[0][a] + terms[1][b] + closing[a + b];
            best = where_less(sum, lowest, splat(a * m + b), best);
            lowest = vec_min(sum, lowest);
        }
    TILE(least, 0) = lowest, TILE(shifts, 0) = best;
}

/* For LANES triangles, the least left-hand side of one facet's cuts, and its shifts as a m + b. */
static void least_triangles(const float *left, const float *right, const float *closing,
                            const float *function, int n_clusters, int period, int target,
                            float *least, float *shifts) {
    const float *sides[3] = {left, right, closing};
    switch (n_clusters) {
        case 3: least_of_facet(sides, function, 3, 3, target, least, shifts); break;
        case 4: least_of_facet(sides, function, 4, period, target, least, shifts); break;
        case 5: least_of_facet(sides, function, 5, 5, target, least, shifts); break;
        case 6: least_of_facet(sides, function, 6, period, target, least, shifts); break;
        default: least_of_facet(sides, function, n_clusters, period, target, least, shifts);
    }
}
