/* Reading a run's finished windows as features, with the mitigation that was asked for. */
#ifndef QK_COMPARE_READER_H
#define QK_COMPARE_READER_H

#include "quantum/measurement/estimate.h"
#include "run/compare/decay.h"
#include <quark/compare.h>

/* The readout error that is undone on one physical qubit. */
typedef struct {
    double flip[2];
    double variance; /* of the correction, relative; 0 for a stored calibration */
} qk_misreading;

typedef struct {
    quark_run *run;
    const qk_record *record;
    const qk_bank *bank;
    const quark_context *context;
    quark_mitigation mitigation;

    bool *wanted;       /* for each of the record's windows: finished, and to be read */
    size_t *places;     /* for each of those, its index in `windows` */
    qk_windows windows; /* a view of the wanted ones */

    size_t physical; /* qubits of the device, or of the bank if there is none */
    qk_misreading *misreadings;
    const char *readout_source; /* where they came from, or NULL */
    qk_decay_fit *decay;        /* NULL until it is fitted */

    qk_estimator *estimator;
    qk_scoring *scorings; /* for each batch of the state last prepared */
    size_t scoring_capacity;
} qk_reader;

/* Fails if no window is finished, and warns if some are not. Close it whatever the status. */
quark_status qk_reader_open(qk_reader *out, quark_run *run, const quark_reading_options *options,
                            const quark_context *context, quark_error *error);
void qk_reader_close(qk_reader *reader);
/* Keeps only the windows that are also true in `wanted`. */
void qk_reader_restrict(qk_reader *reader, const bool *wanted);
/* Does nothing if the decay is fitted already. */
quark_status qk_reader_fit_decay(qk_reader *reader, quark_error *error);

/* The state comes prepared. The visitor may take it, leaving {0}. */
typedef quark_status (*qk_measured_user)(qk_measured *state, void *user, quark_error *error);
quark_status qk_reader_visit(qk_reader *reader, const char *task, qk_measured_user use, void *user,
                             quark_error *error);
/* Gives the state's readings their mitigated scores, which last until the next call. */
quark_status qk_reader_prepare(qk_reader *reader, qk_measured *state, quark_error *error);
/* The noise that mitigation undoes for one batch. */
void qk_reader_noise(qk_noise *out, const qk_reader *reader, size_t window, const qk_batch *batch);

/* Where a state's features start in an array of windows.count x features. */
size_t qk_reader_offset(const qk_reader *reader, const qk_measured *state);
/* Such an array, holding psi_0's features: those of a reservoir that needs no circuit. */
double *qk_reader_blank(const qk_reader *reader);
/* The features of a prepared state and, unless `errors` is NULL, their standard errors. */
void qk_reader_estimate(double *values, double *errors, const qk_reader *reader,
                        const qk_measured *state);

#endif
