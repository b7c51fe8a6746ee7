#include "quantum/measurement/simulate.h"

#include "hardware/simulator/simulator.h"

/* Every step then writes over the one before, which lets the simulator average over their bits. */
static void keep_last_step(qk_circuit *circuit, size_t bits)
{
    for (qk_gate *gate = circuit->gates; gate < circuit->gates + circuit->count; gate++)
        gate->bit = (uint16_t)(gate->bit % bits);
    circuit->bits = bits;
}

quark_status qk_shots_simulate(qk_shots *out, const qk_circuit_source *source, const qk_cell *cell,
                               qk_rng *rng, quark_error *error)
{
    const qk_layout *layout = source->layout;
    const qk_experiment experiment = {layout->bank,  source->reservoir,
                                      source->rows,  cell->depth,
                                      cell->setting, cell->kind == QK_CELL_DILATION};
    const size_t tile = qk_rng_below(rng, qk_layout_tiles(layout));
    uint16_t read_from[QK_MAX_CIRCUIT_QUBITS];
    qk_circuit circuit = {0};
    qk_counts counts = {0};
    quark_status status = qk_layout_compile(&circuit, read_from, layout, tile, &experiment, error);
    if (status == QUARK_OK && layout->bank->step->measures)
        keep_last_step(&circuit, layout->bank->step->bits);
    if (status == QUARK_OK)
        status =
            qk_simulate(&counts, &circuit, source->device, cell->shots, qk_rng_next(rng), error);
    if (status == QUARK_OK) {
        out->outcomes.bits = counts.bits;
        qk_shots_open(out, cell, NULL);
        for (size_t i = 0; i < counts.count; i++)
            qk_shots_add(out, qk_counts_outcome(&counts, i), counts.times[i]);
    }
    qk_counts_free(&counts);
    qk_circuit_free(&circuit);
    return status == QUARK_OK && out->failed ? qk_no_memory(error) : status;
}
