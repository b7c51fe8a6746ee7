#include "run/diagnosis/evidence.h"

#include <string.h>

#include "base/memory.h"
#include "base/random.h"

/* About a second for each pass over the evidence. */
static const double MOST_COST = 3e9;
/* A chain's later readings have ever longer cones, and tell of the same gates. */
enum { WIDE_BITS = 5, MOST_READINGS = 9, FARTHEST = 4 };

typedef struct {
    const qk_events *events;
    size_t *reads; /* the places of the READ events */
    size_t *turns; /* for each, its wire's readings before it; SIZE_MAX once it is in a block */
    size_t count;
    uint16_t *distances;
} cutter;

/* The seed, then the nearest other readings of the same turn. */
static size_t choose_reads(size_t *chosen, const cutter *c, size_t seed)
{
    const qk_event *events = c->events->events;
    const bool whole = c->count <= QK_CONE_BITS;
    size_t count = 0;
    qk_events_distances(c->distances, c->events, events[c->reads[seed]].wires[0], FARTHEST);
    for (size_t distance = 0; distance <= (size_t)FARTHEST + whole; distance++)
        for (size_t i = seed; i < c->count && (whole || count < WIDE_BITS); i++)
            if (c->turns[i] == c->turns[seed] &&
                qk_min(c->distances[events[c->reads[i]].wires[0]], FARTHEST + 1) == distance)
                chosen[count++] = i;
    return count;
}

static bool add_block(qk_evidence *evidence, qk_evidence_shape *shape, cutter *c, size_t seed)
{
    size_t chosen[QK_CONE_BITS], reads[QK_CONE_BITS];
    size_t count = choose_reads(chosen, c, seed);
    qk_evidence_block *blocks = qk_grow(evidence->blocks, &evidence->block_capacity,
                                        evidence->block_count + 1, sizeof *blocks);
    if (!blocks)
        return false;
    evidence->blocks = blocks;
    qk_evidence_block *block = &blocks[evidence->block_count];
    *block = (qk_evidence_block){
        .shape = evidence->shape_count - 1, .place = shape->numbers, .turn = c->turns[seed]};
    for (size_t i = 0; i < count; i++)
        reads[i] = c->reads[chosen[i]];
    qk_cone_result result = QK_CONE_TOO_LARGE;
    while (count > 0 && (result = qk_cone_make(&block->cone, c->events, reads, count,
                                               evidence->model.count)) == QK_CONE_TOO_LARGE)
        count--;
    if (result != QK_CONE_MADE)
        return result == QK_CONE_TOO_LARGE;
    for (size_t i = 0; i < count; i++)
        c->turns[chosen[i]] = SIZE_MAX;
    evidence->block_count++;
    shape->blocks++;
    shape->numbers += 2 * qk_block_outcomes(block);
    shape->cost += block->cone.cost;
    return true;
}

static bool cut_blocks(qk_evidence *evidence, qk_evidence_shape *shape, const qk_events *events)
{
    size_t *readings = qk_alloc(events->wires, sizeof *readings);
    cutter c = {events, qk_alloc(shape->gate_count, sizeof(size_t)),
                qk_alloc(shape->gate_count, sizeof(size_t)), 0,
                qk_alloc(events->wires, sizeof(uint16_t))};
    bool sound = readings && c.reads && c.turns && c.distances;
    for (size_t i = 0; sound && i < events->count; i++)
        if (events->events[i].kind == QK_EVENT_READ) {
            c.reads[c.count] = i;
            c.turns[c.count++] = readings[events->events[i].wires[0]]++;
        }
    for (size_t seed = 0; sound && seed < c.count; seed++)
        if (c.turns[seed] < MOST_READINGS)
            sound = add_block(evidence, shape, &c, seed);
    free(readings);
    free(c.reads);
    free(c.turns);
    free(c.distances);
    return sound;
}

static bool has_shape(const qk_circuit *circuit, const qk_evidence_shape *shape)
{
    if (shape->gate_count != circuit->count)
        return false;
    for (size_t i = 0; i < circuit->count; i++) {
        const qk_gate *a = &circuit->gates[i], *b = &shape->gates[i];
        if (a->kind != b->kind || a->bit != b->bit || a->qubits[0] != b->qubits[0] ||
            a->qubits[1] != b->qubits[1])
            return false;
    }
    return true;
}

/* NULL with no memory. A shape with a gate on three qubits has no block. */
static qk_evidence_shape *shape_of(qk_evidence *evidence, const qk_circuit *circuit)
{
    for (size_t i = 0; i < evidence->shape_count; i++)
        if (has_shape(circuit, &evidence->shapes[i]))
            return &evidence->shapes[i];
    qk_evidence_shape *shapes = qk_grow(evidence->shapes, &evidence->shape_capacity,
                                        evidence->shape_count + 1, sizeof *shapes);
    if (!shapes)
        return NULL;
    evidence->shapes = shapes;
    qk_evidence_shape *shape = &shapes[evidence->shape_count++];
    *shape = (qk_evidence_shape){.gates = qk_copy(circuit->gates, circuit->count, sizeof(qk_gate)),
                                 .gate_count = circuit->count,
                                 .bits = circuit->bits,
                                 .first_block = evidence->block_count,
                                 .stride = 1};
    if (!shape->gates)
        return NULL;
    for (size_t i = 0; i < circuit->count; i++)
        if (qk_gate_type_of(circuit->gates[i].kind)->qubits > 2)
            return shape;
    qk_events events = {0};
    bool sound = qk_events_make(&events, &evidence->model, circuit, evidence->crosstalk);
    shape->angles = events.angles;
    shape->numbers = 2 * events.angles;
    sound = sound && cut_blocks(evidence, shape, &events);
    qk_events_free(&events);
    return sound ? shape : NULL;
}

static bool is_kept(const qk_evidence_shape *shape, const qk_sample_origin *origin)
{
    return origin->probe || qk_seed_mix(0, origin->circuit) % shape->stride == 0;
}

/* Halves the samples of the shape that costs most. False if there is none to halve. */
static bool thin(qk_evidence *evidence)
{
    qk_evidence_shape *worst = NULL;
    double most = 0;
    for (qk_evidence_shape *s = evidence->shapes; s < evidence->shapes + evidence->shape_count; s++)
        if (s->stride < (size_t)1 << 30 && s->cost * (double)s->count > most) {
            most = s->cost * (double)s->count;
            worst = s;
        }
    if (!worst)
        return false;
    worst->stride *= 2;
    size_t kept = 0;
    for (size_t i = 0; i < worst->count; i++)
        if (is_kept(worst, &worst->samples[i].origin))
            worst->samples[kept++] = worst->samples[i];
        else
            free(worst->samples[i].numbers);
    evidence->cost -= worst->cost * (double)(worst->count - kept);
    worst->count = kept;
    return true;
}

static void take_moments(double *out, const qk_cone *cone, const qk_counts *counts, double shots)
{
    const size_t outcomes = (size_t)1 << cone->bit_count;
    for (size_t i = 0; i < counts->count; i++) {
        const uint64_t *bits = qk_counts_outcome(counts, i);
        size_t outcome = 0;
        for (size_t j = 0; j < cone->bit_count; j++)
            outcome |= (size_t)qk_outcome_bit(bits, cone->bits[j]) << j;
        out[outcome] += (double)counts->times[i] / shots;
    }
    for (size_t s = 1; s < outcomes; s *= 2)
        for (size_t i = s; i < outcomes; i = (i + 1) | s) {
            const double low = out[i - s];
            out[i - s] = low + out[i];
            out[i] = low - out[i];
        }
}

quark_status qk_evidence_add(qk_evidence *evidence, const qk_circuit *circuit,
                             const qk_circuit *intended, const qk_counts *counts,
                             const qk_sample_origin *origin, quark_error *error)
{
    qk_evidence_shape *shape = shape_of(evidence, circuit);
    if (!shape)
        return qk_no_memory(error);
    if (shape->blocks == 0 || counts->count == 0 || !is_kept(shape, origin))
        return QUARK_OK;
    qk_evidence_sample *samples =
        qk_grow(shape->samples, &shape->capacity, shape->count + 1, sizeof *samples);
    if (!samples)
        return qk_no_memory(error);
    shape->samples = samples;
    double *numbers = qk_alloc(shape->numbers, sizeof *numbers);
    if (!numbers)
        return qk_no_memory(error);
    const double shots = (double)qk_counts_shots(counts);
    samples[shape->count++] = (qk_evidence_sample){*origin, shots, numbers};
    for (size_t i = 0, k = 0; i < circuit->count; i++)
        if (qk_gate_type_of(circuit->gates[i].kind)->has_angle) {
            numbers[k] = circuit->gates[i].angle;
            numbers[shape->angles + k++] = intended->gates[i].angle;
        }
    for (size_t i = 0; i < shape->blocks; i++) {
        const qk_evidence_block *block = &evidence->blocks[shape->first_block + i];
        take_moments(numbers + block->place, &block->cone, counts, shots);
    }
    evidence->cost += shape->cost;
    while (evidence->cost > MOST_COST && thin(evidence))
        continue;
    return QUARK_OK;
}

void qk_evidence_free(qk_evidence *evidence)
{
    for (size_t s = 0; s < evidence->shape_count; s++) {
        for (size_t i = 0; i < evidence->shapes[s].count; i++)
            free(evidence->shapes[s].samples[i].numbers);
        free(evidence->shapes[s].samples);
        free(evidence->shapes[s].gates);
    }
    for (size_t i = 0; i < evidence->block_count; i++)
        qk_cone_free(&evidence->blocks[i].cone);
    free(evidence->shapes);
    free(evidence->blocks);
    free(evidence->model.terms);
    *evidence = (qk_evidence){0};
}
