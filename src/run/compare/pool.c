#include "run/compare/pool.h"

#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/options.h"
#include "base/plural.h"
#include "run/plan/chain.h"
#include "run/store/results.h"

enum {
    MOST_RUNS = 1000,
    TELLING_SHOTS = 30 /* a window with fewer may have the same counts twice by chance */
};

static quark_status read_options(quark_reading_options *out, const quark_reading_options *given,
                                 quark_error *error)
{
    quark_reading_options_init(out, sizeof *out);
    const quark_status status = qk_options_read(out, sizeof *out, given, error);
    if (status == QUARK_OK && out->pooled_count >= MOST_RUNS)
        return qk_over_limit(error, "at most %d runs can be pooled", MOST_RUNS);
    for (size_t i = 0; status == QUARK_OK && i < out->pooled_count; i++)
        if (!out->pooled || !out->pooled[i])
            return qk_bad_input(error, "a run to pool is NULL; open it with quark_run_open");
    return status;
}

/* A run holds its windows as its own model scaled them. */
static bool same_inputs(const qk_columns *a, const qk_columns *b)
{
    if (a->inputs != b->inputs || a->window != b->window)
        return false;
    for (size_t i = 0; i < a->window * a->inputs; i++)
        if (a->means[i] != b->means[i])
            return false;
    for (size_t i = 0; i < a->inputs; i++) {
        if (a->names && b->names && strcmp(a->names[i], b->names[i]) != 0)
            return false;
        if ((a->offsets ? a->offsets[i] : 0) != (b->offsets ? b->offsets[i] : 0) ||
            (a->scales ? a->scales[i] : 1) != (b->scales ? b->scales[i] : 1))
            return false;
    }
    return true;
}

static bool same_labels(const qk_columns *a, const qk_columns *b)
{
    if (!a->target || !b->target)
        return a->target == b->target;
    return strcmp(a->target, b->target) == 0 && a->horizon == b->horizon &&
           qk_strings_equal(&a->targets, &b->targets) && qk_strings_equal(&a->classes, &b->classes);
}

/* What makes their features differ, or NULL. */
static const char *difference(const quark_model *a, const quark_model *b)
{
    return !qk_bank_equal(&a->bank, &b->bank)       ? "reservoirs"
           : !same_inputs(&a->columns, &b->columns) ? "inputs or scaling"
                                                    : NULL;
}

static uint64_t mix(uint64_t digest, uint64_t value)
{
    digest = (digest ^ value) * UINT64_C(0x9E3779B97F4A7C15);
    return digest ^ digest >> 29;
}

static quark_status estimate_state(qk_measured *state, void *user, quark_error *error)
{
    (void)error;
    const qk_pooled_run *run = user;
    const qk_reader *reader = &run->reader;
    const size_t offset = qk_reader_offset(reader, state), window = reader->places[state->window];
    qk_reader_estimate(run->values + offset, run->errors ? run->errors + offset : NULL, reader,
                       state);
    const qk_shots *shots = &state->shots;
    size_t taken = 0, planned = 0;
    for (size_t i = 0; i < shots->count; i++) {
        taken += shots->readings[i].cell.shots;
        planned += shots->readings[i].cell.planned;
    }
    run->shots[window] +=
        qk_record_state_shots(reader->record, taken, planned) / (double)reader->bank->count;
    for (size_t i = 0; i < shots->outcomes.count; i++)
        run->digests[window] =
            mix(mix(run->digests[window], *qk_counts_outcome(&shots->outcomes, i)),
                shots->outcomes.times[i]);
    return QUARK_OK;
}

static quark_status read_run(qk_pooled_run *out, bool with_errors, quark_error *error)
{
    qk_reader *reader = &out->reader;
    const size_t count = reader->windows.count;
    out->values = qk_reader_blank(reader);
    out->errors =
        with_errors ? qk_alloc(count, qk_bank_features(reader->bank) * sizeof(double)) : NULL;
    out->shots = qk_alloc(count, sizeof *out->shots);
    out->digests = qk_alloc(count, sizeof *out->digests);
    if (!out->values || (with_errors && !out->errors) || !out->shots || !out->digests)
        return qk_no_memory(error);
    return qk_reader_visit(reader, "Reading counts", estimate_state, out, error);
}

size_t *qk_pool_indices(const qk_pool *pool, const qk_pooled_run *run)
{
    size_t *indices = qk_alloc(pool->windows.count, sizeof *indices);
    for (size_t i = 0; indices && i < pool->windows.count; i++)
        indices[i] = SIZE_MAX;
    for (size_t i = 0; indices && i < run->reader.windows.count; i++)
        indices[run->places[i]] = i;
    return indices;
}

/* Copies of a run that were resumed apart share the jobs that had been sent by then. */
static quark_status mark_shared_jobs(bool *repeated, const qk_pooled_run *earlier,
                                     const qk_pooled_run *later, quark_error *error)
{
    quark_run *run = later->reader.run;
    const qk_ledger *other = &earlier->reader.run->ledger;
    quark_status status = QUARK_OK;
    for (size_t i = 0; i < qk_min(run->ledger.count, other->count) && status == QUARK_OK; i++) {
        const qk_entry *entry = &run->ledger.entries[i];
        if (!entry->tag[0] || !entry->windows || !entry->collected ||
            strcmp(entry->tag, other->entries[i].tag) != 0)
            continue;
        qk_work work;
        status = qk_ledger_work(&work, &run->database, entry, &run->record, error);
        for (const qk_slot *slot = work.slots;
             status == QUARK_OK && slot < work.slots + work.slot_count; slot++)
            for (size_t link = 0, window = slot->window;
                 link <= slot->chain && window < run->windows.count;
                 link++, window = qk_chain_next(&run->record, window))
                if (later->reader.wanted[window])
                    repeated[later->reader.places[window]] = true;
        qk_work_free(&work);
    }
    return status;
}

static bool share_a_seed(const qk_record *a, const qk_record *b)
{
    return strcmp(a->backend, "sim") == 0 && strcmp(b->backend, "sim") == 0 &&
           a->scheme.seed == b->scheme.seed;
}

/* Takes from the later run the windows whose shots the earlier one holds too. */
static quark_status drop_repeats(const qk_pool *pool, const qk_pooled_run *earlier,
                                 const qk_pooled_run *later, quark_error *error)
{
    const size_t count = later->reader.windows.count;
    size_t *indices = qk_pool_indices(pool, earlier);
    bool *repeated = qk_alloc(count, sizeof *repeated);
    const quark_status status = indices && repeated
                                    ? mark_shared_jobs(repeated, earlier, later, error)
                                    : qk_no_memory(error);
    size_t shared = 0, equal = 0, dropped = 0;
    for (int pass = 0; pass < 2 && status == QUARK_OK; pass++)
        for (size_t i = 0; i < count; i++) {
            const size_t other = indices[later->places[i]];
            if (other == SIZE_MAX || earlier->shots[other] == 0 || later->shots[i] == 0)
                continue;
            const bool same = earlier->digests[other] == later->digests[i];
            const bool telling =
                equal == shared || (later->shots[i] >= TELLING_SHOTS && 4 * equal > shared);
            shared += !pass;
            equal += !pass && same;
            if (pass && (repeated[i] || (same && telling))) {
                later->shots[i] = 0;
                dropped++;
            }
        }
    const qk_record *a = earlier->reader.record, *b = later->reader.record;
    if (dropped > 0)
        qk_say(pool->context, QUARK_LEVEL_WARNING,
               "%s repeats shots of %s in %zu window%s, where only the first is counted%s", b->path,
               a->path, dropped, qk_plural(dropped),
               share_a_seed(a, b) ? "; on sim, each run needs its own --seed" : "");
    else if (shared > 0 && share_a_seed(a, b))
        qk_say(pool->context, QUARK_LEVEL_WARNING,
               "%s and %s were simulated with one seed, so their shots may not be independent; "
               "give each its own --seed",
               a->path, b->path);
    free(indices);
    free(repeated);
    return status;
}

static void add_run(qk_pool *pool, const qk_pooled_run *run)
{
    const size_t width = qk_bank_features(&pool->model->bank);
    for (size_t i = 0; i < run->reader.windows.count; i++) {
        const size_t place = run->places[i];
        pool->shots[place] += run->shots[i];
        const double share = run->shots[i] > 0 ? run->shots[i] / pool->shots[place] : 0;
        for (size_t f = 0, own = i * width, at = place * width; f < width; f++, own++, at++) {
            pool->values[at] += share * (run->values[own] - pool->values[at]);
            pool->errors[at] = hypot((1 - share) * pool->errors[at], share * run->errors[own]);
        }
    }
}

static quark_status combine(qk_pool *pool, quark_error *error)
{
    const qk_reader *readers[MOST_RUNS];
    for (size_t r = 0; r < pool->count; r++)
        readers[r] = &pool->runs[r].reader;
    quark_status status = qk_align(&pool->alignment, readers, pool->count, error);
    if (status != QUARK_OK)
        return status;
    if (pool->alignment.apart)
        qk_say(
            pool->context, QUARK_LEVEL_WARNING,
            "%s holds other data than the runs before it, so its rows are taken to follow theirs",
            readers[pool->alignment.apart]->record->path);
    pool->windows = pool->alignment.windows;
    const size_t row_bytes = qk_bank_features(&pool->model->bank) * sizeof(double);
    pool->values = qk_alloc(pool->windows.count, row_bytes);
    pool->errors = qk_alloc(pool->windows.count, row_bytes);
    pool->shots = qk_alloc(pool->windows.count, sizeof *pool->shots);
    if (!pool->values || !pool->errors || !pool->shots)
        return qk_no_memory(error);
    for (size_t r = 0; r < pool->count && status == QUARK_OK; r++) {
        pool->runs[r].places = pool->alignment.places[r];
        for (size_t earlier = 0; earlier < r && status == QUARK_OK; earlier++)
            status = drop_repeats(pool, &pool->runs[earlier], &pool->runs[r], error);
        add_run(pool, &pool->runs[r]);
    }
    return status == QUARK_OK ? qk_pool_warn_of_disagreement(pool, error) : status;
}

/* Counts are called hardware's only if all are, and simulated if any are. */
static void name_source(qk_pool *pool)
{
    qk_buffer words = {0};
    size_t simulated = 0, measured = 0;
    for (size_t r = 0; r < pool->count; r++) {
        const qk_reader *reader = &pool->runs[r].reader;
        bool named = false;
        for (size_t earlier = 0; earlier < r; earlier++)
            named |= strcmp(pool->runs[earlier].reader.record->origin, reader->record->origin) == 0;
        if (!named)
            qk_buffer_printf(&words, "%s%s", r ? " and " : "", reader->record->origin);
        simulated += reader->record->source == QUARK_SOURCE_SIMULATOR;
        measured += reader->record->source == QUARK_SOURCE_HARDWARE;
        pool->mitigation |= reader->mitigation &
                            (reader->readout_source ? QUARK_MITIGATE_ALL : QUARK_MITIGATE_DEPTH);
    }
    pool->made_by = simulated                 ? QUARK_SOURCE_SIMULATOR
                    : measured == pool->count ? QUARK_SOURCE_HARDWARE
                                              : QUARK_SOURCE_UNSTATED;
    if (simulated && measured)
        qk_say(pool->context, QUARK_LEVEL_WARNING,
               "simulated counts are pooled with measured ones, so the result is not a device's");
    char runs[32] = "";
    if (pool->count > 1)
        qk_format(runs, sizeof runs, ", pooled from %zu runs", pool->count);
    qk_format(pool->source, sizeof pool->source, "%.160s%s%s", qk_buffer_text(&words), runs,
              pool->mitigation ? ", mitigated" : "");
    qk_buffer_free(&words);
}

static quark_status check_poolable(const qk_record *first, const qk_record *other,
                                   quark_error *error)
{
    const char *differing = difference(first->model, other->model);
    if (!differing && !same_labels(&first->model->columns, &other->model->columns))
        differing = "targets or horizons";
    return differing ? qk_bad_input(error,
                                    "%s and %s cannot be pooled, since their models have other %s; "
                                    "make each run from one model, or use each alone",
                                    first->path, other->path, differing)
                     : QUARK_OK;
}

quark_status qk_pool_read(qk_pool *pool, quark_run *run, const quark_reading_options *options,
                          bool with_errors, quark_error *error)
{
    quark_reading_options given;
    quark_status status = read_options(&given, options, error);
    if (status != QUARK_OK)
        return status;
    pool->runs = qk_alloc(1 + given.pooled_count, sizeof *pool->runs);
    if (!pool->runs)
        return qk_no_memory(error);
    pool->count = 1 + given.pooled_count;
    pool->model = run->model;
    for (size_t r = 0; r < given.pooled_count && status == QUARK_OK; r++)
        status = check_poolable(&run->record, &given.pooled[r]->record, error);
    for (size_t r = 0; r < pool->count && status == QUARK_OK; r++) {
        status = qk_reader_open(&pool->runs[r].reader, r ? given.pooled[r - 1] : run, &given,
                                pool->context, error);
        if (status == QUARK_OK)
            status = read_run(&pool->runs[r], with_errors || pool->count > 1, error);
    }
    if (status == QUARK_OK && pool->count > 1)
        status = combine(pool, error);
    if (status != QUARK_OK)
        return status;
    if (pool->count == 1) {
        pool->windows = pool->runs->reader.windows;
        pool->values = pool->runs->values;
        pool->errors = pool->runs->errors;
        pool->shots = pool->runs->shots;
    }
    double shots = 0;
    for (size_t i = 0; i < pool->windows.count; i++)
        shots += pool->shots[i] / (double)pool->windows.count;
    pool->scheme = run->record.scheme;
    pool->scheme.shots = (size_t)fmin(fmax(round(shots), 1), QK_MAX_SHOTS);
    name_source(pool);
    return QUARK_OK;
}

void qk_pool_free(qk_pool *pool)
{
    for (size_t r = 0; r < pool->count; r++) {
        qk_reader_close(&pool->runs[r].reader);
        free(pool->runs[r].values);
        free(pool->runs[r].errors);
        free(pool->runs[r].shots);
        free(pool->runs[r].digests);
    }
    if (pool->count > 1) {
        free(pool->values);
        free(pool->errors);
        free(pool->shots);
    }
    free(pool->runs);
    qk_alignment_free(&pool->alignment);
}

static unsigned trained_mitigation(const quark_model *model)
{
    return model->predictor.readout ? model->training.mitigation : 0;
}

static quark_status choose_mitigation(quark_reading_options *options, const quark_model *model,
                                      quark_error *error)
{
    if (options->mitigation)
        return QUARK_OK;
    if (trained_mitigation(model) == QK_MITIGATION_UNRECORDED)
        return qk_bad_input(error,
                            "the model was trained on mitigated features, but does not record "
                            "which mitigation; give the --mitigate that it was fitted with");
    options->mitigation = (quark_mitigation)trained_mitigation(model);
    return QUARK_OK;
}

/* A run may lack what a mitigation needs, so what was applied is known only after reading. */
static quark_status check_mitigation(const qk_pool *pool, const quark_model *model,
                                     quark_error *error)
{
    const unsigned trained = trained_mitigation(model);
    if (trained == 0 || trained == QK_MITIGATION_UNRECORDED)
        return QUARK_OK;
    for (size_t r = 0; r < pool->count && (trained & QUARK_MITIGATE_READOUT); r++) {
        const qk_reader *reader = &pool->runs[r].reader;
        if ((reader->mitigation & QUARK_MITIGATE_READOUT) && !reader->readout_source)
            return qk_bad_input(
                error,
                "the model was trained with the readout error undone, and %s has no figures for "
                "that; make the run with --calibrate, or fit again without --mitigate",
                reader->record->path);
    }
    return pool->mitigation == trained
               ? QUARK_OK
               : qk_bad_input(error,
                              "the model was trained with --mitigate %s, and would misread other "
                              "features; give the same, or leave it out",
                              qk_mitigation_names[trained]);
}

quark_status qk_pool_predict(double **out, qk_pool *pool, const quark_model *model, quark_run *run,
                             const quark_reading_options *options, quark_error *error)
{
    *out = NULL;
    const char *differing = difference(model, run->model);
    if (differing)
        return qk_bad_input(error,
                            "%s was measured with other %s than this model's; use the model that "
                            "the run was made from, or train one with `quark fit %s -o MODEL`",
                            run->path, differing, run->path);
    quark_reading_options given;
    quark_status status = qk_model_check_fitted(model, error);
    if (status == QUARK_OK)
        status = read_options(&given, options, error);
    if (status == QUARK_OK)
        status = choose_mitigation(&given, model, error);
    if (status == QUARK_OK)
        status = qk_pool_read(pool, run, &given, false, error);
    if (status == QUARK_OK)
        status = check_mitigation(pool, model, error);
    if (status != QUARK_OK)
        return status;
    qk_model_warn_of_noise(model, &pool->scheme, pool->context);
    char source[QK_SOURCE_SIZE + 64];
    qk_format(source, sizeof source, "from counts %s%s%s", pool->source,
              pool->mitigation ? " as by --mitigate " : "",
              pool->mitigation ? qk_mitigation_names[pool->mitigation] : "");
    qk_model_say_source(model, source, pool->context);
    *out = qk_alloc(pool->windows.count, qk_predictor_outputs(&model->predictor) * sizeof **out);
    status = *out
                 ? qk_model_predict(*out, model, &pool->windows, pool->values, pool->context, error)
                 : qk_no_memory(error);
    if (!same_labels(&model->columns, &run->model->columns))
        pool->windows.labels = NULL;
    return status;
}

typedef struct {
    qk_shot_noise *noise;
    const qk_pool *pool;
    const qk_pooled_run *run;
    size_t last_end;
    double added; /* the sum of 1 / shots over the windows added */
} training_shots;

static quark_status add_shots(qk_measured *state, void *user, quark_error *error)
{
    (void)error;
    training_shots *t = user;
    const size_t own = t->run->reader.places[state->window];
    if (t->pool->windows.ends[t->run->places ? t->run->places[own] : own] > t->last_end ||
        t->run->shots[own] == 0)
        return QUARK_OK;
    qk_shot_noise_add(t->noise, state->reservoir, &state->shots);
    t->added += state->reservoir == 0 ? 1 / t->run->shots[own] : 0;
    return QUARK_OK;
}

/* A covariance goes as 1 / shots, which takes the runs' own to the pool's. */
static quark_status read_shots(qk_shot_noise *noise, const qk_windows *training, void *user,
                               quark_error *error)
{
    const qk_pool *pool = user;
    training_shots t = {noise, pool, .last_end = training->ends[training->count - 1]};
    quark_status status = QUARK_OK;
    for (size_t r = 0; r < pool->count && status == QUARK_OK; r++) {
        t.run = &pool->runs[r];
        status = qk_reader_visit(&pool->runs[r].reader, "Estimating the shot noise", add_shots, &t,
                                 error);
    }
    if (status != QUARK_OK || pool->count == 1)
        return status;
    double pooled = 0;
    size_t windows = 0;
    for (; windows < pool->windows.count && pool->windows.ends[windows] <= t.last_end; windows++)
        pooled += 1 / pool->shots[windows];
    const size_t width = qk_bank_features(noise->bank);
    for (size_t i = 0; i < width * width; i++)
        noise->sums[i] *= pooled / t.added;
    noise->states = windows;
    return QUARK_OK;
}

qk_shot_source qk_pool_shots(qk_pool *pool)
{
    return (qk_shot_source){read_shots, pool};
}
