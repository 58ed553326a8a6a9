/* What a partial labelling is sure to lose against a certificate's bound. */

/* target = source + factor * term, on a row of the table. */
INLINE void add_row(float *target, const float *source, float factor, const float *term, int width) {
    if (width == 4)
        *(half_vec *)target = *(const half_vec *)source + factor * *(const half_vec *)term;
    else
        for (int t = 0; t < width / LANES; t++) TILE(target, t) = TILE(source, t) + factor * TILE(term, t);
}

/* The minima of LANES rows, in any order. */
INLINE vec least_of_rows(const float *table, int width) {
    vec rows[LANES];
    if (width == 4) {
        for (int t = 0; t < 4; t++) rows[t] = TILE(table, t);
        transpose_halves(rows);
        return vec_min(vec_min(rows[0], rows[1]), vec_min(rows[2], rows[3]));
    }
    for (int row = 0; row < LANES; row++) {
        rows[row] = TILE(table + row * width, 0);
        for (int t = 1; t < width / LANES; t++)
            rows[row] = vec_min(rows[row], TILE(table + row * width, t));
    }
    return min_each(rows);
}

INLINE float extend_table(const Losses *losses, int level, int width) {
    const int n = losses->n, m = losses->n_clusters, stride = losses->stride;
    const int *labels = losses->labels, label = labels[level];
    const float *old = losses->tables + (size_t)level * losses->n_rows * width;
    const float *slack = losses->slack + (size_t)level * n * stride + m - label;
    float *table = (float *)old + (size_t)losses->n_rows * width;
#pragma GCC unroll 4
    for (ptrdiff_t h = level + 1; h < n; h++)
        add_row(table + h * width, old + h * width, 1, slack + h * stride, width);
    const ptrdiff_t length = 2 * m + width;
    const float *slacks = losses->cut_slacks + label * (length - 1);
    const LossCut *cut = losses->cuts + losses->starts[level];
    for (const LossCut *end = losses->cuts + losses->starts[level + 1]; cut < end; cut++) {
        float *target = table + (ptrdiff_t)cut->last * width;
        add_row(target, target, cut->multiplier, slacks + cut->offset - labels[cut->first] * length,
                width);
    }
    vec total = {0};
    for (ptrdiff_t h = level + 1; h < n; h += LANES) /* the rows past the last are 0 */
        total += least_of_rows(table + h * width, width);
    return vec_sum(total);
}

/* Fills the next level's table, given this level's label. Returns the sum of its rows' minima. */
static float extend_losses(const Losses *losses, int level) {
    if (losses->width == 4) return extend_table(losses, level, 4);
    if (losses->width == LANES) return extend_table(losses, level, LANES);
    return extend_table(losses, level, losses->width);
}

/* The square that each label of this level completes. */
static void price_squares(const Losses *losses, int level, double *squares) {
    const int m = losses->n_clusters, stride = losses->stride;
    const double *roots = losses->roots + (size_t)level * losses->n * stride;
    double sums[MAX_CLUSTERS];
    for (int s = 0; s < m; s += 4) {
        double_vec even = {0}, odd = {0}; /* two sums, which need not wait for each other */
        int g = 0;
        for (; g + 1 < level; g += 2) {
            even += *(const double_vec *)(roots + g * stride + losses->labels[g] + s);
            odd += *(const double_vec *)(roots + (g + 1) * stride + losses->labels[g + 1] + s);
        }
        if (g < level) even += *(const double_vec *)(roots + g * stride + losses->labels[g] + s);
        *(double_vec *)(sums + s) = even + odd;
    }
    for (int label = 0; label < m; label += 4) {
        double_vec total = {0};
        for (int s = 0; s < m; s++) {
            double_vec term = sums[s] + *(const double_vec *)(roots + level * stride + label + s);
            total += term * term;
        }
        *(double_vec *)(squares + label) = total;
    }
}
