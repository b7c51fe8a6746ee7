#include "learn/design/candidate.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "learn/design/denoise.h"

#include "learn/readout/parallel.h"
#include "learn/trainer/objective.h"
#include "learn/trainer/trainer.h"
#include "quantum/engines/forgetting.h"
#include "quantum/measurement/sample.h"

enum { SAMPLE = 1400, SMALLEST_SAMPLE = 200, MOST_TOGETHER = 16 };

/* Circuits cost money even at equal shots, so twice the steps must gain this share of the error. */
static const double CHARGE = 0.02;

/* Simulation doubles in cost with each qubit, so larger reservoirs get a smaller sample, until
 * light cones take over. */
quark_status qk_trials_open(qk_trials *out, const qk_design_request *request,
                            const quark_context *context, quark_error *error)
{
    const qk_dataset *data = &request->data;
    const size_t total = data->windows->count,
                 qubits = request->recipe.qubits > QK_MAX_STATE_QUBITS ? 0 : request->recipe.qubits;
    const size_t count =
        qk_min(total, qk_max((size_t)SAMPLE >> (qk_max(qubits, 7) - 7), SMALLEST_SAMPLE));
    *out = (qk_trials){request, context, *data->windows,
                       .overlap = qk_tiles(data->overlap * count, total)};
    out->windows.count = count;
    out->windows.labels = NULL;
    out->windows.ends = qk_alloc(count, sizeof(size_t));
    out->labels = qk_alloc(count * data->outputs, sizeof(double));
    if (!out->windows.ends || !out->labels)
        return qk_no_memory(error);
    for (size_t i = 0; i < count; i++) {
        out->windows.ends[i] = data->windows->ends[i * total / count];
        memcpy(out->labels + i * data->outputs, data->labels + i * total / count * data->outputs,
               data->outputs * sizeof(double));
    }
    /* Some thirty candidates of twenty steps, at some nanoseconds for each qubit and amplitude. */
    const double hours = ldexp(2e-6 * (double)(count * qubits), (int)qubits) / 3600;
    if (hours > 0.25)
        qk_say(context, QUARK_LEVEL_WARNING,
               "choosing a design of %zu qubits will take of the order of %g processor hours; give "
               "fewer --qubits, or fix --patch, --depths and --settings",
               qubits, qk_round_digits(hours, 1));
    return qk_algebra_check(0, "choosing a design", "", error);
}

void qk_trials_close(qk_trials *trials)
{
    free(trials->windows.ends);
    free(trials->labels);
}

static qk_denoising denoising_of(const qk_bank *bank, const qk_design_request *request)
{
    const qk_denoising kind = qk_denoising_for(bank, request->denoising);
    if (kind != QK_DENOISINGS)
        return qk_bank_features(bank) > QK_MOST_DENOISED && kind ? QK_DENOISE_COMPONENTS : kind;
    return bank->trained || !request->shots ? QK_DENOISE_WEIGHTS : QK_DENOISE_EIGENTASKS;
}

/* Such candidates take long, so they go one at a time, each with all the threads and Ctrl-C. */
static bool is_wide(const qk_trials *trials)
{
    return trials->request->recipe.qubits > QK_MOST_TRAINED_QUBITS;
}

static quark_status emulate(double *out, const qk_bank *bank, const qk_scheme *scheme,
                            const qk_trials *trials, quark_error *error)
{
    const qk_device *device = trials->request->device;
    quark_context alone = {.size = sizeof alone, .threads = 1};
    if (is_wide(trials)) {
        alone = qk_context_silent(trials->context);
        alone.rank = alone.ranks = 0;
    }
    if (!qk_bank_is_ladder(bank) || bank->qubits > QK_MOST_TRAINED_QUBITS)
        return qk_features_emulate(out, bank, &trials->windows, scheme, device, &alone, error);
    qk_noise noise;
    const quark_status status =
        device ? qk_noise_of_device(&noise, device, bank, false, error) : QUARK_OK;
    if (status != QUARK_OK)
        return status;
    return qk_ladder_emulate(out, bank, &trials->windows,
                             scheme->shots / qk_ladder_circuits(&bank->ladder),
                             device ? &noise : NULL, scheme->seed, error);
}

static quark_status validate(qk_errors *out, const qk_bank *bank, const qk_trials *trials,
                             quark_error *error)
{
    const qk_design_request *request = trials->request;
    const qk_windows *windows = &trials->windows;
    const qk_denoising kind = denoising_of(bank, request);
    /* Its own seed, so that no design is chosen for its luck with the shots of the fit. */
    const qk_scheme scheme = {.measure = QUARK_MEASURE_PLANNED,
                              .shots = request->shots / bank->count,
                              .circuits =
                                  qk_bank_is_ladder(bank) ? 0 : request->circuits / bank->count,
                              .seed = ~request->recipe.seed};
    const size_t width = qk_bank_features(bank);
    qk_shot_noise noise = {0};
    double *features = qk_alloc(windows->count * width, sizeof *features);
    quark_status status =
        features ? emulate(features, bank, &scheme, trials, error) : qk_no_memory(error);
    if (status == QUARK_OK && kind == QK_DENOISE_EIGENTASKS)
        status = qk_shot_noise_create(&noise, bank, error);
    if (status == QUARK_OK && kind == QK_DENOISE_EIGENTASKS)
        status = qk_shot_noise_simulate(&noise, windows, &scheme, request->device, error);
    const qk_labelled_features set = {windows->count, width,          request->data.outputs,
                                      features,       trials->labels, trials->overlap};
    if (status == QUARK_OK)
        status = request->linear
                     ? qk_linear_validate(out, &set, error)
                     : qk_denoising_validate(out, &set, &noise, kind, request->recipe.seed, error);
    qk_shot_noise_free(&noise);
    free(features);
    return status;
}

size_t qk_trained_parameters(const qk_bank *bank)
{
    const size_t angles = bank->count * qk_parameter_count(bank);
    return bank->trained
               ? bank->projected * (qk_min(qk_bank_step_inputs(bank), QK_MOST_COMPONENTS) + 1) +
                     angles
               : 0;
}

/* In all the circuits of a window. A mixture's are about so many, and a chain takes one. */
static double steps_of(const qk_bank *bank)
{
    size_t steps = qk_bank_is_ladder(bank) ? 0 : 200;
    for (size_t i = 0; i < bank->ladder.depth_count; i++)
        steps +=
            qk_bank_is_recurrent(bank) ? 1 : bank->ladder.depths[i] * bank->ladder.setting_count;
    return (double)(steps * bank->count);
}

typedef struct {
    qk_candidate *candidates;
    const qk_trials *trials;
    quark_status statuses[MOST_TOGETHER];
    quark_error errors[MOST_TOGETHER];
} scoring;

static void score_one(size_t index, size_t thread, void *user)
{
    (void)thread;
    scoring *s = user;
    const qk_dataset *data = &s->trials->request->data;
    qk_candidate *candidate = &s->candidates[index];
    qk_errors errors = {INFINITY, INFINITY};
    s->statuses[index] = validate(&errors, &candidate->bank, s->trials, &s->errors[index]);
    qk_forgetting forgetting = {0};
    if (s->statuses[index] == QUARK_OK)
        s->statuses[index] = qk_forgetting_measure(
            &forgetting, &candidate->bank, &s->trials->windows,
            s->trials->request->shots / candidate->bank.count, &s->errors[index]);
    /* On a device, what a recurrent step fails to forget is more noise. */
    const double charge =
        forgetting.residue > 0 ? log1p(pow(forgetting.residue / forgetting.noise, 2)) : 0;
    candidate->error =
        charge +
        qk_errors_score(errors, qk_trained_parameters(&candidate->bank),
                        data->outputs * qk_validation_start(data->windows->count, data->overlap));
}

quark_status qk_candidates_score(qk_candidate *candidates, size_t count, const qk_trials *trials,
                                 double from, double to, quark_error *error)
{
    const size_t together =
        is_wide(trials) ? 1 : qk_min(2 * qk_parallel_threads(trials->context), MOST_TOGETHER);
    quark_status status = QUARK_OK;
    for (size_t first = 0; first < count && status == QUARK_OK; first += together) {
        const size_t size = qk_min(together, count - first);
        scoring s = {candidates + first, .trials = trials};
        qk_parallel(size, 1e9, score_one, &s, trials->context);
        qk_progress(trials->context, QK_DESIGN_TASK,
                    from + (to - from) * (double)(first + size) / (double)count);
        status = qk_check_interrupt(trials->context, error);
        for (size_t i = 0; i < size && status == QUARK_OK; i++)
            if (s.statuses[i] != QUARK_OK)
                status = qk_fail(error, s.statuses[i], "%s", s.errors[i].message);
    }
    for (size_t i = 0; i < count && status == QUARK_OK; i++) {
        qk_ranks_agree(&candidates[i].error, 1, trials->context);
        candidates[i].score = candidates[i].error + CHARGE * log2(steps_of(&candidates[i].bank));
    }
    return status;
}

/* By insertion, which keeps equals in their order. */
void qk_candidates_rank(qk_candidate *candidates, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        const qk_candidate moved = candidates[i];
        size_t place = i;
        for (; place > 0 && moved.score < candidates[place - 1].score; place--)
            candidates[place] = candidates[place - 1];
        candidates[place] = moved;
    }
}
