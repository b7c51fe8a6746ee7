#include "run/plan/chain.h"

#include "learn/model/model.h"

size_t qk_chain_next(const qk_record *record, size_t window)
{
    const qk_bank *bank = &record->model->bank;
    const qk_windows *windows = record->windows;
    for (size_t next = window + 1; bank->step->measures && next < windows->count; next++) {
        const size_t rows = windows->ends[next] - windows->ends[window];
        if (rows >= qk_bank_steps(bank) * bank->patch || windows->separate)
            break;
        if (rows % bank->patch == 0)
            return next;
    }
    return windows->count;
}

size_t qk_chain_follow(const qk_record *record, size_t window, size_t links)
{
    for (; links > 0 && window < record->windows->count; links--)
        window = qk_chain_next(record, window);
    return window;
}

size_t qk_chain_steps(const qk_record *record, size_t from, size_t to)
{
    return (record->windows->ends[to] - record->windows->ends[from]) / record->model->bank.patch;
}

size_t qk_chain_first_bit(const qk_record *record, size_t from, size_t window)
{
    const qk_bank *bank = &record->model->bank;
    return (qk_bank_steps(bank) - 1 + qk_chain_steps(record, from, window)) * bank->step->bits;
}
