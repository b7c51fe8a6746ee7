/* Training a ladder's projection and parameters for a budget of shots, by Adam. */
#ifndef QK_TRAINER_TRAINER_H
#define QK_TRAINER_TRAINER_H

#include "learn/trainer/patches.h"
#include "quantum/noise/noise.h"

enum { QK_MOST_TRAINED_QUBITS = 12, QK_FEWEST_TRAINED_EXAMPLES = 4 };

static inline bool qk_can_train(size_t qubits)
{
    return qubits <= QK_MOST_TRAINED_QUBITS || qubits > QK_MAX_STATE_QUBITS;
}

typedef struct {
    size_t shots;          /* of one circuit; 0 for exact features */
    const qk_noise *noise; /* the device's, or NULL */
    bool uncoupled;        /* trains the step without its couplings */
    bool weighted;         /* the readout will weight the features, so training does */
    uint64_t seed;         /* trainers with one seed see the same batches, so compare closely */
    bool linear;           /* the readout will be linear */
} qk_trainer_options;

/* One descent from one start. */
typedef struct qk_trainer qk_trainer;

/* Refuses too many qubits, or too few examples. */
quark_status qk_trainer_check(size_t qubits, size_t examples, quark_error *error);
/* Copies `start`, a ladder. Borrows `patches`, which must have its patch and at least its depth. */
quark_status qk_trainer_create(qk_trainer **out, const qk_patches *patches, const qk_bank *start,
                               const qk_trainer_options *options, quark_error *error);
void qk_trainer_free(qk_trainer *trainer);

/* A stage of training. The learning rate goes linearly from one share of the usual to another. */
typedef struct {
    size_t steps;
    double first_rate, last_rate;
    size_t fit, check; /* the most examples of a batch that fit the readout, and that score it */
    size_t examples;   /* only the first so many take part; 0: all */
    const char *task;  /* for progress, which goes between the next two; NULL for none */
    double from, to;
} qk_stage;

/* Advances each trainer, on the context's threads. The results do not depend on their number. */
quark_status qk_trainers_run(qk_trainer *const *trainers, size_t count, const qk_stage *stage,
                             const quark_context *context, quark_error *error);
/* The mean log of the relative squared error, over the later batches of the last stage. */
double qk_trainer_loss(const qk_trainer *trainer);
/* The ladder as trained so far. It is the trainer's. */
const qk_bank *qk_trainer_bank(const qk_trainer *trainer);
/* About the processor seconds of one step with such batches, from the sizes alone. */
double qk_step_cost(const qk_bank *bank, size_t fit, size_t check);

#endif
