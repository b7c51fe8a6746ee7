#include "quantum/step/pauli.h"

#include <string.h>

qk_setting qk_setting_uniform(size_t letter, size_t qubits)
{
    qk_setting setting = {0};
    for (size_t j = 0; j < qubits; j++)
        qk_setting_put(&setting, j, letter);
    return setting;
}

bool qk_setting_is_whole(const qk_setting *setting, size_t qubits)
{
    for (size_t b = 0; b < qk_setting_blocks(QK_MAX_QUBITS); b++) {
        const size_t left = qubits > 32 * b ? qubits - 32 * b : 0;
        const uint32_t all = left >= 32 ? UINT32_MAX : (1U << left) - 1;
        if ((setting->blocks[b].x | setting->blocks[b].z) != all)
            return false;
    }
    return true;
}

bool qk_setting_parse(qk_setting *out, const char *letters, size_t length, size_t qubits)
{
    static const char known[] = "XYZxyz";
    *out = (qk_setting){0};
    if (length != qubits || qubits > QK_MAX_QUBITS || strspn(letters, known) < length)
        return false;
    for (size_t j = 0; j < qubits; j++)
        qk_setting_put(out, j, (size_t)(strchr(known, letters[j]) - known) % QK_LETTERS);
    return true;
}

void qk_setting_name(char name[QK_MAX_QUBITS + 1], const qk_setting *setting, size_t qubits)
{
    for (size_t j = 0; j < qubits; j++)
        name[j] = "XYZ"[qk_setting_letter(setting, j)];
    name[qubits] = '\0';
}

qk_masks qk_pauli_masks(const qk_pauli *pauli)
{
    qk_masks masks = {0};
    for (size_t i = 0; i < pauli->weight; i++)
        masks = qk_masks_put(masks, pauli->qubits[i], pauli->letters[i]);
    return masks;
}

qk_pauli qk_pauli_part(const qk_pauli *pauli, size_t first, size_t count)
{
    qk_pauli part = {.weight = (uint8_t)count};
    memcpy(part.qubits, pauli->qubits + first, count * sizeof *part.qubits);
    memcpy(part.letters, pauli->letters + first, count);
    return part;
}

int qk_pauli_compare(const qk_pauli *a, const qk_pauli *b)
{
    if (a->weight != b->weight)
        return a->weight - b->weight;
    for (size_t i = 0; i < a->weight; i++)
        if (a->qubits[i] != b->qubits[i])
            return a->qubits[i] - b->qubits[i];
    return memcmp(a->letters, b->letters, a->weight);
}

bool qk_pauli_same_qubits(const qk_pauli *a, const qk_pauli *b)
{
    return a->weight == b->weight &&
           memcmp(a->qubits, b->qubits, a->weight * sizeof *a->qubits) == 0;
}
