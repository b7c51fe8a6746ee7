/* Errors by depth, tile and physical qubit. A feature mixes all of those, so these are errors of
 * the trajectories' own Pauli means, each weighted by its shots. */
#ifndef QK_COMPARE_BREAKDOWN_H
#define QK_COMPARE_BREAKDOWN_H

#include "compare/figures.h"
#include "compare/reader.h"
#include "compare/significance.h"

typedef struct {
    qk_figures figures;
    qk_statistic loss; /* the sum over shots of exact (reference - measured) */
    size_t tile;
    bool suspect;
} qk_qubit_figures;

typedef struct qk_breakdown_scratch qk_breakdown_scratch;

typedef struct {
    size_t depth_rows, tiles, physical;
    qk_figures *by_depth; /* by qk_depth_row */
    qk_figures *by_tile;
    qk_qubit_figures *by_qubit;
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
void qk_breakdown_end_state(qk_breakdown *breakdown);

/* The chance that shot noise makes any qubit lose as much as the worst one did. */
double qk_breakdown_p_value(const qk_breakdown *breakdown);
/* Marks the qubits that lose clearly more than the others. */
quark_status qk_breakdown_find_suspects(qk_breakdown *breakdown, double level, quark_error *error);

#endif
