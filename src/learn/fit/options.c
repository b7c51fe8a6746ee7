#include "learn/fit/options.h"

#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/options.h"
#include "learn/fit/budget.h"
#include "learn/linear/linear_term.h"
#include "learn/model/simulate.h"

enum { QUBITS = 5, RESERVOIRS = 3, LOCALITY = 2, WINDOW = 25, LONGEST_WINDOW = 169 };
enum { PAPER_SHOTS = 1000, PAPER_STRIDE = 100, FEWEST_PAPER_WINDOWS = 100 };

static const quark_fit_options defaults = {.size = sizeof defaults,
                                           .horizon = 1,
                                           .test = 0.2,
                                           .gain = NAN,
                                           .spread = NAN,
                                           .nu = NAN,
                                           .xi = NAN,
                                           .ridge = NAN,
                                           .max_norm = NAN,
                                           .floor = NAN,
                                           .ceiling = NAN,
                                           .shots = SIZE_MAX};

void quark_fit_options_init(quark_fit_options *options, size_t size)
{
    qk_options_init(options, size, &defaults, sizeof defaults);
}

static quark_status check_numbers(const quark_fit_options *options, quark_error *error)
{
    const struct {
        const char *flag;
        double value, most;
        bool may_be_zero;
    } numbers[] = {
        {"gain", options->gain, 1e12, true},    {"spread", options->spread, 1e6, true},
        {"nu", options->nu, INFINITY, false},   {"xi", options->xi, 1e100, false},
        {"ridge", options->ridge, 1e100, true}, {"max-norm", options->max_norm, 1e300, false}};
    for (size_t i = 0; i < QK_COUNT(numbers); i++) {
        const double value = numbers[i].value;
        if (value < 0 || (value == 0 && !numbers[i].may_be_zero))
            return qk_bad_input(error, "--%s is %g; give a number %s 0", numbers[i].flag, value,
                                numbers[i].may_be_zero ? "from" : "above");
        if (value > numbers[i].most)
            return qk_over_limit(error, "--%s is %g; give at most %g", numbers[i].flag, value,
                                 numbers[i].most);
    }
    if (!(options->test >= 0) || (options->test >= 1 && options->test != floor(options->test)))
        return qk_bad_input(error,
                            "--test is %g; give a whole number of windows, or a fraction below 1",
                            options->test);
    if (!isnan(options->ridge) && !isnan(options->max_norm))
        return qk_bad_input(error, "--max-norm decides the ridge; give it or --ridge, not both");
    if (options->lambda_count && !options->lambdas)
        return qk_bad_input(error, "lambda_count is %zu, but lambdas is NULL",
                            options->lambda_count);
    return QUARK_OK;
}

static void take_paper_settings(quark_fit_options *options)
{
    options->window = options->window ? options->window : WINDOW;
    options->topology = options->topology ? options->topology : "ring";
    options->gain = isnan(options->gain) ? 1 : options->gain;
    options->spread = isnan(options->spread) ? QK_PI : options->spread;
    options->shots =
        options->shots == SIZE_MAX && !options->window_shots ? PAPER_SHOTS : options->shots;
    if (options->shots && !options->measure)
        options->measure = QUARK_MEASURE_SHADOWS;
}

quark_status qk_fit_options_read(quark_fit_options *out, const quark_fit_options *given,
                                 quark_error *error)
{
    *out = defaults;
    quark_status status = qk_options_read(out, sizeof *out, given, error);
    if (status == QUARK_OK)
        status = qk_fit_check_design(out, error);
    if (status != QUARK_OK)
        return status;
    if (out->paper)
        take_paper_settings(out);
    if (qk_wants_linear(out) && !out->denoising)
        out->denoising = "none";
    out->topology = out->topology ? out->topology : "line";
    out->shots = out->shots == SIZE_MAX ? 0 : out->shots;
    out->measure = out->measure ? out->measure : QUARK_MEASURE_PLANNED;
    if (!out->reservoirs && out->lambda_count > 1)
        out->reservoirs = out->lambda_count;
    return check_numbers(out, error);
}

quark_status qk_fit_split(size_t *train, size_t count, double test, quark_error *error)
{
    const double held_out = test >= 1 ? test : test > 0 ? fmax(round(test * (double)count), 1) : 0;
    if (held_out + QK_FEWEST_TRAINING > (double)count)
        return qk_bad_input(error,
                            "too few windows: %zu with a label, less %.15g held out, do not leave "
                            "the %d that training needs; give more rows (or a run of more "
                            "windows), or a smaller --test, "
                            "--window or --stride",
                            count, held_out, QK_FEWEST_TRAINING);
    *train = count - (size_t)held_out;
    return QUARK_OK;
}

size_t qk_fit_gap(const qk_windows *windows, size_t train, size_t horizon)
{
    size_t gap = 0;
    while (train < windows->count && train - gap > QK_FEWEST_TRAINING &&
           windows->ends[train - gap - 1] + horizon > windows->ends[train])
        gap++;
    return gap;
}

/* How many rows a regression on the target's own past wants, if it may have `longest`. It sees the
 * first `train` windows, lengthened, except those that would then begin before the first one. */
static quark_status rows_wanted(size_t *rows, const qk_windows *windows, size_t train,
                                size_t longest, const qk_columns *columns, uint64_t seed,
                                const quark_context *context, quark_error *error)
{
    size_t first = 0;
    while (first < train && windows->ends[first] + windows->window < windows->ends[0] + longest)
        first++;
    if (train - first < QK_FEWEST_TRAINING)
        return QUARK_OK;
    qk_windows longer = qk_windows_slice(windows, first, train - first);
    longer.window = longest;
    const qk_cross_validation cv =
        qk_cross_validation_make(&longer, longer.count, columns, seed, context);
    qk_linear_term_fit fit;
    const quark_status status = qk_linear_term_regress(&fit, &cv, true, error);
    *rows = qk_max(*rows, fit.rows);
    qk_linear_term_fit_free(&fit);
    return status;
}

/* A window grows to hold a long season. Data that will not do is refused later, in its turn. */
static quark_status lengthen(qk_cut *cut, const quark_series *series, const qk_columns *unscaled,
                             const quark_fit_options *options, const quark_context *context,
                             quark_error *error)
{
    const quark_context quiet = qk_context_silent(context);
    qk_columns columns = {0};
    qk_windows windows = {0};
    size_t train = 0;
    quark_status status = qk_columns_copy(&columns, unscaled, error);
    if (status == QUARK_OK)
        status = qk_windows_cut(&windows, series, &columns, cut, &quiet, error);
    if (status == QUARK_OK)
        status = qk_fit_split(&train, windows.count, options->test, error);
    const size_t longest = qk_min(train / 6, LONGEST_WINDOW);
    if (status == QUARK_OK && longest > cut->window) {
        /* With another window the split can fall one stride earlier. */
        train -= 1 + qk_fit_gap(&windows, train, columns.horizon);
        qk_windows_fit_scaling(&windows, &columns, train);
        status = rows_wanted(&cut->window, &windows, train, longest, &columns, options->seed,
                             context, error);
    }
    qk_windows_free(&windows);
    qk_columns_free(&columns);
    return status == QUARK_ERROR_INPUT ? QUARK_OK : status;
}

/* The paper's stride presumes a series of its length. */
static size_t stride_for(size_t rows, const quark_fit_options *options)
{
    if (options->stride)
        return options->stride;
    const bool long_enough =
        (double)rows / PAPER_STRIDE >= fmax(FEWEST_PAPER_WINDOWS, 2 * options->test);
    return options->paper && long_enough ? PAPER_STRIDE : 1;
}

qk_column_request qk_fit_request_columns(const quark_series *series,
                                         const quark_fit_options *options)
{
    const size_t rows = qk_series_rows(series);
    const double held_out =
        options->test * (double)(options->test < 1 ? rows : stride_for(rows, options));
    return (qk_column_request){options->target, options->inputs, options->horizon,
                               (size_t)fmin(ceil(held_out), (double)rows)};
}

quark_status qk_fit_choose_cut(qk_cut *out, const quark_series *series, const qk_columns *columns,
                               const quark_fit_options *options, const quark_context *context,
                               quark_error *error)
{
    const size_t rows = qk_series_rows(series);
    *out = (qk_cut){options->window, stride_for(rows, options), options->last, .labelled = true};
    if (options->paper && !options->stride && out->stride != PAPER_STRIDE)
        qk_say(
            context, QUARK_LEVEL_INFO,
            "The paper's stride of %d would leave too few windows, so it is 1; --stride sets it.",
            PAPER_STRIDE);
    if (out->window)
        return QUARK_OK;
    out->window = qk_max(qk_min(rows / 5, WINDOW), qk_fit_least_window(options));
    if (columns->target_input == SIZE_MAX)
        return QUARK_OK;
    return lengthen(out, series, columns, options, context, error);
}

static double column_product(const qk_bank *bank, size_t first, size_t second)
{
    double sum = 0;
    for (size_t at = 0; at < bank->qubits * bank->inputs; at += bank->inputs)
        sum += bank->projection[at + first] * bank->projection[at + second];
    return sum;
}

/* A Gaussian projection often all but loses one direction of the inputs, which noise then buries.
 * Where the qubits suffice, Gram-Schmidt gives it orthonormal columns, of the same expected size.
 */
static void straighten_projection(qk_bank *bank)
{
    const size_t inputs = bank->inputs, size = bank->qubits * inputs;
    if (inputs < 2 || inputs > bank->qubits)
        return;
    for (size_t column = 0; column < inputs; column++) {
        for (size_t earlier = 0; earlier < column; earlier++) {
            const double overlap = column_product(bank, column, earlier);
            for (size_t at = 0; at < size; at += inputs)
                bank->projection[at + column] -= overlap * bank->projection[at + earlier];
        }
        const double length = sqrt(column_product(bank, column, column));
        for (size_t at = 0; at < size; at += inputs)
            bank->projection[at + column] /= length;
    }
}

quark_status qk_fit_draw(qk_bank *out, const quark_fit_options *options, size_t window,
                         size_t inputs, quark_error *error)
{
    const size_t given = options->lambda_count;
    const size_t reservoirs = options->reservoirs ? options->reservoirs : RESERVOIRS;
    if (given > 1 && given != reservoirs)
        return qk_bad_input(error,
                            "--lambda lists %zu values for %zu reservoirs; give one for all, or "
                            "one for each",
                            given, reservoirs);
    double lambdas[QK_MAX_RESERVOIRS];
    for (size_t r = 0; given && r < qk_min(reservoirs, QK_MAX_RESERVOIRS); r++)
        lambdas[r] = options->lambdas[given > 1 ? r : 0];
    size_t qubits = options->qubits;
    quark_status status = qubits ? QUARK_OK : qk_topology_qubits(&qubits, options->topology, error);
    if (status != QUARK_OK)
        return status;
    qubits = qubits ? qubits : QUBITS;
    const qk_bank_recipe recipe = {.window = window,
                                   .qubits = qubits,
                                   .inputs = inputs,
                                   .locality = options->locality ? options->locality
                                                                 : qk_min(LOCALITY, qubits),
                                   .count = reservoirs,
                                   .observables = options->observables,
                                   .topology = options->topology,
                                   .lambdas = given ? lambdas : NULL,
                                   .gain = 1,
                                   .spread = 1,
                                   .seed = options->seed};
    status = qk_bank_draw(out, &recipe, error);
    if (status == QUARK_OK && !options->paper)
        straighten_projection(out);
    return status;
}
