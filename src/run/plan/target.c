#include "run/plan/target.h"

quark_status qk_target_open(qk_target *target, const qk_record *record, qk_backend_config config,
                            const quark_context *context, quark_error *error)
{
    quark_status status = QUARK_OK;
    if (!target->backend)
        status = qk_backend_find(&target->backend, &config.name, record->backend, error);
    config.device = record->device;
    config.seed = record->scheme.seed;
    void *state = NULL;
    if (status == QUARK_OK)
        status = target->backend->open(&state, &config, context, error);
    if (status == QUARK_OK) {
        target->state = state;
        target->can = target->backend->capabilities(state);
    }
    return status;
}

void qk_target_place(qk_target *target, const qk_record *record, qk_layout *layout)
{
    target->layout = layout;
    target->compiler = (qk_compiler){record, layout, .checked = !target->can->local};
}

void qk_target_close(qk_target *target)
{
    qk_layout_free(target->layout);
    if (target->state)
        target->backend->free(target->state);
    *target = (qk_target){0};
}
