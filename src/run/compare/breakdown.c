#include "run/compare/breakdown.h"

#include <string.h>

#include "base/memory.h"
#include "base/sort.h"
#include "quantum/reservoir/graph.h"

/* A suspect qubit keeps less than this share of what the median qubit keeps. */
static const double SUSPECT_SHARE = 0.88;

/* One Pauli's totals over some shots. */
typedef struct {
    double shots, measured, reference;
    double measured_exact, reference_exact;
} total;

struct qk_breakdown_scratch {
    const qk_bank *bank;
    qk_supports supports;
    double *sums;  /* for each support */
    total *place;  /* for each Pauli */
    total *depths; /* by depth row and Pauli: this run's, then the other's */
    size_t *edges; /* for each Pauli, one more than the edge that it lies on, or 0 */
    bool *done;    /* for each batch */
    size_t depth_capacity, done_capacity;
};

static size_t part_count(const qk_breakdown *breakdown)
{
    return breakdown->depth_rows + breakdown->tiles + breakdown->physical + breakdown->link_count;
}

quark_status qk_breakdown_create(qk_breakdown *out, const qk_reader *reader, quark_error *error)
{
    const qk_bank *bank = reader->bank;
    *out = (qk_breakdown){.depth_rows = qk_depth_row(bank->window) + 1,
                          .tiles = reader->record->tiles,
                          .physical = reader->physical,
                          .link_count =
                              qk_bank_is_wide(bank) ? reader->record->tiles * bank->edge_count : 0};
    out->links = qk_alloc(out->link_count, sizeof *out->links);
    out->by_depth = qk_alloc(part_count(out), sizeof *out->by_depth);
    out->qubits = qk_alloc(out->physical, sizeof *out->qubits);
    qk_breakdown_scratch *s = out->scratch = qk_alloc(1, sizeof *s);
    if (!out->by_depth || !out->qubits || !out->links || !s)
        return qk_no_memory(error);
    out->by_tile = out->by_depth + out->depth_rows;
    out->by_qubit = out->by_tile + out->tiles;
    out->by_link = out->by_qubit + out->physical;
    s->bank = bank;
    s->edges = qk_alloc(bank->pauli_count, sizeof *s->edges);
    for (size_t p = 0; s->edges && out->link_count && p < bank->pauli_count; p++) {
        const uint16_t *ends = bank->paulis[p].qubits;
        const size_t edge = qk_edge_find(bank->edges, bank->edge_count, ends[0], ends[1]);
        s->edges[p] = bank->paulis[p].weight == 2 && edge < bank->edge_count ? edge + 1 : 0;
    }
    s->sums = qk_alloc(bank->pauli_count, sizeof *s->sums);
    s->place = qk_alloc(bank->pauli_count, sizeof *s->place);
    return s->sums && s->place && s->edges ? qk_supports_create(&s->supports, bank, error)
                                           : qk_no_memory(error);
}

void qk_breakdown_free(qk_breakdown *breakdown)
{
    qk_breakdown_scratch *s = breakdown->scratch;
    if (s) {
        qk_supports_free(&s->supports);
        free(s->sums);
        free(s->place);
        free(s->depths);
        free(s->done);
        free(s->edges);
        free(s);
    }
    free(breakdown->by_depth);
    free(breakdown->qubits);
    free(breakdown->links);
    *breakdown = (qk_breakdown){0};
}

static bool clear_scratch(qk_breakdown_scratch *s, size_t totals, size_t batches)
{
    total *depths = qk_grow(s->depths, &s->depth_capacity, totals, sizeof *depths);
    s->depths = depths ? depths : s->depths;
    bool *done = qk_grow(s->done, &s->done_capacity, batches + 1, sizeof *done);
    s->done = done ? done : s->done;
    if (!depths || !done)
        return false;
    memset(depths, 0, totals * sizeof *depths);
    memset(done, 0, batches * sizeof *done);
    return true;
}

static void total_other(total *table, qk_breakdown_scratch *s, const qk_shots *other)
{
    for (const qk_cell_counts *r = other->readings; r && r < other->readings + other->count; r++) {
        total *row = table + qk_cell_row(r->cell.kind, r->cell.depth) * s->bank->pauli_count;
        qk_cell_counts_sums(s->sums, NULL, &s->supports, other, r);
        for (size_t i = 0; i < s->supports.count; i++) {
            row[s->supports.paulis[i]].shots += (double)r->cell.shots;
            row[s->supports.paulis[i]].measured += s->sums[i];
        }
    }
}

static void add_total(total *to, const total *from)
{
    to->shots += from->shots;
    to->measured += from->measured;
    to->reference += from->reference;
    to->measured_exact += from->measured_exact;
    to->reference_exact += from->reference_exact;
}

/* A Pauli that the other run never read at this depth has no reference, and is passed over. */
static void total_batch(qk_breakdown_scratch *s, const qk_batch *batch, const qk_shots *shots,
                        const total *other, const qk_ideal *ideal)
{
    const size_t row = qk_cell_row(batch->kind, batch->depth) * s->bank->pauli_count;
    for (size_t at = batch->first; at < batch->first + batch->count; at++) {
        const double n = (double)shots->readings[at].cell.shots;
        qk_cell_counts_sums(s->sums, NULL, &s->supports, shots, &shots->readings[at]);
        for (size_t i = 0; i < s->supports.count; i++) {
            const size_t p = s->supports.paulis[i];
            if ((other && other[row + p].shots == 0) || isnan(ideal->expectations[row + p]))
                continue;
            const double exact = ideal->expectations[row + p];
            const double reference =
                n * (other ? other[row + p].measured / other[row + p].shots : exact);
            const total more = {n, s->sums[i], reference, s->sums[i] * exact, reference * exact};
            add_total(&s->place[p], &more);
            add_total(&s->depths[row + p], &more);
        }
    }
}

static void count_total(qk_figures *figures, const total *t, size_t replicas)
{
    const double error = t->measured - t->reference;
    if (replicas) {
        figures->expected += error * error / (t->shots * (double)replicas);
    } else {
        figures->weight += t->shots;
        figures->error += error;
        figures->squared += error * error / t->shots;
        figures->measured_exact += t->measured_exact;
        figures->reference_exact += t->reference_exact;
    }
    qk_error_test_add(&figures->test, error * error / t->shots,
                      t->reference_exact - t->measured_exact, t->reference_exact, replicas > 0);
}

/* Counts the totals of one place towards its tile and each Pauli's qubits, and clears them. */
static void count_place(qk_breakdown *breakdown, const qk_batch *place, size_t replicas)
{
    qk_breakdown_scratch *s = breakdown->scratch;
    for (size_t p = 0; p < s->bank->pauli_count; p++) {
        const total *t = &s->place[p];
        if (t->shots == 0)
            continue;
        count_total(&breakdown->by_tile[place->tile], t, replicas);
        const qk_pauli pauli = s->bank->paulis[p];
        for (size_t i = 0; i < pauli.weight; i++) {
            const size_t qubit = place->qubits[pauli.qubits[i]];
            count_total(&breakdown->by_qubit[qubit], t, replicas);
            breakdown->qubits[qubit].tile = place->tile;
        }
        if (s->edges[p]) {
            const size_t link = place->tile * s->bank->edge_count + s->edges[p] - 1;
            const size_t a = place->qubits[pauli.qubits[0]], b = place->qubits[pauli.qubits[1]];
            count_total(&breakdown->by_link[link], t, replicas);
            breakdown->links[link] = (qk_edge){qk_min(a, b), qk_max(a, b)};
        }
        s->place[p] = (total){0};
    }
}

static void count_depths(qk_breakdown *breakdown, size_t rows, size_t replicas)
{
    const total *t = breakdown->scratch->depths;
    for (size_t row = 0; row < rows; row++)
        for (size_t p = 0; p < breakdown->scratch->bank->pauli_count; p++, t++)
            if (t->shots > 0)
                count_total(&breakdown->by_depth[row], t, replicas);
}

quark_status qk_breakdown_add(qk_breakdown *breakdown, const qk_measured *state,
                              const qk_shots *shots, const qk_shots *other, const qk_ideal *ideal,
                              size_t replicas, quark_error *error)
{
    qk_breakdown_scratch *s = breakdown->scratch;
    const size_t paulis = s->bank->pauli_count;
    const size_t table = (qk_depth_row(ideal->deepest) + 1) * paulis;
    if (!clear_scratch(s, other ? 2 * table : table, state->batch_count))
        return qk_no_memory(error);
    if (other)
        total_other(s->depths + table, s, other);
    for (size_t a = 0; a < state->batch_count; a++) {
        if (s->done[a])
            continue;
        for (size_t b = a; b < state->batch_count; b++)
            if (!s->done[b] && qk_batch_same_place(&state->batches[a], &state->batches[b])) {
                total_batch(s, &state->batches[b], shots, other ? s->depths + table : NULL, ideal);
                s->done[b] = true;
            }
        count_place(breakdown, &state->batches[a], replicas);
    }
    count_depths(breakdown, table / paulis, replicas);
    return QUARK_OK;
}

void qk_breakdown_end_draw(qk_breakdown *breakdown, size_t replicas)
{
    for (size_t i = 0; i < part_count(breakdown); i++) {
        qk_figures *part = &breakdown->by_depth[i];
        if (!part->test.drawn)
            continue;
        if (replicas)
            part->slope_noise += part->test.draw_loss * part->test.draw_loss / (double)replicas;
        qk_error_test_end_draw(&part->test, replicas > 0);
    }
}

void qk_breakdown_end_state(qk_breakdown *breakdown)
{
    for (size_t i = 0; i < part_count(breakdown); i++)
        qk_error_test_end_state(&breakdown->by_depth[i].test);
}

/* A bad qubit also spoils its partners' pairs, so one with under half the shortfall of another on
 * its tile, or beside it on a wide one, is not blamed. */
static bool has_worse_neighbour(const qk_breakdown *breakdown, size_t qubit, double typical)
{
    const double shortfall = typical - qk_figures_shrinkage(&breakdown->by_qubit[qubit]);
    for (size_t q = 0; q < breakdown->physical; q++)
        if (breakdown->qubits[q].tile == breakdown->qubits[qubit].tile &&
            typical - qk_figures_shrinkage(&breakdown->by_qubit[q]) > 2 * shortfall &&
            (!qk_bank_is_wide(breakdown->scratch->bank) ||
             qk_edges_join(breakdown->links, breakdown->link_count, q, qubit)))
            return true;
    return false;
}

quark_status qk_breakdown_find_suspects(qk_breakdown *breakdown, double level, quark_error *error)
{
    double *shares = qk_alloc(breakdown->physical + 1, sizeof *shares);
    if (!shares)
        return qk_no_memory(error);
    size_t used = 0;
    for (size_t q = 0; q < breakdown->physical; q++) {
        shares[used] = qk_figures_shrinkage(&breakdown->by_qubit[q]);
        used += isnan(shares[used]) ? 0 : 1;
    }
    qk_sort_numbers(shares, used);
    const double typical = used ? fmin(1, shares[used / 2]) : 0;
    free(shares);
    for (size_t q = 0; q < breakdown->physical; q++) {
        const qk_figures *qubit = &breakdown->by_qubit[q];
        const double share = qk_figures_shrinkage(qubit);
        const double loss = (typical - share) * qubit->reference_exact;
        breakdown->qubits[q].suspect =
            qubit->significant && share < SUSPECT_SHARE * typical &&
            qk_least_of(qk_statistic_above(&qubit->test.loss, loss), used) < level &&
            !has_worse_neighbour(breakdown, q, typical);
    }
    return QUARK_OK;
}
