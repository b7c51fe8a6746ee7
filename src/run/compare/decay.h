/* Learning how a run's Paulis shrink with depth, from its own shots and the exact states.
 *
 * Windows are dealt into folds. The rates for a window are fitted to the other folds alone, so no
 * feature is ever corrected with knowledge of its own exact value. */
#ifndef QK_COMPARE_DECAY_H
#define QK_COMPARE_DECAY_H

#include "quantum/noise/noise.h"
#include "run/compare/measured.h"

/* No correction multiplies a qubit's score, or a shot's, by more than this. */
#define QK_MOST_GAIN 5.0

typedef struct qk_decay_fit qk_decay_fit;

/* `prior` is what the calibration suggests; it stands where the shots say little. */
quark_status qk_decay_fit_create(qk_decay_fit **out, const qk_record *record, const qk_decay *prior,
                                 quark_error *error);
void qk_decay_fit_add(qk_decay_fit *fit, const qk_measured *state, const qk_ideal *ideal);
void qk_decay_fit_solve(qk_decay_fit *fit);
const qk_decay *qk_decay_fit_for(const qk_decay_fit *fit, size_t window, size_t tile);
/* On a wide tile each qubit and link has a loss of its own. These factors, one for each support,
 * undo what the tile's rates leave. NULL for a narrow tile. */
const double *qk_decay_fit_gains(const qk_decay_fit *fit, size_t window, const qk_batch *batch);
/* Fitted to all windows and tiles: to describe the run, never to correct it. */
const qk_decay *qk_decay_fit_overall(const qk_decay_fit *fit);
void qk_decay_fit_free(qk_decay_fit *fit);

#endif
