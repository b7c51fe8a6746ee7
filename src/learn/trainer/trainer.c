#include "learn/trainer/trainer.h"

#include <math.h>
#include <string.h>

#include "base/dot.h"
#include "base/memory.h"
#include "base/random.h"
#include "learn/readout/parallel.h"
#include "learn/readout/points.h"
#include "learn/trainer/adam.h"
#include "learn/trainer/objective.h"

/* Adam's rate for an angle. */
static const double RATE = 0.04;
/* The projection shrinks by this times the rate in a step, which clears what the labels do not
 * need of its random start. */
static const double DECAY = 0.1;
/* Seconds of work between two looks at progress and interruption. */
static const double ROUND = 0.1;

struct qk_trainer {
    qk_bank bank;
    const qk_patches *patches;
    qk_trainer_options options;
    qk_noise noise;
    qk_parameter_layout layout;
    qk_adam adam;
    size_t batches;      /* drawn so far */
    double loss, weight; /* sums for the mean loss */
    /* Held only during a stage. */
    qk_objective objective;
    size_t *picks;
};

/* What the projection does outside the patches' components is dropped. */
static void read_bank(qk_trainer *t)
{
    const qk_patches *patches = t->patches;
    const qk_bank *bank = &t->bank;
    const size_t axes = patches->components - 1, width = patches->width;
    for (size_t j = 0; j < bank->projected; j++) {
        double *row = t->adam.parameters + j * patches->components;
        for (size_t k = 0; k < axes; k++)
            row[k] = qk_dot(bank->projection + j * width, patches->axes + k * width, width) /
                     patches->scales[k];
        row[axes] = qk_bank_project(bank, j, patches->centre);
    }
    for (size_t r = 0; r < bank->count; r++) {

        memcpy(t->adam.parameters + t->layout.angles + r * qk_parameter_count(bank),
               bank->reservoirs[r].parameters, qk_parameter_count(bank) * sizeof(double));
    }
    qk_ridge_start(t->adam.parameters + t->layout.logs, sqrt((double)qk_bank_features(bank)));
}

static void write_bank(qk_trainer *t)
{
    const qk_patches *patches = t->patches;
    qk_bank *bank = &t->bank;
    const size_t axes = patches->components - 1, width = patches->width;
    memset(bank->projection, 0, bank->projected * width * sizeof(double));
    for (size_t j = 0; j < bank->projected; j++) {
        const double *row = t->adam.parameters + j * patches->components;
        double *weights = bank->projection + j * width;
        for (size_t k = 0; k < axes; k++)
            for (size_t i = 0; i < width; i++)
                weights[i] += row[k] * patches->scales[k] * patches->axes[k * width + i];
        bank->offset[j] = row[axes] - qk_dot(weights, patches->centre, width);
    }
    bank->trained = true;
    for (size_t r = 0; r < bank->count; r++)
        memcpy(bank->reservoirs[r].parameters,
               t->adam.parameters + t->layout.angles + r * qk_parameter_count(bank),
               qk_parameter_count(bank) * sizeof(double));
}

/* Adam moves each coordinate about equally, so a wider projection takes smaller steps. */
static double rate_of(const qk_trainer *t, size_t parameter)
{
    if (parameter < t->layout.angles)
        return 1.3 / sqrt((double)t->patches->components);
    if (parameter >= t->layout.logs)
        return parameter < t->layout.logs + QK_LOG_WEIGHTS ? 3 : t->options.weighted;
    return 1;
}

quark_status qk_trainer_check(size_t qubits, size_t examples, quark_error *error)
{
    if (!qk_can_train(qubits))
        return qk_over_limit(error,
                             "an encoding of %zu qubits would take too long to train; give at most "
                             "%d --qubits, more than %d for light cones, or --encoding random",
                             qubits, QK_MOST_TRAINED_QUBITS, QK_MAX_STATE_QUBITS);
    if (examples < QK_FEWEST_TRAINED_EXAMPLES)
        return qk_bad_input(error,
                            "%zu examples are too few to train an encoding; give at least %d, or "
                            "--encoding random",
                            examples, QK_FEWEST_TRAINED_EXAMPLES);
    return QUARK_OK;
}

quark_status qk_trainer_create(qk_trainer **out, const qk_patches *patches, const qk_bank *start,
                               const qk_trainer_options *options, quark_error *error)
{
    *out = NULL;
    quark_status status = qk_trainer_check(start->qubits, patches->count, error);
    if (status != QUARK_OK)
        return status;
    qk_trainer *t = qk_alloc(1, sizeof *t);
    if (!t)
        return qk_no_memory(error);
    *t = (qk_trainer){
        .patches = patches, .options = *options, .layout = qk_parameter_layout_of(start, patches)};
    if (options->noise) {
        t->noise = *options->noise;
        t->options.noise = &t->noise;
    }
    status = qk_adam_create(&t->adam, t->layout.count) ? qk_bank_copy(&t->bank, start, error)
                                                       : qk_no_memory(error);
    if (status == QUARK_OK && options->uncoupled)
        status = qk_bank_uncouple(&t->bank, error);
    if (status != QUARK_OK) {
        qk_trainer_free(t);
        return status;
    }
    for (size_t i = 0; i < t->layout.count; i++)
        t->adam.rates[i] = rate_of(t, i);
    read_bank(t);
    *out = t;
    return QUARK_OK;
}

void qk_trainer_free(qk_trainer *trainer)
{
    if (!trainer)
        return;
    qk_bank_free(&trainer->bank);
    qk_adam_free(&trainer->adam);
    free(trainer);
}

static size_t examples_of(const qk_trainer *t, const qk_stage *stage)
{
    const size_t count = t->patches->count;
    return stage->examples ? qk_min(stage->examples, count) : count;
}

static void descend(qk_trainer *t, double rate)
{
    qk_adam_step(&t->adam, rate);
    for (size_t i = 0; i < t->layout.angles; i++)
        t->adam.parameters[i] *= 1 - rate * DECAY;
    qk_ridge_confine(t->adam.parameters + t->layout.logs);
}

typedef struct {
    qk_trainer *const *trainers;
    const qk_stage *stage;
    size_t begin, end; /* steps of the stage */
} round_of_steps;

static void take_steps(size_t index, size_t thread, void *user)
{
    (void)thread;
    const round_of_steps *round = user;
    const qk_stage *stage = round->stage;
    qk_trainer *t = round->trainers[index];
    for (size_t step = round->begin; step < round->end; step++) {
        qk_rng rng = qk_rng_stream(t->options.seed, "batch", t->batches++);
        qk_batch_draw(t->picks, examples_of(t, stage), t->patches->overlap, t->objective.ridge.fit,
                      t->objective.ridge.check, &rng);
        const double loss = qk_objective_evaluate(&t->objective, t->adam.gradient,
                                                  t->adam.parameters, t->picks, qk_rng_next(&rng));
        if (isnan(loss) || !qk_all_finite(t->adam.gradient, t->layout.count)) {
            t->adam.parameters[t->layout.logs + QK_LOG_RIDGE] += 1;
            continue;
        }
        const double along = ((double)step + 0.5) / (double)stage->steps;
        descend(t, RATE * (stage->first_rate + along * (stage->last_rate - stage->first_rate)));
        if (along >= 0.5) {
            t->loss += loss;
            t->weight++;
        }
    }
}

static quark_status begin_stage(qk_trainer *t, const qk_stage *stage, quark_error *error)
{
    const size_t count = examples_of(t, stage);
    const size_t fit = qk_min(stage->fit, 2 * count / 3);
    t->loss = t->weight = 0;
    t->picks = qk_alloc(2 * count, sizeof *t->picks);
    if (!t->picks)
        return qk_no_memory(error);
    const quark_status status =
        qk_objective_create(&t->objective, t->patches, &t->bank, t->options.shots, t->options.noise,
                            fit, qk_min(stage->check, count - fit), error);
    t->objective.ridge.linear = t->options.linear;
    return status;
}

static void end_stage(qk_trainer *t)
{
    qk_objective_free(&t->objective);
    free(t->picks);
    t->picks = NULL;
    write_bank(t);
}

quark_status qk_trainers_run(qk_trainer *const *trainers, size_t count, const qk_stage *stage,
                             const quark_context *context, quark_error *error)
{
    quark_status status = QUARK_OK;
    double cost = 1e-9;
    for (size_t i = 0; i < count && status == QUARK_OK; i++) {
        const qk_batch_ridge *ridge = &trainers[i]->objective.ridge;
        status = begin_stage(trainers[i], stage, error);
        cost += qk_step_cost(&trainers[i]->bank, ridge->fit, ridge->check);
    }
    const size_t stride = (size_t)ceil(ROUND / cost);
    round_of_steps round = {trainers, stage, 0, 0};
    while (round.end < stage->steps && status == QUARK_OK) {
        round.begin = round.end;
        round.end = qk_min(round.begin + stride, stage->steps);
        qk_parallel(count, 1e10 * cost * (double)(round.end - round.begin), take_steps, &round,
                    context);
        if (stage->task)
            qk_progress(context, stage->task,
                        stage->from +
                            (stage->to - stage->from) * (double)round.end / (double)stage->steps);
        status = qk_check_interrupt(context, error);
    }
    for (size_t i = 0; i < count; i++)
        end_stage(trainers[i]);
    return status;
}

double qk_trainer_loss(const qk_trainer *trainer)
{
    return trainer->weight > 0 ? trainer->loss / trainer->weight : INFINITY;
}

const qk_bank *qk_trainer_bank(const qk_trainer *trainer)
{
    return &trainer->bank;
}

double qk_step_cost(const qk_bank *bank, size_t fit, size_t check)
{
    const double circuits = 1e9 * (double)bank->count * qk_batch_circuits_choose(bank)->cost(bank);
    const double kernel = (double)fit * (2 + 0.1 * (double)qk_bank_features(bank));
    return 1e-9 * ((double)(fit + check) * (circuits + kernel) + 0.01 * pow((double)fit, 3));
}
