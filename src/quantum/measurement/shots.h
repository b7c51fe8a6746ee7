/* The shots of one state, whether they were drawn directly or came from a device. */
#ifndef QK_MEASUREMENT_SHOTS_H
#define QK_MEASUREMENT_SHOTS_H

#include "quantum/measurement/plan.h"
#include "quantum/measurement/supports.h"

/* What one circuit gave. cell.shots is the sum of its outcomes' times. */
typedef struct {
    qk_cell cell;
    size_t first, count;       /* its outcomes */
    const qk_scoring *scoring; /* NULL: plain signs */
    const double *sums; /* if not NULL, it has no outcomes, and these totals stand for them */
} qk_cell_counts;

/* Start from {0}. A failed allocation sticks in `failed`. */
typedef struct {
    qk_cell_counts *readings;
    size_t count, capacity;
    qk_counts outcomes; /* of all the readings; whoever adds the first sets its bits */
    bool failed;
} qk_shots;

/* Starts a reading with no shots; qk_shots_add adds to the last one started. */
void qk_shots_open(qk_shots *shots, const qk_cell *cell, const qk_scoring *scoring);
void qk_shots_add(qk_shots *shots, const uint64_t *outcome, size_t times);
/* Empties it and keeps its memory. */
void qk_shots_clear(qk_shots *shots);
void qk_shots_free(qk_shots *shots);

/* sums[s] is the reading's total score on support s, whose Pauli is supports->paulis[s].
 * `squares`, unless NULL, receives the total of the squared scores. */
void qk_cell_counts_sums(double *sums, double *squares, qk_supports *supports,
                         const qk_shots *shots, const qk_cell_counts *reading);

#endif
