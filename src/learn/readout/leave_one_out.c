#include "learn/readout/leave_one_out.h"

#include <lapacke.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "learn/readout/parallel.h"
#include "learn/readout/points.h"

typedef struct {
    double *factor; /* L, which becomes its inverse */
    size_t size;
    double *diagonal; /* of G: the squared lengths of that inverse's columns */
} inversion;

static void invert(size_t index, size_t thread, void *user)
{
    (void)index, (void)thread;
    const inversion *job = user;
    const size_t size = job->size;
    LAPACKE_dtrtri_work(LAPACK_COL_MAJOR, 'U', 'N', (int)size, job->factor, (int)size);
    for (size_t i = 0; i < size; i++)
        for (size_t j = 0; j <= i; j++)
            job->diagonal[j] += job->factor[i * size + j] * job->factor[i * size + j];
}

quark_status qk_leave_one_out(double *predictions, const qk_symmetric *gram, double ridge,
                              const qk_examples *examples, const quark_context *context,
                              quark_error *error)
{
    const size_t size = gram->size, outputs = qk_max(examples->outputs, 1);
    const double *labels = examples->labels, *weights = examples->weights;
    double *factor = qk_alloc(qk_product(size, size), sizeof *factor);
    /* G y for each centred output, then G 1, then G's diagonal. */
    double *solved = qk_alloc(outputs + 2, size * sizeof *solved);
    const quark_status status =
        factor && solved ? qk_cholesky(factor, &ridge, gram, context, error) : qk_no_memory(error);
    if (status == QUARK_OK) {
        double *ones = solved + outputs * size;
        for (size_t o = 0; o <= outputs; o++) {
            const double mean =
                o < outputs ? qk_weighted_mean(labels + o * size, weights, size) : 0;
            for (size_t at = o * size; at < (o + 1) * size; at++)
                solved[at] = (o < outputs ? labels[at] - mean : 1) *
                             (weights ? sqrt(weights[at % size]) : 1);
        }
        memcpy(predictions, solved, outputs * size * sizeof *solved);
        qk_cholesky_solve(solved, outputs + 1, size, factor, size, context);
        inversion job = {factor, size, ones + size};
        qk_parallel(1, 0, invert, &job, context);
        const double total = (double)size * (weights ? qk_mean(weights, size) : 1);
        for (size_t at = 0; at < outputs * size; at++) {
            const size_t i = at % size;
            const double weight = weights ? weights[i] : 1, root = sqrt(weight);
            /* The mean, less m. */
            const double shift = root * predictions[at] / fmax(total - weight, 1e-12 * total);
            predictions[at] =
                labels[at] - (solved[at] + shift * ones[i]) / (job.diagonal[i] * root);
        }
    }
    free(factor);
    free(solved);
    return status;
}
