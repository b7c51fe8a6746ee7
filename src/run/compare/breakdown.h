/* Errors by depth, tile, physical qubit and link. A feature mixes all of those, so these are errors
 * of each circuit's Pauli expectations, each weighted by its shots. */
#ifndef QK_COMPARE_BREAKDOWN_H
#define QK_COMPARE_BREAKDOWN_H

#include "run/compare/figures.h"
#include "run/compare/reader.h"

typedef struct {
    size_t tile;
    bool suspect;
} qk_qubit_role;

typedef struct qk_breakdown_scratch qk_breakdown_scratch;

typedef struct {
    size_t depth_rows, tiles, physical;
    size_t link_count;    /* tiles x the bank's edges if it is wide, and else 0 */
    qk_figures *by_depth; /* by qk_depth_row; the next three follow it in one block */
    qk_figures *by_tile, *by_qubit, *by_link;
    qk_edge *links; /* their physical qubits */
    qk_qubit_role *qubits;
    qk_breakdown_scratch *scratch;
} qk_breakdown;

/* Free it whatever the status. */
quark_status qk_breakdown_create(qk_breakdown *out, const qk_reader *reader, quark_error *error);
void qk_breakdown_free(qk_breakdown *breakdown);

/* Adds a state's own shots or, if `replicas` is not 0, one of that many replicas of them. The
 * reference is the other run's shots, or exact if that is NULL. */
quark_status qk_breakdown_add(qk_breakdown *breakdown, const qk_measured *state,
                              const qk_shots *shots, const qk_shots *other, const qk_ideal *ideal,
                              size_t replicas, quark_error *error);
/* After all the states whose shots are not independent: in each draw, and after the last draw. */
void qk_breakdown_end_draw(qk_breakdown *breakdown, size_t replicas);
void qk_breakdown_end_state(qk_breakdown *breakdown);

/* Marks the qubits that lose clearly more than the others. */
quark_status qk_breakdown_find_suspects(qk_breakdown *breakdown, double level, quark_error *error);

#endif
