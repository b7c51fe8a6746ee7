#include "quantum/measurement/circuits.h"

#include "hardware/simulator/simulator.h"

quark_status qk_draw_circuit(qk_shots *out, const qk_layout *layout, qk_experiment experiment,
                             const qk_cell *cell, qk_rng *rng, quark_error *error)
{
    qk_circuit circuit = {0};
    qk_counts counts = {0};
    uint16_t read_from[QK_MAX_CIRCUIT_QUBITS];
    experiment.depth = cell->depth;
    experiment.setting = cell->setting;
    const size_t tile = qk_rng_below(rng, qk_layout_tiles(layout));
    quark_status status = qk_layout_compile(&circuit, read_from, layout, tile, &experiment, error);
    if (status == QUARK_OK)
        status = qk_simulate(&counts, &circuit, layout->device, cell->shots, qk_rng_next(rng), error);
    /* A step that measures is read by the bits of its last turn. */
    qk_counts last = {.bits = qk_bank_bits(experiment.bank)};
    if (status == QUARK_OK)
        qk_counts_marginal(&last, &counts, counts.bits - last.bits);
    out->failed |= last.failed;
    out->outcomes.bits = last.bits;
    qk_shots_open(out, cell, NULL);
    for (size_t i = 0; i < last.count; i++)
        qk_shots_add(out, qk_counts_outcome(&last, i), last.times[i]);
    qk_circuit_free(&circuit);
    qk_counts_free(&counts);
    qk_counts_free(&last);
    return status;
}
