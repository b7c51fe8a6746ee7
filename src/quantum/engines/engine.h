/* The engines that compute exact features and states, behind one table. */
#ifndef QK_ENGINES_ENGINE_H
#define QK_ENGINES_ENGINE_H

#include "quantum/reservoir/features.h"

/* Features into `out`, or else states up to `depths` for `visit`, in this process. There is at
 * least one window, and the windows fit the bank. */
typedef struct {
    const qk_bank *bank;
    const qk_windows *windows;
    const quark_context *context;
    double *out;
    const size_t *depths;
    qk_state_visitor visit;
    void *user;
} qk_engine_request;

typedef struct {
    const char *name;
    bool (*takes)(const qk_bank *bank);
    quark_status (*run)(const qk_engine_request *request, quark_error *error);
} qk_engine;

extern const qk_engine qk_engine_ising, qk_engine_gates;

/* The first in the table that takes the bank. */
const qk_engine *qk_engine_choose(const qk_bank *bank);

#endif
