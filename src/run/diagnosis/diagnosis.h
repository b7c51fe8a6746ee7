/* Diagnosing a stored run: its circuits are built again as they ran, and fitted to their counts. */
#ifndef QK_DIAGNOSIS_DIAGNOSIS_H
#define QK_DIAGNOSIS_DIAGNOSIS_H

#include "run/diagnosis/causes.h"
#include "run/plan/record.h"

/* Circuits that ran at one time: a job, or one of several imports. */
typedef struct {
    size_t number; /* from 1 */
    size_t epoch;
    double weight, error, noise; /* as in qk_fit_totals, for a faultless device */
} qk_run_batch;

typedef struct {
    qk_findings findings;
    bool fitted;  /* false if it was not asked for, or if no light cone is small enough */
    bool imports; /* the batches are */
    qk_run_batch *batches;
    size_t batch_count;
    bool has_calibration, has_probes;
    double time;     /* of the latest counts, in Unix time; NaN if unknown */
    qk_device *bare; /* for a run that has no device */
} qk_diagnosis;

/* `wanted` marks the windows to use. Without `fit`, it only fills the batches, and those only if
 * there are several. Free it whatever the status. */
quark_status qk_diagnose(qk_diagnosis *out, quark_run *run, const bool *wanted, bool fit,
                         const quark_context *context, quark_error *error);
/* Appends the file of the fitted device, or refuses with the reason that there is none. */
quark_status qk_diagnosis_write_device(qk_buffer *out, const qk_diagnosis *diagnosis,
                                       const qk_record *record, quark_error *error);
void qk_diagnosis_free(qk_diagnosis *diagnosis);

#endif
