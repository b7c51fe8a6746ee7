#include "paper/study.h"

#include <math.h>

#include "base/memory.h"
#include "base/random.h"
#include "learn/readout/parallel.h"
#include "paper/tune.h"

const char *const qk_task_names[QK_TASKS] = {"last", "next", "exp", "volterra"};
const double qk_study_ridges[QK_RIDGES] = {1e-12, 1e-11, 1e-10, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5,
                                           1e-4,  1e-3,  1e-2,  1e-1, 1,    10,   100};

/* One budget of one draw. */
typedef struct {
    qk_study *study;
    const qk_draw *data;
    size_t draw, budget;
    const quark_context *context;
    qk_portion portion;     /* the most training windows that the budget takes, and the test set */
    qk_distances distances; /* between their features; in the paper's arm, shared by the tasks */
} trial;

static qk_simulation simulation_of(const trial *t, size_t arm)
{
    return (qk_simulation){
        .scheme = {.measure = arm == QK_ARM_PAPER ? QUARK_MEASURE_SHADOWS : QUARK_MEASURE_PLANNED,
                   .shots = t->study->protocol.budgets[t->budget].shots,
                   .seed = t->data->seed}};
}

static quark_status measure(trial *t, const qk_bank *bank, const qk_simulation *simulation,
                            quark_error *error)
{
    const qk_windows *windows = &t->portion.windows;
    qk_distances_free(&t->distances);
    double *features = qk_alloc(windows->count * qk_bank_features(bank), sizeof *features);
    quark_status status =
        features ? qk_simulation_read(features, simulation, bank, windows, t->context, error)
                 : qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_distances_compute(&t->distances, features, windows->count,
                                      qk_bank_features(bank), t->context, error);
    free(features);
    return status;
}

/* Every size is a fold of one factorisation. */
static quark_status sweep_sizes(qk_study_result *outcome, const trial *t, const double *labels,
                                qk_kernel kernel, double ridge, quark_error *error)
{
    const qk_protocol *protocol = &t->study->protocol;
    const size_t sizes = protocol->budgets[t->budget].sizes, count = t->distances.count;
    qk_fold folds[QK_MOST_SIZES];
    double mse[QK_MOST_SIZES];
    for (size_t s = 0; s < sizes; s++)
        folds[s] = (qk_fold){protocol->sizes[s], count - protocol->testing, count};
    const qk_validation validation = {&t->distances, labels, 1, folds, sizes};
    const quark_status status =
        qk_validate_mse(mse, &validation, kernel, &ridge, 1, t->context, error);
    for (size_t s = 0; s < sizes && status == QUARK_OK; s++)
        outcome->test_mse[t->budget][s][t->draw] = mse[s];
    return status;
}

/* The errors are those of real predictions, so they level off where rounding sets in. */
static quark_status sweep_ridges(qk_study_result *outcome, const trial *t, const double *labels,
                                 qk_kernel kernel, quark_error *error)
{
    const size_t size = t->study->protocol.sizes[t->study->protocol.common];
    const qk_fold itself = {size, 0, size};
    const qk_validation validation = {&t->distances, labels, 1, &itself, 1};
    double *predictions = qk_alloc(QK_RIDGES * size, sizeof *predictions);
    const quark_status status = predictions
                                    ? qk_validate(predictions, &validation, kernel, qk_study_ridges,
                                                  QK_RIDGES, t->context, error)
                                    : qk_no_memory(error);
    for (size_t r = 0; r < QK_RIDGES && status == QUARK_OK; r++) {
        for (size_t i = 0; i < size; i++)
            outcome->train_mse[r][t->draw] +=
                pow(predictions[r * size + i] - labels[i], 2) / (double)size;
    }
    for (size_t i = 0; i < QK_SHOWN_WINDOWS && status == QUARK_OK && t->draw == 0; i++) {
        outcome->labels[i] = labels[i];
        outcome->predictions[i] = predictions[i];
    }
    free(predictions);
    return status;
}

static quark_status score(const trial *t, size_t arm, size_t task, qk_choice choice,
                          quark_error *error)
{
    qk_study_result *outcome = &t->study->outcomes[arm][task];
    const double *labels = t->portion.labels + task * t->distances.count;
    qk_matern *matern;
    quark_status status = qk_matern_create(&matern, choice.nu, error);
    const qk_kernel kernel = {matern, choice.xi};
    if (status == QUARK_OK)
        status = sweep_sizes(outcome, t, labels, kernel, choice.ridge, error);
    if (status == QUARK_OK && t->budget == t->study->protocol.main) {
        outcome->choices[t->draw] = choice;
        status = sweep_ridges(outcome, t, labels, kernel, error);
    }
    qk_matern_free(matern);
    return status;
}

static quark_status run_paper_arm(trial *t, quark_error *error)
{
    const qk_simulation simulation = simulation_of(t, QK_ARM_PAPER);
    qk_bank bank;
    qk_choice choices[QK_TASKS];
    const qk_tuning_setup setup = {t->data, t->study->protocol.tuning, &simulation, t->context};
    quark_status status = qk_tune_as_paper(&bank, choices, &setup, error);
    if (status == QUARK_OK)
        status = measure(t, &bank, &simulation, error);
    for (size_t task = 0; task < QK_TASKS && status == QUARK_OK; task++)
        status = score(t, QK_ARM_PAPER, task, choices[task], error);
    qk_bank_free(&bank);
    return status;
}

static quark_status run_tuned_arm(trial *t, size_t task, quark_error *error)
{
    const qk_simulation simulation = simulation_of(t, QK_ARM_TUNED);
    qk_bank bank;
    qk_choice choice;
    const qk_tuning_setup setup = {t->data, t->study->protocol.tuning, &simulation, t->context};
    quark_status status = qk_tune_as_fit(&bank, &choice, task, &setup, error);
    if (status == QUARK_OK)
        status = measure(t, &bank, &simulation, error);
    if (status == QUARK_OK)
        status = score(t, QK_ARM_TUNED, task, choice, error);
    qk_bank_free(&bank);
    return status;
}

static quark_status run_budget(trial *t, const quark_context *context, quark_error *error)
{
    const qk_protocol *protocol = &t->study->protocol;
    const size_t training = protocol->sizes[protocol->budgets[t->budget].sizes - 1];
    const size_t steps = 1 + QK_TASKS;
    const size_t done = (t->draw * protocol->budget_count + t->budget) * steps;
    quark_status status = qk_portion_take(&t->portion, t->data, training, true, error);
    for (size_t step = 0; step < steps && status == QUARK_OK; step++) {
        status = step == 0 ? run_paper_arm(t, error) : run_tuned_arm(t, step - 1, error);
        qk_progress(context, "running the experiments",
                    (double)(done + step + 1) /
                        (double)(protocol->draws * protocol->budget_count * steps));
    }
    qk_portion_free(&t->portion);
    qk_distances_free(&t->distances);
    return status;
}

static double test_variance(const qk_draw *data, size_t task)
{
    const double *labels = data->labels + (task + 1) * data->windows.count - data->testing;
    const double mean = qk_mean(labels, data->testing);
    double variance = 0;
    for (size_t i = 0; i < data->testing; i++)
        variance += pow(labels[i] - mean, 2) / (double)data->testing;
    return variance;
}

static quark_status run_draw(qk_study *study, size_t draw, const quark_context *context,
                             quark_error *error)
{
    const qk_protocol *protocol = &study->protocol;
    const quark_context silent = qk_context_silent(context);
    qk_draw data;
    quark_status status = qk_draw_create(&data, protocol->sizes[qk_study_sizes(study) - 1],
                                         protocol->testing, qk_seed_mix(study->seed, draw), error);
    for (size_t task = 0; task < QK_TASKS && status == QUARK_OK; task++)
        study->variances[task][draw] = test_variance(&data, task);
    for (size_t budget = 0; budget < protocol->budget_count && status == QUARK_OK; budget++) {
        trial t = {study, &data, draw, budget, .context = &silent};
        status = run_budget(&t, context, error);
    }
    qk_draw_free(&data);
    return status;
}

quark_status qk_study_run(qk_study *study, const quark_context *context, quark_error *error)
{
    const qk_protocol *protocol = &study->protocol;
    const double training = (double)protocol->sizes[qk_study_sizes(study) - 1];
    const double numbers = pow(training + (double)protocol->testing, 2) + training * training;
    quark_status status =
        qk_algebra_check(numbers * sizeof(double), "the experiments", "use --quick", error);
    for (size_t draw = 0; draw < protocol->draws && status == QUARK_OK; draw++)
        status = run_draw(study, draw, context, error);
    return status;
}
