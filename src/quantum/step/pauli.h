/* Observables and measurement settings, at any width. */
#ifndef QK_STEP_PAULI_H
#define QK_STEP_PAULI_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    QK_MAX_QUBITS = 1000,     /* of a reservoir */
    QK_MAX_STATE_QUBITS = 24, /* of a state vector */
    QK_MAX_WEIGHT = 16        /* a heavier observable has more subsets than there may be features */
};

enum { QK_LETTER_X, QK_LETTER_Y, QK_LETTER_Z, QK_LETTERS };

/* An observable: letters on a few qubits, which ascend. {0} is the identity. */
typedef struct {
    uint16_t qubits[QK_MAX_WEIGHT];
    uint8_t letters[QK_MAX_WEIGHT];
    uint8_t weight;
} qk_pauli;

/* Letters on 32 qubits: bit j of x alone is X on qubit j, of z alone is Z, of both is Y. */
typedef struct {
    uint32_t x, z;
} qk_masks;

/* The letter in which each qubit is read. Block b has qubits from 32 b on. {0} has no letters. */
typedef struct {
    qk_masks blocks[(QK_MAX_QUBITS + 31) / 32];
} qk_setting;

static inline size_t qk_setting_blocks(size_t qubits)
{
    return (qubits + 31) / 32;
}

static inline unsigned qk_masks_letter(qk_masks masks, size_t qubit)
{
    const unsigned z = masks.z >> qubit & 1;
    return z + (z & ~(masks.x >> qubit));
}

/* The qubit must have no letter yet, or this one. */
static inline qk_masks qk_masks_put(qk_masks masks, size_t qubit, size_t letter)
{
    masks.x |= (uint32_t)(letter != QK_LETTER_Z) << qubit;
    masks.z |= (uint32_t)(letter != QK_LETTER_X) << qubit;
    return masks;
}

static inline unsigned qk_setting_letter(const qk_setting *setting, size_t qubit)
{
    return qk_masks_letter(setting->blocks[qubit / 32], qubit % 32);
}

static inline void qk_setting_put(qk_setting *setting, size_t qubit, size_t letter)
{
    qk_masks *block = &setting->blocks[qubit / 32];
    const uint32_t others = ~(1U << qubit % 32);
    *block = qk_masks_put((qk_masks){block->x & others, block->z & others}, qubit % 32, letter);
}

/* One letter on every qubit. */
qk_setting qk_setting_uniform(size_t letter, size_t qubits);
/* Whether it has a letter on each of these qubits, and on no other. */
bool qk_setting_is_whole(const qk_setting *setting, size_t qubits);
/* One of X, Y and Z for each qubit, qubit 0 first, in either case. */
bool qk_setting_parse(qk_setting *out, const char *letters, size_t length, size_t qubits);
void qk_setting_name(char name[QK_MAX_QUBITS + 1], const qk_setting *setting, size_t qubits);

/* For observables on the lowest 32 qubits. */
qk_masks qk_pauli_masks(const qk_pauli *pauli);
/* Its letters from the `first` on, `count` of them. */
qk_pauli qk_pauli_part(const qk_pauli *pauli, size_t first, size_t count);
/* The order of features: by weight, then qubits, then letters. */
int qk_pauli_compare(const qk_pauli *a, const qk_pauli *b);
bool qk_pauli_same_qubits(const qk_pauli *a, const qk_pauli *b);

#endif
