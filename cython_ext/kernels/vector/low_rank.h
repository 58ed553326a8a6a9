/* The inner loops of the low-rank relaxation. Block k of X is the Gram matrix of the states'
 * factors: X[p] = conj(v[first]) . v[second]. The real block of an even m takes the real part.
 *
 * Both passes over a tile wait mostly for the second states' rows, which lie anywhere. Each
 * therefore fetches ahead what the other will need.
 */

enum { LINE = 16, STRIP = 2 }; /* floats in a cache line; vectors of a row held at once */

#define UNROLLED _Pragma("GCC unroll 8")

/* Each rank gets its own copy of a loop. */
#define WITH_RANK(function, ...)                       \
    switch (it->rank) {                                \
        case 16: function(it, __VA_ARGS__, 16); break; \
        case 32: function(it, __VA_ARGS__, 32); break; \
        default: function(it, __VA_ARGS__, 64);        \
    }

INLINE void gram_of_rank(const PairIterate *it, const int32_t *first, const int32_t *second,
                         const float *ahead, vec *planes, int rank) {
    int m = it->n_clusters, parts = rank / WIDE;
    size_t row = m / 2 * 2 * rank;
    for (int plane = 0; plane < m - 1; plane += 2) {
        const float *factors = it->factors + plane * rank;
        vec re[LANES], im[LANES];
        UNROLLED for (int lane = 0; lane < LANES; lane++) {
            const wide *a = (const wide *)(factors + first[lane] * row);
            const wide *b = (const wide *)(factors + second[lane] * row);
            wide real = a[0] * b[0], imag = a[0] * b[parts];
            for (int at = 0; at < 2 * rank; at += LINE)
                __builtin_prefetch(ahead + plane * rank + second[lane] * row + at);
            for (int t = 1; t < 2 * parts; t++) real += a[t] * b[t];
            for (int t = 1; t < parts; t++) imag += a[t] * b[parts + t];
            for (int t = 0; t < parts; t++) imag -= a[parts + t] * b[t];
            re[lane] = narrow(real), im[lane] = narrow(imag);
        }
        planes[plane] = sum_each(re);
        if (plane + 1 < m - 1) planes[plane + 1] = sum_each(im);
    }
}

/* The planes of X for a tile of pairs. Fetches the second states' rows of `ahead`. */
static void gram_tile(const PairIterate *it, const int32_t *first, const int32_t *second,
                      const float *ahead, vec *planes) {
    WITH_RANK(gram_of_rank, first, second, ahead, planes)
}

/* One strip of one block. Pairs come in runs with one first state, whose part therefore stays
 * in registers. */
INLINE void scatter_strip(const float *factors, float *gradient, const int32_t *first,
                          const int32_t *second, size_t row, const float *slope_re,
                          const float *slope_im, int parts, int strip) {
    for (int lane = 0; lane < LANES;) {
        int state = first[lane];
        const wide *a = (const wide *)(factors + state * row);
        wide a_re[STRIP], a_im[STRIP], own_re[STRIP] = {{0}}, own_im[STRIP] = {{0}};
        for (int t = 0; t < strip; t++) a_re[t] = a[t], a_im[t] = a[parts + t];
        do {
            const wide *b = (const wide *)(factors + second[lane] * row);
            const wide *next = (const wide *)(factors + second[lane + LANES] * row);
            wide *to_b = (wide *)(gradient + second[lane] * row);
            float re = slope_re[lane], im = slope_im[lane];
            for (int t = 0, u = parts; t < strip; t++, u++) {
                wide b_re = b[t], b_im = b[u];
                if (t * WIDE % LINE == 0) __builtin_prefetch(next + t), __builtin_prefetch(next + u);
                own_re[t] = own_re[t] + re * b_re + im * b_im;
                own_im[t] = own_im[t] + re * b_im - im * b_re;
                to_b[t] = to_b[t] + re * a_re[t] - im * a_im[t];
                to_b[u] = to_b[u] + re * a_im[t] + im * a_re[t];
            }
        } while (++lane < LANES && first[lane] == state);
        wide *to_a = (wide *)(gradient + state * row);
        for (int t = 0; t < strip; t++) to_a[t] += own_re[t], to_a[parts + t] += own_im[t];
    }
}

INLINE void scatter_of_rank(const PairIterate *it, const int32_t *first, const int32_t *second,
                            const vec *slope, float *gradient, int rank) {
    static const float zeros[LANES];
    int m = it->n_clusters, parts = rank / WIDE, strip = parts < STRIP ? parts : STRIP;
    for (int plane = 0; plane < m - 1; plane += 2) {
        const float *re = (const float *)(slope + plane), *im = plane + 2 < m ? re + LANES : zeros;
        for (int at = plane * rank; at < (plane + 1) * rank; at += strip * WIDE)
            scatter_strip(it->factors + at, gradient + at, first, second, m / 2 * 2 * rank, re, im,
                          parts, strip);
    }
}

/* Adds the gradient of the sum of slope[plane] X[plane] over a tile. */
static void scatter_tile(const PairIterate *it, const int32_t *first, const int32_t *second,
                         const vec *slope, float *gradient) {
    WITH_RANK(scatter_of_rank, first, second, slope, gradient)
}

INLINE vec to_difference(const PairIterate *it, const vec *planes, int m, int d) {
    vec sum = splat(1.0f / m);
    for (int plane = 0; plane < m - 1; plane++)
        sum += it->inverse_basis[plane * m + d] * planes[plane];
    return sum;
}

INLINE vec to_plane(const PairIterate *it, const vec *y, int m, int plane) {
    vec sum = it->basis[plane * m] * y[0];
    for (int d = 1; d < m; d++) sum += it->basis[plane * m + d] * y[d];
    return sum;
}

INLINE void step_tile(const PairIterate *it, int tile, int m, float *gradient) {
    const int32_t *first = it->first + tile * LANES, *second = it->second + tile * LANES;
    vec planes[MAX_LOW_RANK_CLUSTERS], x[MAX_LOW_RANK_CLUSTERS], y[MAX_LOW_RANK_CLUSTERS];
    vec *rest = (vec *)it->rest + (size_t)tile * m;
    vec *dual = (vec *)it->dual + (size_t)tile * (m - 1);
    vec *mean = (vec *)it->mean + (size_t)tile * (m - 1);
    int width = m <= 4 ? 4 : round_up(m, LANES);
    gram_tile(it, first, second, gradient, planes);
    load_point(it->point, width, tile, m, y);
    for (int plane = 0; plane < m - 1; plane++)
        dual[plane] += it->dual_step * (planes[plane] - to_plane(it, y, m, plane));
    for (int d = 0; d < m; d++) {
        x[d] = to_difference(it, planes, m, d);
        y[d] += rest[d] + x[d] + it->dual_step * (x[d] - y[d]);
    }
    vec shift = simplex_shift(y, m);
    for (int d = 0; d < m; d++) {
        y[d] -= shift;
        rest[d] = vec_min(y[d], splat(0)) - x[d];
        y[d] = vec_max(y[d], splat(0));
    }
    for (int plane = 0; plane < m - 1; plane++) {
        planes[plane] =
            TILE(it->weight, tile) * (to_plane(it, y, m, plane) - dual[plane] - planes[plane]);
        if (it->mean_share > 0) mean[plane] += it->mean_share * (planes[plane] - mean[plane]);
    }
    store_point(it->point, width, tile, m, y);
    scatter_tile(it, first, second, planes, gradient);
}

/* Moves U along X - Y, projects X + U on the simplices, and adds the gradient that draws X
 * towards Y - U. One pass does it all, since the pairs seldom fit a cache. */
static void step_pairs(const PairIterate *it, int first_tile, int last_tile, float *gradient) {
    FOR_EACH_TILE(step_tile, gradient)
}

/* Adds the gradient of the sum of mean times X. */
static void add_gradient(const PairIterate *it, int first_tile, int last_tile, float *gradient) {
    size_t row = it->n_clusters / 2 * 2 * it->rank;
    for (size_t tile = first_tile; tile < (size_t)last_tile; tile++) {
        const int32_t *second = it->second + tile * LANES;
        for (int lane = LANES; lane < 2 * LANES; lane++)
            for (size_t at = 0; at < row; at += LINE)
                __builtin_prefetch(gradient + second[lane] * row + at);
        scatter_tile(it, it->first + tile * LANES, second,
                     (vec *)it->mean + tile * (it->n_clusters - 1), gradient);
    }
}

/* A step with momentum along each vector's unit sphere. Clears the gradient. */
static void climb(const Ascent *ascent, int first_vector, int last_vector) {
    size_t parts = 2 * ascent->rank / WIDE;
    float momentum = ascent->momentum;
    for (int vector = first_vector; vector < last_vector; vector++) {
        wide *v = (wide *)ascent->factors + vector * parts, along = {0}, squares = {0};
        wide *g = (wide *)ascent->gradient + vector * parts;
        wide *speed = (wide *)ascent->velocity + vector * parts;
        for (size_t t = 0; t < parts; t++) along += v[t] * g[t];
        float length = ascent->lengths[vector] = vec_sum(narrow(along));
        float step = 1 / (ascent->stiffness[vector] + ascent->curvature * fabsf(length));
        for (size_t t = 0; t < parts; t++) {
            wide move = step * (g[t] - length * v[t]);
            speed[t] = momentum * (speed[t] + move);
            v[t] += speed[t] + ascent->damping * move;
            squares += v[t] * v[t];
            g[t] = (wide){0};
        }
        float shrink = 1 / sqrtf(vec_sum(narrow(squares)));
        for (size_t t = 0; t < parts; t++) v[t] *= shrink;
    }
}

/* y[d][lane] for any LANES pairs, from the factors. */
static void tile_of_pairs(const PairIterate *it, const int32_t *first, const int32_t *second,
                          float *y) {
    vec planes[MAX_LOW_RANK_CLUSTERS];
    gram_tile(it, first, second, it->factors, planes);
    for (int d = 0; d < it->n_clusters; d++)
        TILE(y, d) = to_difference(it, planes, it->n_clusters, d);
}
