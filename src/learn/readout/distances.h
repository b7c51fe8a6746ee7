/* Squared Euclidean distances between rows of features. */
#ifndef QK_READOUT_DISTANCES_H
#define QK_READOUT_DISTANCES_H

#include "learn/readout/points.h"

/* Between every two rows of one set. Computed once, they serve a whole search. */
typedef struct {
    size_t count;
    double *squares;  /* count x count; only [i][j] with j <= i is filled */
    double typical;   /* the root mean square distance, or 1 if that is 0: a scale for xi */
    qk_points points; /* the rows added so far, if they come in parts */
    bool products;    /* `squares` holds inner products instead, for the linear kernel */
} qk_distances;

/* features: count x width. Leaves `out` zeroed on failure. */
quark_status qk_distances_compute(qk_distances *out, const double *features, size_t count,
                                  size_t width, const quark_context *context, quark_error *error);
void qk_distances_free(qk_distances *distances);

/* Makes room for rows that come in parts, and keeps what memory it can. `distances` is zeroed, or
 * was last restarted with this count. Free it in either case. */
quark_status qk_distances_restart(qk_distances *distances, size_t count, size_t width,
                                  quark_error *error);
/* features: rows x width. The first part alone decides the typical distance. */
quark_status qk_distances_add(qk_distances *distances, const double *features, size_t rows,
                              const quark_context *context, quark_error *error);

#endif
