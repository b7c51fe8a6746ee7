/* The first state's circuit and a step, as one list of rotations about Pauli strings. */
#ifndef QK_GATES_PRIMITIVES_H
#define QK_GATES_PRIMITIVES_H

#include "quantum/engines/gates.h"

typedef enum {
    QK_PRIMITIVE_ROTATE,
    QK_PRIMITIVE_CX,
    QK_PRIMITIVE_RESET,
    QK_PRIMITIVE_MEASURE
} qk_primitive_kind;

typedef struct {
    qk_primitive_kind kind;
    /* A letter on one qubit, or ZZ. CX has Z on its control and X on its target, the others Z. */
    qk_masks axis;
    bool constant, has_data;
    bool deferred; /* see QK_STEP_END */
    double angle;  /* if constant */
    uint32_t node; /* of the step's angles, if not */
    uint32_t bit, line;
} qk_primitive;

typedef struct {
    size_t qubits;
    size_t count, prepared; /* the step begins at `prepared` */
    qk_primitive *items;
} qk_primitives;

/* The parts of that list that are compiled. The first step includes `prepare`, so that it can use
 * what is known of |0...0>. A state vector puts off a step's last rotations of each qubit, if they
 * have no data: they join the first of the next step, or else make the end. */
typedef enum { QK_FIRST_STEP, QK_LATER_STEP, QK_NO_STEP, QK_STEP_END, QK_STAGES } qk_step_stage;

static inline size_t qk_stage_begin(const qk_primitives *list, qk_step_stage stage)
{
    return stage == QK_FIRST_STEP || stage == QK_NO_STEP ? 0 : list->prepared;
}

static inline size_t qk_stage_end(const qk_primitives *list, qk_step_stage stage)
{
    return stage == QK_NO_STEP ? list->prepared : list->count;
}

static inline uint32_t qk_primitive_qubits(const qk_primitive *primitive)
{
    return primitive->axis.x | primitive->axis.z;
}

/* False if memory runs out. Free `items`. */
bool qk_primitives_list(qk_primitives *out, const qk_step *step, const qk_step *prepare);

#endif
