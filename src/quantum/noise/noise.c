#include "quantum/noise/noise.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/sort.h"
#include "hardware/device/channels.h"
#include "hardware/placement/whole.h"
#include "quantum/reservoir/graph.h"

double qk_decay_factor(const qk_decay *decay, double depth, size_t weight)
{
    const double *rates = decay->rates;
    return exp(-(double)weight * (rates[QK_DECAY_QUBIT] + depth * rates[QK_DECAY_QUBIT_STEP]) -
               depth * rates[QK_DECAY_STEP]);
}

double qk_noise_factor(const qk_noise *noise, size_t depth, qk_pauli pauli)
{
    double factor = qk_decay_factor(&noise->decay, (double)depth, pauli.weight);
    for (size_t i = 0; i < pauli.weight; i++) {
        const double *flip = noise->flip[pauli.qubits[i]];
        factor *= 1 - flip[0] - flip[1];
    }
    return factor;
}

/* Tiles avoid the worst parts of a chip, so this is the mean without the worst tenth. */
static double typical(double *values, size_t count)
{
    qk_sort_numbers(values, count);
    const size_t kept = count - count / 10;
    double sum = 0;
    for (size_t i = 0; i < kept; i++)
        sum += values[i] / (double)kept;
    return sum;
}

/* Of qubits, and from LINK_ERROR on of links. */
typedef enum {
    MISREAD_0,
    MISREAD_1,
    PREPARATION,
    RESET_ERROR,
    GATE_ERROR,
    GATE_TIME,
    READOUT_TIME,
    RESET_TIME,
    DECOHERENCE,
    LINK_ERROR,
    LINK_TIME,
    FIGURES
} figure;

/* A window meets its tile at random, so a coherent error acts as noise. This is its mean square,
 * for angles of about a radian. A turn by t has the error t^2 / 6 on one qubit, and t^2 / 5 on two.
 */
static double mean_square(qk_angle_error error)
{
    return error.offset * error.offset + error.gain * error.gain;
}

/* As qk_decoherence_rate, with the file's errors. */
static double decoherence(const qk_device_qubit *qubit)
{
    const qk_relaxation_rates rates = qk_qubit_relaxation(qubit);
    return rates.decay / 6 + rates.decoherence / 3;
}

/* No gate errs less than its qubits decay. Two qubits' decay has 6/5 of the sum of their errors. */
static double link_error(const qk_device *device, const qk_device_link *link)
{
    const qk_device_qubit *a = &device->qubits[link->a], *b = &device->qubits[link->b];
    const double time =
        qk_device_cost(device, &(qk_gate){QK_GATE_CZ, {(uint16_t)link->a, (uint16_t)link->b}, 0, 0})
            .time;
    const double rate = qk_decoherence_rate(a) + qk_decoherence_rate(b);
    const double turns =
        mean_square(link->coupling) + pow(link->phase[0], 2) + pow(link->phase[1], 2);
    const double added = 0.75 * link->depolarizing + turns / 5 +
                         1.2 * (decoherence(a) + decoherence(b) - rate) * time;
    return fmax(0, fmin(0.75, fmax(link->error, 1.2 * rate * time) + added));
}

static double gate_error(const qk_device *device, size_t q)
{
    const qk_device_qubit *qubit = &device->qubits[q];
    const double time = qk_device_cost(device, &(qk_gate){QK_GATE_X, {(uint16_t)q}, 0, 0}).time;
    const double rate = qk_decoherence_rate(qubit);
    double added = qubit->depolarizing / 2 + (decoherence(qubit) - rate) * time;
    for (size_t axis = 0; axis < 3; axis++)
        added += mean_square(qubit->rotation[axis]) / 6;
    return fmax(0, fmin(0.5, fmax(qubit->gate_error, rate * time) + added));
}

/* On a bare device, only the bank's own qubits and links count. */
static double figure_of_device(double *scratch, const qk_device *device, const qk_bank *bank,
                               figure which)
{
    const size_t qubits =
        device->bare ? qk_min(bank->qubits, device->qubit_count) : device->qubit_count;
    size_t count = 0;
    for (size_t i = 0; which < LINK_ERROR && i < qubits; i++) {
        const qk_device_qubit *qubit = &device->qubits[i];
        const double values[LINK_ERROR] = {qubit->flip[0],
                                           qubit->flip[1],
                                           qubit->preparation,
                                           qubit->reset_error,
                                           which == GATE_ERROR ? gate_error(device, i) : 0,
                                           qubit->gate_time,
                                           qubit->readout_time,
                                           qubit->reset_time,
                                           decoherence(qubit)};
        if (qubit->usable)
            scratch[count++] = values[which];
    }
    for (size_t i = 0; which >= LINK_ERROR && i < device->link_count; i++) {
        const qk_device_link *link = &device->links[i];
        if (link->usable &&
            (!device->bare || qk_edges_join(bank->edges, bank->edge_count, link->a, link->b)))
            scratch[count++] = which == LINK_ERROR ? link_error(device, link) : link->time;
    }
    return typical(scratch, count);
}

/* What one step asks of a device. */
typedef struct {
    double link_gates; /* two-qubit gates, with those of routing */
    double busiest;    /* the most of them on one qubit, without those */
    double passes;     /* over the step's edges */
    double turns;      /* the step's own one-qubit gates that take time, for each qubit */
    double resets;
    bool routed;
} demand;

/* On a chip an Rzz takes two gates, and each pass round a loop n - 4 more. */
static demand demand_of(const qk_device *device, const qk_bank *bank, bool dilation)
{
    const qk_step *step = bank->step;
    const bool chip = device->vendor == QK_VENDOR_IBM;
    const double qubits = (double)bank->qubits, edges = (double)step->edge_count;
    uint32_t gates[QK_MAX_QUBITS] = {0};
    demand out = {0};
    for (const qk_operation *at = step->operations; at < step->operations + step->count; at++) {
        out.resets += at->kind == QK_GATE_RESET;
        if (qk_gate_type_of(at->kind)->qubits == 1) {
            out.turns +=
                at->kind == QK_GATE_RZ || at->kind == QK_GATE_SDG || at->kind >= QK_GATE_RESET
                    ? 0
                    : 1 / qubits;
        } else if (!qk_bank_is_idle(bank, step, at)) {
            const uint32_t cost = chip && at->kind == QK_GATE_RZZ ? 2 : 1;
            out.link_gates += cost;
            out.passes += 1 / edges;
            for (size_t i = 0; i < 2; i++)
                out.busiest = fmax(out.busiest, gates[at->qubits[i]] += cost);
        }
    }
    const double loops = chip && !qk_bank_is_wide(bank) ? fmax(0, edges - qubits + 1) : 0;
    out.routed = dilation || loops > 0;
    out.link_gates += out.passes * loops * fmax(0, qubits - 4);
    out.link_gates += !dilation ? 0 : chip ? 7 * qubits - 1 : 4 * qubits;
    return out;
}

/* Seconds that a qubit waits in one step, on average. Ions wait for every other gate of their tile.
 * On a chip the busiest qubit sets the pace, and routing a loop leaves about one gate in five
 * beside another. The dilation passes the qubits in turn, with a reset each. */
static double idle_seconds(const qk_device *device, const qk_bank *bank, const demand *step,
                           bool dilation, const double *figures)
{
    const double qubits = (double)bank->qubits, own = 2 * step->link_gates / qubits;
    if (device->bare)
        return 0;
    if (device->vendor == QK_VENDOR_IONQ)
        return fmax(0, step->link_gates - own) * figures[LINK_TIME] +
               (qubits - 1) * (dilation ? 7 : fmax(1, step->passes)) * figures[GATE_TIME];
    const double layers = fmax(step->busiest, step->routed ? 0.8 * step->link_gates : 0);
    const double pause = (step->resets > 0 ? figures[RESET_TIME] : 0) +
                         (bank->step->measures ? figures[READOUT_TIME] : 0);
    return fmax(0, layers - own) * (figures[LINK_TIME] + figures[GATE_TIME]) +
           pause * fmax(0, 1 - step->resets / qubits) +
           (dilation ? qubits * figures[RESET_TIME] : 0);
}

/* What a Pauli loses in a step for each qubit that it touches. A gate of average error r
 * depolarises by 2r on one qubit and by 4r/3 on two. Waiting counts as a gate on one. */
static double loss_of(const qk_device *device, const qk_bank *bank, const demand *step,
                      bool dilation, const double *figures)
{
    const double qubits = (double)bank->qubits, links = 2 * step->link_gates / qubits;
    const double singles = device->bare                                    ? step->turns
                           : device->vendor == QK_VENDOR_IONQ && !dilation ? fmax(1, step->passes)
                                                                           : 2 + links;
    double loss = links * 4 / 3 * figures[LINK_ERROR] + singles * 2 * figures[GATE_ERROR] +
                  2 * idle_seconds(device, bank, step, dilation, figures) * figures[DECOHERENCE] +
                  2 * (figures[RESET_ERROR] + figures[PREPARATION]) * step->resets / qubits;
    for (size_t i = 0; i < device->errors.crosstalk_count; i++)
        loss +=
            8.0 / 3 * pow(device->errors.crosstalk[i].angle, 2) / 5 / (double)device->qubit_count;
    return loss;
}

/* A reservoir on the whole chip has no choice of qubits, so each has its own readout error. */
static quark_status take_own_flips(qk_noise *out, const qk_device *device, const qk_bank *bank,
                                   quark_error *error)
{
    qk_chip chip;
    uint16_t nodes[QK_MAX_QUBITS];
    const quark_status status = qk_chip_of_device(&chip, device, false, false, error);
    const bool whole =
        status == QUARK_OK &&
        qk_place_in_order(nodes, &chip, &(qk_pattern){bank->qubits, bank->edge_count, bank->edges});
    for (size_t j = 0; whole && j < bank->qubits; j++)
        memcpy(out->flip[j], device->qubits[nodes[j]].flip, sizeof out->flip[j]);
    qk_chip_free(&chip);
    return status;
}

quark_status qk_noise_of_device(qk_noise *out, const qk_device *device, const qk_bank *bank,
                                bool dilation, quark_error *error)
{
    double *scratch = qk_alloc(qk_max(device->qubit_count, device->link_count), sizeof *scratch);
    if (!scratch)
        return qk_no_memory(error);
    double figures[FIGURES];
    for (figure which = 0; which < FIGURES; which++)
        figures[which] = figure_of_device(scratch, device, bank, which);
    free(scratch);

    const demand step = demand_of(device, bank, dilation);
    const double qubits = (double)bank->qubits,
                 loss = loss_of(device, bank, &step, dilation, figures);
    double *rates = out->decay.rates;
    *out = (qk_noise){0};
    if (step.resets > 0) {
        /* Resets clear old errors too: only those since a qubit's state was last replaced count. */
        rates[QK_DECAY_QUBIT] = loss * fmin(qubits / step.resets, (double)qk_bank_steps(bank));
    } else {
        rates[QK_DECAY_QUBIT] = 2 * figures[PREPARATION];
        rates[QK_DECAY_QUBIT_STEP] = 0.5 * loss;
        rates[QK_DECAY_STEP] = loss * fmin(1, qubits / 5) + (dilation ? loss : 0);
    }
    for (size_t j = 0; j < qk_bank_bits(bank); j++) {
        const bool known = device->bare && !bank->step->measures && j < device->qubit_count;
        for (size_t bit = 0; bit < 2; bit++)
            out->flip[j][bit] = fmin(0.5, known ? device->qubits[j].flip[bit] : figures[bit]);
    }
    return qk_bank_is_wide(bank) ? take_own_flips(out, device, bank, error) : QUARK_OK;
}
