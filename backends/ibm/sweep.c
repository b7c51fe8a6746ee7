#include "ibm/sweep.h"

#include <string.h>

#include "base/memory.h"
#include "base/random.h"

static bool same_but_for_angles(const qk_circuit *a, const qk_circuit *b)
{
    if (a->count != b->count || a->bits != b->bits)
        return false;
    for (size_t i = 0; i < a->count; i++) {
        const qk_gate *x = &a->gates[i], *y = &b->gates[i];
        if (x->kind != y->kind || x->bit != y->bit ||
            memcmp(x->qubits, y->qubits, sizeof x->qubits) != 0)
            return false;
    }
    return true;
}

uint64_t qk_sweep_shape(const qk_circuit *circuit)
{
    uint64_t digest = circuit->bits;
    for (const qk_gate *gate = circuit->gates; gate < circuit->gates + circuit->count; gate++) {
        uint64_t operands = gate->bit;
        for (size_t i = 0; i < QK_COUNT(gate->qubits); i++)
            operands = operands << 16 | gate->qubits[i];
        digest = qk_seed_mix(digest + gate->kind, operands);
    }
    return digest;
}

/* The first gate with an angle, or the number of gates. */
static size_t first_angle(const qk_circuit *circuit)
{
    size_t gate = 0;
    while (gate < circuit->count && !qk_gate_type_of(circuit->gates[gate].kind)->has_angle)
        gate++;
    return gate;
}

/* Members that are all alike still need a parameter, since a table with no column has no rows. */
static void keep_a_parameter(qk_sweep *sweep)
{
    if (sweep->count > 1 && !memchr(sweep->varies, true, sweep->first.count))
        sweep->varies[first_angle(&sweep->first)] = true;
}

/* A new sweep takes the circuit's memory. NULL if memory runs out. */
static qk_sweep *sweep_for(qk_sweeps *sweeps, qk_circuit *circuit)
{
    for (size_t i = first_angle(circuit) < circuit->count ? sweeps->count : 0; i-- > 0;) {
        qk_sweep *sweep = &sweeps->items[i];
        if (!same_but_for_angles(&sweep->first, circuit))
            continue;
        for (size_t gate = 0; gate < circuit->count; gate++)
            sweep->varies[gate] |= circuit->gates[gate].angle != sweep->first.gates[gate].angle;
        return sweep;
    }
    qk_sweep *items = qk_grow(sweeps->items, &sweeps->capacity, sweeps->count + 1, sizeof *items);
    if (!items)
        return NULL;
    sweeps->items = items;
    qk_sweep *sweep = &items[sweeps->count++];
    *sweep = (qk_sweep){.first = *circuit, .varies = qk_alloc(circuit->count, sizeof(bool))};
    *circuit = (qk_circuit){0};
    return sweep->varies ? sweep : NULL;
}

static bool enrol(qk_sweep *sweep, size_t index)
{
    size_t *members = qk_grow(sweep->members, &sweep->capacity, sweep->count + 1, sizeof *members);
    if (members) {
        sweep->members = members;
        members[sweep->count++] = index;
    }
    return members != NULL;
}

quark_status qk_sweeps_gather(qk_sweeps *sweeps, const qk_job *job, quark_error *error)
{
    qk_circuit circuit = {0};
    quark_status status = QUARK_OK;
    for (size_t i = 0; i < job->circuits && status == QUARK_OK; i++) {
        status = qk_provider_build(&circuit, job, i, NULL, error);
        if (status != QUARK_OK)
            break;
        qk_sweep *sweep = sweep_for(sweeps, &circuit);
        if (!sweep || !enrol(sweep, i))
            status = qk_no_memory(error);
    }
    for (size_t i = 0; i < sweeps->count && status == QUARK_OK; i++)
        keep_a_parameter(&sweeps->items[i]);
    qk_circuit_free(&circuit);
    return status;
}

void qk_sweeps_free(qk_sweeps *sweeps)
{
    for (size_t i = 0; i < sweeps->count; i++) {
        qk_circuit_free(&sweeps->items[i].first);
        free(sweeps->items[i].varies);
        free(sweeps->items[i].members);
    }
    free(sweeps->items);
    *sweeps = (qk_sweeps){0};
}
