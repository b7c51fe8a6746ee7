/* One pass over the evidence: how well some values of the terms fit, and how they could fit better.
 *
 * The likelihood is the multinomial's, with a small floor under each probability so that one stray
 * shot cannot decide anything. */
#ifndef QK_DIAGNOSIS_SUMS_H
#define QK_DIAGNOSIS_SUMS_H

#include "base/context.h"
#include "run/diagnosis/evidence.h"

/* Errors are reckoned on the moments of one and two bits. */
static inline bool qk_moment_is_counted(size_t set)
{
    return set != 0 && __builtin_popcount((unsigned)set) <= 2;
}

/* What a remedy takes off the squared error, and the sum of that squared, sample by sample. */
typedef struct {
    double sum, squares;
} qk_remedy_gain;

typedef struct {
    double samples, likelihood;
    double chi, chi_mean, chi_variance; /* Pearson's, and what shot noise makes of it */
    /* Squared errors, weighted by shots, without the probes. */
    double weight;
    double error;    /* seen - exact */
    double left;     /* seen - modelled */
    double noise;    /* what shot noise gives of either */
    double modelled; /* modelled - exact */
    qk_remedy_gain compensation, calibration;
} qk_fit_totals;

void qk_fit_totals_add(qk_fit_totals *to, const qk_fit_totals *from);
/* Whether the counts lie further from the model than shot noise would put them. */
bool qk_fit_totals_misfit(const qk_fit_totals *totals, double deviations);

/* Of one block and fold. The arrays follow the cone's terms, and are NULL if it has no sample. */
typedef struct {
    qk_fit_totals totals;
    double shots[QK_EPOCHS];
    double *information;  /* terms x terms, as its lower triangle */
    double *scores;       /* epochs x terms: the likelihood's slopes */
    double *contribution; /* the slopes of the moments, times modelled - exact */
    double *curvature;    /* those slopes, squared */
} qk_block_sums;

/* Values that differ between the epochs in the mask `later` and the others. */
typedef struct {
    uint32_t later;
    double *changes[2]; /* added to the values in the others, and in those; NULL with no drift */
} qk_drift_shift;

typedef enum {
    QK_PASS_EXACT, /* stores the exact moments with the samples; it must come first */
    QK_PASS_SLOPES,
    QK_PASS_TOTALS,  /* leaves the arrays as they are */
    QK_PASS_REMEDIES /* the totals, with the remedies' gains */
} qk_pass_kind;

typedef struct {
    qk_pass_kind kind;
    const double *values[QK_FOLDS]; /* the model's terms, for each fold's samples */
    qk_drift_shift drift;
} qk_fit_pass;

/* `sums` is blocks x folds, and starts as zeros. */
quark_status qk_sums_make(qk_block_sums *sums, const qk_evidence *evidence, const qk_fit_pass *pass,
                          const quark_context *context, quark_error *error);
void qk_sums_free(qk_block_sums *sums, size_t blocks);

#endif
