#include "run/compare/chains.h"

#include "base/memory.h"
#include "hardware/simulator/simulator.h"
#include "learn/model/model.h"
#include "run/plan/chain.h"

/* A replica repeats up to HISTORY windows' worth of what its chain did before the group. */
enum { HISTORY = 3, FEWEST_IN_GROUP = 64, MEMORIES_IN_GROUP = 6 };

size_t qk_chain_group_windows(const qk_bank *bank)
{
    return qk_max(FEWEST_IN_GROUP, MEMORIES_IN_GROUP * bank->window);
}

static bool share_shots(const qk_measured *a, const qk_measured *b)
{
    return a->chain_start == b->chain_start && a->reservoir == b->reservoir;
}

/* For the states that share the first one's chain. */
static quark_status replicate_chain(qk_counts *out, qk_measured *const *states, size_t count,
                                    const qk_record *record, qk_rng *rng, quark_error *error)
{
    const qk_bank *bank = &record->model->bank;
    const qk_measured *first = states[0];
    size_t last = first->window;
    for (size_t i = 0; i < count; i++)
        last = share_shots(states[i], first) ? states[i]->window : last;
    const size_t steps = qk_bank_steps(bank), bits = bank->step->bits;
    const size_t history =
        qk_min(qk_chain_steps(record, first->chain_start, first->window), HISTORY * steps);
    const qk_experiment experiment = {.bank = bank,
                                      .reservoir = first->reservoir,
                                      .rows = qk_window_rows(record->windows, last),
                                      .depth = history + steps +
                                               qk_chain_steps(record, first->window, last)};
    qk_circuit circuit = {0};
    qk_counts whole = {0};
    quark_status status = qk_circuit_build(&circuit, NULL, &experiment, error);
    if (status == QUARK_OK)
        status = qk_simulate(&whole, &circuit, NULL, first->shots.readings->cell.shots,
                             qk_rng_next(rng), error);
    for (size_t i = 0; i < count && status == QUARK_OK; i++) {
        if (!share_shots(states[i], first))
            continue;
        qk_counts_reset(&out[i], bits);
        qk_counts_marginal(&out[i], &whole,
                           history * bits +
                               qk_chain_first_bit(record, first->window, states[i]->window));
        status = out[i].failed ? qk_no_memory(error) : QUARK_OK;
    }
    qk_counts_free(&whole);
    qk_circuit_free(&circuit);
    return status;
}

quark_status qk_chains_replicate(qk_counts *out, qk_measured *const *states, size_t count,
                                 const qk_record *record, qk_rng *rng, quark_error *error)
{
    quark_status status = QUARK_OK;
    for (size_t i = 0; i < count; i++)
        out[i].count = 0;
    for (size_t i = 0; i < count && status == QUARK_OK; i++)
        if (out[i].count == 0)
            status = replicate_chain(out + i, states + i, count - i, record, rng, error);
    return status;
}
