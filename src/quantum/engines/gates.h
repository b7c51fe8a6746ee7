/* Any step, simulated gate by gate on several windows at once: as a state vector, or as a density
 * matrix if it resets or measures. It knows nothing of banks. */
#ifndef QK_ENGINES_GATES_H
#define QK_ENGINES_GATES_H

#include "quantum/step/pauli.h"
#include "quantum/step/step.h"

enum { QK_MAX_MIXED_QUBITS = 11 }; /* held in a density matrix at one time */

typedef struct {
    const qk_step *step, *prepare; /* with no `prepare`, the first state is |0...0> */
    /* What is read after the last step. If the step measures, these are Zs on its bits. */
    const qk_masks *observables;
    size_t count;
    /* Each observable is a setting, with a letter on every qubit or bit, and gives the
     * probabilities of all its outcomes. Otherwise it gives its expectation. */
    bool outcomes;
    size_t deepest; /* the most steps in a call */
    bool gradients; /* qk_gates_differentiate will be called */
} qk_gates_request;

/* One thread's simulator. It borrows the steps. */
typedef struct qk_gates qk_gates;

quark_status qk_gates_create(qk_gates **out, const qk_gates_request *request, quark_error *error);
/* Another, for another thread. It shares the compiled step, so free it before `gates`. */
quark_status qk_gates_copy(qk_gates **out, const qk_gates *gates, quark_error *error);
void qk_gates_free(qk_gates *gates);
/* The parameters of the calls that follow, in the step's order. */
void qk_gates_bind(qk_gates *gates, const double *parameters);

/* Windows, each of which drives `depth` steps from the first state. Multiples of 8 waste nothing.
 */
typedef struct {
    const double *data; /* count x depth x the step's data inputs, oldest first */
    size_t count, depth;
} qk_gates_input;

/* out: count x what is read. */
void qk_gates_read(qk_gates *gates, double *out, const qk_gates_input *input);
/* The adjoint method. From `slopes`, which are dL/d(out), it fills dL/d(data) and adds
 * dL/d(parameter) to `parameter_slopes`. It needs no qk_gates_read before it. */
void qk_gates_differentiate(qk_gates *gates, double *data_slopes, double *parameter_slopes,
                            const double *slopes, const qk_gates_input *input);
/* The step's line of an angle that was not finite in a call so far, or 0. */
size_t qk_gates_bad_line(const qk_gates *gates);

#endif
