/* What a caller needs to know of a model to shape its arrays. */
#include "learn/model/model.h"

size_t quark_model_window(const quark_model *model)
{
    return model ? model->bank.window : 0;
}

size_t quark_model_inputs(const quark_model *model)
{
    return model ? model->columns.inputs : 0;
}

const char *quark_model_input_name(const quark_model *model, size_t input)
{
    return input < quark_model_inputs(model) && model->columns.names ? model->columns.names[input]
                                                                     : NULL;
}

size_t quark_model_features(const quark_model *model)
{
    return model ? qk_bank_features(&model->bank) : 0;
}
