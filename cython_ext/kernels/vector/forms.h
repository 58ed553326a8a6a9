/* The product of a sparse Hermitian form with two complex vectors, in double precision. */

INLINE double_vec times_i(double_vec z) { return (double_vec){-z[1], z[0], -z[3], z[2]}; }

/* Adds H times `vectors` to `product`, where H[second, first] is a pair's complex slope over 2. */
static void multiply_form(int n_pairs, const int32_t *first, const int32_t *second,
                          const float *slope, const double *vectors, double *product) {
    const int lookahead = 24;
    const double_vec *in = (const double_vec *)vectors;
    double_vec *out = (double_vec *)product;
    for (size_t p = 0; p < (size_t)n_pairs;) {
        int state = first[p];
        double_vec own = in[state] / 2, turned = times_i(own), along = {0}, across = {0};
        do {
            int later = second[p + lookahead < (size_t)n_pairs ? p + lookahead : p];
            __builtin_prefetch(in + later), __builtin_prefetch(out + later);
            double re = slope[2 * p], im = slope[2 * p + 1];
            double_vec other = in[second[p]];
            along += re * other, across += im * other;
            out[second[p]] += re * own + im * turned;
        } while (++p < (size_t)n_pairs && first[p] == state);
        out[state] += (along - times_i(across)) / 2;
    }
}
