/* What `quark inspect MODEL` shows. */
#include "base/summary.h"
#include "model/model.h"

quark_status quark_model_describe(quark_summary **out, const quark_model *model, quark_error *error)
{
    quark_summary *summary = qk_summary_begin("model");
    if (summary) {
        const qk_bank *bank = &model->bank;
        qk_buffer_printf(&summary->text, "%zu reservoirs of %zu qubits, window %zu, %zu features\n",
                         bank->count, bank->qubits, bank->window, qk_bank_features(bank));
        qk_json_size(&summary->json, "reservoirs", bank->count);
        qk_json_size(&summary->json, "qubits", bank->qubits);
        qk_json_size(&summary->json, "window", bank->window);
        qk_json_size(&summary->json, "features", qk_bank_features(bank));
    }
    return qk_summary_finish(out, summary, error);
}
