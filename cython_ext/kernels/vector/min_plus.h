/* The least left[k] + right[k], and its place if it is below `limit`. */
static int min_plus(const uint16_t *left, const uint16_t *right, int length, int limit, int *where) {
#ifdef WITH_AVX2
#define SUM_AT(k)                                                    \
    _mm256_add_epi16(_mm256_loadu_si256((const __m256i *)(left + (k))), \
                     _mm256_loadu_si256((const __m256i *)(right + (k))))
    __m256i lows = _mm256_set1_epi16(-1);
    int k = 0;
#ifdef WITH_AVX512
    __m512i wide_lows = _mm512_set1_epi16(-1);
#pragma GCC unroll 2
    for (; k + 32 <= length; k += 32)
        wide_lows = _mm512_min_epu16(wide_lows, _mm512_add_epi16(_mm512_loadu_si512(left + k),
                                                                 _mm512_loadu_si512(right + k)));
    lows = _mm256_min_epu16(_mm512_castsi512_si256(wide_lows),
                            _mm512_extracti64x4_epi64(wide_lows, 1));
#else
#pragma GCC unroll 4
#endif
    for (; k < length; k += 16) lows = _mm256_min_epu16(lows, SUM_AT(k));
    __m128i folded = _mm_min_epu16(_mm256_castsi256_si128(lows), _mm256_extracti128_si256(lows, 1));
    int least = _mm_extract_epi16(_mm_minpos_epu16(folded), 0);
    if (least >= limit) return least;
    for (k = 0;; k += 16) {
        int hits = _mm256_movemask_epi8(_mm256_cmpeq_epi16(SUM_AT(k), _mm256_set1_epi16(least)));
        if (hits) return *where = k + __builtin_ctz(hits) / 2, least;
    }
#else
    int16_t least = INT16_MAX; /* the sums fit, and every baseline has a signed minimum */
    for (int k = 0; k < length; k++) {
        int16_t sum = left[k] + right[k];
        least = sum < least ? sum : least;
    }
    if (least < limit)
        for (*where = 0; *where < length - 1 && left[*where] + right[*where] != least;) ++*where;
    return least;
#endif
}
