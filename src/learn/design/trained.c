/* The search among trained encodings. Starts differ threefold in what they reach, so several are
 * begun on small batches, and only the better ones go on. */
#include "learn/design/candidate.h"

#include <math.h>

#include "base/memory.h"
#include "learn/design/metric.h"
#include "learn/trainer/trainer.h"

enum { MOST_RESTARTS = 8, MOST_GROUPS = 8, FEWEST_STEPS = 20 };

typedef struct {
    size_t restarts; /* that take part */
    qk_stage stage;
    double seconds; /* the most for one restart, past which it takes fewer steps */
} phase;

/* The second row of each is for a recurrent step, whose examples cost far more. */
static const phase trial[2][2] = {
    {{2, {200, 1, 0.3, 128, 192, .task = QK_DESIGN_TASK, 0.6, 0.8}, 0.4},
     {1, {100, 0.4, 0, 256, 320, .task = QK_DESIGN_TASK, 0.8, 0.95}, 0.5}},
    {{2, {60, 1.5, 1, 48, 32, .task = QK_DESIGN_TASK, 0.6, 0.8}, 0.6},
     {1, {60, 1, 0, 64, 48, .task = QK_DESIGN_TASK, 0.8, 0.95}, 0.8}}};

#define TRAINING "training the encoding"
static const phase full[2][3] = {{{8, {250, 1, 0.4, 128, 256, .task = TRAINING, 0, 0.25}, 0.2},
                                  {3, {200, 0.6, 0.2, 256, 384, .task = TRAINING, 0.25, 0.55}, 0.5},
                                  {1, {400, 0.4, 0, 448, 576, .task = TRAINING, 0.55, 1}, 2}},
                                 {{6, {80, 1.5, 1, 48, 32, .task = TRAINING, 0, 0.4}, 0.7},
                                  {2, {150, 1, 0.5, 64, 48, .task = TRAINING, 0.4, 0.7}, 1.7},
                                  {1, {200, 0.5, 0, 96, 80, .task = TRAINING, 0.7, 1}, 3.5}}};

/* The restarts of one shape, the best first. */
typedef struct {
    qk_patches patches;
    qk_trainer *restarts[MOST_RESTARTS];
} group;

static quark_status start_group(group *g, const qk_patches *patches, const qk_design_shape *shape,
                                size_t restarts, bool uncoupled, const qk_design_request *request,
                                quark_error *error)
{
    quark_status status = QUARK_OK;
    for (size_t i = 0; i < restarts && status == QUARK_OK; i++) {
        qk_bank bank;
        qk_noise noise;
        if ((status = qk_shape_start(&bank, i, shape, request, error)) != QUARK_OK)
            break;
        if (request->device)
            status = qk_noise_of_device(&noise, request->device, &bank, false, error);
        const qk_trainer_options options = {.shots = request->shots / bank.count /
                                                     qk_ladder_circuits(&bank.ladder),
                                            .noise = request->device ? &noise : NULL,
                                            .uncoupled = uncoupled,
                                            .linear = request->linear,
                                            .weighted = request->denoising != QK_DENOISE_NONE,
                                            .seed = request->recipe.seed};
        if (status == QUARK_OK)
            status = qk_trainer_create(&g->restarts[i], patches, &bank, &options, error);
        qk_bank_free(&bank);
    }
    return status;
}

static void free_groups(group *groups, size_t count)
{
    for (group *g = groups; g < groups + count; g++) {
        for (size_t i = 0; i < MOST_RESTARTS; i++)
            qk_trainer_free(g->restarts[i]);
        qk_patches_free(&g->patches);
    }
}

static void rank_restarts(group *g, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        qk_trainer *moved = g->restarts[i];
        size_t place = i;
        for (; place > 0 && qk_trainer_loss(moved) < qk_trainer_loss(g->restarts[place - 1]);
             place--)
            g->restarts[place] = g->restarts[place - 1];
        g->restarts[place] = moved;
    }
}

/* All groups take the same steps on the same batches. `examples` of 0 is all of them. */
static quark_status run_phase(group *groups, size_t count, const phase *p, size_t examples,
                              const quark_context *context, quark_error *error)
{
    qk_trainer *running[MOST_GROUPS * MOST_RESTARTS];
    qk_stage stage = p->stage;
    const size_t available = examples ? examples : groups[0].patches.count;
    const size_t fit = qk_min(stage.fit, 2 * available / 3),
                 check = qk_min(stage.check, available - fit);
    double cost = 0;
    for (size_t i = 0; i < count * p->restarts; i++) {
        running[i] = groups[i / p->restarts].restarts[i % p->restarts];
        cost +=
            qk_step_cost(qk_trainer_bank(running[i]), fit, check) / (double)(count * p->restarts);
    }
    stage.steps = qk_min(stage.steps, qk_max((size_t)(p->seconds / cost), FEWEST_STEPS));
    stage.examples = examples;
    const quark_status status =
        qk_trainers_run(running, count * p->restarts, &stage, context, error);
    for (size_t g = 0; g < count; g++)
        rank_restarts(&groups[g], p->restarts);
    return status;
}

static quark_status prepare(group *g, const qk_design_shape *shape, const qk_trials *trials,
                            quark_error *error)
{
    return qk_patches_create(&g->patches, &trials->request->data, shape->patch,
                             qk_ladder_deepest(&shape->ladder), trials->context, error);
}

quark_status qk_best_trained(qk_candidate *out, qk_trials *trials, quark_error *error)
{
    const phase *phases = trial[trials->request->recurrent];
    *out = (qk_candidate){0};
    qk_shapes *shapes = qk_alloc(1, sizeof *shapes);
    qk_candidate *candidates = qk_alloc(MOST_GROUPS, sizeof *candidates);
    group groups[MOST_GROUPS] = {0};
    quark_status status = shapes && candidates ? QUARK_OK : qk_no_memory(error);
    if (status == QUARK_OK)
        qk_shapes_for_training(shapes, trials->request);
    const size_t count = status == QUARK_OK ? qk_min(shapes->count, MOST_GROUPS) : 0;
    for (size_t i = 0; i < count && status == QUARK_OK; i++) {
        candidates[i].shape = shapes->items[i];
        status = prepare(&groups[i], &shapes->items[i], trials, error);
        if (status == QUARK_OK)
            status = start_group(&groups[i], &groups[i].patches, &shapes->items[i],
                                 phases->restarts, false, trials->request, error);
    }
    const size_t examples =
        status == QUARK_OK ? qk_validation_start(groups->patches.count, groups->patches.overlap)
                           : 0;
    for (size_t p = 0; p < QK_COUNT(*trial) && status == QUARK_OK; p++)
        status = run_phase(groups, count, &phases[p], examples, trials->context, error);
    for (size_t i = 0; i < count && status == QUARK_OK; i++)
        candidates[i].bank = *qk_trainer_bank(groups[i].restarts[0]);
    if (status == QUARK_OK)
        status = qk_candidates_score(candidates, count, trials, 0.95, 1, error);
    if (status == QUARK_OK) {
        qk_candidates_rank(candidates, count);
        *out = candidates[0];
        status = qk_bank_copy(&out->bank, &candidates[0].bank, error);
    }
    trials->designs += count;
    free_groups(groups, count);
    free(shapes);
    free(candidates);
    return status;
}

/* Every rank goes on with the first one's numbers. */
static quark_status take_bank(qk_bank *out, const group *g, const quark_context *context,
                              quark_error *error)
{
    const quark_status status = qk_bank_copy(out, qk_trainer_bank(g->restarts[0]), error);
    if (status != QUARK_OK)
        return status;
    qk_ranks_agree(out->projection, qk_projection_size(out), context);
    qk_ranks_agree(out->offset, out->projected, context);
    for (size_t r = 0; r < out->count; r++)
        qk_ranks_agree(out->reservoirs[r].parameters, qk_parameter_count(out), context);
    return QUARK_OK;
}

quark_status qk_train_in_full(qk_bank *out, qk_bank *uncoupled, const qk_design_shape *shape,
                              const qk_trials *trials, quark_error *error)
{
    const phase *phases = full[trials->request->recurrent];
    group groups[2] = {0};
    const size_t count = uncoupled ? 2 : 1;
    quark_status status = prepare(groups, shape, trials, error);
    for (size_t g = 0; g < count && status == QUARK_OK; g++)
        status = start_group(&groups[g], &groups->patches, shape, phases->restarts, g,
                             trials->request, error);
    for (size_t p = 0; p < QK_COUNT(*full) && status == QUARK_OK; p++)
        status = run_phase(groups, count, &phases[p], 0, trials->context, error);
    for (size_t g = 0; g < count && status == QUARK_OK; g++)
        status = take_bank(g ? uncoupled : out, &groups[g], trials->context, error);
    free_groups(groups, count);
    return status;
}
