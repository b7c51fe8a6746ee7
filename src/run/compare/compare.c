#include <string.h>

#include "base/context.h"
#include "base/file.h"
#include "base/memory.h"
#include "base/options.h"
#include "base/plural.h"
#include "learn/model/model.h"
#include "quantum/engines/features.h"
#include "quantum/measurement/planner.h"
#include "run/compare/alignment.h"
#include "run/compare/comparison.h"
#include "run/store/states.h"

static quark_status check_same_model(const qk_record *a, const qk_record *b, quark_error *error)
{
    const qk_bank *x = &a->model->bank, *y = &b->model->bank;
    const struct {
        const char *name;
        size_t first, second;
    } sizes[] = {{"number of qubits", x->qubits, y->qubits},
                 {"number of reservoirs", x->count, y->count},
                 {"window", x->window, y->window},
                 {"number of inputs", x->inputs, y->inputs},
                 {"number of edges", x->edge_count, y->edge_count},
                 {"patch", x->patch, y->patch},
                 {"number of ladder depths", x->ladder.depth_count, y->ladder.depth_count},
                 {"number of observables", x->pauli_count, y->pauli_count}};
    static const char remedy[] = "compare each with exact features, or make both from one model";
    for (size_t i = 0; i < QK_COUNT(sizes); i++)
        if (sizes[i].first != sizes[i].second)
            return qk_bad_input(
                error, "the runs' models differ: the %s is %zu in %s and %zu in %s; %s",
                sizes[i].name, sizes[i].first, a->path, sizes[i].second, b->path, remedy);
    for (size_t r = 0; r < x->count; r++)
        if (x->reservoirs[r].lambda != y->reservoirs[r].lambda)
            return qk_bad_input(
                error,
                "the runs' models differ: reservoir %zu has lambda %g in %s and %g in %s; %s", r,
                x->reservoirs[r].lambda, a->path, y->reservoirs[r].lambda, b->path, remedy);
    if (!qk_bank_equal(x, y))
        return qk_bad_input(error,
                            "the runs' models differ: %s and %s have other reservoir angles, "
                            "edges, depths, settings "
                            "or projections; %s",
                            a->path, b->path, remedy);
    return QUARK_OK;
}

/* Leaves each reader with the windows that both have, and the other's in the first one's order. */
static quark_status keep_shared_windows(qk_reader *own, qk_reader *other, quark_error *error)
{
    const size_t own_count = own->record->windows->count,
                 other_count = other->record->windows->count;
    qk_alignment alignment = {0};
    quark_status status = qk_align(&alignment, (const qk_reader *[]){own, other}, 2, error);
    size_t *matches = qk_alloc(alignment.windows.count + other_count, sizeof *matches);
    bool *shared = qk_alloc(own_count + other_count, sizeof *shared);
    if (status == QUARK_OK && (!matches || !shared))
        status = qk_no_memory(error);
    if (status == QUARK_OK) {
        size_t *partners = matches + alignment.windows.count;
        for (size_t i = 0; i < own_count; i++)
            if (own->wanted[i])
                matches[alignment.places[0][own->places[i]]] = i + 1;
        for (size_t i = 0; i < other_count; i++) {
            partners[i] = other->wanted[i] ? matches[alignment.places[1][other->places[i]]] : 0;
            if (partners[i])
                shared[partners[i] - 1] = shared[own_count + i] = true;
        }
        qk_reader_restrict(own, shared);
        qk_reader_restrict(other, shared + own_count);
        for (size_t i = 0; i < other_count; i++)
            other->places[i] = partners[i] ? own->places[partners[i] - 1] : 0;
    }
    free(matches);
    free(shared);
    qk_alignment_free(&alignment);
    return status;
}

static quark_status open_runs(qk_comparison *c, quark_run *run, quark_run *other,
                              const quark_reading_options *options, const quark_context *context,
                              quark_error *error)
{
    quark_status status = QUARK_OK;
    if (run && other)
        status = check_same_model(qk_run_record(run), qk_run_record(other), error);
    quark_reading_options given = {.size = sizeof given};
    if (status == QUARK_OK)
        status = qk_options_read(&given, sizeof given, options, error);
    if (status == QUARK_OK && given.pooled_count > 0)
        return qk_bad_input(error,
                            "a comparison pools no runs; compare each alone, or two of them");
    if (status == QUARK_OK)
        status = qk_reader_open(&c->reader, run, options, context, error);
    if (status != QUARK_OK || !other)
        return status;
    status = qk_reader_open(&c->other, other, options, context, error);
    if (status != QUARK_OK)
        return status;
    const size_t first = c->reader.windows.count, second = c->other.windows.count;
    const char *path = c->reader.record->path, *other_path = c->other.record->path;
    status = keep_shared_windows(&c->reader, &c->other, error);
    const size_t shared = c->reader.windows.count;
    if (status != QUARK_OK)
        return status;
    if (shared == 0 &&
        (first < c->reader.record->windows->count || second < c->other.record->windows->count))
        return qk_fail(error, QUARK_ERROR_UNFINISHED,
                       "no window is finished in both %s and %s; finish them with `quark resume`",
                       path, other_path);
    if (shared == 0)
        return qk_bad_input(error,
                            "the runs' windows differ: %s and %s have none in common, or scale "
                            "their data otherwise; compare each with exact features",
                            path, other_path);
    if (shared < first || shared < second)
        qk_say(context, QUARK_LEVEL_INFO,
               "Comparing the %zu window%s that the runs share, of %zu in %s and %zu in %s.",
               shared, qk_plural(shared), first, path, second, other_path);
    return QUARK_OK;
}

/* The part of a feature that does not depend on the input is its mean over the windows. With a
 * single window, only psi_0's term is known not to. */
static double centre_of(const double *values, const qk_reader *reader, size_t feature)
{
    const qk_bank *bank = reader->bank;
    if (reader->windows.count == 1)
        return (1 - bank->reservoirs[feature / qk_reservoir_features(bank)].lambda) *
               qk_estimator_first(reader->estimator)[feature % bank->pauli_count];
    double sum = 0;
    for (size_t i = 0; i < reader->windows.count; i++)
        sum += values[i * qk_bank_features(bank) + feature];
    return sum / (double)reader->windows.count;
}

static quark_status prepare(qk_comparison *c, quark_error *error)
{
    const qk_reader *reader = &c->reader;
    const size_t features = qk_bank_features(reader->bank);
    const size_t row_bytes = features * sizeof(double);
    quark_status status =
        qk_memory_check(4.0 * (double)reader->windows.count * (double)row_bytes,
                        "comparing these features", "use a machine with more memory", error);
    if (status != QUARK_OK)
        return status;
    c->measured = qk_reader_blank(reader);
    c->errors = qk_alloc(reader->windows.count, row_bytes);
    c->exact = qk_alloc(reader->windows.count, row_bytes);
    c->reference = c->other.run ? qk_reader_blank(reader) : c->exact;
    c->centres = qk_alloc(features, sizeof *c->centres);
    c->by_feature = qk_alloc(features, sizeof *c->by_feature);
    if (!c->measured || !c->errors || !c->exact || !c->reference || !c->centres || !c->by_feature)
        return qk_no_memory(error);
    qk_planner *planner = NULL;
    status = qk_planner_create(&planner, reader->bank, &reader->record->scheme, error);
    if (status == QUARK_OK) {
        c->cut_bias = qk_planner_expect(planner).cut_bias;
        status = qk_breakdown_create(&c->breakdown, reader, error);
    }
    qk_planner_free(planner);
    if (status == QUARK_OK)
        status = quark_run_describe(&c->description, reader->run, error);
    if (status == QUARK_OK)
        status =
            qk_features_reached(c->exact, reader->bank, &reader->windows, reader->context, error);
    for (size_t f = 0; f < features; f++) {
        c->centres[f] = centre_of(c->exact, reader, f);
        c->unreached += isnan(c->exact[f]) ? 1 : 0;
    }
    if (status != QUARK_OK || c->unreached < features)
        return status;
    status = qk_cones_check(reader->bank, error);
    qk_error_prefix(error, "no feature of %s can be checked", reader->record->path);
    return status;
}

static void sum_feature(qk_figures *figures, const qk_comparison *c, size_t feature)
{
    const size_t windows = c->reader.windows.count, width = qk_bank_features(c->reader.bank);
    const double *const columns[3] = {c->measured + feature, c->reference + feature,
                                      c->exact + feature};
    const double centres[3] = {centre_of(c->measured, &c->reader, feature),
                               centre_of(c->reference, &c->reader, feature), c->centres[feature]};
    for (size_t at = 0; at < windows * width; at += width) {
        const double error = columns[0][at] - columns[1][at];
        const double measured = columns[0][at] - centres[0];
        const double reference = columns[1][at] - centres[1];
        const double exact = columns[2][at] - centres[2];
        qk_figures_add(figures, &(qk_figures){.weight = 1,
                                              .error = error,
                                              .squared = error * error,
                                              .measured_exact = measured * exact,
                                              .reference_exact = reference * exact,
                                              .measured_reference = measured * reference,
                                              .measured_squared = measured * measured,
                                              .reference_squared = reference * reference});
    }
}

static void sum_features(qk_comparison *c)
{
    const qk_bank *bank = c->reader.bank;
    for (size_t f = 0; f < qk_bank_features(bank); f++) {
        if (isnan(c->exact[f]))
            continue;
        sum_feature(&c->by_feature[f], c, f);
        /* Features share shots, so the noise of a group's slope has been counted apart. */
        qk_figures figures = c->by_feature[f];
        figures.slope_noise = 0;
        qk_figures_add(&c->overall, &figures);
        qk_figures_add(&c->by_reservoir[f / qk_reservoir_features(bank)], &figures);
        qk_figures_add(&c->by_weight[bank->paulis[f % bank->pauli_count].weight], &figures);
    }
}

static void release(qk_comparison *c)
{
    if (c->reference != c->exact)
        free(c->reference);
    free(c->measured);
    free(c->errors);
    free(c->exact);
    free(c->centres);
    free(c->by_feature);
    free(c->forecast.measured);
    free(c->forecast.reference);
    quark_summary_free(c->description);
    qk_diagnosis_free(&c->diagnosis);
    qk_breakdown_free(&c->breakdown);
    qk_reader_close(&c->reader);
    qk_reader_close(&c->other);
}

static quark_status analyse(qk_comparison *c, quark_run *run, quark_run *other,
                            const quark_reading_options *options, const quark_context *context,
                            quark_error *error)
{
    quark_status status = open_runs(c, run, other, options, context, error);
    if (status == QUARK_OK)
        status = prepare(c, error);
    if (status == QUARK_OK)
        status = qk_comparison_replicate(c, error);
    if (status != QUARK_OK)
        return status;
    sum_features(c);
    return qk_comparison_judge(c, error);
}

static quark_status judge_unmitigated(qk_run_verdict *out, quark_run *run, quark_run *other,
                                      const quark_context *context, quark_error *error)
{
    const quark_context silent = qk_context_silent(context);
    qk_comparison raw = {0};
    const quark_status status = analyse(&raw, run, other, NULL, &silent, error);
    *out = raw.verdict;
    release(&raw);
    return status;
}

/* Takes `save_device` out of the options, which are then those of any reading. */
static quark_status read_options(quark_reading_options *out, const char **save_device,
                                 const quark_reading_options *options, const quark_run *other,
                                 quark_error *error)
{
    quark_reading_options_init(out, sizeof *out);
    const quark_status status = qk_options_read(out, sizeof *out, options, error);
    *save_device = out->save_device;
    out->save_device = NULL;
    if (status != QUARK_OK || !*save_device)
        return status;
    return other ? qk_bad_input(error, "--save-device fits one run to its exact features; leave "
                                       "out the second run")
                 : qk_file_check_replaceable(*save_device, error);
}

static quark_status diagnose(qk_comparison *c, const char *save_device, quark_error *error)
{
    const qk_reader *reader = &c->reader;
    quark_status status =
        qk_diagnose(&c->diagnosis, reader->run, reader->wanted,
                    save_device || qk_comparison_is_flagged(c), reader->context, error);
    qk_buffer text = {0};
    if (status == QUARK_OK && save_device)
        status = qk_diagnosis_write_device(&text, &c->diagnosis, reader->record, error);
    if (status == QUARK_OK && save_device)
        status = qk_file_write(save_device, &text, error);
    if (status == QUARK_OK && save_device)
        qk_say(reader->context, QUARK_LEVEL_INFO, "Saved the fitted device as %s", save_device);
    qk_buffer_free(&text);
    return status == QUARK_OK ? qk_comparison_advise(c, error) : status;
}

quark_status quark_compare(quark_summary **out, quark_run *run, quark_run *other,
                           const quark_reading_options *options, const quark_context *context,
                           quark_error *error)
{
    if (!qk_begin_call(out, context, error, run))
        return QUARK_ERROR_INPUT;
    qk_comparison c = {0};
    quark_reading_options reading;
    const char *save_device = NULL;
    quark_status status = read_options(&reading, &save_device, options, other, error);
    if (status == QUARK_OK)
        status = analyse(&c, run, other, &reading, context, error);
    if (status == QUARK_OK && c.reader.mitigation)
        status = judge_unmitigated(&c.unmitigated, run, other, context, error);
    if (status == QUARK_OK && !other)
        status = diagnose(&c, save_device, error);
    if (status == QUARK_OK)
        status = qk_comparison_predict(&c, error);
    if (status == QUARK_OK) {
        quark_summary *summary = qk_summary_begin("compare");
        if (summary) {
            qk_comparison_write_json(summary, &c);
            qk_comparison_write_text(summary, &c);
        }
        status = qk_summary_finish(out, summary, error);
    }
    release(&c);
    return status;
}
