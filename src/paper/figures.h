/* A study's figures. Each is drawn once for each arm, from a table that is saved beside it. */
#ifndef QK_PAPER_FIGURES_H
#define QK_PAPER_FIGURES_H

#include "base/buffer.h"
#include "paper/trends.h"

typedef enum { QK_BY_RIDGE, QK_BY_SIZE, QK_BY_SHOTS } qk_sweep;

/* A curve of MSE: one task in one arm. */
typedef struct {
    size_t count;
    double x[QK_RIDGES]; /* for shots, 0 stands for exact features */
    qk_spread mse[QK_RIDGES];
} qk_curve;

qk_curve qk_study_curve(const qk_study *study, qk_sweep sweep, size_t arm, size_t task);

/* Saves each figure as SVG and CSV in `directory`, and appends it to the page. */
quark_status qk_figures_save(qk_buffer *page, const qk_study *study, const char *directory,
                             quark_error *error);

#endif
