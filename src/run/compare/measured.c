#include "run/compare/measured.h"

#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/sort.h"
#include "learn/model/model.h"
#include "quantum/engines/features.h"
#include "quantum/measurement/planner.h"
#include "run/store/states.h"

enum { AHEAD_VALUES = 1 << 19 };

static int by_stratum_and_place(const void *left, const void *right)
{
    const qk_cell_result *a = *(const qk_cell_result *const *)left;
    const qk_cell_result *b = *(const qk_cell_result *const *)right;
    int order = qk_order(a->cell.stratum, b->cell.stratum);
    order = order ? order : qk_order(a->tile, b->tile);
    order = order ? order : qk_order(a->cell.depth, b->cell.depth);
    return order ? order : (a > b) - (a < b);
}

bool qk_batch_same_place(const qk_batch *a, const qk_batch *b)
{
    return a->tile == b->tile && memcmp(a->qubits, b->qubits, a->bits * sizeof *a->qubits) == 0;
}

static bool is_sound(const qk_cell_result *result, const qk_record *record)
{
    const qk_bank *bank = &record->model->bank;
    const size_t physical = record->device ? record->device->qubit_count : bank->qubits;
    for (size_t j = 0; j < qk_bank_bits(bank); j++)
        if (result->read_from[j] >= physical)
            return false;
    return result->tile < record->tiles && result->cell.weight >= 0 &&
           result->cell.weight <= 1 + 1e-9 && result->cell.kind != QK_CELL_CALIBRATION &&
           result->cell.depth <= qk_bank_steps(bank);
}

static bool append(qk_measured *state, const qk_cell_result *result, size_t qubits)
{
    qk_batch batch = {state->shots.count, 0,      result->cell.kind, result->cell.depth,
                      result->tile,       qubits, result->read_from};
    const qk_batch *last = state->batch_count ? &state->batches[state->batch_count - 1] : NULL;
    if (!last || last->depth != batch.depth || !qk_batch_same_place(last, &batch)) {
        qk_batch *grown =
            qk_grow(state->batches, &state->batch_capacity, state->batch_count + 1, sizeof *grown);
        if (!grown)
            return false;
        state->batches = grown;
        batch.qubits = memcpy(state->places + state->batch_count * qubits, result->read_from,
                              qubits * sizeof *batch.qubits);
        state->batches[state->batch_count++] = batch;
    }
    state->batches[state->batch_count - 1].count++;
    qk_cell cell = result->cell;
    cell.planned = cell.shots;
    state->shots.outcomes.bits = qubits;
    qk_shots_open(&state->shots, &cell, NULL);
    for (size_t i = 0; i < result->counts.count; i++)
        qk_shots_add(&state->shots, qk_counts_outcome(&result->counts, i), result->counts.times[i]);
    return !state->shots.failed;
}

quark_status qk_measured_take(qk_measured *out, const qk_state_result *result,
                              const qk_record *record, quark_error *error)
{
    /* A state may have no shots, and C allows no loop over a null array, even an empty one. */
    if (!out->batches)
        out->batches = qk_grow(NULL, &out->batch_capacity, 1, sizeof *out->batches);
    uint16_t *places =
        qk_grow(out->places, &out->place_capacity,
                1 + result->count * qk_bank_bits(&record->model->bank), sizeof *places);
    out->places = places ? places : out->places;
    const qk_cell_result **order =
        out->batches && places ? qk_alloc(result->count, sizeof(qk_cell_result *)) : NULL;
    if (!order)
        return qk_no_memory(error);
    for (size_t i = 0; i < result->count; i++)
        order[i] = &result->cells[i];
    qsort(order, result->count, sizeof(qk_cell_result *), by_stratum_and_place);
    out->window = result->window;
    out->reservoir = result->reservoir;
    out->chain_start = result->count ? result->cells->chain_start : result->window;
    out->batch_count = 0;
    qk_shots_clear(&out->shots);
    quark_status status = QUARK_OK;
    for (size_t i = 0; i < result->count && status == QUARK_OK; i++)
        if (!is_sound(order[i], record))
            status =
                qk_bad_input(error, "%s is damaged: a circuit of row %zu does not fit the plan",
                             record->path, qk_window_number(record->windows, result->window));
        else if (!append(out, order[i], qk_bank_bits(&record->model->bank)))
            status = qk_no_memory(error);
    free(order);
    return status;
}

size_t qk_measured_deepest(const qk_measured *state, const qk_bank *bank)
{
    size_t deepest = 0;
    for (size_t i = 0; i < state->batch_count; i++) {
        if (state->batches[i].kind == QK_CELL_DILATION)
            return qk_deepest_needed(bank, state->reservoir);
        deepest = qk_max(deepest, state->batches[i].depth);
    }
    return deepest;
}

void qk_measured_free(qk_measured *state)
{
    qk_shots_free(&state->shots);
    free(state->batches);
    free(state->places);
    *state = (qk_measured){0};
}

typedef struct {
    qk_ideal *ideal;
    const qk_bank *bank;
} keeper;

static void keep_states(size_t window, size_t reservoir, const double complex *states,
                        size_t thread, void *user)
{
    (void)window, (void)thread;
    const qk_bank *bank = ((const keeper *)user)->bank;
    qk_ideal *ideal = ((const keeper *)user)->ideal;
    memcpy(ideal->states, states, (ideal->deepest + 1) * qk_state_size(bank) * sizeof *states);
    double *mixture = ideal->expectations;
    memset(mixture, 0, bank->pauli_count * sizeof *mixture);
    for (size_t k = 0; k <= ideal->deepest; k++) {
        double *row = ideal->expectations + qk_depth_row(k) * bank->pauli_count;
        const double weight =
            qk_depth_weight(bank->reservoirs[reservoir].lambda, k, ideal->deepest);
        qk_state_expectations(row, bank, states + k * qk_state_size(bank));
        for (size_t p = 0; p < bank->pauli_count; p++)
            mixture[p] += weight * row[p];
    }
}

/* The bank with a level for each depth that its circuits can have. */
static qk_bank bank_by_depth(const qk_bank *bank)
{
    qk_bank view = *bank;
    qk_ladder *ladder = &view.ladder;
    for (size_t r = 0; !qk_bank_is_ladder(bank) && r < bank->count; r++)
        for (; ladder->depth_count < qk_min(qk_deepest_needed(bank, r), QK_MAX_DEPTHS);
             ladder->depth_count++)
            ladder->depths[ladder->depth_count] = ladder->depth_count + 1;
    return view;
}

static quark_status compute_by_cones(qk_ideal *out, const qk_record *record,
                                     const qk_measured *state, quark_error *error)
{
    const qk_bank bank = bank_by_depth(&record->model->bank);
    const size_t paulis = bank.pauli_count, width = qk_bank_features(&bank);
    const size_t size = (out->deepest + 2) * paulis,
                 most = qk_max(AHEAD_VALUES / qk_max(width, 1), 8);
    double *rows = qk_grow(out->expectations, &out->expectation_capacity, size, sizeof *rows);
    out->expectations = rows ? rows : out->expectations;
    out->ahead = out->ahead ? out->ahead : qk_alloc(most * width, sizeof *out->ahead);
    if (!rows || !out->ahead)
        return qk_no_memory(error);
    if (state->window < out->first_ahead || state->window >= out->first_ahead + out->count_ahead) {
        out->first_ahead = state->window;
        out->count_ahead = qk_min(most, record->windows->count - state->window);
        qk_windows some = *record->windows;
        some.ends += state->window;
        some.labels = NULL;
        some.count = out->count_ahead;
        const quark_context silent = qk_context_silent(out->context);
        const quark_status status = qk_features_reached(out->ahead, &bank, &some, &silent, error);
        if (status != QUARK_OK)
            return status;
    }
    const double *own = out->ahead + (state->window - out->first_ahead) * width +
                        state->reservoir * qk_reservoir_features(&bank);
    for (size_t at = 0; at < size; at++)
        rows[at] = NAN;
    for (size_t i = 0; i < bank.ladder.depth_count && bank.ladder.depths[i] <= out->deepest; i++)
        memcpy(rows + qk_depth_row(bank.ladder.depths[i]) * paulis, own + i * paulis,
               paulis * sizeof *rows);
    return QUARK_OK;
}

quark_status qk_ideal_compute(qk_ideal *out, const qk_record *record, const qk_measured *state,
                              size_t deepest, quark_error *error)
{
    out->deepest = deepest;
    if (qk_bank_is_wide(&record->model->bank))
        return compute_by_cones(out, record, state, error);
    qk_bank bank = record->model->bank;
    bank.reservoirs += state->reservoir;
    bank.count = 1;
    qk_windows window = *record->windows;
    window.ends += state->window;
    window.labels = NULL;
    window.count = 1;

    const size_t amplitudes = (deepest + 2) * qk_state_size(&bank);
    if (amplitudes > out->state_capacity) {
        const quark_status status =
            qk_memory_check(2.0 * (double)amplitudes * sizeof *out->states,
                            "simulating the run's states", "use a machine with more memory", error);
        if (status != QUARK_OK)
            return status;
    }
    double complex *states = qk_grow(out->states, &out->state_capacity, amplitudes, sizeof *states);
    out->states = states ? states : out->states;
    double *rows = qk_grow(out->expectations, &out->expectation_capacity,
                           (deepest + 2) * bank.pauli_count, sizeof *rows);
    out->expectations = rows ? rows : out->expectations;
    if (!states || !rows)
        return qk_no_memory(error);
    const quark_context alone = {.size = sizeof alone, .threads = 1};
    return qk_states_visit(&bank, &window, &deepest, keep_states, &(keeper){out, &bank}, &alone,
                           error);
}

void qk_ideal_free(qk_ideal *ideal)
{
    free(ideal->states);
    free(ideal->ahead);
    free(ideal->expectations);
    *ideal = (qk_ideal){0};
}
