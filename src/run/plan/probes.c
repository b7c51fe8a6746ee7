#include "run/plan/probes.h"

#include "base/memory.h"
#include "base/random.h"
#include "learn/model/model.h"

enum { FEWEST_SHOTS = 2000, MOST_SHOTS = 100000 };
/* X, Y and Z on all the qubits; then the three letters in turn along them, from each start. */
enum { SETTINGS = 6 };
/* Past this many qubits a second step would widen the light cones too far. */
enum { MOST_DEEP_QUBITS = 12 };

size_t qk_probe_circuits(const qk_record *record)
{
    const qk_bank *bank = &record->model->bank;
    if (bank->step->measures)
        return 0;
    return bank->qubits > MOST_DEEP_QUBITS ? SETTINGS : SETTINGS * QK_DEEPEST_PROBE;
}

size_t qk_probe_shots(const qk_record *record, size_t most)
{
    const size_t shots = qk_min(qk_max(record->scheme.shots, FEWEST_SHOTS), MOST_SHOTS);
    return most ? qk_min(shots, most) : shots;
}

qk_slot qk_probe_slot(const qk_record *record, size_t circuit, size_t tile, size_t shots)
{
    static const unsigned letters[] = {QK_LETTER_X, QK_LETTER_Y, QK_LETTER_Z};
    const qk_bank *bank = &record->model->bank;
    qk_slot slot = {.cell = {.kind = QK_CELL_CALIBRATION, .shots = shots}};
    if (circuit < QK_CALIBRATION_CIRCUITS) {
        for (size_t j = (circuit + tile) % 2; j < bank->qubits; j += 2)
            qk_setting_put(&slot.cell.setting, j, QK_LETTER_X);
    } else {
        const size_t probe = circuit - QK_CALIBRATION_CIRCUITS, setting = probe % SETTINGS;
        slot.window = qk_seed_mix(probe, tile) % record->windows->count;
        slot.reservoir = (uint32_t)(probe % bank->count);
        slot.cell.kind = QK_CELL_TRAJECTORY;
        slot.cell.depth = 1 + probe / SETTINGS;
        slot.cell.stratum = QK_PROBE;
        for (size_t j = 0; j < bank->qubits; j++)
            qk_setting_put(&slot.cell.setting, j, letters[(setting + setting / 3 * j) % 3]);
    }
    slot.bits = qk_slot_bits(&slot, record);
    return slot;
}
