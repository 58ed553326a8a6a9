/* The steps of an ADMM iteration that treat each pair alone, a tile of pairs at a time. */

/* Small cluster counts get their own copy of a loop, with the tile held in registers. */
#define FOR_EACH_TILE(step, ...)                                                  \
    for (int tile = first_tile; tile < last_tile; tile++) switch (it->n_clusters) { \
        case 3: step(it, tile, 3, __VA_ARGS__); break;                            \
        case 4: step(it, tile, 4, __VA_ARGS__); break;                            \
        case 5: step(it, tile, 5, __VA_ARGS__); break;                            \
        case 6: step(it, tile, 6, __VA_ARGS__); break;                            \
        default: step(it, tile, it->n_clusters, __VA_ARGS__);                     \
    }

INLINE void load_point(const Iterate *it, int tile, int m, vec *y) {
    size_t quads = it->width / 4;
    const half_vec *point = (const half_vec *)it->point + LANES * quads * tile;
    for (int d = 0; d < m; d += 4, point++) {
        for (int q = 0; q < 4; q++) y[d + q] = join_halves(point[q * quads], point[(q + 4) * quads]);
        transpose_halves(y + d);
    }
}

INLINE void store_point(const Iterate *it, int tile, int m, vec *y) {
    size_t quads = it->width / 4;
    half_vec *point = (half_vec *)it->point + LANES * quads * tile;
    for (int d = m; d % 4; d++) y[d] = splat(0);
    for (int d = 0; d < m; d += 4, point++) {
        transpose_halves(y + d);
        for (int q = 0; q < 4; q++) {
            point[q * quads] = low_half(y[d + q]);
            point[(q + 4) * quads] = high_half(y[d + q]);
        }
    }
}

/* The shift that projects on the simplex is the largest (sum of the top k - 1) / k. */
INLINE void project_tile(const Iterate *it, int tile, int m, float *normals) {
    vec y[MAX_CLUSTERS], sorted[MAX_CLUSTERS], *normal = (vec *)normals + (size_t)tile * m;
    load_point(it, tile, m, y);
    for (int d = 0; d < m; d++) {
        vec entry = y[d] += normal[d];
        for (int k = 0; k < d; k++) {
            vec larger = vec_max(sorted[k], entry);
            entry = vec_min(sorted[k], entry);
            sorted[k] = larger;
        }
        sorted[d] = entry;
    }
    vec excess = splat(-1), shift = splat(-INFINITY);
    for (int k = 0; k < m; k++) {
        excess += sorted[k];
        shift = vec_max(shift, excess * (1.0f / (k + 1)));
    }
    for (int d = 0; d < m; d++) {
        normal[d] = vec_min(y[d], shift);
        y[d] -= normal[d];
    }
    store_point(it, tile, m, y);
}

static void project_simplices(const Iterate *it, int first_tile, int last_tile) {
    FOR_EACH_TILE(project_tile, it->normal)
}

INLINE void transform_tile(const Iterate *it, int tile, int m, float *planes) {
    vec y[MAX_CLUSTERS], *shadow = (vec *)it->shadow + (size_t)tile * m;
    load_point(it, tile, m, y);
    for (int d = 0; d < m; d++) y[d] = 2 * y[d] - shadow[d];
    for (int plane = 0; plane < m - 1; plane++) {
        vec sum = {0};
        for (int d = 0; d < m; d++) sum += it->basis[plane * m + d] * y[d];
        TILE(planes + (size_t)plane * it->n_slots, tile) = sum * TILE(it->scale, tile);
    }
}

/* Writes the scaled Fourier blocks of Y - U. */
static void to_blocks(const Iterate *it, int first_tile, int last_tile) {
    FOR_EACH_TILE(transform_tile, it->planes)
}

INLINE void advance_tile(const Iterate *it, int tile, int m, float step, double *maxima) {
    vec y[MAX_CLUSTERS], block[MAX_CLUSTERS], best = splat(-INFINITY);
    size_t start = (size_t)tile * m;
    load_point(it, tile, m, y);
    for (int plane = 0; plane < m - 1; plane++)
        block[plane] =
            TILE(it->planes + (size_t)plane * it->n_slots, tile) * TILE(it->inverse_scale, tile);
    for (int d = 0; d < m; d++) {
        vec residual = 1.0f / m - y[d], normal = TILE(it->normal, start + d);
        for (int plane = 0; plane < m - 1; plane++)
            residual += it->inverse_basis[plane * m + d] * block[plane];
        best = vec_max(best, normal + residual);
        TILE(it->residual, start + d) = residual;
        TILE(it->normal, start + d) = normal + step * residual;
        TILE(it->shadow, start + d) += step * residual;
    }
    *maxima += vec_sum(best * TILE(it->weight, tile));
}

/* Moves U along X - Y. Returns the certificate's sum of maxima. */
static double advance(const Iterate *it, int first_tile, int last_tile, float step) {
    double maxima = 0;
    FOR_EACH_TILE(advance_tile, step, &maxima)
    return maxima;
}
