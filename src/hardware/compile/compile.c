#include "hardware/compile/compile.h"
#include "base/memory.h"
#include "base/number.h"
#include "hardware/compile/emitter.h"
#include "hardware/compile/pair.h"

typedef struct {
    qk_emitter emitter;
    const qk_layout *layout;
    const qk_experiment *experiment;
    double *values;     /* of the step's expressions */
    qk_operator *pairs; /* the state of each lone pair, by its lower qubit; NULL if none waits */
    bool at_end;        /* of the network, or else at its start */
    size_t shift;       /* added to the network's wires */
    size_t first_bit;   /* of the step at hand */
    uint16_t *read_from;
} compiler;

/* False if memory runs out. */
static bool begin_tile(qk_emitter *emitter, qk_circuit *out, const qk_layout *layout, size_t tile)
{
    const qk_device *device = layout->device;
    const bool ibm = device->vendor == QK_VENDOR_IBM;
    const size_t wires = ibm ? qk_layout_width(layout) : layout->network.wires;
    out->physical = ibm;
    emitter->out = out;
    emitter->device = device;
    emitter->rx = !ibm || (layout->fractional && device->has_rx);
    emitter->rzz = qk_layout_uses_rzz(layout);
    emitter->prepares = qk_bank_is_ladder(layout->bank);
    emitter->wires = qk_alloc(wires + 2, sizeof *emitter->wires); /* IonQ's coin and ancilla */
    for (size_t wire = 0; emitter->wires && wire < wires; wire++)
        qk_emit_bind(emitter, wire, layout->tiles[tile].qubits[wire]);
    return emitter->wires;
}

static void add_gate(compiler *build, const qk_routed_gate *gate)
{
    qk_emitter *emitter = &build->emitter;
    const bool fixed = gate->node == QK_FIXED_ANGLE;
    const double angle = fixed ? gate->angle : build->values[gate->node];
    const size_t a = gate->wires[0] + build->shift, b = gate->wires[1] + build->shift;
    const size_t partner = build->pairs ? build->layout->partners[gate->qubit] : gate->qubit;
    if (gate->kind == QK_GATE_CX) {
        qk_emit_cx(emitter, a, b);
    } else if (partner != gate->qubit) {
        qk_pair_apply(&build->pairs[qk_min(partner, gate->qubit)], partner < gate->qubit,
                      gate->kind, angle);
    } else if (gate->kind == QK_GATE_RZZ && a == b) {
        qk_emit_phase(emitter, a, angle);
    } else if (gate->kind == QK_GATE_RZZ) {
        (fixed ? qk_emit_fixed_zz : qk_emit_zz)(emitter, a, b, angle);
    } else if (gate->kind == QK_GATE_RESET) {
        qk_emit_reset(emitter, a);
    } else if (gate->kind == QK_GATE_MEASURE) {
        build->read_from[gate->bit] = qk_emit_measure(emitter, a, build->first_bit + gate->bit);
    } else {
        (fixed ? qk_emit_fixed : qk_emit_varying)(emitter, a, gate->kind, angle);
    }
}

static void add_gates(compiler *build, const qk_routed both[2])
{
    const qk_routed *routed = &both[build->at_end];
    for (size_t i = 0; i < routed->count; i++)
        add_gate(build, &routed->gates[i]);
    build->at_end ^= routed->crosses;
}

/* Takes the first state back to |0...0>. */
static void undo_prepare(compiler *build)
{
    const qk_routed *routed = &build->layout->prepare[build->at_end];
    for (size_t i = routed->count; i-- > 0;) {
        qk_routed_gate gate = routed->gates[i];
        gate.angle = -gate.angle;
        if (gate.kind == QK_GATE_SX || gate.kind == QK_GATE_SDG) {
            gate.angle = gate.kind == QK_GATE_SX ? -QK_PI / 2 : QK_PI / 2;
            gate.kind = gate.kind == QK_GATE_SX ? QK_GATE_RX : QK_GATE_RZ;
        }
        add_gate(build, &gate);
    }
}

/* Their wires have held |0> until now. */
static void finish_pairs(compiler *build)
{
    qk_emitter *emitter = &build->emitter;
    const qk_layout *layout = build->layout;
    for (size_t j = 0; build->pairs && j < layout->bank->qubits; j++) {
        if (layout->partners[j] <= j)
            continue;
        const qk_pair_circuit pair = qk_pair_decompose(build->pairs[j]);
        const size_t wires[2] = {layout->network.end[j], layout->network.end[layout->partners[j]]};
        for (size_t end = 0; end < 2; end++)
            qk_emit_fixed(emitter, wires[end], QK_GATE_H, 0);
        qk_emit_zz(emitter, wires[0], wires[1], pair.angle);
        for (size_t end = 0; end < 2; end++) {
            qk_emit_fixed(emitter, wires[end], QK_GATE_H, 0);
            for (size_t k = 0; k < 3; k++)
                qk_emit_varying(emitter, wires[end], k == 1 ? QK_GATE_RY : QK_GATE_RZ,
                                pair.turns[end][k]);
        }
    }
}

/* Here 1 keeps the state, with probability lambda. */
static void prepare_coin(compiler *build, size_t coin)
{
    const qk_experiment *experiment = build->experiment;
    const double lambda = experiment->bank->reservoirs[experiment->reservoir].lambda;
    qk_emit_varying(&build->emitter, coin, QK_GATE_RY, QK_PI - qk_coin_angle(lambda));
}

/* If the coin is 1 the qubit moves to the ancilla, and if not the ancilla stays |0>. That is the
 * controlled swap, with the outputs' names exchanged. Since the ancilla starts in |0>, Margolus's
 * Toffoli gate is exact, and the whole takes 4 CX in place of 8. */
static void move_if_kept(qk_emitter *emitter, size_t coin, size_t ancilla, size_t qubit)
{
    for (size_t i = 0; i < 4; i++) {
        qk_emit_fixed(emitter, ancilla, QK_GATE_RY, i < 2 ? QK_PI / 4 : -QK_PI / 4);
        if (i < 3)
            qk_emit_cx(emitter, i == 1 ? coin : qubit, ancilla);
    }
    qk_emit_cx(emitter, ancilla, qubit);
}

/* The coin and one ancilla pass along the line, and shift the reservoir by two. Each qubit's old
 * place is the next ancilla. */
static void add_channel_by_resets(compiler *build)
{
    qk_emitter *emitter = &build->emitter;
    const size_t n = build->experiment->bank->qubits;
    const bool forwards = build->shift > 0;
    prepare_coin(build, forwards ? 0 : n + 1);
    for (size_t i = 0; i < n; i++) {
        const size_t coin = forwards ? i : n + 1 - i, ancilla = forwards ? i + 1 : n - i;
        const size_t qubit = 2 * ancilla - coin;
        move_if_kept(emitter, coin, ancilla, qubit);
        qk_emit_reset(emitter, qubit);
        if (i + 1 < n)
            qk_emit_cx(emitter, coin, ancilla);
        else
            qk_emit_reset(emitter, coin);
        qk_emit_cx(emitter, ancilla, coin);
        qk_emit_cx(emitter, coin, ancilla);
    }
    build->shift = 2 - build->shift;
}

/* With no reset, each step takes n ancillas and a coin of its own, from `first` on. */
static void add_channel_by_fresh_qubits(compiler *build, size_t first)
{
    qk_emitter *emitter = &build->emitter;
    const size_t n = build->experiment->bank->qubits, coin = n, ancilla = n + 1;
    qk_emit_bind(emitter, coin, first + n);
    prepare_coin(build, coin);
    for (size_t j = 0; j < n; j++) {
        qk_emit_bind(emitter, ancilla, first + j);
        move_if_kept(emitter, coin, ancilla, j);
        emitter->wires[j] = emitter->wires[ancilla];
    }
}

/* The qubits start wherever makes them finish at the network's end, with no shift, so that a tile
 * is read from the same qubits at every depth. */
static quark_status add_steps(compiler *build, quark_error *error)
{
    qk_emitter *emitter = &build->emitter;
    const qk_layout *layout = build->layout;
    const size_t n = layout->bank->qubits, steps = qk_experiment_steps(build->experiment);
    const bool dilation = build->experiment->dilation, resets = emitter->device->has_reset;
    const size_t base = emitter->wires[0].qubit;
    for (size_t j = 0; j < n && dilation && !resets; j++)
        qk_emit_bind(emitter, j, base + steps * (n + 1) + j);
    build->at_end = !(layout->step->crosses && steps % 2);
    build->shift = dilation && resets && steps % 2 ? 2 : 0;
    add_gates(build, layout->prepare);
    for (size_t index = 0; index < steps; index++) {
        const quark_status status =
            qk_experiment_evaluate(build->values, build->experiment, index, error);
        if (status != QUARK_OK)
            return status;
        add_gates(build, layout->step);
        build->first_bit += layout->bank->step->measures ? layout->bank->step->bits : 0;
        if (!dilation)
            continue;
        undo_prepare(build);
        if (resets)
            add_channel_by_resets(build);
        else
            add_channel_by_fresh_qubits(build, base + (steps - 1 - index) * (n + 1));
        add_gates(build, layout->prepare);
    }
    finish_pairs(build);
    return QUARK_OK;
}

static void add_reading(compiler *build)
{
    for (size_t j = 0; j < build->layout->bank->qubits; j++) {
        const unsigned letter = qk_setting_letter(&build->experiment->setting, j);
        const size_t wire = build->layout->network.end[j];
        qk_emit_varying(&build->emitter, wire, letter == QK_LETTER_X ? QK_GATE_RY : QK_GATE_RX,
                        letter == QK_LETTER_Z   ? 0
                        : letter == QK_LETTER_Y ? QK_PI / 2
                                                : -QK_PI / 2);
        build->read_from[j] = qk_emit_measure(&build->emitter, wire, build->first_bit + j);
    }
}

static quark_status build_without_device(qk_circuit *out, uint16_t *read_from,
                                         const qk_experiment *experiment, quark_error *error)
{
    const qk_step *step = experiment->bank->step;
    for (size_t j = 0; j < step->qubits && !step->measures; j++)
        read_from[j] = (uint16_t)j;
    for (const qk_operation *at = step->operations; at < step->operations + step->count; at++)
        if (at->kind == QK_GATE_MEASURE)
            read_from[at->bit] = at->qubits[0];
    return qk_circuit_build(out, NULL, experiment, error);
}

quark_status qk_layout_compile(qk_circuit *out, uint16_t *read_from, const qk_layout *layout,
                               size_t tile, const qk_experiment *experiment, quark_error *error)
{
    if (!layout->device)
        return build_without_device(out, read_from, experiment, error);
    if (tile >= layout->count || (experiment->dilation && !layout->dilation))
        return qk_bad_input(error, "the layout has no tile %zu for this kind of circuit", tile);

    const size_t n = layout->bank->qubits;
    const bool paired = layout->partners && !experiment->dilation && experiment->depth > 1;
    compiler build = {.layout = layout,
                      .experiment = experiment,
                      .values = qk_experiment_values(experiment),
                      .pairs = paired ? qk_alloc(n, sizeof *build.pairs) : NULL,
                      .first_bit = out->bits};
    build.read_from = read_from;
    for (size_t j = 0; build.pairs && j < n; j++)
        build.pairs[j] = QK_PAIR_START;
    const bool ready =
        begin_tile(&build.emitter, out, layout, tile) && build.values && (build.pairs || !paired);
    const quark_status status = ready ? add_steps(&build, error) : qk_no_memory(error);
    if (status == QUARK_OK && !layout->bank->step->measures)
        add_reading(&build);
    free(build.emitter.wires);
    free(build.values);
    free(build.pairs);
    return status == QUARK_OK && out->failed ? qk_no_memory(error) : status;
}

quark_status qk_layout_calibrate(qk_circuit *out, uint16_t *read_from, const qk_layout *layout,
                                 size_t tile, const qk_setting *state, quark_error *error)
{
    const qk_device *device = layout->device;
    if (tile >= layout->count)
        return qk_bad_input(error, "the layout has no tile %zu", tile);
    out->physical = device && device->vendor == QK_VENDOR_IBM;
    for (size_t j = 0; j < layout->bank->qubits; j++) {
        read_from[j] = device ? layout->tiles[tile].qubits[layout->network.end[j]] : (uint16_t)j;
        /* Rx(0) stands in for no gate, because IonQ has no measurement to name a qubit by. */
        if (device && device->vendor == QK_VENDOR_IONQ)
            qk_circuit_add(
                out,
                (qk_gate){QK_GATE_RX, {read_from[j]}, 0, qk_prepared_bit(state, j) ? QK_PI : 0});
        else if (qk_prepared_bit(state, j))
            qk_circuit_add(out, (qk_gate){QK_GATE_X, {read_from[j]}, 0, 0});
        qk_circuit_add(out, (qk_gate){QK_GATE_MEASURE, {read_from[j]}, (uint16_t)out->bits, 0});
    }
    return out->failed ? qk_no_memory(error) : QUARK_OK;
}
