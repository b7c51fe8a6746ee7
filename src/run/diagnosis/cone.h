/* The events on which a few bits depend, in an order that holds few qubits at a time.
 *
 * The state is the expectation of each product of a Pauli on every slot (I, X, Y, Z; slot j has the
 * stride 4^j) and of (-1)^bit for some of the bits read so far, which are the higher index. A qubit
 * has a slot only between its first event with another and its last. */
#ifndef QK_DIAGNOSIS_CONE_H
#define QK_DIAGNOSIS_CONE_H

#include "run/diagnosis/events.h"

enum { QK_CONE_BITS = 6, QK_CONE_SLOTS = 6 };

typedef enum {
    QK_CONE_OPEN, /* a new highest slot, in |0> */
    QK_CONE_CLOSE,
    QK_CONE_READ,
    QK_CONE_RUN, /* events on one qubit, as one matrix */
    QK_CONE_PAIR
} qk_cone_move_kind;

typedef struct {
    uint8_t kind, slots[2];
    uint8_t held, read;    /* the slots and the bits before it */
    uint32_t first, count; /* its events */
    size_t before, after;  /* where the states lie on the tape */
} qk_cone_move;

typedef struct {
    size_t bit_count;
    uint16_t bits[QK_CONE_BITS];     /* of the circuit, in the order that they are read */
    uint16_t qubits[QK_CONE_BITS];   /* the device's */
    uint32_t flips[QK_CONE_BITS][3]; /* their terms */
    qk_event *events;
    size_t event_count;
    qk_cone_move *moves;
    size_t move_count;
    size_t *terms; /* the model's term for each number that the events and `flips` use */
    size_t term_count;
    size_t tape, widest; /* entries in all the states; 4 ^ the most slots */
    double cost;         /* multiplications for the moments and their slopes, roughly */
} qk_cone;

typedef enum { QK_CONE_MADE, QK_CONE_TOO_LARGE, QK_CONE_NO_MEMORY } qk_cone_result;

/* `reads` are the places of READ events. Only a cone that is made needs freeing. */
qk_cone_result qk_cone_make(qk_cone *out, const qk_events *events, const size_t *reads,
                            size_t count, size_t model_terms);
void qk_cone_free(qk_cone *cone);

#endif
