/* The steps of an ADMM iteration that treat each pair alone, a tile of pairs at a time. */

INLINE void project_tile(const Iterate *it, int tile, int m, float *normals) {
    vec y[MAX_CLUSTERS], *normal = (vec *)normals + (size_t)tile * m;
    load_point(it->point, it->width, tile, m, y);
    for (int d = 0; d < m; d++) y[d] += normal[d];
    vec shift = simplex_shift(y, m);
    for (int d = 0; d < m; d++) {
        normal[d] = vec_min(y[d], shift);
        y[d] -= normal[d];
    }
    store_point(it->point, it->width, tile, m, y);
}

static void project_simplices(const Iterate *it, int first_tile, int last_tile) {
    FOR_EACH_TILE(project_tile, it->normal)
}

INLINE void transform_tile(const Iterate *it, int tile, int m, float share, double *maxima) {
    vec y[MAX_CLUSTERS], *shadow = (vec *)it->shadow + (size_t)tile * m, best = splat(-INFINITY);
    load_point(it->point, it->width, tile, m, y);
    for (int d = 0; d < m; d++) y[d] = (1 + share) * y[d] - shadow[d];
    for (int plane = 0; plane < m - 1; plane++) {
        vec sum = {0};
        for (int d = 0; d < m; d++) sum += it->basis[plane * m + d] * y[d];
        TILE(it->planes + (size_t)plane * it->n_slots, tile) = sum * TILE(it->scale, tile);
    }
    if (share) return;
    for (int d = 0; d < m; d++) best = vec_max(best, TILE(it->normal, (size_t)tile * m + d));
    *maxima += vec_sum(best * TILE(it->weight, tile));
}

/* Writes the scaled Fourier blocks of `share` Y - U. Where that is -U, returns the sum of maxima
 * in the certificate of U. */
static double to_blocks(const Iterate *it, int first_tile, int last_tile, float share) {
    double maxima = 0;
    FOR_EACH_TILE(transform_tile, share, &maxima)
    return maxima;
}

INLINE void advance_tile(const Iterate *it, int tile, int m, float step, double *maxima) {
    vec y[MAX_CLUSTERS], block[MAX_CLUSTERS], best = splat(-INFINITY);
    size_t start = (size_t)tile * m;
    load_point(it->point, it->width, tile, m, y);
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
