/* Each arm's choice of reservoirs, kernel and ridge. Neither sees a held-out window. */
#ifndef QK_PAPER_TUNE_H
#define QK_PAPER_TUNE_H

#include "learn/model/simulate.h"
#include "learn/readout/search.h"
#include "paper/draw.h"

typedef struct {
    const qk_draw *draw;
    qk_tuning_effort effort;
    const qk_simulation *simulation;
    const quark_context *context;
} qk_tuning_setup;

/* The paper's reservoirs, which serve every task, and its tuner's choice for each. */
quark_status qk_tune_as_paper(qk_bank *bank, qk_choice choices[QK_TASKS],
                              const qk_tuning_setup *setup, quark_error *error);
/* The same draw of reservoirs, with what `quark fit` chooses for the kernel alone on one task. */
quark_status qk_tune_as_fit(qk_bank *bank, qk_choice *choice, size_t task,
                            const qk_tuning_setup *setup, quark_error *error);

#endif
