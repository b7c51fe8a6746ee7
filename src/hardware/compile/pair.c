#include "hardware/compile/pair.h"
#include "base/number.h"
#include "quantum/circuit/unitary.h"
#include <math.h>

/* The state is a matrix: its row is the bit of end 0, and its column that of end 1. */
static void transpose(qk_operator *state)
{
    const qk_complex held = state->at[0][1];
    state->at[0][1] = state->at[1][0];
    state->at[1][0] = held;
}

static void turn(qk_operator *state, size_t end, qk_gate_kind kind, double angle)
{
    const qk_operator gate = qk_operator_of(kind, angle);
    if (end == 1)
        transpose(state);
    qk_operator_then(state, &gate);
    if (end == 1)
        transpose(state);
}

static qk_operator evolve(const qk_experiment *experiment, size_t edge)
{
    const qk_reservoir *reservoir = &experiment->bank->reservoirs[experiment->reservoir];
    const size_t ends[2] = {experiment->bank->edges[edge].a, experiment->bank->edges[edge].b};
    const qk_complex odd = {cos(reservoir->zz[edge]), sin(reservoir->zz[edge])};
    qk_operator state = {{{{0.5, 0}, {0.5, 0}}, {{0.5, 0}, {0.5, 0}}}};
    for (size_t step = 0; step < qk_experiment_steps(experiment); step++) {
        double inputs[QK_MAX_STATE_QUBITS];
        qk_experiment_encode(inputs, experiment, step);
        for (size_t end = 0; end < 2; end++)
            turn(&state, end, QK_GATE_RY, inputs[ends[end]]);
        state.at[0][1] = qk_complex_product(state.at[0][1], odd);
        state.at[1][0] = qk_complex_product(state.at[1][0], odd);
        for (size_t end = 0; end < 2; end++) {
            turn(&state, end, QK_GATE_RZ, reservoir->z[ends[end]]);
            turn(&state, end, QK_GATE_RX, reservoir->x[ends[end]]);
        }
    }
    return state;
}

static double phase_of(qk_complex value)
{
    return atan2(value.im, value.re);
}

/* Turns an end's Bloch vector to the pole. `coherence` is <1|rho|0>, and `height` is <Z>. */
static void align(qk_pair_state *out, qk_operator *state, size_t end, qk_complex coherence,
                  double height)
{
    out->turns[end][1] = atan2(2 * sqrt(qk_complex_norm(coherence)), height);
    out->turns[end][2] = phase_of(coherence);
    turn(state, end, QK_GATE_RZ, -out->turns[end][2]);
    turn(state, end, QK_GATE_RY, -out->turns[end][1]);
}

qk_pair_state qk_pair_decompose(const qk_experiment *experiment, size_t edge)
{
    qk_pair_state out = {0};
    qk_operator state = evolve(experiment, edge);
    const qk_complex *top = state.at[0], *bottom = state.at[1];

    /* Aligning end 0 makes the rows orthogonal. Aligning the top row makes the matrix diagonal. */
    align(&out, &state, 0,
          qk_complex_combine(bottom[0], qk_complex_conjugate(top[0]), bottom[1],
                             qk_complex_conjugate(top[1])),
          2 * (qk_complex_norm(top[0]) + qk_complex_norm(top[1])) - 1);
    align(&out, &state, 1, qk_complex_product(top[1], qk_complex_conjugate(top[0])),
          qk_complex_norm(top[0]) - qk_complex_norm(top[1]));

    /* H on both turns Rzz(t) |++> into cos(t/2) |00> - i sin(t/2) |11>. */
    out.angle = 2 * atan2(sqrt(qk_complex_norm(bottom[1])), sqrt(qk_complex_norm(top[0])));
    out.turns[0][0] = phase_of(bottom[1]) - phase_of(top[0]) + QK_PI / 2;
    return out;
}
