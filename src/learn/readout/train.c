#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/random.h"
#include "learn/readout/centres.h"
#include "learn/readout/nystrom.h"
#include "learn/readout/parallel.h"
#include "learn/readout/tiled.h"

enum { MOST_EXACT = 12000, MOST_CENTRES = 4000, FEWEST_CENTRES = 1500 };
/* Up to this many examples, the Gram matrix is held whole and no centres are dropped to save time.
 */
enum { MOST_SMALL = 3500, FEWEST_TRIED = 500 };

/* Numbers in the centres, which the model file must hold. */
#define MOST_STORED ((size_t)1 << 25)
/* Nystrom's method takes about 2 n m^2 operations. This n m^2 is about a minute on two cores. */
#define NYSTROM_WORK 2.25e12

size_t qk_readout_centres(size_t count, size_t width)
{
    const size_t storable = qk_max(1, MOST_STORED / qk_max(width, 1));
    if (count <= qk_min(MOST_EXACT, storable))
        return count;
    const size_t affordable = (size_t)sqrt(NYSTROM_WORK / (double)count);
    return qk_min(qk_max(affordable, FEWEST_CENTRES), qk_min(MOST_CENTRES, storable));
}

static bool is_tiled(const qk_examples *examples, const qk_readout_recipe *recipe)
{
    return examples->count > MOST_SMALL && !(recipe->max_norm > 0) && !examples->weights &&
           !recipe->linear;
}

static double bytes_for(size_t count, size_t width, size_t centres, bool tiled)
{
    const double solving = centres < count ? qk_nystrom_numbers(centres, width)
                           : tiled         ? qk_tiled_numbers(count)
                                           : (double)count * (double)count;
    return (solving + 2 * (double)centres * (double)width + (double)count) * sizeof(double);
}

static quark_status check_memory(size_t count, size_t width, double bytes, quark_error *error)
{
    char what[96];
    qk_format(what, sizeof what, "training on %zu windows of %zu features", count, width);
    return qk_algebra_check(bytes, what, "keep fewer windows with --last or --stride", error);
}

quark_status qk_readout_check(size_t count, size_t width, size_t centres, quark_error *error)
{
    centres =
        qk_min(centres ? centres : qk_min(FEWEST_TRIED, qk_readout_centres(count, width)), count);
    return check_memory(count, width, bytes_for(count, width, centres, false), error);
}

static quark_status check_request(const qk_examples *examples, const qk_readout_recipe *recipe,
                                  quark_error *error)
{
    if (examples->count == 0 || examples->width == 0)
        return qk_bad_input(error, "there is no window to train on; give more rows");
    if (!recipe->linear && !(recipe->xi > 0 && isfinite(recipe->xi)))
        return qk_bad_input(error, "--xi is %g; give a finite number above 0", recipe->xi);
    if (!(recipe->max_norm > 0) && !(recipe->ridge >= 0 && isfinite(recipe->ridge)))
        return qk_bad_input(error, "--ridge is %g; give a finite number from 0 up", recipe->ridge);
    return qk_features_check(examples->labels, examples->count * qk_max(examples->outputs, 1),
                             error);
}

/* One centre at random from each of `count` equal stretches: that covers the whole series, and a
 * season cannot fall in step with it. */
static quark_status draw_centres(qk_points *out, const qk_examples *examples, size_t count,
                                 uint64_t seed, quark_error *error)
{
    const size_t width = examples->width;
    if (count == examples->count && examples->features)
        return qk_points_centre(out, examples->features, count, width, error);
    size_t *chosen = qk_alloc(count, sizeof *chosen);
    double *rows = qk_alloc(count * width, sizeof *rows);
    quark_status status = chosen && rows ? QUARK_OK : qk_no_memory(error);
    qk_rng rng = qk_rng_stream(seed, "centres", 0);
    for (size_t i = 0; i < count && status == QUARK_OK; i++) {
        const size_t first = i * examples->count / count;
        chosen[i] = first + qk_rng_below(&rng, (i + 1) * examples->count / count - first);
    }
    if (status == QUARK_OK)
        status = qk_examples_fetch(rows, examples, chosen, count, error);
    if (status == QUARK_OK)
        status = qk_points_centre(out, rows, count, width, error);
    free(chosen);
    free(rows);
    return status;
}

/* Draws the readout's centres: few if those are nearly as good as all, or if memory is short. */
static quark_status choose_centres(qk_readout *readout, const qk_examples *examples,
                                   const qk_readout_recipe *recipe, const quark_context *context,
                                   quark_error *error)
{
    const size_t count = examples->count, width = examples->width;
    const bool tiled = is_tiled(examples, recipe);
    const size_t wanted =
        recipe->centres ? qk_min(recipe->centres, count) : qk_readout_centres(count, width);
    size_t most = wanted;
    quark_status status = qk_readout_check(count, width, tiled ? 0 : recipe->centres, error);
    double available =
        status == QUARK_OK && count > FEWEST_TRIED ? qk_memory_available() : INFINITY;
    qk_ranks_agree(&available, 1, context);
    while (!recipe->centres && most > FEWEST_TRIED &&
           bytes_for(count, width, most, tiled) > available)
        most =
            qk_max(qk_min(most, MOST_CENTRES + FEWEST_TRIED) / FEWEST_TRIED - 1, 1) * FEWEST_TRIED;
    if (status == QUARK_OK && tiled && recipe->thrifty && !recipe->centres && wanted == count) {
        qk_points all;
        if ((status = draw_centres(&all, examples, count, 0, error)) == QUARK_OK)
            status =
                qk_centres_select(readout, &all, recipe, qk_min(most, count / 4), context, error);
        qk_points_free(&all);
    }
    if (status != QUARK_OK || readout->centres.count)
        return status;
    if (most < wanted)
        qk_say(
            context, QUARK_LEVEL_WARNING,
            "training on %zu windows would need %.2f GB of memory, and this process can have "
            "%.2f GB more, so it takes Nystrom's method with %zu centres, which is less accurate",
            count, bytes_for(count, width, wanted, tiled) / 1e9, available / 1e9, most);
    else if (most < count)
        qk_say(context, QUARK_LEVEL_INFO,
               "%zu windows are too many for an exact solve; training a Nystrom readout on all of "
               "them, with %zu centres",
               count, most);
    status = check_memory(count, width, bytes_for(count, width, most, tiled), error);
    return status == QUARK_OK ? draw_centres(&readout->centres, examples, most, recipe->seed, error)
                              : status;
}

/* Around the weighted mean of the features, a linear readout's intercept is the mean label. It has
 * centres, for the dual form, only if the examples are fewer than the features. */
static quark_status centre_linearly(qk_points *out, const qk_examples *examples, quark_error *error)
{
    enum { BLOCK = 256 };
    const size_t count = examples->count, width = examples->width;
    const size_t block = count < width ? count : BLOCK;
    quark_status status = qk_readout_check(count, width, width, error);
    if (status != QUARK_OK)
        return status;
    size_t *picks = qk_alloc(block, sizeof *picks);
    double *rows = qk_alloc(block * width, sizeof *rows), total = 0;
    status = picks && rows ? qk_points_create(out, count < width ? count : 0, width, error)
                           : qk_no_memory(error);
    for (size_t first = 0; first < count && status == QUARK_OK; first += block) {
        const size_t size = qk_min(block, count - first);
        for (size_t i = 0; i < size; i++)
            picks[i] = first + i;
        status = qk_examples_fetch(rows, examples, picks, size, error);
        for (size_t i = 0; i < size; i++) {
            const double weight = examples->weights ? examples->weights[first + i] : 1;
            total += weight;
            for (size_t k = 0; k < width; k++)
                out->origin[k] += weight / total * (rows[i * width + k] - out->origin[k]);
        }
    }
    if (status == QUARK_OK)
        qk_points_place(out, rows, out->origin);
    free(picks);
    free(rows);
    return status;
}

/* From weights of the centres, or of the centred features, to those of the features. */
static quark_status unfold_linear(qk_readout *readout, quark_error *error)
{
    qk_points *centres = &readout->centres;
    const size_t count = centres->count, width = centres->width;
    double *dual = qk_copy(readout->weights, count * readout->outputs, sizeof *dual);
    if (!dual)
        return qk_no_memory(error);
    for (size_t o = 0; o < readout->outputs; o++) {
        double *weights = readout->weights + o * width;
        for (size_t i = 0; i < count; i++)
            for (size_t k = 0; k < width; k++)
                weights[k] =
                    (i ? weights[k] : 0) + dual[o * count + i] * centres->rows[i * width + k];
        for (size_t k = 0; k < width; k++)
            readout->intercepts[o] -= weights[k] * centres->origin[k];
    }
    free(dual);
    qk_points_free(centres);
    centres->width = width;
    return QUARK_OK;
}

/* Centres the labels and divides them by the power of two that is returned, so that their squares
 * neither overflow nor vanish. */
static double normalise(double *labels, const double *weights, size_t count, qk_readout *readout)
{
    double largest = 0;
    for (size_t o = 0; o < readout->outputs; o++) {
        readout->intercepts[o] = qk_weighted_mean(labels + o * count, weights, count);
        for (size_t i = o * count; i < (o + 1) * count; i++) {
            labels[i] -= readout->intercepts[o];
            labels[i] *= weights ? sqrt(weights[i - o * count]) : 1;
            largest = fmax(largest, fabs(labels[i]));
        }
    }
    const double scale = largest > 0 ? ldexp(1, ilogb(largest)) : 1;
    for (size_t i = 0; i < readout->outputs * count; i++)
        labels[i] /= scale;
    return scale;
}

typedef struct {
    const qk_readout *readout;
    const qk_factor *begun;
    const double *weights;
} gram_source;

static void write_gram(double *out, size_t size, const void *source, const quark_context *context)
{
    const gram_source *from = source;
    const qk_readout *readout = from->readout;
    qk_points_gram(out, size, from->begun ? from->begun->size : 0, &readout->centres,
                   &(qk_kernel){readout->matern, readout->xi}, context);
    qk_symmetric_weigh(out, size, from->weights);
}

/* `examples` has normalised labels, and the recipe's bound is in their units. */
static quark_status solve(qk_readout *readout, qk_solution *solution, const qk_examples *examples,
                          const qk_readout_recipe *recipe, const quark_context *context,
                          quark_error *error)
{
    if (readout->centres.count < examples->count)
        return qk_nystrom_solve(readout, solution, examples, recipe, context, error);
    if (is_tiled(examples, recipe))
        return qk_tiled_solve(readout, solution, examples->labels, recipe->ridge, context, error);
    const gram_source source = {readout, recipe->begun, examples->weights};
    qk_system system = {.matrix = {examples->count, write_gram, &source, "training"},
                        .right = examples->labels,
                        .outputs = readout->outputs,
                        .begun = recipe->begun,
                        .ridge = recipe->ridge,
                        .max_norm = recipe->max_norm};
    for (size_t i = 0; i < examples->count * readout->outputs; i++)
        system.label_squares += examples->labels[i] * examples->labels[i];
    const quark_status status =
        qk_system_solve(readout->weights, solution, &system, context, error);
    for (size_t i = 0; examples->weights && i < examples->count * readout->outputs; i++)
        readout->weights[i] *= sqrt(examples->weights[i % examples->count]);
    return status;
}

/* Trains a readout that has its kernel and centres. */
static quark_status fit_weights(qk_readout *readout, const qk_examples *examples,
                                const qk_readout_recipe *recipe, const quark_context *context,
                                quark_error *error)
{
    const size_t values = examples->count * readout->outputs;
    const size_t weights = qk_readout_terms(readout) * readout->outputs;
    double *labels = qk_copy(examples->labels, values, sizeof *labels);
    if (!labels)
        return qk_no_memory(error);
    const double scale = normalise(labels, examples->weights, examples->count, readout);
    qk_examples normalised = *examples;
    normalised.labels = labels;
    const bool bounded = recipe->max_norm > 0;
    qk_readout_recipe scaled = *recipe;
    scaled.max_norm = bounded ? fmax(recipe->max_norm / scale, 1e-300) : 0;
    qk_solution solution;
    const quark_status status = solve(readout, &solution, &normalised, &scaled, context, error);
    free(labels);
    if (status != QUARK_OK)
        return status;

    for (size_t i = 0; i < weights; i++)
        readout->weights[i] *= scale;
    readout->ridge = solution.ridge;
    readout->norm = bounded ? fmin(solution.norm * scale, recipe->max_norm) : solution.norm * scale;
    readout->train_mse = solution.squared_error / (double)values * scale * scale;
    if (!isfinite(readout->norm) || !qk_all_finite(readout->weights, weights))
        return qk_fail(error, QUARK_ERROR_NUMERIC,
                       "the readout's weights overflow; rescale the target, or raise --ridge");
    if (!bounded && solution.ridge > recipe->ridge)
        qk_say(context, QUARK_LEVEL_WARNING,
               "the Gram matrix is singular to rounding with a ridge of %g, so %.2g was used",
               recipe->ridge, solution.ridge);
    return QUARK_OK;
}

quark_status qk_readout_train(qk_readout **out, const qk_examples *examples,
                              const qk_readout_recipe *recipe, const quark_context *context,
                              quark_error *error)
{
    *out = NULL;
    quark_status status = check_request(examples, recipe, error);
    if (status != QUARK_OK)
        return status;
    qk_readout *readout = qk_alloc(1, sizeof *readout);
    if (!readout)
        return qk_no_memory(error);
    const size_t outputs = qk_max(examples->outputs, 1);
    *readout = (qk_readout){.nu = recipe->nu > QK_GAUSSIAN_NU ? QK_GAUSSIAN_NU : recipe->nu,
                            .xi = recipe->linear ? 0 : recipe->xi,
                            .linear = recipe->linear,
                            .examples = examples->count,
                            .outputs = outputs,
                            .intercepts = qk_alloc(outputs, sizeof(double)),
                            .weights = qk_alloc(recipe->linear ? examples->width : examples->count,
                                                outputs * sizeof(double))};
    if (!readout->weights || !readout->intercepts)
        status = qk_no_memory(error);
    else if (recipe->linear)
        status = centre_linearly(&readout->centres, examples, error);
    else if ((status = qk_matern_create(&readout->matern, readout->nu, error)) == QUARK_OK)
        status = choose_centres(readout, examples, recipe, context, error);
    if (status == QUARK_OK)
        status = fit_weights(readout, examples, recipe, context, error);
    if (status == QUARK_OK && recipe->linear)
        status = unfold_linear(readout, error);
    if (status == QUARK_OK)
        *out = readout;
    else
        qk_readout_free(readout);
    return status;
}
