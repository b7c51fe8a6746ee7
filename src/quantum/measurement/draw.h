/* Drawing shots from a reservoir's exact states. */
#ifndef QK_MEASUREMENT_DRAW_H
#define QK_MEASUREMENT_DRAW_H

#include "base/random.h"
#include "quantum/measurement/shots.h"
#include "quantum/noise/noise.h"
#include <complex.h>

typedef struct {
    size_t qubits;

    double lambda;
    const double complex *states; /* psi_0 .. psi_cut, back to back */
    size_t cut;
    double complex *scratch; /* room for one state */
    const qk_noise *noise;   /* may be NULL */
    qk_rng rng;
    bool mixed; /* the states are, as engines/features.h describes */
} qk_source;

/* Appends a reading of the cell's shots. */
void qk_draw_cell(qk_shots *out, qk_source *source, const qk_cell *cell, const qk_scoring *scoring);
/* Appends a reading like another, of shots that are drawn already and lack only the source's noise.
 */
void qk_draw_noise(qk_shots *out, qk_source *source, const qk_cell_counts *like,
                   const qk_counts *faultless);
/* Appends snapshots of the whole mixture, each in a random basis of its own. */
void qk_draw_snapshots(qk_shots *out, qk_source *source, size_t count);

#endif
