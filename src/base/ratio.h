/* Ratios as people write them. */
#ifndef QK_BASE_RATIO_H
#define QK_BASE_RATIO_H

typedef struct {
    char text[40];
} qk_ratio_words;

/* To that many digits, with no exponent: "0.82", "15,300", "2.4 million" or "1/15,300". */
qk_ratio_words qk_ratio_text(double ratio, int digits);

#endif
