/* Each qubit's measured mean is set against every qubit's exact mean, over the circuits that read
 * both. The order is wrong if some qubits fit each other's far better than their own. */
#include "run/diagnosis/order.h"

#include <math.h>

#include "base/memory.h"
#include "base/sort.h"

/* Another qubit's means must leave under this part of the error, and gain this much chi-squared. */
static const double MOST_LEFT = 0.2, LEAST_GAIN = 60;
enum { FEWEST_CIRCUITS = 3, MOST_PRODUCTS = 100000000 };

typedef struct {
    size_t circuit, qubit;
    double shots, seen, exact;
} reading;

/* Squared errors less shot noise, against the other qubit's exact means and against its own. */
typedef struct {
    float other, own, circuits;
} pairing;

static int by_circuit(const void *left, const void *right)
{
    const reading *a = left, *b = right;
    return a->circuit != b->circuit ? qk_order(a->circuit, b->circuit)
                                    : qk_order(a->qubit, b->qubit);
}

/* Only counts them if `out` is NULL. */
static size_t list_readings(reading *out, const qk_evidence *evidence)
{
    size_t count = 0;
    for (size_t b = 0; b < evidence->block_count; b++) {
        const qk_evidence_block *block = &evidence->blocks[b];
        const qk_evidence_shape *shape = &evidence->shapes[block->shape];
        for (size_t i = 0; i < shape->count && block->turn == 0; i++)
            for (size_t j = 0; j < block->cone.bit_count; j++, count++) {
                const qk_evidence_sample *sample = &shape->samples[i];
                const double *mean = sample->numbers + block->place + ((size_t)1 << j);
                if (out)
                    out[count] = (reading){sample->origin.circuit, block->cone.qubits[j],
                                           sample->shots, mean[0], mean[qk_block_outcomes(block)]};
            }
    }
    return count;
}

static float excess(const reading *r, double exact)
{
    return (float)(r->shots * (r->seen - exact) * (r->seen - exact) - (1 - exact * exact));
}

static void pair_readings(pairing *pairs, size_t qubits, const reading *all, size_t count)
{
    size_t products = 0;
    for (size_t first = 0, end = 0; first < count && products < MOST_PRODUCTS; first = end) {
        while (end < count && all[end].circuit == all[first].circuit)
            end++;
        products += (end - first) * (end - first);
        for (const reading *a = all + first; a < all + end; a++)
            for (const reading *b = all + first; b < all + end; b++) {
                pairing *pair = &pairs[a->qubit * qubits + b->qubit];
                pair->other += excess(a, b->exact);
                pair->own += excess(a, a->exact);
                pair->circuits++;
            }
    }
}

static void choose_sources(qk_bit_order *out, const pairing *pairs, size_t qubits)
{
    double gain = 0, error = 0;
    size_t closed = 0;
    for (size_t a = 0; a < qubits; a++) {
        double most = LEAST_GAIN;
        out->sources[a] = (uint16_t)a;
        for (size_t b = 0; b < qubits; b++) {
            const pairing *pair = &pairs[a * qubits + b];
            if (pair->circuits >= FEWEST_CIRCUITS && pair->other < MOST_LEFT * pair->own &&
                pair->own - pair->other > most) {
                most = pair->own - pair->other;
                out->sources[a] = (uint16_t)b;
            }
        }
        out->read += pairs[a * qubits + a].circuits > 0;
        out->moved += out->sources[a] != a;
        gain += out->sources[a] != a ? most : 0;
        error += pairs[a * qubits + a].own;
    }
    /* In a permutation, a qubit that is moved also gives its bit to one other. */
    for (size_t b = 0; b < qubits; b++) {
        size_t takers = 0;
        for (size_t a = 0; a < qubits && out->sources[b] != b; a++)
            takers += out->sources[a] == b;
        closed += takers == 1;
    }
    out->share = gain / fmax(error, gain + 1e-9);
    if (closed < 2 || 2 * closed <= out->moved)
        out->moved = 0;
}

bool qk_bit_order_find(qk_bit_order *out, const qk_evidence *evidence)
{
    const size_t qubits = evidence->model.device->qubit_count;
    const size_t count = list_readings(NULL, evidence);
    reading *all = qk_alloc(count, sizeof *all);
    pairing *pairs = qk_alloc(qubits * qubits, sizeof *pairs);
    *out = (qk_bit_order){.sources = qk_alloc(qubits, sizeof *out->sources)};
    const bool sound = all && pairs && out->sources;
    if (sound) {
        list_readings(all, evidence);
        qsort(all, count, sizeof *all, by_circuit);
        pair_readings(pairs, qubits, all, count);
        choose_sources(out, pairs, qubits);
    }
    free(all);
    free(pairs);
    return sound;
}
