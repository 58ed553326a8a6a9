/* The least left[k] + right[k], and its place. `length` is a multiple of TABLE_BLOCK. */
static int min_plus(const uint16_t *left, const uint16_t *right, int length, int *where) {
#ifdef WITH_AVX2
#define SUM_AT(k)                                                       \
    _mm256_add_epi16(_mm256_loadu_si256((const __m256i *)(left + (k))), \
                     _mm256_loadu_si256((const __m256i *)(right + (k))))
    /* Each lane remembers the block of its least sum, so that no second pass must look for it. */
    __m256i lows = _mm256_set1_epi16(INT16_MAX), block = _mm256_setzero_si256(), blocks = block;
    for (int k = 0; k < length; k += TABLE_BLOCK) {
        __m256i sums = _mm256_min_epi16(_mm256_min_epi16(SUM_AT(k), SUM_AT(k + 16)),
                                        _mm256_min_epi16(SUM_AT(k + 32), SUM_AT(k + 48)));
        blocks = _mm256_max_epi16(blocks, _mm256_and_si256(_mm256_cmpgt_epi16(lows, sums), block));
        lows = _mm256_min_epi16(lows, sums);
        block = _mm256_add_epi16(block, _mm256_set1_epi16(1));
    }
    uint32_t low = _mm_cvtsi128_si32(_mm_minpos_epu16(_mm256_castsi256_si128(lows)));
    uint32_t high = _mm_cvtsi128_si32(_mm_minpos_epu16(_mm256_extracti128_si256(lows, 1)));
    uint32_t found = (uint16_t)low <= (uint16_t)high ? low : high + (8 << 16);
    uint16_t by_lane[16], least = found;
    _mm256_storeu_si256((__m256i *)by_lane, blocks);
    int k = by_lane[found >> 16] * TABLE_BLOCK + (found >> 16), step = 0;
    for (int t = 16; t < TABLE_BLOCK; t += 16) step |= t & -(left[k + t] + right[k + t] == least) & -!step;
    *where = k + step;
    return least;
#else
    int16_t least = INT16_MAX; /* the sums fit, and every baseline has a signed minimum */
    for (int k = 0; k < length; k++) {
        int16_t sum = left[k] + right[k];
        least = sum < least ? sum : least;
    }
    for (*where = 0; left[*where] + right[*where] != least;) ++*where;
    return least;
#endif
}
