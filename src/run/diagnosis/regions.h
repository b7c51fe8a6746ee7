/* The fit's linear algebra, region by region, so that its cost grows only as the chip does.
 *
 * A region is a few neighbouring qubits: a tile, or part of a wide reservoir. It is fitted to the
 * blocks that read them, with all the terms of those blocks, and decides the terms that it owns. */
#ifndef QK_DIAGNOSIS_REGIONS_H
#define QK_DIAGNOSIS_REGIONS_H

#include "run/diagnosis/selection.h"
#include "run/diagnosis/sums.h"

typedef struct {
    size_t *blocks, *terms;
    size_t block_count, term_count;
} qk_fit_region;

/* Start from {0}. */
typedef struct {
    qk_fit_region *regions;
    size_t count;
    size_t *owners; /* for each term, its region; SIZE_MAX if no sample has it */
} qk_fit_regions;

/* False with no memory. Free them either way. */
bool qk_regions_make(qk_fit_regions *out, const qk_evidence *evidence);
void qk_regions_free(qk_fit_regions *regions);

typedef struct {
    const qk_evidence *evidence;
    const qk_fit_regions *regions;
    const qk_block_sums *sums;
    size_t held_out; /* a fold to leave out, or QK_FOLDS */
    /* If not 0, the unknowns are by how much these epochs differ from the others. */
    uint32_t later;
    double threshold;
    qk_unknown *unknowns; /* for each term: all but `score` given, and the results filled */

    qk_scale_sums scales;
    double change; /* the largest of the regions' */
} qk_regions_task;

quark_status qk_regions_solve(qk_regions_task *task, const quark_context *context,
                              quark_error *error);

/* A block's share of shots in the epochs of `later`. Adds each term's score for their difference
 * from the others to `scores`. The information about it is share (1 - share) times the block's. */
double qk_block_contrast(double *scores, const qk_block_sums *folds, size_t terms, uint32_t later);

#endif
