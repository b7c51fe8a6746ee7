#include "learn/trainer/circuits.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"

const qk_batch_circuits *qk_batch_circuits_choose(const qk_bank *bank)
{
    static const qk_batch_circuits *const ways[] = {&qk_circuits_cones, &qk_circuits_ising,
                                                    &qk_circuits_gates};
    size_t i = 0;
    while (i + 1 < QK_COUNT(ways) && !ways[i]->takes(bank))
        i++;
    return ways[i];
}

size_t qk_trained_steps(const qk_bank *bank)
{
    enum { REMEMBERED_STEPS = 12 };
    return qk_min(qk_ladder_deepest(&bank->ladder),
                  qk_bank_is_recurrent(bank) ? REMEMBERED_STEPS : SIZE_MAX);
}

void qk_batch_encode(double *data, const qk_minibatch *batch)
{
    const size_t inputs = batch->bank->projected;
    const size_t window = batch->steps * batch->bank->step->data_inputs;
    for (size_t i = 0; i < batch->size; i++) {
        if (!inputs)
            memcpy(data + i * window, batch->rows[i], window * sizeof *data);
        for (size_t step = 0; step < batch->steps; step++)
            for (size_t j = 0; j < inputs; j++)
                data[i * window + step * inputs + j] =
                    QK_PI * tanhf(batch->projected[(j * batch->steps + step) * batch->size + i]);
    }
}

void qk_batch_encode_backwards(const qk_minibatch *batch, const double *data, const double *slopes)
{
    const size_t inputs = batch->bank->projected;
    for (size_t i = 0, at = 0; i < batch->size; i++)
        for (size_t step = 0; step < batch->steps; step++)
            for (size_t j = 0; j < inputs; j++, at++)
                batch->projected[(j * batch->steps + step) * batch->size + i] =
                    (float)(slopes[at] * (QK_PI - data[at] * data[at] / QK_PI));
}
