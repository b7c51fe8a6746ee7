/* Stochastic gradient descent: Adam's step, and the drawing of a batch. */
#ifndef QK_TRAINER_ADAM_H
#define QK_TRAINER_ADAM_H

#include <stdbool.h>

#include "base/random.h"

typedef struct {
    size_t count, steps;
    double *parameters, *gradient;
    double *rates; /* each parameter's share of a step's rate; 0 holds it */
    double *mean, *square;
} qk_adam;

/* All zeros. False if memory runs out. */
bool qk_adam_create(qk_adam *out, size_t count);
void qk_adam_free(qk_adam *adam);
void qk_adam_step(qk_adam *adam, double rate);

/* Draws fit + check distinct examples of `count` into `picks`, which has room for 2 count.
 * Examples up to `overlap` apart share rows. */
void qk_batch_draw(size_t *picks, size_t count, size_t overlap, size_t fit, size_t check,
                   qk_rng *rng);

#endif
