#include "run/plan/quote.h"

#include "base/memory.h"
#include "run/plan/price.h"

quark_status qk_quote_work(qk_work_quote *out, const qk_target *target, const qk_work *work,
                           quark_error *error)
{
    qk_builder builder = {&target->compiler, work, NULL};
    const qk_job job = qk_builder_job(&builder, "", 0, 0);
    qk_circuit circuit = {0};
    quark_status status = QUARK_OK;
    double quoted = 0;
    *out = (qk_work_quote){.included_shots = QK_MAX_SHOTS};
    for (size_t i = 0; i < job.circuits && status == QUARK_OK; i++) {
        qk_quote quote = {0};
        status = job.build(&circuit, i, job.user, error);
        if (status == QUARK_OK)
            status = target->backend->quote(&quote, target->state, &circuit, job.shots, error);
        quoted += quote.price;
        out->gates += circuit.count;
        out->included_shots = qk_min(out->included_shots, quote.included_shots);
    }
    qk_circuit_free(&circuit);
    out->estimate = qk_price_of_work(target->can, work, quoted);
    return status;
}
