/* Each state is set beside replicas of itself: the same circuits and shots, drawn from the exact
 * states and put through the same estimator and mitigation. They show what shot noise alone gives,
 * with the median's bias, the truncation's, and the luck of the depths that were drawn. */
#include "base/context.h"
#include "base/memory.h"
#include "quantum/measurement/draw.h"
#include "quantum/measurement/planner.h"
#include "quantum/reservoir/features.h"
#include "run/compare/comparison.h"
#include "run/compare/resample.h"

/* Replicas over the whole run, unless their work would pass the budget, and for any one state. */
enum { REPLICAS = 1500, FEWEST_REPLICAS = 60, FEWEST_FOR_A_STATE = 4 };
static const double WORK_BUDGET = 5e8;

/* One run's part in the state at hand. */
typedef struct {
    qk_reader *reader;
    qk_measured *state;
    qk_shots replica;
    qk_resampler resampler;
    double *values; /* the replica's features */
} side;

typedef struct {
    qk_comparison *comparison;
    side own, other;
    qk_measured *held; /* every state of the other run */
    size_t replicas;
    qk_ideal ideal;
    /* What two runs are taken to have in common, where mitigation does not say. */
    const qk_decay *shared;
} replication;

static size_t replicas_for_each_state(const qk_reader *reader)
{
    const qk_bank *bank = reader->bank;
    const double shots = (double)reader->record->scheme.shots;
    const double outcomes = qk_bank_is_wide(bank) ? shots : ldexp(1, (int)qk_bank_bits(bank));
    const double circuits =
        qk_bank_is_ladder(bank) ? (double)qk_ladder_circuits(&bank->ladder) : fmin(shots, 200);
    const double distinct = reader->record->scheme.measure == QUARK_MEASURE_SHADOWS
                                ? 8 * pow(6, (double)bank->qubits)
                                : circuits * outcomes;
    const double work =
        4 * circuits * outcomes + fmin(shots, distinct) * (100 + (double)bank->pauli_count);
    const size_t total = (size_t)fmin(REPLICAS, fmax(FEWEST_REPLICAS, WORK_BUDGET / work));
    const size_t states = qk_max(reader->windows.count * bank->count, 1);
    return qk_max(FEWEST_FOR_A_STATE, (total + states - 1) / states);
}

static void draw_shots(side *s, const replication *task, qk_rng *rng)
{
    const qk_bank *bank = s->reader->bank;
    const qk_measured *state = s->state;
    qk_noise noise;
    qk_source source = {.qubits = qk_bank_bits(bank),
                        .mixed = qk_states_are_mixed(bank),
                        .lambda = bank->reservoirs[state->reservoir].lambda,
                        .states = task->ideal.states,
                        .cut = task->ideal.deepest,
                        .scratch =
                            task->ideal.states + (task->ideal.deepest + 1) * qk_state_size(bank),
                        .noise = s->reader->mitigation || task->shared ? &noise : NULL,
                        .rng = *rng};
    qk_shots_clear(&s->replica);
    for (const qk_batch *b = state->batches; b < state->batches + state->batch_count; b++) {
        if (source.noise)
            qk_reader_noise(&noise, s->reader, state->window, b);
        if (task->shared)
            noise.decay = *task->shared;
        for (size_t i = b->first; i < b->first + b->count; i++)
            qk_draw_cell(&s->replica, &source, &state->shots.readings[i].cell,
                         state->shots.readings[i].scoring);
    }
    *rng = source.rng;
}

static void draw_replica(side *s, const replication *task, qk_rng *rng)
{
    if (qk_bank_is_wide(s->reader->bank))
        qk_resample_shots(&s->replica, &s->resampler, s->state, &task->ideal, s->reader->bank, rng);
    else
        draw_shots(s, task, rng);
    if (!s->replica.failed)
        qk_estimate(s->values, NULL, s->reader->estimator, &s->replica, rng);
}

/* The parts that a state's features count in: each one, each weight, the reservoir and the run. */
static size_t state_part_count(const qk_comparison *c)
{
    return qk_reservoir_features(c->reader.bank) + qk_heaviest(c->reader.bank) + 2;
}

static qk_figures *state_part(qk_comparison *c, size_t reservoir, size_t index)
{
    const size_t width = qk_reservoir_features(c->reader.bank),
                 weights = qk_heaviest(c->reader.bank);
    if (index < width)
        return &c->by_feature[reservoir * width + index];
    if (index < width + weights)
        return &c->by_weight[index - width + 1];
    return index == width + weights ? &c->by_reservoir[reservoir] : &c->overall;
}

/* In the whole run's test each feature counts by the inverse of its shot noise's variance, up to a
 * constant. The signal leaves out psi_0's term, which no circuit measures. */
static void count_statistics(replication *task, const double *measured, const double *reference,
                             bool replica)
{
    qk_comparison *c = task->comparison;
    const qk_bank *bank = c->reader.bank;
    const size_t reservoir = task->own.state->reservoir, width = qk_reservoir_features(bank);
    const double *exact = c->exact + qk_reader_offset(&c->reader, task->own.state);
    const double mass =
        qk_scheme_mass(&c->reader.record->scheme, bank->reservoirs[reservoir].lambda);
    const double shots = (double)c->reader.record->scheme.shots;
    for (size_t p = 0; p < width; p++) {
        if (isnan(exact[p]))
            continue;
        const qk_pauli pauli = bank->paulis[p % bank->pauli_count];
        const double error = measured[p] - reference[p];
        const double signal = exact[p] - (1 - mass) * qk_plus_expectation(pauli);
        const double precision = shots * qk_feature_share(bank, pauli) / fmax(mass * mass, 1e-12);
        qk_figures *const parts[] = {&c->overall, &c->by_feature[reservoir * width + p],
                                     &c->by_reservoir[reservoir], &c->by_weight[pauli.weight]};
        for (size_t i = 0; i < QK_COUNT(parts); i++) {
            const double weight = i == 0 ? precision : 1;
            qk_error_test_add(&parts[i]->test, weight * error * error, -weight * error * signal,
                              weight * signal * signal, replica);
        }
    }
    for (size_t i = 0; i < state_part_count(c); i++)
        qk_error_test_end_draw(&state_part(c, reservoir, i)->test, replica);
}

/* What the replica at hand says of each feature's error, and of the noise in each shrinkage. */
static void count_expected(replication *task, const double *reference)
{
    qk_comparison *c = task->comparison;
    const qk_bank *bank = c->reader.bank;
    const size_t reservoir = task->own.state->reservoir;
    const size_t first = reservoir * qk_reservoir_features(bank);
    const double *exact = c->exact + qk_reader_offset(&c->reader, task->own.state);
    const double share = 1 / (double)task->replicas;
    double slopes[QK_MAX_WEIGHT + 1] = {0};
    for (size_t p = 0; p < qk_reservoir_features(bank); p++) {
        if (isnan(exact[p]))
            continue;
        const double error = task->own.values[p] - reference[p];
        const double slope = error * (exact[p] - c->centres[first + p]);
        c->by_feature[first + p].expected += share * error * error;
        c->by_feature[first + p].slope_noise += share * slope * slope;
        slopes[bank->paulis[p % bank->pauli_count].weight] += slope;
    }
    double whole = 0;
    for (size_t weight = 1; weight <= qk_heaviest(bank); weight++) {
        c->by_weight[weight].slope_noise += share * slopes[weight] * slopes[weight];
        whole += slopes[weight];
    }
    c->by_reservoir[reservoir].slope_noise += share * whole * whole;
    c->overall.slope_noise += share * whole * whole;
}

static quark_status count_replicas(replication *task, quark_error *error)
{
    qk_comparison *c = task->comparison;
    const qk_measured *state = task->own.state;
    const qk_record *record = c->reader.record;
    const double *reference =
        task->held ? task->other.values : c->exact + qk_reader_offset(&c->reader, state);
    qk_rng rng = qk_state_stream(record->scheme.seed, "replicas",
                                 record->windows->ends[state->window], state->reservoir);
    quark_status status = QUARK_OK;
    for (size_t i = 0; i < task->replicas && status == QUARK_OK; i++) {
        draw_replica(&task->own, task, &rng);
        if (task->held)
            draw_replica(&task->other, task, &rng);
        if (task->own.replica.failed || task->other.replica.failed)
            return qk_no_memory(error);
        if (qk_interrupted(c->reader.context))
            return qk_fail(error, QUARK_ERROR_INTERRUPTED, "interrupted");
        count_statistics(task, task->own.values, reference, true);
        count_expected(task, reference);
        status = qk_breakdown_add(&c->breakdown, state, &task->own.replica,
                                  task->held ? &task->other.replica : NULL, &task->ideal,
                                  task->replicas, error);
    }
    for (size_t i = 0; i < state_part_count(c); i++)
        qk_error_test_end_state(&state_part(c, state->reservoir, i)->test);
    qk_breakdown_end_state(&c->breakdown);
    return status;
}

static quark_status compare_state(qk_measured *state, void *user, quark_error *error)
{
    replication *task = user;
    qk_comparison *c = task->comparison;
    const qk_bank *bank = c->reader.bank;
    const size_t offset = qk_reader_offset(&c->reader, state);
    size_t deepest = qk_measured_deepest(state, bank);
    quark_status status = QUARK_OK;
    task->own.state = state;
    if (task->held) {
        task->other.state = &task->held[offset / qk_reservoir_features(bank)];
        task->other.state->window = state->window;
        task->other.state->reservoir = state->reservoir;
        deepest = qk_max(deepest, qk_measured_deepest(task->other.state, bank));
        status = qk_reader_prepare(&c->other, task->other.state, error);
    }
    if (status == QUARK_OK)
        status = qk_ideal_compute(&task->ideal, c->reader.record, state, deepest, error);
    if (status != QUARK_OK)
        return status;
    qk_reader_estimate(c->measured + offset, c->errors + offset, &c->reader, state);
    count_statistics(task, c->measured + offset, c->reference + offset, false);
    status =
        qk_breakdown_add(&c->breakdown, state, &state->shots,
                         task->held ? &task->other.state->shots : NULL, &task->ideal, 0, error);
    return status == QUARK_OK ? count_replicas(task, error) : status;
}

static quark_status hold_state(qk_measured *state, void *user, quark_error *error)
{
    replication *task = user;
    qk_comparison *c = task->comparison;
    const qk_bank *bank = c->other.bank;
    const size_t offset = qk_reader_offset(&c->other, state);
    const size_t states = c->other.windows.count * bank->count;
    qk_reader_estimate(c->reference + offset, NULL, &c->other, state);
    task->held[offset / qk_reservoir_features(bank)] = *state;
    const double bytes = (double)(state->shots.capacity * sizeof(qk_cell_counts) +
                                  state->shots.outcomes.capacity * sizeof(uint64_t) *
                                      (1 + qk_counts_words(&state->shots.outcomes)) +
                                  state->batch_capacity * sizeof(qk_batch));
    *state = (qk_measured){0};
    if (offset >= qk_bank_features(bank))
        return QUARK_OK;
    return qk_memory_check(bytes * (double)states, "holding the second run's counts",
                           "compare each run with exact features", error);
}

/* Two runs of a noisy device are both shrunk, which changes their shot noise. */
static quark_status find_shared_decay(qk_decay *out, qk_comparison *c, quark_error *error)
{
    quark_status status = qk_reader_fit_decay(&c->reader, error);
    if (status == QUARK_OK)
        status = qk_reader_fit_decay(&c->other, error);
    for (size_t i = 0; i < QK_DECAY_TERMS && status == QUARK_OK; i++)
        out->rates[i] = (qk_decay_fit_overall(c->reader.decay)->rates[i] +
                         qk_decay_fit_overall(c->other.decay)->rates[i]) /
                        2;
    return status;
}

quark_status qk_comparison_replicate(qk_comparison *c, quark_error *error)
{
    const qk_bank *bank = c->reader.bank;
    const size_t held = c->other.run ? c->reader.windows.count * bank->count : 0;
    replication task = {.comparison = c,
                        .ideal.context = c->reader.context,
                        .own = {.reader = &c->reader,
                                .values = qk_alloc(qk_reservoir_features(bank), sizeof(double))},
                        .other = {.reader = &c->other,
                                  .values = qk_alloc(qk_reservoir_features(bank), sizeof(double))},
                        .held = held ? qk_alloc(held, sizeof(qk_measured)) : NULL,
                        .replicas = replicas_for_each_state(&c->reader)};
    quark_status status = QUARK_OK;
    qk_decay shared;
    if (!task.own.values || !task.other.values || (held && !task.held))
        status = qk_no_memory(error);
    if (status == QUARK_OK && held && !qk_bank_is_wide(bank) &&
        !(c->reader.mitigation & QUARK_MITIGATE_DEPTH)) {
        status = find_shared_decay(&shared, c, error);
        task.shared = &shared;
    }
    if (status == QUARK_OK && held)
        status = qk_reader_visit(&c->other, "Reading counts", hold_state, &task, error);
    if (status == QUARK_OK)
        status = qk_reader_visit(&c->reader, "Comparing", compare_state, &task, error);
    for (size_t i = 0; task.held && i < held; i++)
        qk_measured_free(&task.held[i]);
    free(task.held);
    free(task.own.values);
    free(task.other.values);
    qk_resampler_free(&task.own.resampler);
    qk_resampler_free(&task.other.resampler);
    qk_shots_free(&task.own.replica);
    qk_shots_free(&task.other.replica);
    qk_ideal_free(&task.ideal);
    return status;
}
