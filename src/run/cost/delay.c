#include "run/cost/delay.h"

#include <math.h>

#include "base/memory.h"
#include "run/store/states.h"

void qk_delay_describe_saving(quark_summary *summary, const qk_setup *setup,
                              const qk_totals *totals)
{
    const qk_capabilities *can = setup->target.can;
    if (!can->paid || can->delay == 0)
        return;
    const double shots = (double)totals->executions;
    const double saving = floor(shots * fmax(can->delay - can->least_delay, 0));
    qk_json_number(&summary->json, "rep_delay", round(1e9 * can->delay) / 1e3);
    qk_json_number(&summary->json, "shorter_delay_saves", saving);
    qk_buffer *text = &summary->text;
    const bool shortened = can->delay < can->default_delay;
    if (shortened)
        qk_buffer_printf(text,
                         "Delay        %g us between shots, in place of the device's %g. That",
                         1e6 * can->delay, 1e6 * can->default_delay);
    else if (saving >= 1)
        qk_buffer_printf(
            text, "Delay        %g us between shots. --rep-delay %g would save about %g %s, but",
            1e6 * can->delay, 1e6 * can->least_delay, saving, can->unit);
    else
        return;
    qk_buffer_printf(text, " spoils the first state by an amount that has not been measured; %s\n",
                     shortened && setup->options.calibrate
                         ? "this run's calibration will measure it"
                         : "--calibrate measures it");
}

/* The chance of reading the wrong bit, averaged over the two that were prepared. */
static double wrong_share(double *variance, const qk_readout_tally *tally)
{
    double mean = 0;
    for (size_t bit = 0; bit < 2; bit++) {
        const double shots = (double)tally->shots[bit], share = (double)tally->flips[bit] / shots;
        mean += share / 2;
        *variance += share * (1 - share) / shots / 4;
    }
    return mean;
}

typedef struct {
    size_t qubits, worst_qubit;
    double mean, error, worst;
} effect;

/* A qubit that is read wrongly with chance b, and starts in 1 with a further chance p, is wrong
 * with chance a = b + p (1 - 2 b). One that is hardly read at all is left out. */
static effect compare_tallies(const qk_readout_tally *own, const qk_readout_tally *usual,
                              size_t count)
{
    effect out = {.worst = -INFINITY};
    for (size_t q = 0; q < count; q++) {
        double variance = 0;
        const double a = wrong_share(&variance, &own[q]), b = wrong_share(&variance, &usual[q]);
        const double contrast = 1 - 2 * b, p = (a - b) / contrast;
        if (isnan(p) || contrast < 0.2)
            continue;
        out.qubits++;
        out.mean += p;
        out.error += variance / (contrast * contrast);
        out.worst_qubit = p > out.worst ? q : out.worst_qubit;
        out.worst = fmax(out.worst, p);
    }
    out.mean /= (double)out.qubits;
    out.error = sqrt(out.error) / (double)out.qubits;
    return out;
}

quark_status qk_delay_describe_effect(quark_summary *summary, quark_run *run, quark_error *error)
{
    if (run->rep_delay == 0 || !run->device)
        return QUARK_OK;
    const size_t count = run->device->qubit_count;
    qk_readout_tally *tallies = qk_alloc(2 * count, sizeof *tallies);
    quark_status status = tallies ? qk_run_calibration(tallies, run, error) : qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_run_default_calibration(tallies + count, run, error);
    const effect found =
        status == QUARK_OK ? compare_tallies(tallies, tallies + count, count) : (effect){0};
    free(tallies);
    qk_json *json = &summary->json;
    qk_json_number(json, "rep_delay", run->rep_delay);
    qk_buffer_printf(&summary->text, "Delay        %g us between shots", run->rep_delay);
    if (found.qubits > 0) {
        qk_json_object(json, "first_state_error");
        qk_json_number(json, "value", found.mean);
        qk_json_number(json, "error", found.error);
        qk_json_number(json, "worst", found.worst);
        qk_json_size(json, "worst_qubit", found.worst_qubit);
        qk_json_object_end(json);
        qk_buffer_printf(&summary->text,
                         ", which adds %.2f%% (standard error %.2f%%) to the error of a qubit's "
                         "first state at the default %g us; the most is %.2f%%, on qubit %zu",
                         100 * found.mean, 100 * found.error, 1e6 * run->device->repetition_delay,
                         100 * found.worst, found.worst_qubit);
    }
    qk_buffer_puts(&summary->text, "\n");
    return status;
}
