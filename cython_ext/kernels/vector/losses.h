/* What a partial labelling is sure to lose against a certificate's bound. */

INLINE float extend_table(const Losses *losses, int level, int width) {
    const int n = losses->n, m = losses->n_clusters, stride = losses->stride;
    const int *labels = losses->labels, label = labels[level];
    const float *old = losses->tables + (size_t)level * losses->n_rows * width;
    const float *slack = losses->slack + (size_t)level * n * stride + m - label;
    float *table = (float *)old + (size_t)losses->n_rows * width;
    for (ptrdiff_t h = level + 1; h < n; h++)
        for (int v = 0; v < width; v += LANES)
            *(vec *)(table + h * width + v) =
                *(vec *)(old + h * width + v) + *(vec *)(slack + h * stride + v);
    const ptrdiff_t length = 2 * m + width;
    const float *slacks = losses->cut_slacks + label * (length - 1);
    const LossCut *cut = losses->cuts + losses->starts[level];
    for (const LossCut *end = losses->cuts + losses->starts[level + 1]; cut < end; cut++) {
        const float *row = slacks + cut->offset - labels[cut->first] * length;
        float *target = table + (ptrdiff_t)cut->last * width;
        for (int v = 0; v < width; v += LANES)
            *(vec *)(target + v) += cut->multiplier * *(const vec *)(row + v);
    }
    vec total = {0};
    for (ptrdiff_t h = level + 1; h < n; h += LANES) { /* the rows past the last are 0 */
        vec rows[LANES];
        for (int row = 0; row < LANES; row++) {
            rows[row] = *(vec *)(table + (h + row) * width);
            for (int v = LANES; v < width; v += LANES)
                rows[row] = vec_min(rows[row], *(vec *)(table + (h + row) * width + v));
        }
        total += min_each(rows);
    }
    return vec_sum(total);
}

/* Fills the next level's table, given this level's label. Returns the sum of its rows' minima. */
static float extend_losses(const Losses *losses, int level) {
    if (losses->width == LANES) return extend_table(losses, level, LANES);
    return extend_table(losses, level, losses->width);
}

/* The square that each label of this level completes. */
static void price_squares(const Losses *losses, int level, double *squares) {
    const int m = losses->n_clusters, stride = losses->stride;
    const double *roots = losses->roots + (size_t)level * losses->n * stride;
    double sums[MAX_CLUSTERS];
    for (int s = 0; s < m; s += 4) {
        double_vec sum = {0};
        for (int g = 0; g < level; g++)
            sum += *(const double_vec *)(roots + g * stride + losses->labels[g] + s);
        *(double_vec *)(sums + s) = sum;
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
