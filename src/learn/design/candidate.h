/* A design on trial, and its validation on simulated counts. */
#ifndef QK_DESIGN_CANDIDATE_H
#define QK_DESIGN_CANDIDATE_H

#include "learn/design/shapes.h"
#include "quantum/measurement/plan.h"

typedef struct {
    qk_design_shape shape;
    double reach, gain, spread; /* of a random encoding */
    qk_bank bank;
    double error; /* the log of its validation error; infinite if the budget cannot run it */
    double score; /* that, and a charge for the circuits */
} qk_candidate;

/* What a search shares. */
typedef struct {
    const qk_design_request *request;
    const quark_context *context;
    qk_windows windows; /* an even sample of the request's */
    double *labels;
    size_t overlap;
    size_t designs; /* shapes that have been tried */
} qk_trials;

quark_status qk_trials_open(qk_trials *out, const qk_design_request *request,
                            const quark_context *context, quark_error *error);
void qk_trials_close(qk_trials *trials);

/* The numbers that training has fitted to the labels. */
size_t qk_trained_parameters(const qk_bank *bank);

/* Scores the candidates, side by side. Progress goes from `from` to `to`. */
quark_status qk_candidates_score(qk_candidate *candidates, size_t count, const qk_trials *trials,
                                 double from, double to, quark_error *error);
/* Puts the best first. */
void qk_candidates_rank(qk_candidate *candidates, size_t count);

/* Each fills `out` and its bank, which the caller frees whatever the status. */

/* The best random ladder; with `only`, the best gain and spread for that shape without couplings.
 */
quark_status qk_best_random(qk_candidate *out, qk_trials *trials, const qk_design_shape *only,
                            quark_error *error);
/* The better of two typical mixtures. */
quark_status qk_best_mixture(qk_candidate *out, qk_trials *trials, quark_error *error);
/* The best ladder after a short training, which leaves out the examples that validate. */
quark_status qk_best_trained(qk_candidate *out, qk_trials *trials, quark_error *error);
/* Trains the shape in full, on all the examples. `uncoupled` may be NULL. */
quark_status qk_train_in_full(qk_bank *out, qk_bank *uncoupled, const qk_design_shape *shape,
                              const qk_trials *trials, quark_error *error);

#define QK_DESIGN_TASK "choosing the design"

#endif
