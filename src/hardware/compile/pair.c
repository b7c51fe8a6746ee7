#include "hardware/compile/pair.h"
#include "base/number.h"
#include <math.h>

static void transpose(qk_operator *state)
{
    const qk_complex held = state->at[0][1];
    state->at[0][1] = state->at[1][0];
    state->at[1][0] = held;
}

void qk_pair_apply(qk_operator *state, size_t end, qk_gate_kind kind, double angle)
{
    if (kind == QK_GATE_RZZ) {
        const qk_complex odd = {cos(angle), sin(angle)};
        state->at[0][1] = qk_complex_product(state->at[0][1], odd);
        state->at[1][0] = qk_complex_product(state->at[1][0], odd);
        return;
    }
    const qk_operator gate = qk_operator_of(kind, angle);
    if (end == 1)
        transpose(state);
    qk_operator_then(state, &gate);
    if (end == 1)
        transpose(state);
}

static double phase_of(qk_complex value)
{
    return atan2(value.im, value.re);
}

/* Turns an end's Bloch vector to the pole. `coherence` is <1|rho|0>, and `height` is <Z>. */
static void align(qk_pair_circuit *out, qk_operator *state, size_t end, qk_complex coherence,
                  double height)
{
    out->turns[end][1] = atan2(2 * sqrt(qk_complex_norm(coherence)), height);
    out->turns[end][2] = phase_of(coherence);
    qk_pair_apply(state, end, QK_GATE_RZ, -out->turns[end][2]);
    qk_pair_apply(state, end, QK_GATE_RY, -out->turns[end][1]);
}

qk_pair_circuit qk_pair_decompose(qk_operator state)
{
    qk_pair_circuit out = {0};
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
