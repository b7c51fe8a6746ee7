/* A comparison as JSON, with the tables that a report draws. */
#include "base/memory.h"
#include "base/number.h"
#include "base/table.h"
#include "learn/model/model.h"
#include "run/compare/comparison.h"
#include "run/compare/explanation.h"
#include "run/store/origin.h"

enum { MOST_POINTS = 3000 };

static void write_figures(qk_json *json, const qk_figures *figures)
{
    qk_json_number(json, "rmse", qk_figures_rmse(figures));
    qk_json_number(json, "expected_rmse", qk_figures_expected(figures));
    qk_json_number(json, "excess_rmse", qk_figures_excess(figures));
    qk_json_number(json, "bias", qk_figures_bias(figures));
    qk_json_number(json, "shrinkage", qk_figures_shrinkage(figures));
    qk_json_number(json, "shrinkage_error", qk_figures_shrinkage_error(figures));
}

static void write_significance(qk_json *json, const qk_figures *figures)
{
    qk_json_number(json, "p_value", figures->p_value);
    qk_json_bool(json, "significant", figures->significant);
    qk_json_number(json, "systematic_rmse", figures->systematic);
}

static void write_verdict(qk_json *json, const qk_run_verdict *verdict)
{
    qk_json_string(json, "verdict", verdict->sentence);
    qk_json_bool(json, "consistent", verdict->consistent);
    qk_json_bool(json, "conclusive", verdict->conclusive);
    qk_json_number(json, "p_value", verdict->p_value);
    qk_json_number(json, "detectable_loss", verdict->detectable_loss);
    qk_json_number(json, "windows_needed",
                   verdict->windows_needed == 0 ? NAN : (double)verdict->windows_needed);
}

static void write_unmitigated(qk_json *json, const qk_comparison *c)
{
    qk_json_object(json, "unmitigated");
    write_verdict(json, &c->unmitigated);
    qk_json_number(json, "rmse", c->unmitigated.rmse);
    qk_json_number(json, "expected_rmse", c->unmitigated.expected_rmse);
    qk_json_object_end(json);
    qk_json_bool(json, "mitigation_raised_error", qk_mitigation_raised_error(c));
}

/* Opens the part's object, unless nothing was measured there. */
static bool begin_part(qk_json *json, size_t index, const qk_figures *figures)
{
    if (figures->weight == 0)
        return false;
    qk_json_object(json, NULL);
    qk_json_size(json, "index", index);
    write_figures(json, figures);
    write_significance(json, figures);
    return true;
}

static void write_parts(qk_json *json, const char *key, const qk_figures *parts, size_t count)
{
    qk_json_array(json, key);
    for (size_t i = 0; i < count; i++)
        if (begin_part(json, i, &parts[i]))
            qk_json_object_end(json);
    qk_json_array_end(json);
}

static void write_places(qk_json *json, const qk_breakdown *breakdown)
{
    qk_json_array(json, "by_tile");
    for (size_t tile = 0; tile < breakdown->tiles; tile++) {
        if (!begin_part(json, tile, &breakdown->by_tile[tile]))
            continue;
        qk_json_array(json, "qubits");
        for (size_t q = 0; q < breakdown->physical; q++)
            if (breakdown->by_qubit[q].weight > 0 && breakdown->qubits[q].tile == tile)
                qk_json_size(json, NULL, q);
        qk_json_array_end(json);
        qk_json_object_end(json);
    }
    qk_json_array_end(json);

    qk_json_array(json, "by_qubit");
    for (size_t q = 0; q < breakdown->physical; q++)
        if (begin_part(json, q, &breakdown->by_qubit[q])) {
            qk_json_size(json, "tile", breakdown->qubits[q].tile);
            qk_json_bool(json, "suspect", breakdown->qubits[q].suspect);
            qk_json_object_end(json);
        }
    qk_json_array_end(json);
    if (breakdown->link_count == 0)
        return;

    qk_json_array(json, "by_link");
    for (size_t i = 0; i < breakdown->link_count; i++)
        if (begin_part(json, i, &breakdown->by_link[i])) {
            const qk_edge link = breakdown->links[i];
            qk_json_numbers(json, "qubits", (double[]){(double)link.a, (double)link.b}, 2);
            qk_json_object_end(json);
        }
    qk_json_array_end(json);
}

static void write_observables(qk_json *json, const qk_comparison *c)
{
    qk_json_array(json, "by_observable");
    for (size_t f = 0; f < qk_bank_features(c->reader.bank); f++) {
        if (isnan(c->exact[f]))
            continue;
        char name[QK_FEATURE_NAME_SIZE];
        qk_feature_name(name, c->reader.bank, f);
        qk_json_object(json, NULL);
        qk_json_string(json, "name", name);
        write_figures(json, &c->by_feature[f]);
        write_significance(json, &c->by_feature[f]);
        qk_json_object_end(json);
    }
    qk_json_array_end(json);
}

static void write_chip(qk_json *json, const qk_device *device)
{
    qk_json_object(json, "chip");
    qk_json_array(json, "qubits");
    for (size_t q = 0; q < device->qubit_count; q++) {
        qk_json_object(json, NULL);
        qk_json_number(json, "x", device->qubits[q].x);
        qk_json_number(json, "y", device->qubits[q].y);
        qk_json_object_end(json);
    }
    qk_json_array_end(json);
    qk_json_array(json, "links");
    for (const qk_device_link *link = device->links; link < device->links + device->link_count;
         link++)
        qk_json_numbers(json, NULL, (double[]){(double)link->a, (double)link->b}, 2);
    qk_json_array_end(json);
    qk_json_object_end(json);
}

static void write_scores(qk_json *json, const char *key, const qk_forecast_scores *scores,
                         bool classes)
{
    qk_json_object(json, key);
    if (classes) {
        qk_json_number(json, "accuracy", scores->accuracy);
        qk_json_number(json, "balanced_accuracy", scores->balanced_accuracy);
    } else {
        qk_json_number(json, "mse", scores->mse);
        qk_json_number(json, "mae", scores->mae);
        qk_json_number(json, "nmse", scores->nmse);
    }
    qk_json_object_end(json);
}

/* Row, then actual, measured and reference for each target. */
static quark_table *tabulate_predictions(const qk_comparison *c)
{
    static const char *const stems[] = {"actual", "measured", "reference"};
    const qk_columns *columns = &c->reader.record->model->columns;
    const qk_windows *windows = &c->reader.windows;
    const size_t outputs = qk_columns_outputs(columns), classes = columns->classes.count;
    const double *sources[] = {NULL, c->forecast.measured, c->forecast.reference};
    quark_table *table = qk_table_create(windows->count, 1 + 3 * qk_columns_targets(columns), NULL);
    bool sound = table && qk_table_set_name(table, 0, "row") &&
                 (!classes || qk_table_show_classes(table, 1, table->columns, columns, windows));
    for (size_t at = 0; sound && at + 1 < table->columns; at++) {
        const double *source = sources[at % 3];
        sound = qk_table_name_target(table, 1 + at, stems[at % 3], columns, at / 3);
        table->numbered = true;
        for (size_t i = 0; i < windows->count; i++) {
            double *row = table->values + i * table->columns;
            row[0] = (double)qk_window_number(windows, i);
            row[1 + at] = !source   ? qk_window_label(windows, i, at / 3)
                          : classes ? (double)qk_best_class(source + i * outputs, outputs)
                                    : source[i * outputs + at / 3];
        }
    }
    if (sound)
        return table;
    quark_table_free(table);
    return NULL;
}

static void write_forecast(quark_summary *summary, const qk_comparison *c)
{
    const qk_forecast_effect *effect = &c->forecast;
    const qk_columns *columns = &c->reader.record->model->columns;
    const bool classes = columns->classes.count > 0;
    qk_json *json = &summary->json;
    if (columns->targets.count)
        qk_strings_write(json, "targets", &columns->targets);
    if (columns->sequences)
        qk_json_bool(json, "sequences", true);
    if (classes) {
        qk_json_size(json, "labels_changed", effect->changed);
        qk_json_number(json, "labels_changed_by_shots", effect->changed_by_shots);
    }
    qk_json_object(json, "scores");
    write_scores(json, "measured", &effect->of_measured, classes);
    write_scores(json, "reference", &effect->of_reference, classes);
    qk_json_size(json, "windows", effect->labelled);
    qk_json_number(json, "shift", effect->shift);
    qk_json_string(json, "note", qk_comparison_note(c));
    qk_json_object_end(json);

    qk_summary_attach(summary, "predictions", tabulate_predictions(c));
}

static void write_provenance(qk_json *json, const qk_comparison *c)
{
    const qk_record *record = c->reader.record;
    const cJSON *run = c->description->parsed;
    qk_json_object(json, "provenance");
    qk_json_string(json, "backend", record->backend);
    qk_json_string(json, "origin", record->origin);
    qk_json_string(json, "device", record->device ? record->device->name : NULL);
    qk_json_string(json, "calibrated", record->device ? record->device->calibrated : NULL);
    /* Past 2^53 a reader of JSON would round it. */
    char seed[QK_NUMBER_SIZE];
    qk_format(seed, sizeof seed, "%llu", (unsigned long long)record->scheme.seed);
    (record->scheme.seed >> 53 ? qk_json_string : qk_json_raw)(json, "seed", seed);
    qk_json_size(json, "shots", record->scheme.shots);
    qk_json_size(json, "window_shots", qk_scheme_window_shots(&record->scheme, c->reader.bank));
    const bool billed = !(qk_json_number_at(run, "unbilled_jobs") > 0);
    qk_json_number(json, "cost", billed ? qk_json_number_at(run, "cost") : NAN);
    qk_json_string(json, "unit", qk_json_string_at(run, "unit"));
    qk_json_array(json, "jobs");
    const cJSON *job;
    cJSON_ArrayForEach (job, qk_json_at(run, "jobs"))
        if (qk_json_string_at(job, "id"))
            qk_json_string(json, NULL, qk_json_string_at(job, "id"));
    qk_json_array_end(json);
    qk_json_object_end(json);
}

/* One feature from each of as many equal stretches. Its place there follows the golden ratio, so
 * that the sample never falls into step with the observables. */
static quark_table *sample_points(const qk_comparison *c)
{
    static const char *const names[] = {"reference", "measured", "error"};
    const size_t total = c->reader.windows.count * qk_bank_features(c->reader.bank);
    quark_table *table = qk_table_create(qk_min(total, MOST_POINTS), QK_COUNT(names), names);
    for (size_t i = 0; table && i < table->rows; i++) {
        const size_t start = i * total / table->rows, end = (i + 1) * total / table->rows;
        size_t at =
            start + (size_t)(fmod((double)i * 0.618033988749895, 1) * (double)(end - start));
        for (size_t tried = 1; tried < total && isnan(c->exact[at]); tried++)
            at = (at + 1) % total;
        double *row = table->values + i * table->columns;
        row[0] = c->reference[at];
        row[1] = c->measured[at];
        row[2] = c->errors[at];
    }
    return table;
}

void qk_comparison_write_json(quark_summary *summary, const qk_comparison *c)
{

    const qk_record *record = c->reader.record;
    qk_json *json = &summary->json;
    write_verdict(json, &c->verdict);
    qk_json_number(json, "level", QK_COMPARE_LEVEL);
    write_figures(json, &c->overall);
    qk_json_number(json, "correlation", qk_figures_correlation(&c->overall));
    qk_json_number(json, "cut_bias", c->cut_bias);
    if (qk_bank_is_recurrent(c->reader.bank))
        qk_json_number(json, "memory_bias", c->memory_bias);
    qk_json_number(json, "signal_loss", qk_error_test_loss(&c->overall.test));
    qk_json_number(json, "signal_loss_error", qk_error_test_loss_error(&c->overall.test));
    qk_json_number(json, "most_shrinkage_error", QK_MOST_SLOPE_ERROR);
    qk_origin_write(json, record);
    qk_json_string(json, "reference", c->other.run ? c->other.record->path : "exact");
    qk_json_string(json, "mitigation", qk_mitigation_name(c->reader.mitigation));
    if (c->reader.mitigation)
        write_unmitigated(json, c);
    qk_json_size(json, "windows", c->reader.windows.count);
    qk_json_size(json, "planned_windows", record->windows->count);
    if (qk_bank_is_wide(c->reader.bank))
        qk_json_size(json, "unchecked_features", c->unreached);
    qk_explanation_write(json, c);
    if (c->forecast.measured)
        write_forecast(summary, c);
    write_provenance(json, c);

    write_parts(json, "by_reservoir", c->by_reservoir, QK_COUNT(c->by_reservoir));
    write_parts(json, "by_weight", c->by_weight, QK_COUNT(c->by_weight));
    write_parts(json, "by_depth", c->breakdown.by_depth + qk_depth_row(0),
                c->breakdown.depth_rows - qk_depth_row(0));
    write_places(json, &c->breakdown);
    write_observables(json, c);
    if (record->device)
        write_chip(json, record->device);
    qk_summary_attach(summary, "points", sample_points(c));
}
