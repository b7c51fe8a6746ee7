/* Which step a model's reservoirs run: a shipped one, or the user's. */
#ifndef QK_RESERVOIR_CHOICE_H
#define QK_RESERVOIR_CHOICE_H

#include "quantum/reservoir/reservoir.h"
#include <quark/fit.h>

/* {0} is the paper's step, with a projection. */
struct qk_step_choice {
    char name[QK_STEP_NAME_SIZE]; /* a shipped step's, or the file's */
    qk_step *step;                /* NULL: the shipped one */
    qk_step *prepare;             /* NULL: the shipped step's own, or else none */
    bool unprojected;
};

/* Reads the options `step`, `prepare` and `projection`. It sets the qubits of a user's step, and
 * the topology that a shipped one is meant for. Free the choice even after a failure. */
quark_status qk_step_choose(qk_step_choice *out, quark_fit_options *options,
                            const quark_context *context, quark_error *error);
void qk_step_choice_free(qk_step_choice *choice);
/* Gives a bank its step, its first state and their name, and checks that they suit each other. A
 * shipped step is made for the bank's qubits and edges, and qk_bank_create then finds the edges
 * again. The caller frees the two steps, even after a
 * failure. */
quark_status qk_bank_take_step(qk_bank *bank, const qk_step_choice *choice, quark_error *error);

#endif
