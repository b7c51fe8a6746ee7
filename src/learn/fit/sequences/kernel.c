#include "learn/fit/sequences/kernel.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "learn/readout/distances.h"
#include "learn/readout/leave_one_out.h"
#include "learn/readout/parallel.h"

enum { MOST_TUNED = 700 };

/* A grid point: xi is 2^x times the typical distance, and the ridge is 10^(r / 2) times the
 * variance of the kernel. */
enum {
    LEAST_X = -3,
    MOST_X = 5,
    LEAST_R = -14,
    MOST_R = 4,
    LEAST_LINEAR_R = -10,
    MOST_LINEAR_R = 6
};

typedef struct {
    const qk_labelled *set;
    const qk_readout_recipe *fixed;
    const quark_context *context;
    qk_distances distances;
    qk_matern *matern;
    double nu;
    double *predictions, *losses;
    bool tried[MOST_X - LEAST_X + 1][MOST_LINEAR_R - LEAST_R + 1];
    int x, r; /* the best for this nu, and its loss */
    double loss;
    qk_readout_recipe best; /* of all */
    double best_loss;
    double *best_losses;
} search;

typedef struct {
    const qk_distances *distances;
    qk_kernel kernel;
    const double *weights;
} gram_source;

static void write_gram(double *out, size_t size, const void *source, const quark_context *context)
{
    (void)context;
    const gram_source *gram = source;
    for (size_t i = 0; i < size; i++)
        qk_kernel_apply(out + i * size, gram->distances->squares + i * size, i + 1, gram->kernel);
    qk_symmetric_weigh(out, size, gram->weights);
}

static quark_status try_point(search *s, int x, int r, quark_error *error)
{
    const bool linear = s->distances.products;
    const bool open_xi = isnan(s->fixed->xi) && !linear, open_ridge = isnan(s->fixed->ridge);
    x = open_xi ? x : 0;
    r = open_ridge ? r : 0;
    if (x < LEAST_X || x > MOST_X || r < LEAST_R || r > (linear ? MOST_LINEAR_R : MOST_R) ||
        s->tried[x - LEAST_X][r - LEAST_R])
        return QUARK_OK;
    s->tried[x - LEAST_X][r - LEAST_R] = true;
    const size_t count = s->distances.count;
    const double *weights = s->set->weights;
    const double variance = !linear               ? 1
                            : isnan(s->fixed->xi) ? pow(s->distances.typical, 2) / 2
                                                  : pow(s->fixed->xi, 2);
    /* Centred rows sum to 0, so under the linear kernel the others would give each one away. A
     * large constant term, which is an intercept with next to no penalty, takes that up. */
    const double xi = linear    ? 100 * sqrt(variance)
                      : open_xi ? qk_round_digits(ldexp(s->distances.typical, x), 2)
                                : s->fixed->xi;
    const double unit = variance * (weights ? qk_mean(weights, count) : 1);
    const double ridge =
        open_ridge ? qk_round_digits(unit * pow(10, r / 2.0), linear ? 4 : 1) : s->fixed->ridge;
    double loss = 0;
    if (count > 1) {
        const gram_source source = {&s->distances, {s->matern, xi}, weights};
        const qk_examples examples = {
            .labels = s->set->labels, .outputs = s->set->outputs, .weights = weights};
        const quark_status status =
            qk_leave_one_out(s->predictions, &(qk_symmetric){count, write_gram, &source, NULL},
                             ridge, &examples, s->context, error);
        if (status != QUARK_OK)
            return status;
        qk_labelled_losses(s->losses, s->set, s->predictions, 1, count);
        loss = qk_mean(s->losses, count);
    }
    const double margin = linear ? 1 : 1.001; /* a smaller gain is not worth another step */
    if (isnan(s->loss) || loss * margin < s->loss)
        s->x = x, s->r = r, s->loss = loss;
    if (isnan(s->best_loss) || loss * margin < s->best_loss) {
        s->best = (qk_readout_recipe){.nu = s->nu,
                                      .xi = xi,
                                      .ridge = ridge,
                                      .max_norm = s->fixed->max_norm,
                                      .seed = s->fixed->seed,
                                      .linear = linear};
        s->best_loss = loss;
        if (s->best_losses)
            memcpy(s->best_losses, s->losses, count * sizeof *s->losses);
    }
    return qk_check_interrupt(s->context, error);
}

/* Walks the grid from the best point so far. A longer xi goes with a smaller ridge. */
static quark_status descend(search *s, double nu, int ridge_step, quark_error *error)
{
    const int moves[][2] = {{0, -ridge_step}, {0, ridge_step}, {1, -1}, {-1, 1}, {1, 0}, {-1, 0}};
    memset(s->tried, 0, sizeof s->tried);
    s->nu = nu;
    s->loss = NAN;
    quark_status status = qk_matern_create(&s->matern, fmin(nu, QK_GAUSSIAN_NU), error);
    if (status == QUARK_OK)
        status = try_point(s, s->x, s->r, error);
    for (size_t m = 0, failed = 0; status == QUARK_OK && failed < QK_COUNT(moves);) {
        const double before = s->loss;
        status = try_point(s, s->x + moves[m][0], s->r + moves[m][1], error);
        failed = s->loss < before ? 0 : failed + 1;
        m = failed ? (m + 1) % QK_COUNT(moves) : m;
    }
    qk_matern_free(s->matern);
    return status;
}

quark_status qk_kernel_tune(qk_readout_recipe *recipe, double *losses, const qk_rows *rows,
                            bool thorough, const quark_context *context, quark_error *error)
{
    const qk_labelled *set = rows->set;
    const size_t count = set->windows.count;
    search s = {.set = set,
                .fixed = recipe,
                .context = context,
                .predictions = qk_alloc(count, set->outputs * sizeof(double)),
                .losses = qk_alloc(count, sizeof(double)),
                .r = -3,
                .best_loss = NAN};
    s.best_losses = losses;
    const bool linear = s.distances.products = recipe->linear;
    quark_status status = s.predictions && s.losses
                              ? qk_distances_restart(&s.distances, count, rows->width, error)
                              : qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_distances_add(&s.distances, rows->features, count, context, error);
    for (int r = MOST_LINEAR_R; linear && r >= LEAST_LINEAR_R && status == QUARK_OK;
         r -= thorough ? 1 : 2)
        status = try_point(&s, 0, r, error);
    static const double nus[] = {2.5, 1.5, 0.5};
    const size_t tries = linear ? 0 : thorough && isnan(recipe->nu) ? QK_COUNT(nus) : 1;
    for (size_t i = 0; i < tries && status == QUARK_OK; i++)
        status = descend(&s, isnan(recipe->nu) ? nus[i] : recipe->nu, thorough ? 1 : 2, error);
    *recipe = s.best;
    qk_distances_free(&s.distances);
    free(s.predictions);
    free(s.losses);
    return status;
}

quark_status qk_kernel_train(qk_readout **out, qk_readout_recipe recipe, const qk_rows *rows,
                             bool thorough, const quark_context *context, quark_error *error)
{
    const qk_labelled *set = rows->set;
    qk_labelled sample;
    quark_status status = qk_labelled_pick(&sample, set, 0, MOST_TUNED, error);
    double *few = qk_labelled_rows(&sample, rows->features, rows->width);
    if (status == QUARK_OK)
        status = few ? qk_kernel_tune(&recipe, NULL, &(qk_rows){&sample, few, rows->width},
                                      thorough, context, error)
                     : qk_no_memory(error);
    free(few);
    qk_labelled_free(&sample);
    const qk_examples examples = {
        set->windows.count,     rows->width, set->labels, rows->features, .outputs = set->outputs,
        .weights = set->weights};
    return status == QUARK_OK ? qk_readout_train(out, &examples, &recipe, context, error) : status;
}
