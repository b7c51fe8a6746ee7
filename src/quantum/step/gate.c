#include "quantum/step/gate.h"

const qk_gate_type *qk_gate_type_of(qk_gate_kind kind)
{
    static const qk_gate_type types[] = {
        [QK_GATE_H] = {"h", 1, false, 0},         [QK_GATE_X] = {"x", 1, false, 0},
        [QK_GATE_SX] = {"sx", 1, false, 0},       [QK_GATE_SDG] = {"sdg", 1, false, 0},
        [QK_GATE_RX] = {"rx", 1, true, 0},        [QK_GATE_RY] = {"ry", 1, true, 0},
        [QK_GATE_RZ] = {"rz", 1, true, 0},        [QK_GATE_CX] = {"cx", 2, false, 1},
        [QK_GATE_CZ] = {"cz", 2, false, 1},       [QK_GATE_RZZ] = {"rzz", 2, true, 1},
        [QK_GATE_CCX] = {"ccx", 3, false, 6},     [QK_GATE_CSWAP] = {"cswap", 3, false, 8},
        [QK_GATE_RESET] = {"reset", 1, false, 0}, [QK_GATE_MEASURE] = {"measure", 1, false, 0},
    };
    return &types[kind];
}
