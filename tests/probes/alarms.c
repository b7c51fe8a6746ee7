/* Prints compare's p-value for each of many seeded runs on the simulator.
 *
 * usage: alarms MODEL DATA DIRECTORY [NAME=VALUE...]
 * Names: runs, first (seed), last, shots, circuits, shadows, dilation, mitigate, pairs (1: compare
 * each run with another), and device (a path). */
#include <quark/quark.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    char **settings;
    const char *directory;
    quark_model *model;
    quark_series *series;
    quark_error error;
} trial;

static const char *text(const trial *t, const char *name)
{
    for (char **setting = t->settings; *setting; setting++)
        if (strncmp(*setting, name, strlen(name)) == 0 && (*setting)[strlen(name)] == '=')
            return *setting + strlen(name) + 1;
    return NULL;
}

static size_t number(const trial *t, const char *name)
{
    return text(t, name) ? strtoul(text(t, name), NULL, 10) : 0;
}

static quark_status simulate(quark_run **out, trial *t, const char *name, uint64_t seed)
{
    quark_run_options options;
    quark_run_options_init(&options, sizeof options);
    options.backend = "sim";
    options.device = text(t, "device");
    options.last = number(t, "last");
    options.shots = number(t, "shots");
    options.circuits = number(t, "circuits");
    options.measure = number(t, "shadows") ? QUARK_MEASURE_SHADOWS : QUARK_MEASURE_PLANNED;
    options.reset = number(t, "dilation") ? QUARK_RESET_DILATION : QUARK_RESET_TRAJECTORY;
    options.seed = seed;
    char path[4096];
    snprintf(path, sizeof path, "%s/%s", t->directory, name);
    remove(path);
    const quark_status status =
        quark_run_create(out, path, t->model, t->series, &options, NULL, NULL, &t->error);
    return status ? status : quark_run_drive(*out, NULL, NULL, &t->error);
}

static quark_status compare_once(trial *t, uint64_t seed)
{
    quark_reading_options reading;
    quark_reading_options_init(&reading, sizeof reading);
    reading.mitigation = (quark_mitigation)number(t, "mitigate");
    quark_run *run = NULL, *other = NULL;
    quark_summary *summary = NULL;
    quark_status status = simulate(&run, t, "first.run", seed);
    if (!status && number(t, "pairs"))
        status = simulate(&other, t, "second.run", ~seed);
    if (!status)
        status = quark_compare(&summary, run, other, &reading, NULL, &t->error);
    if (!status)
        printf("%.6g\n", quark_summary_number(summary, "p_value"));
    quark_summary_free(summary);
    quark_run_free(run);
    quark_run_free(other);
    return status;
}

int main(int count, char **arguments)
{
    if (count < 4)
        return 2;
    trial t = {.settings = arguments + 4, .directory = arguments[3]};
    quark_status status = quark_model_load(&t.model, arguments[1], &t.error);
    if (!status)
        status = quark_series_read(&t.series, arguments[2], NULL, NULL, &t.error);
    for (size_t i = 0; i < number(&t, "runs") && !status; i++)
        status = compare_once(&t, number(&t, "first") + i);
    if (status)
        fprintf(stderr, "%s\n", t.error.message);
    quark_series_free(t.series);
    quark_model_free(t.model);
    return status != QUARK_OK;
}
