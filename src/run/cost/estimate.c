#include "run/cost/estimate.h"

#include <math.h>
#include <string.h>

#include "learn/model/model.h"
#include "quantum/reservoir/ladder.h"
#include "run/cost/delay.h"
#include "run/plan/price.h"
#include "run/store/origin.h"

static void describe_ladder(qk_buffer *text, const qk_bank *bank, const qk_scheme *scheme)
{
    const size_t circuits = bank->count * qk_ladder_circuits(&bank->ladder);
    const size_t shots = qk_scheme_window_shots(scheme, bank) / circuits;
    qk_buffer_printf(
        text, "\nMeasurement  %zu circuit%s of %zu shot%s a window: a ladder of depth%s ", circuits,
        qk_plural(circuits), shots, qk_plural(shots), qk_plural(bank->ladder.depth_count));
    qk_ladder_print_depths(text, &bank->ladder);
    qk_buffer_printf(text, ", in %zu setting%s\n", bank->ladder.setting_count,
                     qk_plural(bank->ladder.setting_count));
}

void qk_record_describe(quark_summary *summary, const qk_record *record)
{
    const qk_device *device = record->device;
    const qk_windows *windows = record->windows;
    const qk_scheme *scheme = &record->scheme;
    const qk_bank *bank = &record->model->bank;
    const size_t reservoirs = bank->count;
    const char *measure = scheme->measure == QUARK_MEASURE_SHADOWS ? "shadows" : "planned";
    const char *reset = scheme->dilation ? "dilation" : "trajectory";

    qk_json *json = &summary->json;
    qk_json_string(json, "backend", record->backend);
    qk_origin_write(json, record);
    qk_json_string(json, "device", device ? device->name : NULL);
    qk_json_string(json, "calibrated", device ? device->calibrated : NULL);
    qk_json_size(json, "seed", scheme->seed);
    qk_json_size(json, "windows", windows->count);
    qk_json_size(json, "reservoirs", reservoirs);
    qk_json_size(json, "shots", scheme->shots);
    qk_json_size(json, "window_shots", qk_scheme_window_shots(scheme, bank));
    qk_bank_write_design(json, bank);
    qk_json_string(json, "measure", measure);
    qk_json_string(json, "reset", reset);

    qk_buffer *text = &summary->text;
    qk_buffer_puts(text, "Back end     ");
    qk_buffer_plain(text, record->backend);
    if (record->imported)
        qk_buffer_printf(text, " (counts are %s)\n", *record->origin ? record->origin : "imported");
    else
        qk_buffer_puts(text, record->simulated ? " (simulated)\n" : "\n");
    if (device) {
        qk_buffer_puts(text, "Device       ");
        qk_buffer_plain(text, device->name);
        if (!device->builtin)
            qk_buffer_puts(text,
                           device->calibrated ? ", calibrated " : ", with no calibration date");
        qk_buffer_plain(text, device->calibrated ? device->calibrated : "");
        qk_buffer_puts(text, "\n");
    }
    qk_buffer_printf(text, "Windows      %zu, ending at row%s %zu", windows->count,
                     qk_plural(windows->count), qk_window_number(windows, 0));
    if (windows->count > 1)
        qk_buffer_printf(text, " to %zu", qk_window_number(windows, windows->count - 1));
    if (bank->step->measures)
        qk_buffer_printf(
            text,
            "\nMeasurement  %zu recurrent reservoir%s x %zu shot%s a window, of %zu bit%s a step\n",
            reservoirs, qk_plural(reservoirs), scheme->shots, qk_plural(scheme->shots),
            bank->step->bits, qk_plural(bank->step->bits));
    else if (qk_bank_is_ladder(bank))
        describe_ladder(text, bank, scheme);
    else
        qk_buffer_printf(text, "\nMeasurement  %zu reservoir%s x %zu shot%s a window, in %s%s\n",
                         reservoirs, qk_plural(reservoirs), scheme->shots, qk_plural(scheme->shots),
                         scheme->measure == QUARK_MEASURE_SHADOWS
                             ? "random Pauli bases (classical shadows)"
                             : "fixed Pauli bases",
                         scheme->dilation ? ", with the SWAP dilation" : "");
}

static void describe_size(quark_summary *summary, const qk_totals *totals)
{
    qk_json *json = &summary->json;
    qk_json_size(json, "circuits", totals->circuits);
    qk_json_size(json, "calibration_circuits", totals->calibration_circuits);
    if (totals->probe_circuits)
        qk_json_size(json, "probe_circuits", totals->probe_circuits);
    qk_json_size(json, "executions", totals->executions);
    qk_json_size(json, "jobs", totals->jobs);
    qk_json_size(json, "tiles", totals->tiles);
    qk_json_size(json, "chain", totals->chain);
    qk_json_size(json, "depth", totals->depth);
    qk_json_object(json, "two_qubit_gates");
    qk_json_size(json, "most", totals->most_two_qubit);
    qk_json_size(json, "total", totals->two_qubit);
    qk_json_object_end(json);
    qk_json_size(json, "bytes", totals->bytes);

    qk_buffer *text = &summary->text;
    qk_buffer_printf(text, "Circuits     %zu", totals->circuits);
    if (totals->probe_circuits)
        qk_buffer_printf(text, " (%zu for calibration, and %zu probes)",
                         totals->calibration_circuits, totals->probe_circuits);
    else if (totals->calibration_circuits)
        qk_buffer_printf(text, " (%zu for calibration)", totals->calibration_circuits);
    qk_buffer_printf(text, ", with up to %zu reservoir%s side by side\n", totals->tiles,
                     qk_plural(totals->tiles));
    if (totals->chain > 1)
        qk_buffer_printf(text,
                         "Chains       of up to %zu windows, each after one window of washout\n",
                         totals->chain);
    qk_buffer_printf(text, "Largest      depth %zu, %zu two-qubit gates (%zu in all circuits)\n",
                     totals->depth, totals->most_two_qubit, totals->two_qubit);
    qk_buffer_printf(text, "Jobs         %zu, with %zu executions", totals->jobs,
                     totals->executions);
    if (totals->bytes > 0)
        qk_buffer_printf(text, " and %zu bytes to send", totals->bytes);
    if (totals->bytes >= 1000000)
        qk_buffer_printf(text, " (%.1f MB)", (double)totals->bytes / 1e6);
    qk_buffer_puts(text, "\n");
}

static void describe_error(quark_summary *summary, const qk_setup *setup)
{
    const qk_expectation expected = qk_planner_expect_on(setup->planner, &setup->windows);
    qk_json_number(&summary->json, "expected_rmse", expected.rmse);
    qk_json_number(&summary->json, "cut_bias", expected.cut_bias);
    qk_json_size(&summary->json, "steps", expected.deepest);
    qk_buffer_printf(&summary->text, "Error        about %.3g in a feature (RMSE)%s\n",
                     expected.rmse, setup->record.device ? ", before the device's own noise" : "");
    if (expected.cut_bias > 0)
        qk_buffer_printf(&summary->text,
                         "Cut          the deepest trajectories are left out: a bias of at most "
                         "%.2g, counted in the error\n",
                         expected.cut_bias);
}

/* Names the largest part of the price, and the options that act on it. */
static void advise(qk_buffer *cause, qk_buffer *remedy, const qk_setup *setup,
                   const qk_totals *totals)
{
    const qk_capabilities *can = setup->target.can;
    const quark_run_options *options = &setup->options;
    const double fixed = (double)totals->jobs * qk_price_of_job(can, 0);
    /* A ladder's circuits are fixed by its model. */
    const bool ladder = qk_bank_is_ladder(&setup->record.model->bank);
    const char *fewer_circuits =
        ladder ? "a smaller --last, or a model fitted with a smaller --window-circuits"
               : "a smaller --last or --circuits";
    if (2 * totals->at_minimum > totals->circuits) {
        qk_buffer_printf(cause, "the minimum charge for a circuit, which %zu of %zu circuits pay",
                         totals->at_minimum, totals->circuits);
        qk_buffer_puts(remedy, fewer_circuits);
        const size_t settings = qk_planner_expect(setup->planner).settings;
        if (settings > 0 && !ladder)
            qk_buffer_printf(remedy, " (%zu still read every feature)", settings);
        if (options->debias)
            qk_buffer_puts(remedy, "; leaving out --debias, which raises the minimum");
    } else if (2 * fixed > totals->price) {
        const bool split = totals->jobs > totals->shot_counts + totals->calibration_circuits / 2;
        qk_buffer_printf(cause, "the fixed charge of %s a job; %s",
                         qk_price_text(can->job_price, can->unit).text,
                         split ? "the size of the circuits sets the number of jobs"
                               : "each shot count needs a job of its own");
        qk_buffer_puts(remedy, split    ? fewer_circuits
                               : ladder ? "nothing: every job pays it"
                                        : "little, though --circuits or --shots may save a job");
        if (split && !options->ibm_program && strcmp(setup->target.backend->provider, "ibm") == 0)
            qk_buffer_puts(remedy, "; --ibm-program executor, whose requests are smaller");
    } else {
        qk_buffer_printf(cause, "the shots: %zu executions%s", totals->executions,
                         can->capped ? "" : ", charged by their gates");
        qk_buffer_printf(remedy, "a smaller %s or --last", ladder ? "--window-shots" : "--shots");
    }
    if (options->tiles && totals->tiles == options->tiles)
        qk_buffer_puts(remedy, "; a larger --tiles");
    if (options->chain > 0 && totals->chain == options->chain &&
        setup->record.model->bank.step->measures)
        qk_buffer_puts(remedy, "; leaving out --chain");
    if (setup->record.scheme.dilation)
        qk_buffer_puts(remedy, "; --reset trajectory");
    if (setup->record.scheme.measure == QUARK_MEASURE_SHADOWS)
        qk_buffer_puts(remedy, "; --measure planned");
    if (options->calibrate)
        qk_buffer_printf(remedy, "; leaving out --%s, which takes %s",
                         options->probes ? "probes" : "calibrate",
                         qk_price_text(totals->calibration_price, can->unit).text);
}

static void describe_price(quark_summary *summary, const qk_setup *setup, const qk_totals *totals)
{
    const qk_capabilities *can = setup->target.can;
    qk_buffer *text = &summary->text;
    qk_buffer cause = {0};
    qk_buffer remedy = {0};
    const double budget = qk_price_round_up(totals->budget);
    if (setup->record.imported) {
        qk_buffer_puts(text, "Price        whatever the runner charges\n");
    } else if (!can->paid) {
        qk_buffer_puts(text, "Price        free\n");
    } else if (isnan(totals->price)) {
        qk_buffer_puts(text,
                       "Price        unknown, so this run cannot be submitted; save the "
                       "device with its prices: `quark backends PROVIDER:NAME --save FILE`\n");
    } else {
        advise(&cause, &remedy, setup, totals);
        qk_buffer_printf(text, "Price        about %s; --budget %s leaves room for every job\n",
                         qk_price_text(qk_price_round_up(totals->price), can->unit).text,
                         qk_price_text(budget, NULL).text);
        qk_buffer_printf(text, "Driven by    %s\nLowered by   %s\n", qk_buffer_text(&cause),
                         qk_buffer_text(&remedy));
    }
    qk_json *json = &summary->json;
    qk_json_object(json, "estimate");
    qk_json_number(json, "value", totals->price);
    qk_json_string(json, "unit", can->unit);
    qk_json_number(json, "calibration", totals->calibration_price);
    qk_json_number(json, "budget", budget);
    qk_json_string(json, "driven_by", cause.data);
    qk_json_string(json, "lowered_by", remedy.data);
    qk_json_object_end(json);
    text->failed |= cause.failed || remedy.failed;
    qk_buffer_free(&cause);
    qk_buffer_free(&remedy);
}

void qk_estimate_spare_shots(qk_buffer *text, const qk_job_plan *plan)
{
    const size_t spare = plan->spare_executions;
    const size_t planned = plan->totals.executions - (plan->takes_spare ? spare : 0);
    if (spare > 0)
        qk_buffer_printf(text,
                         "under the minimum charge the same price buys %zu more shots, %.1f times "
                         "the %zu planned in all; %s",
                         spare, (double)(planned + spare) / (double)planned, planned,
                         plan->takes_spare ? "they are taken, which lowers the error"
                                           : "they are not taken, since ");
    if (spare > 0 && !plan->takes_spare)
        qk_buffer_puts(text, plan->why_not_taken);
}

static void describe_job_plan(quark_summary *summary, const qk_setup *setup,
                              const qk_job_plan *plan)
{
    qk_json *json = &summary->json;
    qk_json_size(json, "spare_shots", plan->spare_executions);
    qk_json_bool(json, "spare_shots_taken", plan->takes_spare);
    qk_json_size(json, "pilot_circuits", plan->pilot.circuits);
    qk_buffer *text = &summary->text;
    if (plan->spare_executions > 0) {
        qk_buffer_puts(text, "More shots   ");
        qk_estimate_spare_shots(text, plan);
        qk_buffer_puts(text, "\n");
    }
    if (plan->pilot.circuits > 0)
        qk_buffer_printf(
            text,
            "Pilot        job 1, with %zu of these circuits and about %s of the price, is checked "
            "before the rest is sent\n",
            plan->pilot.circuits,
            qk_price_text(qk_price_round_up(plan->pilot_estimate), setup->target.can->unit).text);
}

void qk_estimate_describe(quark_summary *summary, const qk_setup *setup, const qk_job_plan *plan)
{
    const qk_totals *totals = &plan->totals;
    qk_record_describe(summary, &setup->record);
    describe_size(summary, totals);
    describe_error(summary, setup);
    describe_price(summary, setup, totals);
    qk_delay_describe_saving(summary, setup, totals);
    describe_job_plan(summary, setup, plan);
    const char *caution = setup->target.can->paid ? qk_model_caution(setup->record.model) : NULL;
    qk_json_string(&summary->json, "caution", caution);
    if (caution)
        qk_buffer_printf(&summary->text, "Caution      %s\n", caution);
}
