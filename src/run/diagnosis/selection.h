/* Fitting a quadratic likelihood in which each unknown lies near its centre, but for a few faults.
 *
 * Faults are chosen stepwise by their score tests, with all the other unknowns free to move within
 * their own narrow priors. */
#ifndef QK_DIAGNOSIS_SELECTION_H
#define QK_DIAGNOSIS_SELECTION_H

#include <quark/common.h>

enum { QK_MOST_RIVALS = 3, QK_SCALES = 5 };

/* A likelihood's slopes and curvatures in the common factors of the centres. */
typedef struct {
    double scores[QK_SCALES], information[QK_SCALES][QK_SCALES];
} qk_scale_sums;

typedef struct {
    double at, score;      /* where the likelihood was expanded, and its slope there */
    double centre, spread; /* the prior of one that is no fault */
    double fault;          /* the deviation of a fault's prior */
    double preference;     /* as qk_fault_type's */
    double least;          /* a fault may not take it below this */
    size_t group;          /* unknowns of one group are not each other's rivals */
    size_t scale;          /* the common factor that its centre has, which is below QK_SCALES */
    double calibrated;     /* the centre's slope in that factor */

    double value, error;
    double evidence; /* for a fault, what chi-squared would gain without it; else 0 */
    size_t rival_count;
    size_t rivals[QK_MOST_RIVALS]; /* unknowns that would serve as well in its place */
} qk_unknown;

typedef struct {
    size_t count;
    qk_unknown *unknowns;
    double *information;  /* count x count, whole */
    double chi, chi_mean; /* where it was expanded. Misfit beyond shot noise widens the errors. */
    double threshold;     /* of a fault's evidence */

    qk_scale_sums scales;
    double change; /* the information's quadratic form in value - at */
} qk_selection;

/* False with no memory. It calls LAPACK. */
bool qk_selection_solve(qk_selection *problem);

#endif
