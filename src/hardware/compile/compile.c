#include "hardware/compile/compile.h"
#include "base/number.h"
#include "hardware/compile/emitter.h"
#include "hardware/compile/pair.h"

typedef struct {
    qk_emitter emitter;
    const qk_layout *layout;
    const qk_experiment *experiment;
    const qk_reservoir *reservoir;
    uint32_t paired; /* qubits of lone pairs, which wait for the last step */
    qk_pair_state pairs[QK_MAX_STATE_QUBITS]; /* by the edge's first qubit */
} compiler;

static void begin_tile(qk_emitter *emitter, qk_circuit *out, const qk_layout *layout, size_t tile)
{
    const qk_device *device = layout->device;
    const bool ibm = device->vendor == QK_VENDOR_IBM;
    out->physical = ibm;
    emitter->out = out;
    emitter->device = device;
    emitter->rx = !ibm || (layout->fractional && device->has_rx);
    emitter->rzz = qk_layout_uses_rzz(layout);
    emitter->prepares = qk_bank_is_ladder(layout->bank);
    for (size_t wire = 0; wire < QK_MAX_WIRES; wire++)
        qk_emit_bind(emitter, wire, layout->tiles[tile].qubits[wire]);
}

static void find_pairs(compiler *build)
{
    const qk_bank *bank = build->experiment->bank;
    const qk_couplings couplings = qk_couplings_of(bank);
    for (size_t e = 0; e < bank->edge_count; e++) {
        const qk_edge edge = bank->edges[e];
        if (couplings.partners[edge.a] == 1u << edge.b &&
            couplings.partners[edge.b] == 1u << edge.a) {
            build->paired |= 1u << edge.a | 1u << edge.b;
            build->pairs[edge.a] = qk_pair_decompose(build->experiment, e);
        }
    }
}

/* Each coupling has one rotation among the moves, so each pair is met once. */
static void finish_pairs(compiler *build)
{
    const qk_bank *bank = build->experiment->bank;
    const qk_network *network = &build->layout->network;
    for (size_t i = 0; i < network->count; i++) {
        if (network->moves[i].kind == QK_MOVE_CX)
            continue;
        const qk_edge edge = bank->edges[network->moves[i].edge];
        for (size_t end = 0; end < 2 && build->paired >> edge.a & 1; end++) {
            const size_t wire = network->end[end == 0 ? edge.a : edge.b];
            const double *turns = build->pairs[edge.a].turns[end];
            qk_emit_fixed(&build->emitter, wire, QK_GATE_H, 0);
            for (size_t k = 0; k < 3; k++)
                qk_emit_varying(&build->emitter, wire, k == 1 ? QK_GATE_RY : QK_GATE_RZ, turns[k]);
        }
    }
}

/* Where a step finds its qubits and leaves them. The last step always runs forwards, so that a
 * tile is read from the same qubits at every depth. */
typedef struct {
    bool forwards, last;
    size_t shift; /* added to the network's wires */
    const uint8_t *from, *to;
} step_wires;

/* On a chip the dilation's coin and ancilla pass the reservoir in each step, and shift it by two.
 */
static step_wires wires_of_step(const compiler *build, size_t steps_left)
{
    const qk_network *network = &build->layout->network;
    const bool forwards = steps_left % 2 == 1;
    const bool passing =
        build->experiment->depth == QK_DILATION && build->emitter.device->has_reset;
    return (step_wires){forwards, steps_left == 1, passing && forwards ? 2 : 0,
                        forwards ? network->start : network->end,
                        forwards ? network->end : network->start};
}

static void add_move(compiler *build, const qk_move *move, step_wires step)
{
    const size_t a = move->a + step.shift, b = move->b + step.shift;
    if (move->kind == QK_MOVE_CX) {
        qk_emit_cx(&build->emitter, a, b);
        return;
    }
    const size_t first = build->experiment->bank->edges[move->edge].a;
    const bool paired = build->paired >> first & 1;
    const double angle = paired ? build->pairs[first].angle : build->reservoir->zz[move->edge];
    if (paired && !step.last)
        return;
    if (move->kind == QK_MOVE_ZZ)
        qk_emit_zz(&build->emitter, a, b, angle);
    else
        qk_emit_phase(&build->emitter, a, angle);
}

static void add_unitary(compiler *build, size_t index, step_wires step)
{
    const qk_network *network = &build->layout->network;
    const size_t n = build->experiment->bank->qubits;
    double inputs[QK_MAX_STATE_QUBITS];
    qk_experiment_encode(inputs, build->experiment, index);
    for (size_t j = 0; j < n; j++)
        if (!(build->paired >> j & 1))
            qk_emit_varying(&build->emitter, step.from[j] + step.shift, QK_GATE_RY, inputs[j]);
    for (size_t i = 0; i < network->count; i++)
        add_move(build, &network->moves[step.forwards ? i : network->count - 1 - i], step);
    for (size_t j = 0; j < n; j++) {
        if (build->paired >> j & 1)
            continue;
        qk_emit_varying(&build->emitter, step.to[j] + step.shift, QK_GATE_RZ,
                        build->reservoir->z[j]);
        qk_emit_varying(&build->emitter, step.to[j] + step.shift, QK_GATE_RX,
                        build->reservoir->x[j]);
    }
}

/* Here 1 keeps the state, with probability lambda. */
static void prepare_coin(compiler *build, size_t coin)
{
    qk_emit_varying(&build->emitter, coin, QK_GATE_RY,
                    QK_PI - qk_coin_angle(build->reservoir->lambda));
}

/* If the coin is 1 the qubit moves to the ancilla, and if not the ancilla becomes |+>. That is the
 * controlled swap, with the outputs' names exchanged. Since the ancilla starts in |0>, Margolus's
 * Toffoli gate is exact, and the whole takes 4 CX in place of 8. */
static void move_if_kept(qk_emitter *emitter, size_t coin, size_t ancilla, size_t qubit)
{
    qk_emit_fixed(emitter, qubit, QK_GATE_H, 0);
    for (size_t i = 0; i < 4; i++) {
        qk_emit_fixed(emitter, ancilla, QK_GATE_RY, i < 2 ? QK_PI / 4 : -QK_PI / 4);
        if (i < 3)
            qk_emit_cx(emitter, i == 1 ? coin : qubit, ancilla);
    }
    qk_emit_cx(emitter, ancilla, qubit);
    qk_emit_fixed(emitter, ancilla, QK_GATE_H, 0);
}

/* The coin and one ancilla pass along the line. Each qubit's old place is the next ancilla. */
static void add_channel_by_resets(compiler *build, bool forwards)
{
    qk_emitter *emitter = &build->emitter;
    const size_t n = build->experiment->bank->qubits;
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

static void add_steps(compiler *build)
{
    qk_emitter *emitter = &build->emitter;
    const size_t n = build->experiment->bank->qubits,
                 steps = qk_experiment_steps(build->experiment);
    const bool dilation = build->experiment->depth == QK_DILATION;
    /* Fresh qubits are taken from the tile's end, so that the state ends on its first n. */
    const size_t base = emitter->wires[0].qubit;
    for (size_t j = 0; j < n && dilation && !emitter->device->has_reset; j++)
        qk_emit_bind(emitter, j, base + steps * (n + 1) + j);

    const step_wires first = wires_of_step(build, steps);
    for (size_t j = 0; j < n; j++)
        qk_emit_fixed(emitter, first.from[j] + first.shift, QK_GATE_H, 0);
    for (size_t index = 0; index < steps; index++) {
        const step_wires step = wires_of_step(build, steps - index);
        add_unitary(build, index, step);
        if (dilation && emitter->device->has_reset)
            add_channel_by_resets(build, step.forwards);
        else if (dilation)
            add_channel_by_fresh_qubits(build, base + (steps - 1 - index) * (n + 1));
    }
}

static quark_status build_without_device(qk_circuit *out, uint16_t *read_from,
                                         const qk_layout *layout, const qk_experiment *experiment,
                                         quark_error *error)
{
    for (size_t j = 0; j < experiment->bank->qubits; j++)
        read_from[j] = (uint16_t)j;
    return qk_circuit_build(out, layout->templates, experiment, error);
}

quark_status qk_layout_compile(qk_circuit *out, uint16_t *read_from, const qk_layout *layout,
                               size_t tile, const qk_experiment *experiment, quark_error *error)
{
    const bool dilation = experiment->depth == QK_DILATION;
    if (!layout->device)
        return build_without_device(out, read_from, layout, experiment, error);
    if (tile >= layout->count || (dilation && !layout->dilation))
        return qk_bad_input(error, "the layout has no tile %zu for this kind of circuit", tile);

    compiler build = {.layout = layout,
                      .experiment = experiment,
                      .reservoir = &experiment->bank->reservoirs[experiment->reservoir]};
    begin_tile(&build.emitter, out, layout, tile);
    if (!dilation && experiment->depth > 1 && out->physical)
        find_pairs(&build);
    add_steps(&build);
    finish_pairs(&build);
    for (size_t j = 0; j < experiment->bank->qubits; j++) {
        const unsigned letter = qk_setting_letter(&experiment->setting, j);
        const bool x = letter != QK_LETTER_Z, z = letter != QK_LETTER_X;
        const size_t wire = layout->network.end[j];
        qk_emit_varying(&build.emitter, wire, z ? QK_GATE_RX : QK_GATE_RY,
                        !x  ? 0
                        : z ? QK_PI / 2
                            : -QK_PI / 2);
        read_from[j] = qk_emit_measure(&build.emitter, wire);
    }
    return out->failed ? qk_no_memory(error) : QUARK_OK;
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
