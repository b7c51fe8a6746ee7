/* A layer of ZZ rotations on every coupled pair, as gates between wires that can be neighbours on a
 * chip.
 *
 * Each wire holds the parity of some of the reservoir's qubits, and spare wires hold 0. Where a
 * wire holds an edge's parity, Rz on it is that edge's Rzz. The qubits may end on other wires than
 * they began on: the next layer runs the moves backwards, so none is spent on bringing them home.
 */
#ifndef QK_ROUTING_NETWORK_H
#define QK_ROUTING_NETWORK_H

#include "hardware/placement/shape.h"
#include "quantum/circuit/circuit.h"

enum { QK_MAX_MOVES = 1 << 16 };

typedef enum {
    QK_MOVE_CX,    /* wire b ^= wire a */
    QK_MOVE_PHASE, /* Rz on wire a, which is also b */
    QK_MOVE_ZZ     /* Rzz on wires a and b */
} qk_move_kind;

typedef struct {
    qk_move_kind kind;
    uint16_t a, b;
    uint16_t edge; /* whose angle a rotation takes */
} qk_move;

/* Start from {0}. A failed allocation sticks in `failed`. */
typedef struct {
    size_t wires;
    uint16_t start[QK_MAX_QUBITS], end[QK_MAX_QUBITS]; /* each qubit's wire */
    qk_move *moves;
    size_t count, capacity;
    bool failed;
} qk_network;

/* Of a bank that is not wide. Bit k of partners[j]: some reservoir turns the edge between qubits j
 * and k. */
typedef struct {
    size_t qubits;
    uint32_t partners[QK_MAX_STATE_QUBITS];
} qk_couplings;

qk_couplings qk_couplings_of(const qk_bank *bank);

void qk_network_add(qk_network *network, qk_move_kind kind, size_t a, size_t b);
/* Adds a ZZ for each of the couplings, side by side where they can be. `wire` places each qubit. */
void qk_network_add_layer(qk_network *network, qk_couplings couplings, const uint16_t *wire);
/* The whole network of a bank of any width whose qubit j stays on wire j. */
void qk_network_make_direct(qk_network *network, const qk_bank *bank);
/* Follows the parities, to fill in `end` and each rotation's edge. False unless the moves turn
 * every coupling once, and leave each qubit alone on a wire. */
bool qk_network_resolve(qk_network *network, const qk_bank *bank);
void qk_network_free(qk_network *network);

/* Two-qubit gates, with rzz or with cz alone. */
static inline unsigned qk_move_gates(const qk_move *move, bool rzz)
{
    if (move->kind == QK_MOVE_PHASE)
        return 0;
    return move->kind == QK_MOVE_ZZ && !rzz ? 2 : 1;
}

#endif
