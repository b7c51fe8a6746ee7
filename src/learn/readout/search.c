#include "learn/readout/search.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "learn/readout/minimise.h"

enum { MOST_ROWS = 2000 };

#define GREATEST_XI 1e3
#define XI_TOLERANCE 0.02 /* in log xi */

/* One target on the paper's split, with nu and the ridge held. */
typedef struct {
    qk_validation validation;
    qk_kernel kernel;
    double ridge;
    const quark_context *context;
} trial;

static quark_status score(double *mse, const trial *t, quark_error *error)
{
    return qk_validate_mse(mse, &t->validation, t->kernel, &t->ridge, 1, t->context, error);
}

static quark_status score_log_xi(qk_probe *probe, void *user, quark_error *error)
{
    trial *t = user;
    t->kernel.xi = exp(probe->x);
    return score(&probe->value, t, error);
}

/* The best xi for one nu, unless `choice` fixes it. */
static quark_status try_smoothness(qk_choice *choice, trial *t, quark_error *error)
{
    qk_matern *matern;
    quark_status status = qk_matern_create(&matern, choice->nu, error);
    if (status != QUARK_OK)
        return status;
    t->kernel = (qk_kernel){matern, choice->xi};
    t->ridge = choice->ridge;
    if (isnan(choice->xi)) {
        qk_probe best;
        status = qk_minimise(&best, score_log_xi, t, -log(GREATEST_XI), log(GREATEST_XI),
                             XI_TOLERANCE, error);
        choice->xi = exp(best.x);
        choice->mse = best.value;
    } else {
        status = score(&choice->mse, t, error);
    }
    qk_matern_free(matern);
    return status;
}

static quark_status search_target(qk_choice *choice, trial *t, size_t target, size_t targets,
                                  quark_error *error)
{
    static const double grid[] = {0.5, 1.5, 2.5, 5};
    const qk_choice given = *choice;
    const size_t count = isnan(given.nu) ? QK_COUNT(grid) : 1;
    for (size_t i = 0; i < count; i++) {
        qk_choice found = {.nu = isnan(given.nu) ? grid[i] : given.nu,
                           .xi = given.xi,
                           .ridge = isnan(given.ridge) ? QK_PAPER_RIDGE : given.ridge};
        const quark_status status = try_smoothness(&found, t, error);
        if (status != QUARK_OK)
            return status;
        if (i == 0 || found.mse < choice->mse)
            *choice = found;
        qk_progress(t->context, "tuning the kernel",
                    (double)(target * count + i + 1) / (double)(targets * count));
    }
    return QUARK_OK;
}

quark_status qk_search_paper(qk_choice *choices, const qk_examples *examples, uint64_t seed,
                             const quark_context *context, quark_error *error)
{
    const size_t count = examples->count, width = examples->width,
                 targets = qk_max(examples->outputs, 1);
    const double *features = examples->features, *labels = examples->labels;
    const size_t kept = qk_min(count, MOST_ROWS);
    qk_distances distances = {0};
    size_t *order = qk_alloc(count, sizeof *order);
    double *rows = qk_alloc(kept * width, sizeof *rows);
    double *shuffled = qk_alloc(kept, sizeof *shuffled);
    quark_status status = order && rows && shuffled ? QUARK_OK : qk_no_memory(error);
    if (status != QUARK_OK)
        goto cleanup;

    for (size_t i = 0; i < count; i++)
        order[i] = i;
    qk_rng rng = qk_rng_stream(seed, "validation split", 0);
    qk_rng_shuffle(&rng, order, count);
    for (size_t i = 0; i < kept; i++)
        memcpy(rows + i * width, features + order[i] * width, width * sizeof *rows);
    status = qk_distances_compute(&distances, rows, kept, width, context, error);

    const size_t train = kept * 4 / 5;
    const qk_fold fold = {train, train, kept};
    trial t = {.validation = {&distances, shuffled, 1, &fold, 1}, .context = context};
    for (size_t target = 0; target < targets && status == QUARK_OK; target++) {
        for (size_t i = 0; i < kept; i++)
            shuffled[i] = labels[target * count + order[i]];
        status = search_target(&choices[target], &t, target, targets, error);
    }
cleanup:
    qk_distances_free(&distances);
    free(order);
    free(rows);
    free(shuffled);
    return status;
}
