/* A gate with an angle takes its own error off that angle. The errors of fixed gates are met by the
 * angles around them: the circuit is cut into blocks on one pair of qubits, and each block's angles
 * are fitted by least squares to its intended matrix. A block may leave a small rotation on each
 * qubit, for the next block to mend. */
#include "hardware/compile/compensate.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "quantum/circuit/unitary.h"

enum {
    MOST_WAITING = 10,
    MOST_GATES = 40,
    MOST_KNOBS = MOST_GATES + 6,
    ROUNDS = 12,
    MOST_HALVINGS = 6
};

/* Costs of a squared radian: of moving an angle, and of a rotation left for later. Leaving an error
 * unmended costs 1/4. */
static const double MOVED = 2e-4, LEFT = 2e-3, STRANDED = 1;
/* A gain in cost that is not worth another step. */
static const double SETTLED = 1e-6;

/* On two qubits, of which end 0 is the lower bit: row, column. */
typedef qk_complex matrix[4][4];

typedef struct {
    bool used;      /* it is no longer in |0> */
    double left[3]; /* Rx, then Ry, then Rz, by which it differs from the intended state */
    size_t waiting[MOST_WAITING], count;
} wire;

typedef struct {
    qk_circuit *circuit;
    const qk_device *device;
    wire *wires;
    bool *done; /* for each gate */

    /* The block at hand. Its knobs are the angles of its gates, and then what it leaves. */
    size_t qubits[2]; /* the same for a block on one */
    size_t gates[MOST_GATES], count;
    size_t knobs;
    double shifts[MOST_KNOBS], costs[MOST_KNOBS];
    matrix slopes[MOST_KNOBS];
    unsigned inputs; /* the basis states that it may be given */
} compensator;

static void set_identity(matrix m)
{
    for (size_t i = 0; i < 16; i++)
        m[i / 4][i % 4] = (qk_complex){i % 5 == 0, 0};
}

static void apply_single(matrix m, size_t end, qk_gate_kind kind, double angle)
{
    if (angle == 0 && qk_gate_type_of(kind)->has_angle)
        return;
    const qk_operator g = qk_operator_of(kind, angle);
    for (size_t i = 0; i < 8; i++) {
        qk_complex *low = &m[i / 4 << !end][i % 4], *high = low + (4 << end);
        const qk_complex x = *low, y = *high;
        *low = qk_complex_combine(g.at[0][0], x, g.at[0][1], y);
        *high = qk_complex_combine(g.at[1][0], x, g.at[1][1], y);
    }
}

/* `end` is that of the gate's first qubit. */
static void apply(matrix m, size_t end, qk_gate_kind kind, double angle)
{
    if (qk_gate_type_of(kind)->qubits == 1) {
        apply_single(m, end, kind, angle);
        return;
    }
    const qk_complex even = {cos(angle / 2), -sin(angle / 2)};
    if (kind == QK_GATE_CX)
        apply_single(m, !end, QK_GATE_H, 0);
    for (size_t i = 0; i < 16; i++)
        m[i / 4][i % 4] = qk_complex_product(m[i / 4][i % 4],
                                             kind != QK_GATE_RZZ ? (qk_complex){i < 12 ? 1 : -1, 0}
                                             : i / 4 % 3 == 0    ? even
                                                                 : qk_complex_conjugate(even));
    if (kind == QK_GATE_CX)
        apply_single(m, !end, QK_GATE_H, 0);
}

/* out = the adjoint of a, times b */
static void undo(matrix out, matrix a, matrix b)
{
    for (size_t i = 0; i < 16; i++) {
        qk_complex sum = {0};
        for (size_t k = 0; k < 4; k++)
            sum = qk_complex_sum(
                sum, qk_complex_product(qk_complex_conjugate(a[k][i / 4]), b[k][i % 4]));
        out[i / 4][i % 4] = sum;
    }
}

/* The error of a gate, and the rotation that it is of. */
static qk_angle_error error_of(qk_gate_kind *turn, const qk_device *device, const qk_gate *gate)
{
    const qk_gate_kind kind = gate->kind;
    *turn = kind == QK_GATE_SX || kind == QK_GATE_X ? QK_GATE_RX : kind;
    if (qk_gate_type_of(kind)->qubits == 2) {
        const qk_device_link *link =
            qk_device_link_between(device, gate->qubits[0], gate->qubits[1]);
        *turn = QK_GATE_RZZ;
        return link ? link->coupling : (qk_angle_error){0};
    }
    if (*turn >= QK_GATE_RX && *turn <= QK_GATE_RZ)
        return device->qubits[gate->qubits[0]].rotation[*turn - QK_GATE_RX];
    *turn = QK_GATE_RZ;
    return (qk_angle_error){0};
}

/* The angle to send, so that the gate turns by its own and `shift` more. */
static double angle_to_send(const compensator *c, const qk_gate *gate, double shift)
{
    qk_gate_kind turn;
    const qk_angle_error error = error_of(&turn, c->device, gate);
    const double angle = (gate->angle + shift - error.offset) / fmax(1 + error.gain, 0.2);
    const bool bounded = turn == QK_GATE_RZZ && c->device->vendor == QK_VENDOR_IBM;
    return bounded ? fmin(fmax(angle, 0), QK_PI / 2) : angle;
}

/* The mean of its diagonal over the inputs. */
static qk_complex trace_of(matrix m, unsigned inputs)
{
    qk_complex sum = {0};
    for (size_t i = 0; i < 4; i++)
        sum = qk_complex_sum(sum, qk_complex_scale(m[i][i], inputs >> i & 1));
    return qk_complex_scale(sum, 1.0 / __builtin_popcount(inputs));
}

static double product_of(matrix a, matrix b, unsigned inputs)
{
    double sum = 0;
    for (size_t i = 0; i < 16; i++)
        if (inputs >> i % 4 & 1)
            sum +=
                a[i / 4][i % 4].re * b[i / 4][i % 4].re + a[i / 4][i % 4].im * b[i / 4][i % 4].im;
    return sum / __builtin_popcount(inputs);
}

/* A rotation's derivative is half of the same rotation by pi. It is moved to the block's start,
 * and its global phase is dropped. */
static void take_slope(matrix slope, matrix so_far, size_t end, qk_gate_kind kind, double rate,
                       unsigned inputs)
{
    matrix turned;
    for (size_t i = 0; i < 16; i++)
        turned[i / 4][i % 4] = qk_complex_scale(so_far[i / 4][i % 4], rate / 2);
    apply(turned, end, kind, QK_PI);
    undo(slope, so_far, turned);
    const qk_complex phase = qk_complex_scale(trace_of(slope, inputs), -1);
    for (size_t i = 0; i < 4; i++)
        slope[i][i] = qk_complex_sum(slope[i][i], phase);
}

/* What the device would do with the shifted angles, less what the block may leave. */
static void multiply_actual(matrix m, compensator *c, bool slopes)
{
    const size_t ends = c->qubits[0] == c->qubits[1] ? 1 : 2;
    size_t knob = 0;
    set_identity(m);
    for (size_t i = 0; i < 3 * ends; i++)
        apply(m, i / 3, (qk_gate_kind)(QK_GATE_RX + i % 3), c->wires[c->qubits[i / 3]].left[i % 3]);
    for (size_t i = 0; i < c->count; i++) {
        const qk_gate *gate = &c->circuit->gates[c->gates[i]];
        const size_t end = gate->qubits[0] != c->qubits[0];
        const bool turns = qk_gate_type_of(gate->kind)->has_angle;
        qk_gate_kind turn;
        const qk_angle_error error = error_of(&turn, c->device, gate);
        const double angle = turns ? angle_to_send(c, gate, c->shifts[knob]) : 0;
        if (!turns)
            apply(m, end, gate->kind, 0);
        apply(m, end, turn, angle * (1 + error.gain) + error.offset);
        /* An angle that is held at the end of its range can do no more. */
        if (turns && slopes)
            take_slope(c->slopes[knob], m, end, turn,
                       angle_to_send(c, gate, c->shifts[knob] + 1e-9) != angle, c->inputs);
        knob += turns;
        const qk_device_link *link =
            turn == QK_GATE_RZZ ? qk_device_link_between(c->device, c->qubits[0], c->qubits[1])
                                : NULL;
        for (size_t k = 0; link && k < 2; k++)
            apply(m, k, QK_GATE_RZ, link->phase[c->qubits[k] == link->b]);
    }
    for (size_t i = 3 * ends; i-- > 0;) {
        const qk_gate_kind turn = (qk_gate_kind)(QK_GATE_RX + i % 3);
        apply(m, i / 3, turn, -c->shifts[knob + i]);
        if (slopes)
            take_slope(c->slopes[knob + i], m, i / 3, turn, -1, c->inputs);
    }
}

/* The costs of leaving a rotation about X, Y and Z on a qubit after the block. Two angles before it
 * meets another qubit can mend any. One about Z also passes through couplings and readings. */
static void cost_leftovers(double costs[3], const compensator *c, size_t qubit)
{
    size_t angles = 0;
    bool blocked = false;
    for (size_t i = c->gates[c->count - 1] + 1; i < c->circuit->count && angles < 2; i++) {
        const qk_gate *gate = &c->circuit->gates[i];
        const qk_gate_type *type = qk_gate_type_of(gate->kind);
        if (gate->qubits[0] != qubit && gate->qubits[type->qubits - 1] != qubit)
            continue;
        if (type->qubits > 1 || gate->kind == QK_GATE_MEASURE || gate->kind == QK_GATE_RESET)
            break;
        blocked |= angles == 0 && gate->kind != QK_GATE_RZ;
        angles += type->has_angle;
    }
    costs[0] = costs[1] = angles == 2 ? LEFT : STRANDED;
    costs[2] = blocked ? costs[0] : MOVED;
}

static void multiply_intended(matrix m, compensator *c)
{
    const size_t ends = c->qubits[0] == c->qubits[1] ? 1 : 2;
    c->inputs = (c->wires[c->qubits[0]].used ? 15U : 5U) &
                (ends == 2 && c->wires[c->qubits[1]].used ? 15U : 3U);
    c->knobs = 0;
    set_identity(m);
    for (size_t i = 0; i < c->count; i++) {
        const qk_gate *gate = &c->circuit->gates[c->gates[i]];
        apply(m, gate->qubits[0] != c->qubits[0], gate->kind, gate->angle);
        if (qk_gate_type_of(gate->kind)->has_angle)
            c->costs[c->knobs++] = MOVED;
    }
    for (size_t end = 0; end < ends; end++, c->knobs += 3)
        cost_leftovers(c->costs + c->knobs, c, c->qubits[end]);
    for (size_t i = 0; i < c->knobs; i++)
        c->shifts[i] = 0;
}

/* The cost of the shifts as they are. `wanted` is what the block would still have to do first. */
static double find_cost(matrix wanted, compensator *c, matrix intended, bool slopes)
{
    matrix actual;
    multiply_actual(actual, c, slopes);
    undo(wanted, actual, intended);
    const qk_complex trace = trace_of(wanted, c->inputs);
    const double size = fmax(sqrt(qk_complex_norm(trace)), 1e-9);
    for (size_t i = 0; i < 16; i++)
        wanted[i / 4][i % 4] = qk_complex_product(
            wanted[i / 4][i % 4], qk_complex_scale(qk_complex_conjugate(trace), 1 / size));
    double cost = 2 * (1 - size);
    for (size_t i = 0; i < c->knobs; i++)
        cost += c->costs[i] * c->shifts[i] * c->shifts[i];
    return cost;
}

/* Gauss and Newton's step, by Cholesky's factor. */
static void find_step(double *step, compensator *c, matrix wanted)
{
    double factor[MOST_KNOBS][MOST_KNOBS];
    for (size_t i = 0; i < c->knobs; i++) {
        for (size_t j = 0; j <= i; j++) {
            double sum =
                product_of(c->slopes[i], c->slopes[j], c->inputs) + (i == j ? c->costs[i] : 0);
            for (size_t k = 0; k < j; k++)
                sum -= factor[i][k] * factor[j][k];
            factor[i][j] = i == j ? sqrt(sum) : sum / factor[j][j];
        }
        step[i] = product_of(c->slopes[i], wanted, c->inputs) - c->costs[i] * c->shifts[i];
        for (size_t k = 0; k < i; k++)
            step[i] -= factor[i][k] * step[k];
        step[i] /= factor[i][i];
    }
    for (size_t i = c->knobs; i-- > 0;) {
        for (size_t k = i + 1; k < c->knobs; k++)
            step[i] -= factor[k][i] * step[k];
        step[i] /= factor[i][i];
    }
}

/* A step is halved until it lowers the cost, so a block never comes out worse than it went in. */
static void fit_knobs(compensator *c, matrix intended)
{
    matrix wanted;
    double cost = find_cost(wanted, c, intended, false), gain = cost;
    for (size_t round = 0; round < ROUNDS && gain > SETTLED; round++) {
        double step[MOST_KNOBS] = {0}, start[MOST_KNOBS], found = INFINITY;
        find_cost(wanted, c, intended, true);
        find_step(step, c, wanted);
        memcpy(start, c->shifts, sizeof start);
        for (int halvings = 0; halvings <= MOST_HALVINGS && !(found < cost); halvings++) {
            for (size_t i = 0; i < c->knobs; i++)
                c->shifts[i] =
                    start[i] + (halvings < MOST_HALVINGS ? ldexp(step[i], -halvings) : 0);
            found = find_cost(wanted, c, intended, false);
        }
        gain = cost - found;
        cost = found;
    }
}

/* Adds a wire's waiting gates to the block. */
static void take_waiting(compensator *c, size_t qubit)
{
    wire *w = &c->wires[qubit];
    for (size_t i = 0; i < w->count; i++)
        c->gates[c->count++] = w->waiting[i];
    w->count = 0;
}

/* Adds the gate at `index`, and those that follow on its pair alone up to their last on both. */
static void take_pair(compensator *c, size_t index)
{
    size_t kept = c->count;
    for (size_t i = index; i < c->circuit->count && c->count < MOST_GATES; i++) {
        const qk_gate *gate = &c->circuit->gates[i];
        const size_t width = qk_gate_type_of(gate->kind)->qubits;
        size_t inside = 0;
        for (size_t k = 0; k < width; k++)
            inside += gate->qubits[k] == c->qubits[0] || gate->qubits[k] == c->qubits[1];
        if (inside == 0)
            continue;
        if (inside < width || gate->kind == QK_GATE_MEASURE || gate->kind == QK_GATE_RESET)
            break;
        c->gates[c->count++] = i;
        kept = width == 2 ? c->count : kept;
    }
    c->count = kept;
}

/* `index` is the pair's first gate; for one qubit it is not used. */
static void mend_block(compensator *c, size_t a, size_t b, size_t index)
{
    c->qubits[0] = a;
    c->qubits[1] = b;
    c->count = 0;
    take_waiting(c, a);
    take_waiting(c, b);
    if (a != b)
        take_pair(c, index);
    if (c->count == 0)
        return;
    matrix intended;
    multiply_intended(intended, c);
    fit_knobs(c, intended);
    size_t knob = 0;
    for (size_t i = 0; i < c->count; i++) {
        qk_gate *gate = &c->circuit->gates[c->gates[i]];
        c->done[c->gates[i]] = true;
        if (qk_gate_type_of(gate->kind)->has_angle)
            gate->angle = angle_to_send(c, gate, c->shifts[knob++]);
    }
    for (size_t i = 0; knob + i < c->knobs; i++)
        c->wires[c->qubits[i / 3]].left[i % 3] = c->shifts[knob + i];
    c->wires[a].used = c->wires[b].used = true;
}

static void take_gate(compensator *c, size_t index)
{
    const qk_gate *gate = &c->circuit->gates[index];
    const size_t width = qk_gate_type_of(gate->kind)->qubits;
    if (width == 2) {
        mend_block(c, gate->qubits[0], gate->qubits[1], index);
        return;
    }
    const bool ends = width > 2 || gate->kind == QK_GATE_MEASURE || gate->kind == QK_GATE_RESET;
    for (size_t k = 0; k < width; k++) {
        wire *w = &c->wires[gate->qubits[k]];
        if (ends || w->count == MOST_WAITING)
            mend_block(c, gate->qubits[k], gate->qubits[k], index);
        if (ends)
            *w = (wire){.used = gate->kind != QK_GATE_RESET};
        else
            w->waiting[w->count++] = index;
    }
}

bool qk_circuit_compensate(qk_circuit *circuit, size_t first, const qk_device *device)
{
    compensator *c = qk_alloc(1, sizeof *c);
    wire *wires = qk_alloc(circuit->qubits, sizeof *wires);
    bool *done = qk_alloc(circuit->count, sizeof *done);
    const bool sound = c && wires && done && !circuit->failed;
    if (sound && circuit->qubits <= device->qubit_count) {
        c->circuit = circuit;
        c->device = device;
        c->wires = wires;
        c->done = done;
        for (size_t i = first; i < circuit->count; i++)
            if (!done[i])
                take_gate(c, i);
    }
    free(c);
    free(wires);
    free(done);
    return sound;
}

bool qk_device_can_compensate(const qk_device *device)
{
    bool any = false;
    for (size_t i = 0; i < 3 * device->qubit_count; i++) {
        const qk_angle_error error = device->qubits[i / 3].rotation[i % 3];
        any |= error.offset != 0 || error.gain != 0;
    }
    for (size_t i = 0; i < device->link_count; i++) {
        const qk_device_link *link = &device->links[i];
        any |= link->coupling.offset != 0 || link->coupling.gain != 0 || link->phase[0] != 0 ||
               link->phase[1] != 0;
    }
    return any;
}
