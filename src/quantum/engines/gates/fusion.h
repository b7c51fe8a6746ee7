/* A unitary circuit, fused into few passes over a state vector. */
#ifndef QK_GATES_FUSION_H
#define QK_GATES_FUSION_H

#include "quantum/engines/gates/primitives.h"

typedef enum {
    QK_PASS_TURN,  /* any run of rotations of one qubit, as one matrix */
    QK_PASS_PHASE, /* one Rzz */
    QK_PASS_TABLE  /* any run of CX, Rz and Rzz with no data: psi'[target[i]] = phase[i] psi[i] */
} qk_fused_kind;

typedef struct {
    uint32_t primitive;
    uint32_t parity; /* in a table: the bits of i whose sum gives the sign of this rotation */
} qk_pass_member;

typedef struct {
    qk_fused_kind kind;
    size_t qubit;        /* of a turn */
    size_t first, count; /* its rotations, among the members */
    bool has_data;
    size_t table;      /* which of the circuit's tables it is */
    uint32_t *targets; /* NULL if every amplitude stays in its place */
} qk_pass;

/* Pass j, for each qubit j, is the turn that comes before all else on it, and may be empty. */
typedef struct {
    size_t count, tables, member_count;
    qk_pass *passes;
    qk_pass_member *members;
} qk_fused;

/* Marks what QK_STEP_END holds. */
void qk_defer_last_turns(qk_primitives *list);
/* Free `out` after a failure too. */
quark_status qk_fuse(qk_fused *out, const qk_primitives *list, qk_step_stage stage,
                     quark_error *error);
void qk_fused_free(qk_fused *fused);

#endif
