/* Makes allocations fail, one at a time, through the whole pipeline. Each call must then succeed
 * or report an error, and leave no half-written file. The sanitizers add leaks and stray reads. */
#include <errno.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "support.h"

/* Allocations fail by where they are called from, since one place may be called thousands of
 * times. A first pass lists the places; then each fails at its first use and at its second. */
enum { MOST_PLACES = 4096 };
static struct {
    bool watching, refused;
    const void *places[MOST_PLACES];
    size_t uses[MOST_PLACES], count;
    const void *victim;
    size_t spared;
} heap;

static bool refuses(const void *place)
{
    if (!heap.watching)
        return false;
    if (heap.victim) {
        const bool refused = place == heap.victim && heap.spared-- == 0;
        heap.refused |= refused;
        errno = refused ? ENOMEM : errno;
        return refused;
    }
    size_t i = 0;
    while (i < heap.count && heap.places[i] != place)
        i++;
    assert_true(i < MOST_PLACES);
    heap.places[i] = place;
    heap.uses[i]++;
    heap.count += i == heap.count;
    return false;
}

/* The linker's --wrap sends the library's calls here. */
#define WRAP(type, name, parameters, arguments)                                                    \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters;                                                                 \
    type __wrap_##name parameters                                                                  \
    {                                                                                              \
        return refuses(__builtin_return_address(0)) ? NULL : __real_##name arguments;              \
    }
/* NOLINTBEGIN(bugprone-macro-parentheses) */
WRAP(void *, malloc, (size_t size), (size))
WRAP(void *, calloc, (size_t count, size_t size), (count, size))
WRAP(void *, realloc, (void *old, size_t size), (old, size))
WRAP(void *, aligned_alloc, (size_t alignment, size_t size), (alignment, size))
WRAP(char *, strdup, (const char *text), (text))
WRAP(char *, strndup, (const char *text, size_t most), (text, most))
WRAP(void *, qk_alloc, (size_t count, size_t size), (count, size))
WRAP(void *, qk_copy, (const void *items, size_t count, size_t size), (items, count, size))
WRAP(void *, qk_grow, (void *items, size_t *capacity, size_t needed, size_t size),
     (items, capacity, needed, size))
/* NOLINTEND(bugprone-macro-parentheses) */

static quark_context context;
static quark_error error;
static const char *data_path, *model_path, *run_path, *output_path;
static quark_series *series;
static quark_model *model;

static quark_status drop_table(quark_table **table, quark_status status)
{
    assert_true(status ? !*table : *table != NULL);
    if (!status)
        status = quark_table_save(*table, QUARK_FORMAT_CSV, output_path, &error);
    quark_table_free(*table);
    return status;
}

static quark_status drop_summary(quark_summary **summary, quark_status status, bool has_page)
{
    assert_true(status ? !*summary : *summary != NULL);
    char *figures = NULL;
    if (!status && has_page)
        status = quark_report_save(*summary, output_path, &error);
    if (!status && has_page)
        status = quark_figures_text(&figures, *summary, &error);
    quark_text_free(figures);
    quark_summary_free(*summary);
    return status;
}

static quark_status reading(void)
{
    quark_series *read = NULL;
    quark_summary *summary = NULL;
    quark_status status = quark_series_read(&read, data_path, NULL, &context, &error);
    if (!status)
        status = drop_summary(&summary, quark_series_describe(&summary, read, &error), false);
    quark_series_free(read);
    return status;
}

static quark_status fit_into(quark_model **fitted, bool tuned)
{
    quark_fit_options options;
    quark_fit_options_init(&options, sizeof options);
    options.target = "x";
    options.window = 2;
    options.qubits = 2;
    options.reservoirs = 1;
    options.shots = 40;
    options.gain = 0.5;
    options.spread = 0.5;
    options.nu = 1.5;
    options.paper = !tuned;
    quark_summary *summary = NULL;
    return drop_summary(&summary, quark_fit(fitted, &summary, series, &options, &context, &error),
                        true);
}

static quark_status fitting(void)
{
    quark_model *fitted = NULL;
    quark_status status = fit_into(&fitted, true);
    if (!status)
        status = quark_model_save(fitted, output_path, &error);
    quark_model_free(fitted);
    return status;
}

static quark_status using_a_model(void)
{
    quark_model *loaded = NULL;
    quark_table *table = NULL;
    quark_summary *summary = NULL;
    char *qasm = NULL;
    quark_forecast_options ahead;
    quark_forecast_options_init(&ahead, sizeof ahead);
    ahead.steps = 2;
    quark_status status = quark_model_load(&loaded, model_path, &error);
    if (!status)
        status = drop_table(&table, quark_features(&table, loaded, series, NULL, &context, &error));
    if (!status)
        status = drop_table(&table, quark_predict(&table, loaded, series, NULL, &context, &error));
    if (!status)
        status =
            drop_table(&table, quark_forecast(&table, loaded, series, &ahead, &context, &error));
    if (!status)
        status = drop_summary(&summary,
                              quark_bound(&summary, loaded, series, NULL, &context, &error), false);
    if (!status)
        status = quark_qasm(&qasm, loaded, series, NULL, &context, &error);
    quark_text_free(qasm);
    quark_model_free(loaded);
    return status;
}

static quark_status running(void)
{
    quark_run_options options;
    quark_run_options_init(&options, sizeof options);
    options.backend = "sim";
    options.device = FIXTURE_DIR "/toy.device.json";
    options.last = 2;
    options.tiles = 2;
    options.calibrate = true;
    quark_run *run = NULL;
    unlink(run_path);
    quark_status status =
        quark_run_create(&run, run_path, model, series, &options, NULL, &context, &error);

    if (!status)
        status = quark_run_drive(run, NULL, &context, &error);
    quark_run_free(run);
    /* A file that a failure leaves is whole, and can be finished. */
    heap.watching = false;
    if (status && access(run_path, F_OK) == 0) {
        assert_int_equal(quark_run_open(&run, run_path, NULL), QUARK_OK);
        assert_int_equal(quark_run_drive(run, NULL, &context, NULL), QUARK_OK);
        quark_run_free(run);
    }
    return status;
}

static quark_status comparing(void)
{
    quark_reading_options options;
    quark_reading_options_init(&options, sizeof options);
    options.mitigation = QUARK_MITIGATE_ALL;
    quark_run *run = NULL;
    quark_table *table = NULL;
    quark_summary *summary = NULL;
    quark_status status = quark_run_open(&run, run_path, &error);
    if (!status)
        status =
            drop_table(&table, quark_run_predict(&table, model, run, &options, &context, &error));
    if (!status)
        status = drop_summary(&summary,
                              quark_compare(&summary, run, NULL, &options, &context, &error), true);
    quark_run_free(run);
    return status;
}

static quark_status exporting_and_importing(void)
{
    quark_run_options options;
    quark_run_options_init(&options, sizeof options);
    options.backend = "external";
    options.device = "{\"links\": [[1, 2], [2, 3]]}";
    options.last = options.circuits = 1;
    quark_run *run = NULL;
    quark_summary *circuits = NULL, *summary = NULL;
    unlink(run_path);
    quark_status status =
        quark_run_create(&run, run_path, model, series, &options, NULL, &context, &error);
    if (!status)
        status = quark_run_export(&circuits, run, NULL, NULL, &context, &error);
    for (size_t csv = 0; csv < 2 && !status; csv++) {
        char text[100];
        snprintf(text, sizeof text, csv ? "name,bits\n%s_000001,10\n" : "{\"%s_000001\": [[0, 1]]}",
                 quark_summary_string(circuits, "run"));
        status = drop_summary(
            &summary,
            quark_run_import_text(&summary, run, text, strlen(text), NULL, &context, &error),
            false);
        if (!status)
            status =
                drop_summary(&summary, quark_run_undo_import(&summary, run, "last", &error), false);
    }
    quark_summary_free(circuits);
    quark_run_free(run);
    return status;
}

static quark_status watch(quark_status (*task)(void))
{
    heap.watching = true;
    heap.refused = false;
    error.message[0] = '\0';
    const quark_status status = task();
    heap.watching = false;
    glob_t left;
    assert_int_equal(glob(scratch_path("*.tmp"), 0, NULL, &left), GLOB_NOMATCH);
    globfree(&left);
    return status;
}

static void starve(quark_status (*task)(void))
{
    memset(&heap, 0, sizeof heap);
    assert_ok(watch(task));
    size_t failures = 0;
    for (size_t place = 0; place < heap.count; place++)
        for (size_t use = 0; use < 2 && use < heap.uses[place]; use++) {
            heap.victim = heap.places[place];
            heap.spared = use;
            const quark_status status = watch(task);
            assert_true(heap.refused);
            failures += status != QUARK_OK;
            if (status)
                assert_contains(error.message, "memory");
        }
    assert_true(failures >= heap.count / 2);
    assert_ok(task());
}

static void each_allocation_may_fail(void **state)
{
    (void)state;
    quark_context_init(&context, sizeof context);
    context.threads = 1;
    data_path = scratch_path("data.csv");
    model_path = scratch_path("model.json");
    run_path = scratch_path("sim.run");
    output_path = scratch_path("output");
    quark_generate_options options;
    quark_generate_options_init(&options, sizeof options);
    options.rows = 40;
    quark_table *table = NULL;
    assert_ok(quark_generate(&table, "mackey-glass", &options, &error));
    assert_ok(quark_table_save(table, QUARK_FORMAT_CSV, data_path, &error));
    quark_table_free(table);
    assert_ok(quark_series_read(&series, data_path, NULL, &context, &error));
    assert_ok(fit_into(&model, false));
    assert_ok(quark_model_save(model, model_path, &error));

    starve(reading);
    starve(fitting);
    starve(using_a_model);
    starve(running);
    starve(comparing);
    starve(exporting_and_importing);
    quark_model_free(model);
    quark_series_free(series);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(each_allocation_may_fail)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
