/* Each state is set beside replicas of itself: the same circuits and shots, drawn from the exact
 * states and put through the same estimator and mitigation. They show what shot noise alone gives,
 * with the median's bias, the truncation's, and the luck of the depths that were drawn.
 *
 * States are judged in groups that are independent of each other: one at a time, unless they are
 * chained. */
#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "quantum/engines/features.h"
#include "quantum/engines/forgetting.h"
#include "quantum/measurement/draw.h"
#include "quantum/measurement/planner.h"
#include "run/compare/chains.h"
#include "run/compare/comparison.h"
#include "run/compare/resample.h"

/* Replicas over the whole run, unless their work would pass the budget, and for any one state. */
enum { REPLICAS = 1500, CHAIN_REPLICAS = 200, FEWEST_REPLICAS = 60, FEWEST_FOR_A_STATE = 4 };
static const double WORK_BUDGET = 5e8;

/* One run's part in the state at hand. */
typedef struct {
    qk_reader *reader;
    qk_measured **group, *state;
    qk_counts *chained, *drawn; /* the replica of a group of chained states, and the state's own */
    qk_shots replica;
    qk_resampler resampler;
    double *values; /* the replica's features */
} side;

typedef struct {
    qk_comparison *comparison;
    side own, other;
    qk_measured *held;  /* every state of the other run */
    qk_measured *kept;  /* room for a group of chained states; NULL if they are not */
    bool remembers;     /* some window was not the first of its chain */
    size_t count, most; /* states in the group */
    size_t replicas;
    qk_ideal ideal;
    /* What two runs are taken to have in common, where mitigation does not say. */
    const qk_decay *shared;
} replication;

static size_t replicas_for_each_group(const qk_reader *reader, size_t group, bool chained)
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
    const double each = chained ? shots * (double)(group * bank->step->count) : work;
    const size_t total = (size_t)fmin(chained ? CHAIN_REPLICAS : REPLICAS,
                                      fmax(FEWEST_REPLICAS, WORK_BUDGET / each));
    const size_t groups = qk_max((reader->windows.count * bank->count + group - 1) / group, 1);
    return qk_max(FEWEST_FOR_A_STATE, (total + groups - 1) / groups);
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
                        .scratch = task->kept ? NULL
                                              : task->ideal.states +
                                                    (task->ideal.deepest + 1) * qk_state_size(bank),
                        .noise = s->reader->mitigation || task->shared ? &noise : NULL,
                        .rng = *rng};
    qk_shots_clear(&s->replica);
    for (const qk_batch *b = state->batches; b < state->batches + state->batch_count; b++) {
        if (source.noise)
            qk_reader_noise(&noise, s->reader, state->window, b);
        if (task->shared)
            noise.decay = *task->shared;
        for (size_t i = b->first; i < b->first + b->count; i++) {
            const qk_cell_counts *reading = &state->shots.readings[i];
            if (task->kept)
                qk_draw_noise(&s->replica, &source, reading, s->drawn);
            else
                qk_draw_cell(&s->replica, &source, &reading->cell, reading->scoring);
        }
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
        const double signal =
            exact[p] - (1 - mass) * qk_estimator_first(c->reader.estimator)[p % bank->pauli_count];
        const double precision = shots * qk_feature_share(bank, pauli) / fmax(mass * mass, 1e-12);
        qk_figures *const parts[] = {&c->overall, &c->by_feature[reservoir * width + p],
                                     &c->by_reservoir[reservoir], &c->by_weight[pauli.weight]};
        for (size_t i = 0; i < QK_COUNT(parts); i++) {
            const double weight = i == 0 ? precision : 1;
            qk_error_test_add(&parts[i]->test, weight * error * error, -weight * error * signal,
                              weight * signal * signal, replica);
        }
    }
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
    for (size_t p = 0; p < qk_reservoir_features(bank); p++) {
        if (isnan(exact[p]))
            continue;
        const double error = task->own.values[p] - reference[p];
        const double slope = error * (exact[p] - c->centres[first + p]);
        c->by_feature[first + p].expected += share * error * error;
        c->by_feature[first + p].draw_slope += slope;
        c->by_weight[bank->paulis[p % bank->pauli_count].weight].draw_slope += slope;
        c->by_reservoir[reservoir].draw_slope += slope;
        c->overall.draw_slope += slope;
    }
}

typedef enum { OWN_SHOTS, REPLICA, GROUP } ending;

/* Parts that several reservoirs share are met again, and by then have nothing to end. */
static void end_parts(replication *task, ending what)
{
    qk_comparison *c = task->comparison;
    const size_t first = task->kept ? 0 : task->own.state->reservoir;
    for (size_t r = first; r < (task->kept ? c->reader.bank->count : first + 1); r++)
        for (size_t i = 0; i < state_part_count(c); i++) {
            qk_figures *part = state_part(c, r, i);
            if (what == GROUP)
                qk_error_test_end_state(&part->test);
            else
                qk_error_test_end_draw(&part->test, what == REPLICA);
            part->slope_noise += part->draw_slope * part->draw_slope / (double)task->replicas;
            part->draw_slope = 0;
        }
    if (what == GROUP)
        qk_breakdown_end_state(&c->breakdown);
    else
        qk_breakdown_end_draw(&c->breakdown, what == REPLICA ? task->replicas : 0);
}

/* Makes one of the group the state at hand. A chained one needs only its exact features. */
static quark_status turn_to(replication *task, size_t index, quark_error *error)
{
    qk_comparison *c = task->comparison;
    task->own.state = task->own.group[index];
    task->other.state = task->other.group[index];
    if (!task->kept)
        return QUARK_OK;
    const size_t paulis = c->reader.bank->pauli_count;
    task->own.drawn = &task->own.chained[index];
    task->other.drawn = &task->other.chained[index];
    memcpy(task->ideal.expectations + qk_depth_row(task->ideal.deepest) * paulis,
           c->exact + qk_reader_offset(&c->reader, task->own.state), paulis * sizeof(double));
    const quark_status status = qk_reader_prepare(&c->reader, task->own.state, error);
    return status == QUARK_OK && task->held ? qk_reader_prepare(&c->other, task->other.state, error)
                                            : status;
}

static quark_status count_own_shots(replication *task, quark_error *error)
{
    qk_comparison *c = task->comparison;
    const qk_measured *state = task->own.state;
    const size_t offset = qk_reader_offset(&c->reader, state);
    qk_reader_estimate(c->measured + offset, c->errors + offset, &c->reader, state);
    count_statistics(task, c->measured + offset, c->reference + offset, false);
    return qk_breakdown_add(&c->breakdown, state, &state->shots,
                            task->held ? &task->other.state->shots : NULL, &task->ideal, 0, error);
}

static quark_status count_replica(replication *task, qk_rng *rng, quark_error *error)
{
    qk_comparison *c = task->comparison;
    const qk_measured *state = task->own.state;
    const double *reference =
        task->held ? task->other.values : c->exact + qk_reader_offset(&c->reader, state);
    draw_replica(&task->own, task, rng);
    if (task->held)
        draw_replica(&task->other, task, rng);
    if (task->own.replica.failed || task->other.replica.failed)
        return qk_no_memory(error);
    if (qk_interrupted(c->reader.context))
        return qk_fail(error, QUARK_ERROR_INTERRUPTED, "interrupted");
    count_statistics(task, task->own.values, reference, true);
    count_expected(task, reference);
    return qk_breakdown_add(&c->breakdown, state, &task->own.replica,
                            task->held ? &task->other.replica : NULL, &task->ideal, task->replicas,
                            error);
}

/* Draw 0 is the run's own shots. */
static quark_status judge_group(replication *task, quark_error *error)
{
    const qk_record *record = task->own.reader->record;
    const qk_measured *first = task->own.group[0];
    qk_rng rng = qk_state_stream(record->scheme.seed, "replicas",
                                 record->windows->ends[first->window], first->reservoir);
    quark_status status = QUARK_OK;
    for (size_t draw = 0; draw <= task->replicas && status == QUARK_OK; draw++) {
        if (draw > 0 && task->kept)
            status = qk_chains_replicate(task->own.chained, task->own.group, task->count, record,
                                         &rng, error);
        if (draw > 0 && task->kept && task->held && status == QUARK_OK)
            status = qk_chains_replicate(task->other.chained, task->other.group, task->count,
                                         task->other.reader->record, &rng, error);
        for (size_t i = 0; i < task->count && status == QUARK_OK; i++) {
            status = turn_to(task, i, error);
            if (status == QUARK_OK)
                status =
                    draw == 0 ? count_own_shots(task, error) : count_replica(task, &rng, error);
        }
        if (status == QUARK_OK)
            end_parts(task, draw == 0 ? OWN_SHOTS : REPLICA);
    }
    if (status == QUARK_OK)
        end_parts(task, GROUP);
    task->count = 0;
    return status;
}

static quark_status compare_state(qk_measured *state, void *user, quark_error *error)
{
    replication *task = user;
    qk_comparison *c = task->comparison;
    const qk_bank *bank = c->reader.bank;
    size_t deepest = qk_measured_deepest(state, bank);
    quark_status status = QUARK_OK;
    if (task->held) {
        qk_measured *other =
            &task->held[qk_reader_offset(&c->reader, state) / qk_reservoir_features(bank)];
        deepest = qk_max(deepest, qk_measured_deepest(other, bank));
        status = qk_reader_prepare(&c->other, other, error);
        task->other.group[task->count] = other;
    }
    if (task->kept) {
        task->remembers |= state->chain_start != state->window;
        const qk_measured spent = task->kept[task->count];
        task->kept[task->count] = *state;
        *state = spent;
        state = &task->kept[task->count];
    } else if (status == QUARK_OK) {
        status = qk_ideal_compute(&task->ideal, c->reader.record, state, deepest, error);
    }
    task->own.group[task->count++] = state;
    return status == QUARK_OK && task->count == task->most ? judge_group(task, error) : status;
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

static bool begin_side(side *s, qk_reader *reader, const qk_bank *bank, size_t most)
{
    *s = (side){.reader = reader,
                .group = qk_alloc(most, sizeof(qk_measured *)),
                .chained = qk_alloc(most, sizeof *s->chained),
                .values = qk_alloc(qk_reservoir_features(bank), sizeof *s->values)};
    return s->group && s->chained && s->values;
}

static void end_side(side *s, size_t most)
{
    for (size_t i = 0; s->chained && i < most; i++)
        qk_counts_free(&s->chained[i]);
    free(s->chained);
    free(s->group);
    free(s->values);
    qk_resampler_free(&s->resampler);
    qk_shots_free(&s->replica);
}

static quark_status begin_chains(replication *task, quark_error *error)
{
    const qk_reader *reader = task->own.reader;
    const qk_bank *bank = reader->bank;
    task->ideal.deepest = qk_bank_steps(bank);
    task->ideal.expectations =
        qk_alloc((task->ideal.deepest + 2) * bank->pauli_count, sizeof(double));
    task->kept = qk_alloc(task->most, sizeof *task->kept);
    return task->kept && task->ideal.expectations ? QUARK_OK : qk_no_memory(error);
}

/* Replicas remember as much as the chains do, so the device is not blamed for that. */
static quark_status find_memory_bias(qk_comparison *c, quark_error *error)
{
    qk_forgetting forgetting;
    const quark_status status = qk_forgetting_measure(
        &forgetting, c->reader.bank, &c->reader.windows, c->reader.record->scheme.shots, error);
    if (status == QUARK_OK && forgetting.residue > forgetting.noise / 2)
        c->memory_bias = forgetting.residue;
    return status;
}

quark_status qk_comparison_replicate(qk_comparison *c, quark_error *error)
{
    const qk_bank *bank = c->reader.bank;
    const size_t states = c->reader.windows.count * bank->count, held = c->other.run ? states : 0;
    const bool chained = qk_bank_is_recurrent(bank) && !qk_bank_is_wide(bank);
    const size_t most = chained ? qk_min(qk_chain_group_windows(bank) * bank->count, states) : 1;
    replication task = {.comparison = c,
                        .ideal.context = c->reader.context,
                        .held = held ? qk_alloc(held, sizeof(qk_measured)) : NULL,
                        .most = most,
                        .replicas = replicas_for_each_group(&c->reader, most, chained)};
    quark_status status = QUARK_OK;
    qk_decay shared;
    if (!begin_side(&task.own, &c->reader, bank, most) ||
        !begin_side(&task.other, &c->other, bank, most) || (held && !task.held))
        status = qk_no_memory(error);
    if (status == QUARK_OK && chained)
        status = begin_chains(&task, error);
    if (status == QUARK_OK && held && !qk_bank_is_wide(bank) &&
        !(c->reader.mitigation & QUARK_MITIGATE_DEPTH)) {
        status = find_shared_decay(&shared, c, error);
        task.shared = &shared;
    }
    if (status == QUARK_OK && held)
        status = qk_reader_visit(&c->other, "Reading counts", hold_state, &task, error);
    if (status == QUARK_OK)
        status = qk_reader_visit(&c->reader, "Comparing", compare_state, &task, error);
    if (status == QUARK_OK && task.count > 0)
        status = judge_group(&task, error);
    if (status == QUARK_OK && task.remembers && !held)
        status = find_memory_bias(c, error);
    for (size_t i = 0; task.held && i < held; i++)
        qk_measured_free(&task.held[i]);
    for (size_t i = 0; task.kept && i < most; i++)
        qk_measured_free(&task.kept[i]);
    free(task.held);
    free(task.kept);
    end_side(&task.own, most);
    end_side(&task.other, most);
    qk_ideal_free(&task.ideal);
    return status;
}
