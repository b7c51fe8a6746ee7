#include "quantum/measurement/noise.h"

#include <math.h>

#include "base/memory.h"
#include "base/sort.h"
#include "quantum/measurement/supports.h"

enum { RECURRENT_STEPS = 2 };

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
    GATE_ERROR,
    GATE_TIME,
    RESET_TIME,
    DECOHERENCE,
    LINK_ERROR,
    LINK_TIME,
    FIGURES
} figure;

/* No gate errs less than its qubits decay. Two qubits' decay has 6/5 of the sum of their errors. */
static double link_error(const qk_device *device, const qk_device_link *link)
{
    const double rate = qk_decoherence_rate(&device->qubits[link->a]) +
                        qk_decoherence_rate(&device->qubits[link->b]);
    return fmax(link->error, fmin(0.75, 1.2 * rate * link->time));
}

static double gate_error(const qk_device_qubit *qubit)
{
    return fmax(qubit->gate_error, fmin(0.5, qk_decoherence_rate(qubit) * qubit->gate_time));
}

static double figure_of_device(double *scratch, const qk_device *device, figure which)
{
    size_t count = 0;
    for (size_t i = 0; which < LINK_ERROR && i < device->qubit_count; i++) {
        const qk_device_qubit *qubit = &device->qubits[i];
        const double values[LINK_ERROR] = {qubit->flip[0],    qubit->flip[1],
                                           gate_error(qubit), qubit->gate_time,
                                           qubit->reset_time, qk_decoherence_rate(qubit)};
        if (qubit->usable)
            scratch[count++] = values[which];
    }
    for (size_t i = 0; which >= LINK_ERROR && i < device->link_count; i++)
        if (device->links[i].usable)
            scratch[count++] =
                which == LINK_ERROR ? link_error(device, &device->links[i]) : device->links[i].time;
    return typical(scratch, count);
}

/* Two-qubit gates in one step. On a chip an edge takes two, and closing a loop n - 4 more. */
static double link_gates(const qk_device *device, const qk_bank *bank, bool dilation)
{
    const double qubits = (double)bank->qubits;
    const double edges = (double)bank->edge_count;
    if (device->vendor == QK_VENDOR_IONQ)
        return edges + (dilation ? 4 * qubits : 0);
    const double loops = qk_bank_is_wide(bank) ? 0 : fmax(0, edges - qubits + 1);
    return 2 * edges + loops * fmax(0, qubits - 4) + (dilation ? 7 * qubits - 1 : 0);
}

/* Seconds that a qubit waits in one step, on average. Ions wait for every other gate of their tile.
 * On a chip a tree takes two layers for each edge of its busiest qubit, and routing a loop leaves
 * about one gate in five beside another. The dilation passes the qubits in turn, with a reset each.
 */
static double idle_seconds(const qk_device *device, const qk_bank *bank, bool dilation,
                           const double *figures)
{
    const double qubits = (double)bank->qubits, gates = link_gates(device, bank, dilation);
    const double own = 2 * gates / qubits;
    if (device->vendor == QK_VENDOR_IONQ)
        return fmax(0, gates - own) * figures[LINK_TIME] +
               (qubits - 1) * (dilation ? 7 : 1) * figures[GATE_TIME];
    size_t degrees[QK_MAX_QUBITS] = {0}, busiest = 0;
    for (size_t e = 0; e < bank->edge_count; e++) {
        busiest = qk_max(busiest, ++degrees[bank->edges[e].a]);
        busiest = qk_max(busiest, ++degrees[bank->edges[e].b]);
    }
    const bool routed = dilation || (bank->edge_count >= bank->qubits && !qk_bank_is_wide(bank));
    const double layers = fmax(2 * (double)busiest, routed ? 0.8 * gates : 0);
    return fmax(0, layers - own) * (figures[LINK_TIME] + figures[GATE_TIME]) +
           (dilation ? qubits * figures[RESET_TIME] : 0);
}

quark_status qk_noise_of_device(qk_noise *out, const qk_device *device, const qk_bank *bank,
                                bool dilation, quark_error *error)
{
    double *scratch = qk_alloc(qk_max(device->qubit_count, device->link_count), sizeof *scratch);
    if (!scratch)
        return qk_no_memory(error);
    double figures[FIGURES];
    for (figure which = 0; which < FIGURES; which++)
        figures[which] = figure_of_device(scratch, device, which);
    free(scratch);

    /* What a Pauli loses in a step for each qubit that it touches. A gate of average error r
     * depolarises by 2r on one qubit and by 4r/3 on two. Waiting counts as a gate on one. */
    const double qubits = (double)bank->qubits;
    const double links = 2 * link_gates(device, bank, dilation) / qubits;
    const double singles = device->vendor == QK_VENDOR_IONQ && !dilation ? 1 : 2 + links;
    const double loss = links * 4 / 3 * figures[LINK_ERROR] + singles * 2 * figures[GATE_ERROR] +
                        2 * idle_seconds(device, bank, dilation, figures) * figures[DECOHERENCE];
    *out = (qk_noise){0};
    out->decay.rates[QK_DECAY_QUBIT_STEP] = 0.5 * loss;
    out->decay.rates[QK_DECAY_STEP] = loss * fmin(1, qubits / 5) + (dilation ? loss : 0);
    if (qk_bank_is_recurrent(bank)) {
        /* What it forgets includes old errors, so only those of the last steps count. */
        out->decay = (qk_decay){.rates[QK_DECAY_QUBIT] = RECURRENT_STEPS * loss};
    }
    for (size_t j = 0; j < qk_bank_bits(bank); j++)
        for (size_t bit = 0; bit < 2; bit++)
            out->flip[j][bit] = fmin(0.5, figures[bit]);
    return QUARK_OK;
}
