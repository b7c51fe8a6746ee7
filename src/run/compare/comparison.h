/* Everything that a comparison finds, before it is put into words. */
#ifndef QK_COMPARE_COMPARISON_H
#define QK_COMPARE_COMPARISON_H

#include "base/summary.h"
#include "run/compare/breakdown.h"
#include "run/diagnosis/diagnosis.h"

/* How often a run with nothing but shot noise is called inconsistent. */
#define QK_COMPARE_LEVEL 0.01

typedef struct {
    double mse, mae, nmse;
    double accuracy, balanced_accuracy; /* of classes, in place of those */
} qk_forecast_scores;

typedef struct {
    double *measured, *reference; /* windows x outputs; NULL if there is no readout */
    size_t labelled;
    qk_forecast_scores of_measured, of_reference;
    double shift;            /* the RMS difference between the two predictions */
    size_t changed;          /* the classes in which they differ */
    double changed_by_shots; /* as many, from shot noise alone; NaN against another run */
} qk_forecast_effect;

enum { QK_SENTENCE_SIZE = 1024 };

typedef struct {
    double p_value;
    bool consistent;
    bool conclusive;        /* it is flagged, or large enough that a fault would have been */
    double detectable_loss; /* the share of the signal whose loss is flagged 9 times in 10 */

    size_t windows_needed; /* to be conclusive at these shots; 0 if it is */
    double rmse, expected_rmse;
    char sentence[QK_SENTENCE_SIZE];
} qk_run_verdict;

typedef enum {
    QK_REMEDY_MITIGATE,
    QK_REMEDY_COMPENSATE,
    QK_REMEDY_TILES,
    QK_REMEDY_CALIBRATE,
    QK_REMEDY_SHOTS,
    QK_REMEDY_KINDS
} qk_remedy_kind;

typedef struct {
    qk_remedy_kind kind;
    double reduction; /* the part of the RMS error that it takes off */
    quark_mitigation mitigation;
    size_t tiles; /* that are worth keeping */
} qk_remedy;

typedef struct {
    size_t circuits, shots; /* none unless probes would tell some causes apart */
    double price;           /* NaN if it is free or unknown */
} qk_probe_price;

typedef struct {
    qk_reader reader;
    qk_reader other; /* its `run` is NULL in a comparison with exact features */

    /* Windows x features. */
    double *measured, *errors, *exact;
    double *reference; /* the other run's, or `exact` itself */
    double *centres;   /* for each feature, the part of `exact` that does not depend on the input */

    qk_figures overall;
    qk_figures *by_feature;
    qk_figures by_reservoir[QK_MAX_RESERVOIRS];
    qk_figures by_weight[QK_MAX_WEIGHT + 1];
    qk_breakdown breakdown;
    double cut_bias;
    double memory_bias; /* by which chains that forget too slowly move a feature; else 0 */
    size_t unreached;   /* features whose light cones are too large, and whose `exact` is NaN */

    qk_run_verdict verdict;
    qk_run_verdict unmitigated; /* filled only if the run is read with mitigation */

    qk_diagnosis diagnosis; /* of the counts as they are; empty against another run */
    qk_remedy remedies[QK_REMEDY_KINDS];
    size_t remedy_count;
    qk_probe_price probes;

    qk_forecast_effect forecast;
    quark_summary *description; /* of the run */
} qk_comparison;

/* Reads the runs, and fills the features, the expected errors, the breakdown and the statistics.
 * It needs `exact` and `centres`. */
quark_status qk_comparison_replicate(qk_comparison *comparison, quark_error *error);

/* Fills the verdict, and marks the parts whose errors are significant. It needs the figures. */
quark_status qk_comparison_judge(qk_comparison *comparison, quark_error *error);
static inline bool qk_mitigation_raised_error(const qk_comparison *comparison)
{
    return comparison->reader.mitigation && comparison->verdict.rmse > comparison->unmitigated.rmse;
}

/* Whether the counts, before any mitigation, differ from the exact ones. */
static inline bool qk_comparison_is_flagged(const qk_comparison *c)
{
    return !c->other.run && !(c->reader.mitigation ? c->unmitigated : c->verdict).consistent;
}

static inline const char *qk_mitigation_name(quark_mitigation mitigation)
{
    static const char *const names[] = {"none", "readout", "depth", "all"};
    return names[mitigation];
}

/* Fills `remedies`, best first, and `probes`. It needs the verdicts and the diagnosis. */
quark_status qk_comparison_advise(qk_comparison *comparison, quark_error *error);

/* Fills `forecast` from the features. */
quark_status qk_comparison_predict(qk_comparison *comparison, quark_error *error);
/* What to know before trusting the forecast's scores, or NULL. */
const char *qk_comparison_note(const qk_comparison *comparison);
void qk_comparison_write_json(quark_summary *summary, const qk_comparison *comparison);
void qk_comparison_write_text(quark_summary *summary, const qk_comparison *comparison);

#endif
