#include "learn/fit/series/search.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "learn/readout/parallel.h"

/* The kernel's axes follow the design's. Xi is searched in units of the typical distance, and the
 * ridge in units of the kernel's fall over that distance, so that each can move by itself. */
enum { LOG_RIDGE = QK_DESIGN_AXES, LOG_XI, SMOOTHNESS };

static const double nus[] = {1.5, 2.5, 5, 20};
enum { NUS = QK_COUNT(nus) };

static const qk_search_axis ridge_axis = {-23, 9, 2, 0.4};
static const qk_search_axis xi_axis = {-2, 4.5, 0.8, 0.3};
static const qk_search_axis smoothness_axis = {0, NUS - 1, 1, 1};

/* Below this the solution would depend on rounding. */
static const double LEAST_RIDGE = 1e-11;
static const double LONGEST_ADDED_XI = 0.4;
/* The ratio of mean squared errors past which tuning cannot make the added kernel the better. */
static const double OUTCLASSED = 16;

enum { SAMPLE = 1200, SMALLEST_SAMPLE = 300, DESIGN_TRIALS = 48, KERNEL_TRIALS = 10 };
enum { SETTLING_TRIALS = 4, TRIALS_EXPECTED = 80 };

/* The distances between the sample's features under one design, as far as a trial has needed them.
 */
typedef struct {
    double design[QK_DESIGN_AXES];
    qk_distances distances; /* a count of 0: the slot is empty */
} slot;

typedef struct {
    qk_search *search;
    const qk_sample *sample;
    bool rough;
    qk_kernel_mode mode;
    qk_descent descent;
    slot
        slots[2]; /* the best design, which is complete, and the one that the encoder has adopted */
    qk_matern *materns[NUS];
    qk_validator validator;
    double *labels; /* (1 + folds) x count: whole, then what each fold's linear term leaves */
    double *residuals;
    qk_settled *settled; /* NULL, or where to keep the best trial */
    size_t trials;
} bench;

static quark_status fill_slot(slot *s, const bench *b, size_t rows, quark_error *error)
{
    const qk_points *points = &s->distances.points;
    if (points->count >= rows)
        return QUARK_OK;
    const qk_cross_validation *cv = b->search->cv;
    const size_t added = rows - points->count;
    double *features = qk_alloc(added * points->width, sizeof *features);
    quark_status status = features ? qk_encoder_pick(features, b->search->encoder, cv,
                                                     b->sample->picks + points->count, added, error)
                                   : qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_distances_add(&s->distances, features, added, &cv->quiet, error);
    free(features);
    return status;
}

static quark_status find_slot(slot **out, bench *b, const double *design, quark_error *error)
{
    for (*out = b->slots; *out < b->slots + 2; ++*out)
        if ((*out)->distances.count && qk_same_design((*out)->design, design))
            return QUARK_OK;
    slot *s = *out = &b->slots[qk_same_design(b->slots[0].design, b->descent.best.at)];
    memcpy(s->design, design, sizeof s->design);
    qk_encoder *encoder = b->search->encoder;
    if (encoder->adopt)
        encoder->adopt(encoder, design, b->rough);
    s->distances.products = b->search->given.linear;
    const quark_status status =
        qk_distances_restart(&s->distances, b->sample->count, encoder->width, error);
    return status == QUARK_OK ? fill_slot(s, b, b->sample->rolling.folds[0].end, error) : status;
}

static qk_readout_recipe recipe_at(const qk_point *point, const bench *b, const slot *s)
{
    qk_readout_recipe recipe = b->search->given;
    const double typical = s->distances.typical;
    if (recipe.linear) {
        recipe.nu = 0;
        recipe.xi = typical;
        if (isnan(recipe.ridge))
            recipe.ridge = qk_round_digits(typical * typical * exp(point->at[LOG_RIDGE]), 2);
    }
    if (isnan(recipe.nu))
        recipe.nu = nus[(size_t)point->at[SMOOTHNESS]];
    if (isnan(recipe.xi))
        recipe.xi = qk_round_digits(typical * exp(point->at[LOG_XI]), 2);
    if (isnan(recipe.ridge)) {
        const double fall = 1 - qk_matern_value(recipe.nu, typical / recipe.xi);
        recipe.ridge = qk_round_digits(fmax(fall * exp(point->at[LOG_RIDGE]), LEAST_RIDGE), 2);
    }
    return recipe;
}

/* Under a bound on the norm, the ridge is whatever training on the sample makes it. */
static quark_status bounded_ridge(double *ridge, const qk_readout_recipe *recipe, const bench *b,
                                  slot *s, quark_error *error)
{
    const qk_points *points = &s->distances.points;
    const qk_examples examples = {b->sample->count, points->width, b->labels,
                                  .features = points->rows};
    qk_readout *readout = NULL;
    quark_status status = fill_slot(s, b, examples.count, error);
    if (status == QUARK_OK)
        status = qk_readout_train(&readout, &examples, recipe, &b->search->cv->quiet, error);
    if (status == QUARK_OK)
        *ridge = readout->ridge;
    qk_readout_free(readout);
    return status;
}

static quark_status validate_fold(bench *b, slot *s, size_t index, quark_error *error)
{
    const qk_folds *rolling = &b->sample->rolling;
    const qk_fold fold = rolling->folds[index];
    const double *labels = b->labels + (b->mode == QK_ADDED ? 1 + index : 0) * b->sample->count;
    const qk_validation validation = {&s->distances, labels, 1, &fold, 1};
    double *out = b->residuals + (fold.begin - rolling->folds[0].begin);
    quark_status status = fill_slot(s, b, fold.end, error);
    if (status == QUARK_OK)
        status = qk_validator_predict(out, &b->validator, &validation, 0, error);
    for (size_t i = fold.begin; i < fold.end; i++, out++)
        *out = labels[i] - *out;
    return status;
}

/* The early folds are by far the cheapest, and most trials go no further. */
static quark_status validate(qk_loss *loss, bench *b, slot *s, quark_error *error)
{
    qk_sample done = *b->sample;
    for (size_t f = 0; f < b->sample->rolling.count; f++) {
        const quark_status status = validate_fold(b, s, f, error);
        if (status != QUARK_OK)
            return status;
        done.rolling.count = f + 1;
        *loss = qk_sample_loss(&done, b->search->cv, b->residuals);
        if (qk_descent_abandons(&b->descent, loss))
            break;
    }
    return QUARK_OK;
}

/* Training on the same windows can go on from the validation's factor. */
static bool keeps_factors(const bench *b)
{
    return b->settled && b->search->keeps_factors && b->sample->count == b->search->cv->train;
}

static quark_status keep_trial(bench *b, const qk_readout_recipe *recipe, quark_error *error)
{
    qk_settled *settled = &b->settled[b->mode];
    settled->recipe = *recipe;
    memcpy(settled->residuals, b->residuals, b->sample->rolling.checked * sizeof(double));
    if (!keeps_factors(b))
        return QUARK_OK;
    qk_factor *factor = &b->validator.factor;
    double *spare = settled->factor.values;
    settled->factor = *factor;
    settled->recipe.begun = &settled->factor;
    factor->values = spare ? spare : qk_alloc(factor->stride * factor->stride, sizeof(double));
    return factor->values ? QUARK_OK : qk_no_memory(error);
}

static quark_status try_point(qk_point *point, void *user, quark_error *error)
{
    bench *b = user;
    const qk_cross_validation *cv = b->search->cv;
    if (b->rough)
        qk_progress(cv->context, b->search->task,
                    fmin((double)b->trials++ / TRIALS_EXPECTED, 0.99));
    slot *s;
    quark_status status = find_slot(&s, b, point->at, error);
    if (status != QUARK_OK)
        return status;
    const qk_readout_recipe recipe = recipe_at(point, b, s);
    double ridge = recipe.ridge;
    qk_matern **matern = &b->materns[(size_t)point->at[SMOOTHNESS]];
    if (!*matern && !recipe.linear)
        status = qk_matern_create(matern, recipe.nu, error);
    if (status == QUARK_OK && recipe.max_norm > 0)
        status = bounded_ridge(&ridge, &recipe, b, s, error);
    qk_validator_start(&b->validator, (qk_kernel){*matern, recipe.xi}, ridge);
    if (status == QUARK_OK)
        status = validate(&point->loss, b, s, error);
    if (status == QUARK_OK && b->settled && qk_descent_prefers(&b->descent, point))
        status = keep_trial(b, &recipe, error);
    return status == QUARK_OK ? qk_check_interrupt(cv->context, error) : status;
}

static quark_status bench_open(bench *b, qk_search *search, const qk_sample *sample,
                               qk_settled *settled, quark_error *error)
{
    const size_t count = sample->count, checked = sample->rolling.checked;
    *b = (bench){.search = search,
                 .sample = sample,
                 .settled = settled,
                 .descent = {.trial = try_point, .user = b},
                 .labels = qk_alloc((1 + QK_ROLLING_FOLDS) * count, sizeof(double)),
                 .residuals = qk_alloc(checked, sizeof(double))};
    if (!b->labels || !b->residuals)
        return qk_no_memory(error);
    for (size_t t = 0; t <= (search->base ? sample->rolling.count : 0); t++)
        for (size_t i = 0; i < count; i++)
            b->labels[t * count + i] =
                qk_linear_term_residual(t ? qk_linear_term_of_fold(search->base, t - 1) : NULL,
                                        &search->cv->windows, sample->picks[i]);
    const qk_readout_recipe *given = &search->given;
    memcpy(b->descent.axes, search->encoder->axes, sizeof search->encoder->axes);
    if (isnan(given->ridge) && !(given->max_norm > 0))
        b->descent.axes[LOG_RIDGE] = ridge_axis;
    if (isnan(given->xi) && !given->linear)
        b->descent.axes[LOG_XI] = xi_axis;
    if (isnan(given->nu) && !given->linear)
        b->descent.axes[SMOOTHNESS] = smoothness_axis;
    const size_t rows =
        keeps_factors(b) ? count : sample->rolling.folds[sample->rolling.count - 1].train;
    return qk_validator_open(&b->validator, rows, 1, &search->cv->quiet, error);
}

static void bench_close(bench *b)
{
    qk_distances_free(&b->slots[0].distances);
    qk_distances_free(&b->slots[1].distances);
    qk_validator_free(&b->validator);
    for (size_t i = 0; i < NUS; i++)
        qk_matern_free(b->materns[i]);
    free(b->labels);
    free(b->residuals);
}

static void take_mode(bench *b, qk_kernel_mode mode)
{
    b->mode = mode;
    /* What is added to a linear term must fade away from the training data, not extrapolate. */
    if (mode == QK_ADDED && b->descent.axes[LOG_XI].step > 0)
        b->descent.axes[LOG_XI].high = LONGEST_ADDED_XI;
    b->descent.tried_count = 0;
}

static bool is_outclassed(const bench *b)
{
    const double alone = b->search->points[QK_ALONE].loss.log_mse;
    return b->mode == QK_ADDED && b->descent.best.loss.log_mse > alone + log(OUTCLASSED);
}

/* Descends along the kernel's axes only. */
static quark_status tune_kernel(bench *b, size_t trials, quark_error *error)
{
    if (is_outclassed(b))
        return QUARK_OK;
    qk_search_axis *axes = b->descent.axes;
    for (size_t a = 0; a < QK_DESIGN_AXES; a++)
        axes[a].step = 0;
    const quark_status status = qk_descend(&b->descent, trials, error);
    memcpy(axes, b->search->encoder->axes, sizeof b->search->encoder->axes);
    return status;
}

/* Tries the point at each of several ridges, the largest first. */
static quark_status scan_ridges(bench *b, qk_point point, double highest, double lowest,
                                quark_error *error)
{
    const int rungs = b->descent.axes[LOG_RIDGE].step > 0 ? (int)lround((highest - lowest) / 4) : 0;
    quark_status status = QUARK_OK;
    for (int rung = 0; rung <= rungs && status == QUARK_OK; rung++) {
        point.at[LOG_RIDGE] = highest - 4 * rung;
        status = qk_descent_try(&b->descent, point, error);
    }
    return status;
}

/* The first start finds the range of the ridge, and the others are tried near it. */
static quark_status try_starts(bench *b, quark_error *error)
{
    const qk_encoder *encoder = b->search->encoder;
    qk_point point = {.at = {[LOG_XI] = 1, [SMOOTHNESS] = 1}};
    memcpy(point.at, encoder->starts[0], sizeof encoder->starts[0]);
    quark_status status = scan_ridges(b, point, 1, -19, error);
    if (status == QUARK_OK)
        status = tune_kernel(b, KERNEL_TRIALS / 2, error);
    point = b->descent.best;
    for (size_t s = 1; s < encoder->start_count && status == QUARK_OK; s++) {
        memcpy(point.at, encoder->starts[s], sizeof encoder->starts[s]);
        status = scan_ridges(b, point, point.at[LOG_RIDGE], point.at[LOG_RIDGE] - 4, error);
    }
    return status;
}

/* The design is tuned for the kernel alone: features that tell the label also tell what a linear
 * path leaves of it, and that loss is far less flat. */
static quark_status explore(bench *b, size_t trials, quark_error *error)
{
    qk_search *search = b->search;
    take_mode(b, QK_ALONE);
    quark_status status = try_starts(b, error);
    if (status == QUARK_OK)
        status = qk_descend(&b->descent, trials, error);
    qk_point point = search->points[QK_ALONE] = b->descent.best;
    if (status != QUARK_OK || !search->base)
        return status;

    take_mode(b, QK_ADDED);
    status = qk_descent_try(&b->descent, point, error);
    point.at[LOG_XI] = 0;
    if (status == QUARK_OK)
        status = scan_ridges(b, point, 4, -4, error);
    if (status == QUARK_OK)
        status = tune_kernel(b, KERNEL_TRIALS, error);
    search->points[QK_ADDED] = b->descent.best;
    return status;
}

/* Costly features get a smaller sample, and then fewer trials. So does a bound on the norm. */
quark_status qk_search_design(qk_search *search, quark_error *error)
{
    const double cost = fmax(search->encoder->cost / 4, search->given.max_norm > 0 ? 3 : 1);
    const double size = fmax(SAMPLE / cost, SMALLEST_SAMPLE);
    const double trials = DESIGN_TRIALS * fmin(4 * SAMPLE / (cost * size), 1);
    qk_sample sample;
    bench b = {0};
    quark_status status = qk_sample_draw(&sample, search->cv, (size_t)size, error);
    if (status == QUARK_OK)
        status = bench_open(&b, search, &sample, NULL, error);
    b.rough = true;
    search->searched = sample.count;
    if (status == QUARK_OK)
        status = explore(&b, (size_t)trials, error);
    if (search->encoder->adopt)
        search->encoder->adopt(search->encoder, search->points[QK_ALONE].at, false);
    qk_progress(search->cv->context, search->task, 1);
    bench_close(&b);
    qk_sample_free(&sample);
    return status;
}

void qk_settled_forget(qk_settled *settled)
{
    for (qk_kernel_mode mode = QK_ALONE; mode < QK_KERNEL_MODES; mode++) {
        free(settled[mode].factor.values);
        settled[mode].factor = (qk_factor){0};
    }
}

quark_status qk_search_settle(qk_settled *out, qk_search *search, const qk_sample *sample,
                              quark_error *error)
{
    bench b;
    quark_status status = bench_open(&b, search, sample, out, error);
    b.descent.adjusting = true;
    b.descent.axes[LOG_RIDGE].step /= 2;
    b.descent.axes[LOG_XI].step /= 2;
    for (qk_kernel_mode mode = QK_ALONE; mode <= (search->base ? QK_ADDED : QK_ALONE); mode++) {
        take_mode(&b, mode);
        if (status == QUARK_OK)
            status = qk_descent_try(&b.descent, search->points[mode], error);
        if (status == QUARK_OK)
            status = tune_kernel(&b, sample->count > search->searched ? SETTLING_TRIALS : 0, error);
        search->points[mode] = b.descent.best;
    }
    bench_close(&b);
    return status;
}
