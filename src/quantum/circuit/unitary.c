#include "quantum/circuit/unitary.h"
#include <math.h>

/* w - i (x X + y Y + z Z) */
static qk_operator rotation(double w, double x, double y, double z)
{
    return (qk_operator){{{{w, -z}, {-y, -x}}, {{y, -x}, {w, z}}}};
}

qk_operator qk_operator_of(qk_gate_kind kind, double angle)
{
    const double root = sqrt(0.5);
    switch (kind) {
    case QK_GATE_H:
        return rotation(0, root, 0, root);
    case QK_GATE_X:
        return rotation(0, 1, 0, 0);
    case QK_GATE_SX:
        return rotation(root, root, 0, 0);
    case QK_GATE_SDG:
        return rotation(root, 0, 0, -root);
    case QK_GATE_RX:
        return rotation(cos(angle / 2), sin(angle / 2), 0, 0);
    case QK_GATE_RY:
        return rotation(cos(angle / 2), 0, sin(angle / 2), 0);
    case QK_GATE_RZ:
        return rotation(cos(angle / 2), 0, 0, sin(angle / 2));
    default:
        return QK_IDENTITY;
    }
}

void qk_operator_then(qk_operator *first, const qk_operator *next)
{
    const qk_operator before = *first;
    for (size_t row = 0; row < 2; row++)
        for (size_t column = 0; column < 2; column++)
            first->at[row][column] = qk_complex_combine(next->at[row][0], before.at[0][column],
                                                        next->at[row][1], before.at[1][column]);
}
