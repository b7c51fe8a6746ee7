/* A study's figures. Each is drawn once for each arm, from a table that is saved beside it. */
#ifndef QK_PAPER_FIGURES_H
#define QK_PAPER_FIGURES_H

#include "paper/trends.h"
#include "report/page.h"

typedef enum { QK_BY_RIDGE, QK_BY_SIZE, QK_BY_SHOTS } qk_figure_axis;

/* A curve of MSE: one task in one arm. */
typedef struct {
    size_t count;
    double x[QK_RIDGES]; /* for shots, 0 stands for exact features */
    qk_spread mse[QK_RIDGES];
} qk_curve;

qk_curve qk_study_curve(const qk_study *study, qk_figure_axis sweep, size_t arm, size_t task);

void qk_figures_draw(qk_page *page, const qk_study *study);

#endif
