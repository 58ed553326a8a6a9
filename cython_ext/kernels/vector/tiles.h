/* Loading, projecting and storing a tile of pairs, for both relaxations. */

/* Small cluster counts get their own copy of a loop, with the tile held in registers. */
#define FOR_EACH_TILE(step, ...)                                                  \
    for (int tile = first_tile; tile < last_tile; tile++) switch (it->n_clusters) { \
        case 3: step(it, tile, 3, __VA_ARGS__); break;                            \
        case 4: step(it, tile, 4, __VA_ARGS__); break;                            \
        case 5: step(it, tile, 5, __VA_ARGS__); break;                            \
        case 6: step(it, tile, 6, __VA_ARGS__); break;                            \
        default: step(it, tile, it->n_clusters, __VA_ARGS__);                     \
    }

INLINE void load_point(const float *points, int width, int tile, int m, vec *y) {
    size_t quads = width / 4;
    const half_vec *point = (const half_vec *)points + LANES * quads * tile;
    for (int d = 0; d < m; d += 4, point++) {
        for (int q = 0; q < 4; q++) y[d + q] = join_halves(point[q * quads], point[(q + 4) * quads]);
        transpose_halves(y + d);
    }
}

INLINE void store_point(float *points, int width, int tile, int m, vec *y) {
    size_t quads = width / 4;
    half_vec *point = (half_vec *)points + LANES * quads * tile;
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
INLINE vec simplex_shift(const vec *y, int m) {
    vec sorted[MAX_LOW_RANK_CLUSTERS];
    for (int d = 0; d < m; d++) {
        vec entry = y[d];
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
    return shift;
}
