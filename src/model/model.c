#include "model/model.h"

#include "base/memory.h"

void quark_model_free(quark_model *model)
{
    if (!model)
        return;
    qk_bank_free(&model->bank);
    qk_columns_free(&model->columns);
    free(model);
}

bool qk_model_is_fitted(const quark_model *model)
{
    return model->columns.target != NULL;
}

const char *qk_model_caution(const quark_model *model)
{
    return model->caution;
}

quark_status qk_model_windows(qk_windows *out, const quark_model *model, const quark_series *series,
                              size_t stride, size_t last, const quark_context *context,
                              quark_error *error)
{
    const qk_cut cut = {
        .window = model->bank.window, .stride = stride ? stride : model->stride, .last = last};
    return qk_windows_cut(out, series, &model->columns, &cut, context, error);
}
