#include "learn/capacity/capacity.h"

#include <math.h>
#include <quark/capacity.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/options.h"
#include "base/plural.h"
#include "base/random.h"
#include "base/sort.h"
#include "base/summary.h"
#include "learn/capacity/search.h"
#include "learn/model/describe.h"
#include "learn/readout/parallel.h"

enum { USUAL_ROWS = 10000, MOST_ROWS = 10000000, SPARE_ROWS = 50, MOST_SHOWN = 12 };
enum { COUPLED, UNCOUPLED, BOTH };

static const quark_capacity_options defaults = {.size = sizeof defaults};

void quark_capacity_options_init(quark_capacity_options *options, size_t size)
{
    qk_options_init(options, size, &defaults, sizeof defaults);
}

typedef struct {
    qk_bank uncoupled;
    const qk_bank *bank;
    const qk_simulation *simulation;
    const quark_context *context;
    bool measured;        /* so that only one kind of input is at hand */
    quark_source made_by; /* if so */
    size_t rows;
    char sources[BOTH][QK_SOURCE_SIZE];
    qk_capacities found[BOTH];
} study;

/* With fewer, a readout fits noise almost as well as a target. */
static size_t fewest_rows(const qk_bank *bank)
{
    return 2 * qk_bank_features(bank) + SPARE_ROWS;
}

static quark_status open_study(study **out, const qk_bank *bank, const qk_simulation *simulation,
                               const quark_context *context, quark_error *error)
{
    study *s = *out = qk_alloc(1, sizeof *s);
    if (!s)
        return qk_no_memory(error);
    s->bank = bank;
    s->simulation = simulation;
    s->context = context;
    for (size_t i = 0; i < BOTH; i++) {
        s->found[i].memory = s->found[i].parity = s->found[i].total = NAN;
        qk_simulation_name(s->sources[i], simulation, bank);
    }
    const quark_status status = qk_bank_copy(&s->uncoupled, bank, error);
    return status == QUARK_OK ? qk_bank_uncouple(&s->uncoupled, error) : status;
}

/* `features` is NULL if they are to be simulated. */
static quark_status examine(study *s, size_t which, const qk_windows *windows, bool binary,
                            const double *features, quark_error *error)
{
    const qk_bank *bank = which == COUPLED ? s->bank : &s->uncoupled;
    const size_t width = qk_bank_features(bank);
    qk_capacities *out = &s->found[which];
    qk_readable readable = {0};
    s->rows = windows->count;
    quark_status status =
        qk_algebra_check(28.0 * (double)windows->count * (double)width, "finding capacities",
                         "give fewer --rows, or a model with fewer features", error);
    double *simulated =
        features || status != QUARK_OK ? NULL : qk_alloc(windows->count, width * sizeof *simulated);
    if (status == QUARK_OK && !features)
        status = simulated ? qk_simulation_read(simulated, s->simulation, bank, windows, s->context,
                                                error)
                           : qk_no_memory(error);
    if (status == QUARK_OK)
        status =
            qk_readable_open(&readable, features ? features : simulated, width, windows, error);
    free(simulated);
    if (status == QUARK_OK)
        status = (binary ? qk_find_parity : qk_find_total)(out, &readable, s->context, error);
    if (status == QUARK_OK && binary && s->measured)
        status = qk_find_memory(out, &readable, s->context, error);
    qk_readable_free(&readable);
    return status;
}

static void write_capacities(qk_json *json, const study *s, size_t which)
{
    const qk_capacities *found = &s->found[which];
    qk_json_string(json, "source", s->sources[which]);
    qk_json_size(json, "features", qk_bank_features(s->bank));
    qk_json_size(json, "independent_features", found->rank);
    qk_json_number(json, "memory", found->memory);
    qk_json_number(json, "parity", found->parity);
    qk_json_number(json, "total", found->total);
    qk_json_numbers(json, "by_delay", found->by_delay, found->delays);
    qk_json_numbers(json, "by_degree", found->by_degree, found->degrees);
}

static void put_row(qk_buffer *text, const char *label, double coupled, double uncoupled)
{
    if (!isnan(coupled))
        qk_buffer_printf(text, "%-22s%10.2f%11.2f\n", label, coupled, uncoupled);
}

/* The last row that is shown sums all that follow it. */
static void put_rows(qk_buffer *text, const char *what, size_t first,
                     const double *const lists[BOTH], size_t count)
{
    while (count > 1 && lists[COUPLED][count - 1] + lists[UNCOUPLED][count - 1] < 0.005)
        count--;
    for (size_t i = 0; i < qk_min(count, MOST_SHOWN); i++) {
        const size_t end = i + 1 == MOST_SHOWN ? count : i + 1;
        double sums[BOTH] = {0};
        for (size_t k = i; k < end; k++) {
            sums[COUPLED] += lists[COUPLED][k];
            sums[UNCOUPLED] += lists[UNCOUPLED][k];
        }
        char label[48];
        qk_format(label, sizeof label, "  %s %zu%s", what, first + i,
                  end > i + 1 ? " and more" : "");
        put_row(text, label, sums[COUPLED], sums[UNCOUPLED]);
    }
}

static void put_study(qk_buffer *text, const study *s)
{
    const qk_capacities *own = &s->found[COUPLED], *other = &s->found[UNCOUPLED];
    const size_t width = qk_bank_features(s->bank);
    qk_buffer words = {0};
    qk_phrase_features(&words, s->bank);
    qk_buffer_printf(&words, "; %s of them independent", qk_grouped(own->rank).text);
    qk_put_entry(text, "Features", &words);
    qk_buffer_printf(&words, "%s, on %s windows of random input", s->sources[COUPLED],
                     qk_grouped(s->rows).text);
    if (s->bank->inputs > 1)
        qk_buffer_printf(&words, ", summed over %zu inputs", s->bank->inputs);
    if (s->measured)
        qk_buffer_printf(&words, "; uncoupled is from %s", s->sources[UNCOUPLED]);
    qk_put_entry(text, "Source", &words);
    qk_buffer_printf(text, "\n%-22s%10s%11s\n", "Capacity", "reservoir", "uncoupled");
    put_row(text, "Memory", own->memory, other->memory);
    put_rows(text, "delay", 0, (const double *[]){own->by_delay, other->by_delay}, own->delays);
    put_row(text, "Parity", own->parity, other->parity);
    put_row(text, "Total", own->total, other->total);
    put_rows(text, "degree", 1, (const double *[]){own->by_degree, other->by_degree},
             qk_max(own->degrees, other->degrees));
    qk_buffer_puts(text, "\n");
    qk_buffer_printf(&words,
                     "A classical delay line of %zu tap%s has a memory and a total of %zu, and no "
                     "parity. Targets too faint to tell from chance are left out, so these are "
                     "lower bounds. The window of %zu row%s limits the delays.",
                     width, qk_plural(width), width, s->bank->window, qk_plural(s->bank->window));
    if (s->measured)
        qk_buffer_printf(&words, " For the %s, run the series of `quark generate %s`.",
                         isnan(own->total) ? "total" : "parity",
                         isnan(own->total) ? "uniform" : "parity");
    qk_put_entry(text, "", &words);
    qk_buffer_free(&words);
}

/* Frees the study. */
static quark_status conclude(quark_summary **out, study *s, quark_status status, quark_error *error)
{
    quark_summary *summary = status == QUARK_OK ? qk_summary_begin("capacity") : NULL;
    if (summary) {
        put_study(&summary->text, s);
        qk_json_size(&summary->json, "rows", s->rows);
        qk_write_maker(&summary->json, s->measured ? s->made_by : QUARK_SOURCE_SIMULATOR);
        qk_attach_step(summary, s->bank);
        write_capacities(&summary->json, s, COUPLED);
        qk_json_object(&summary->json, "uncoupled");
        write_capacities(&summary->json, s, UNCOUPLED);
        qk_json_object_end(&summary->json);
    }
    if (s)
        qk_bank_free(&s->uncoupled);
    free(s);
    return status == QUARK_OK ? qk_summary_finish(out, summary, error) : status;
}

/* The inputs span the range that the training rows were scaled to. */
static quark_status drive(study *s, size_t count, bool binary, uint64_t seed, quark_error *error)
{
    qk_windows windows = {.rows = count + s->bank->window - 1,
                          .inputs = s->bank->inputs,
                          .window = s->bank->window,
                          .count = count,
                          .ends = qk_alloc(count, sizeof(size_t))};
    windows.values = qk_alloc(windows.rows, windows.inputs * sizeof(double));
    quark_status status = windows.values && windows.ends ? QUARK_OK : qk_no_memory(error);
    qk_rng rng = qk_rng_stream(seed, "capacity", binary);
    for (size_t at = 0; status == QUARK_OK && at < windows.rows * windows.inputs; at++) {
        const double u = 2 * qk_rng_uniform(&rng) - 1;
        windows.values[at] = binary ? copysign(1, u) : u;
    }
    for (size_t i = 0; status == QUARK_OK && i < count; i++)
        windows.ends[i] = windows.window - 1 + i;
    for (size_t which = 0; which < BOTH && status == QUARK_OK; which++)
        status = examine(s, which, &windows, binary, NULL, error);
    qk_windows_free(&windows);
    return status;
}

quark_status quark_capacity(quark_summary **out, const quark_model *model,
                            const quark_capacity_options *options, const quark_context *context,
                            quark_error *error)
{
    if (!qk_begin_call(out, context, error, model))
        return QUARK_ERROR_INPUT;
    quark_capacity_options given = defaults;
    quark_status status = qk_options_read(&given, sizeof given, options, error);
    const size_t fewest = fewest_rows(&model->bank);
    const size_t rows = given.rows ? given.rows : qk_max(USUAL_ROWS, 2 * fewest);
    if (status == QUARK_OK && (rows < fewest || rows > MOST_ROWS))
        return qk_over_limit(error, "--rows is %zu; for %zu features, give from %zu to %d", rows,
                             qk_bank_features(&model->bank), fewest, MOST_ROWS);
    const quark_feature_options measuring = {
        .window_shots = given.window_shots, .device = given.device, .seed = given.seed};
    qk_simulation simulation = {0};
    study *s = NULL;
    qk_model_warn_of_unread(model, context);
    if (status == QUARK_OK)
        status = qk_simulation_open(&simulation, model, &measuring, context, error);
    if (status == QUARK_OK)
        status = open_study(&s, &model->bank, &simulation, context, error);
    for (size_t binary = 0; binary < 2 && status == QUARK_OK; binary++)
        status = drive(s, rows, binary, given.seed, error);
    status = conclude(out, s, status, error);
    qk_device_free(simulation.device);
    return status;
}

/* Maps one input of the windows' rows onto [-1, 1], in `out`. Its values in the windows' last rows
 * must all be the two ends, or else pass Kolmogorov's test of uniformity at 1 in 10,000. */
static bool spread_input(qk_windows *out, bool *binary, const qk_windows *windows, size_t input,
                         double *sorted)
{
    const size_t count = windows->count, inputs = windows->inputs;
    for (size_t i = 0; i < count; i++)
        sorted[i] = windows->values[windows->ends[i] * inputs + input];
    qk_sort_numbers(sorted, count);
    const double least = sorted[0], range = sorted[count - 1] - least;
    double furthest = 0;
    size_t low = 0, high = 0;
    for (size_t i = 0; i < count; i++) {
        furthest =
            fmax(furthest, fabs((sorted[i] - least) / range - ((double)i + 0.5) / (double)count));
        low += sorted[i] == least;
        high += sorted[i] == sorted[count - 1];
    }
    for (size_t row = 0; row < windows->rows; row++)
        out->values[row * inputs + input] =
            2 * (windows->values[row * inputs + input] - least) / range - 1;
    *binary = low + high == count;
    return range > 0 && (*binary ? fabs((double)low / (double)count - 0.5) : furthest) <
                            2.3 / sqrt((double)count);
}

/* No value of the last row may go with another of the last few rows, alone or as a product. */
static bool look_independent(const qk_windows *windows)
{
    const size_t inputs = windows->inputs, size = windows->window * inputs;
    const size_t reach = qk_min(size, qk_min(3 * inputs, 24));
    for (size_t a = 1; a <= qk_min(inputs, reach); a++)
        for (size_t b = a + 1; b <= reach; b++)
            for (size_t c = b; c <= reach; c++) {
                double sum = 0, squares = 0;
                for (size_t i = 0; i < windows->count; i++) {
                    const double *end = qk_window_rows(windows, i) + size;
                    const double product = *(end - a) * *(end - b) * (c > b ? *(end - c) : 1);
                    sum += product;
                    squares += product * product;
                }
                if (sum * sum > 30 * squares)
                    return false;
            }
    return true;
}

quark_status qk_capacity_of_measured(quark_summary **out, const qk_measured_drive *drive,
                                     const quark_context *context, quark_error *error)
{
    const qk_windows *given = drive->windows;
    if (given->count < fewest_rows(drive->bank))
        return qk_bad_input(error,
                            "the run has %zu finished windows, and the capacities of %zu features "
                            "need %zu, of `quark generate uniform` or `parity`; run more such "
                            "windows, or a model with fewer features",
                            given->count, qk_bank_features(drive->bank), fewest_rows(drive->bank));
    qk_windows windows = *given;
    windows.values = qk_alloc(given->rows, given->inputs * sizeof(double));
    double *sorted = qk_alloc(given->count, sizeof *sorted);
    double *uncoupled = qk_alloc(given->count, qk_bank_features(drive->bank) * sizeof *uncoupled);
    study *s = NULL;
    quark_status status = windows.values && sorted && uncoupled
                              ? open_study(&s, drive->bank, &drive->simulation, context, error)
                              : qk_no_memory(error);
    bool sound = true, binary = false;
    for (size_t input = 0; status == QUARK_OK && sound && input < given->inputs; input++) {
        const bool before = binary;
        sound =
            spread_input(&windows, &binary, given, input, sorted) && (!input || binary == before);
    }
    if (status == QUARK_OK && !(sound && look_independent(&windows)))
        status = qk_bad_input(
            error,
            "capacities need inputs that are independent, and uniform or of two values, and this "
            "run's are not; "
            "run the model on the column u of `quark generate uniform` or `quark generate parity`");
    if (status == QUARK_OK) {
        s->measured = true;
        s->made_by = drive->made_by;
        qk_format(s->sources[COUPLED], QK_SOURCE_SIZE, "%s", drive->source);
        status = examine(s, COUPLED, &windows, binary, drive->features, error);
    }
    if (status == QUARK_OK)
        status = qk_simulation_read(uncoupled, s->simulation, &s->uncoupled, given, context, error);
    if (status == QUARK_OK)
        status = examine(s, UNCOUPLED, &windows, binary, uncoupled, error);
    free(windows.values);
    free(sorted);
    free(uncoupled);
    return conclude(out, s, status, error);
}
