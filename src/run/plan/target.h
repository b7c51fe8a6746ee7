/* An open back end, with the layout that circuits take on it. */
#ifndef QK_PLAN_TARGET_H
#define QK_PLAN_TARGET_H

#include "run/plan/work.h"

/* Start from {0}, or set `backend` to use one that qk_backend_find does not know. */
typedef struct {
    const qk_backend *backend;
    void *state;
    const qk_capabilities *can;
    qk_layout *layout;
    qk_compiler compiler;
} qk_target;

/* Opens the back end that the record names, with the record's device and seed. */
quark_status qk_target_open(qk_target *target, const qk_record *record, qk_backend_config config,
                            const quark_context *context, quark_error *error);
/* Takes the layout. */
void qk_target_place(qk_target *target, const qk_record *record, qk_layout *layout);
void qk_target_close(qk_target *target);

#endif
