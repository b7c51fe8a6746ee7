/* The sums behind one line of a comparison, and the figures that come of them. */
#ifndef QK_COMPARE_FIGURES_H
#define QK_COMPARE_FIGURES_H

#include "run/compare/significance.h"
#include <math.h>

/* A slope with a larger standard error than this is mostly noise, and is not shown. */
#define QK_MOST_SLOPE_ERROR 0.15

/* Start from {0}. */
typedef struct {
    double weight, error, squared; /* of measured - reference */
    double expected;               /* `squared`, as the replicas have it on average */
    /* Products of the parts that depend on the input. Exact values serve as an instrument, so
     * that a reference's own shot noise does not flatten the slope. */
    double measured_exact, reference_exact;
    double slope_noise; /* the mean square of their difference, as the replicas have it */
    double draw_slope;  /* that difference in the replica at hand */
    double measured_reference, measured_squared, reference_squared;

    qk_error_test test;
    double p_value; /* allowing for the number of parts of its kind */
    bool significant;
    double systematic; /* the RMS error that the significant tests show; else 0 */
} qk_figures;

/* Adds the sums, and not the test. */
static inline void qk_figures_add(qk_figures *to, const qk_figures *from)
{
    to->significant |= from->significant;
    to->weight += from->weight;
    to->error += from->error;
    to->squared += from->squared;
    to->expected += from->expected;
    to->measured_exact += from->measured_exact;
    to->reference_exact += from->reference_exact;
    to->slope_noise += from->slope_noise;
    to->measured_reference += from->measured_reference;
    to->measured_squared += from->measured_squared;
    to->reference_squared += from->reference_squared;
}

static inline double qk_figures_rmse(const qk_figures *f)
{
    return sqrt(f->squared / f->weight);
}

static inline double qk_figures_expected(const qk_figures *f)
{
    return sqrt(f->expected / f->weight);
}

/* The error that is left once shot noise is taken away. */
static inline double qk_figures_excess(const qk_figures *f)
{
    return sqrt(fmax(0, f->squared - f->expected) / f->weight);
}

static inline double qk_figures_bias(const qk_figures *f)
{
    return f->error / f->weight;
}

/* The slope of measured against reference values. This and the next two are NaN if nothing depends
 * on the input. */
static inline double qk_figures_shrinkage(const qk_figures *f)
{
    return f->reference_exact > 1e-20 * f->weight ? f->measured_exact / f->reference_exact : NAN;
}

static inline double qk_figures_shrinkage_error(const qk_figures *f)
{
    return isnan(qk_figures_shrinkage(f)) ? NAN : sqrt(f->slope_noise) / f->reference_exact;
}

static inline bool qk_figures_slope_is_resolved(const qk_figures *f)
{
    return qk_figures_shrinkage_error(f) <= QK_MOST_SLOPE_ERROR;
}

static inline double qk_figures_correlation(const qk_figures *f)
{
    const double scale = sqrt(f->measured_squared * f->reference_squared);
    return fmin(f->measured_squared, f->reference_squared) > 1e-20 * f->weight
               ? fmax(-1, fmin(1, f->measured_reference / scale))
               : NAN;
}

#endif
