/* A supplement's words. Every figure comes from the summaries that it holds as JSON. */
#include <math.h>
#include <string.h>
#include <time.h>

#include "learn/model/model.h"
#include "run/plan/price.h"
#include "run/supplement/supplement.h"

/* Users' text stays text in Markdown. */
static void put_text(qk_buffer *out, const char *text)
{
    for (; text && *text; text++) {
        if (strchr("\\`*[]<>&|", *text))
            qk_buffer_puts(out, "\\");
        qk_buffer_plain(out, (char[]){*text, '\0'});
    }
}

static void put_count(qk_buffer *out, const char *before, double count, const char *noun)
{
    qk_buffer_printf(out, "%s%.0f %s%s", before, count, noun, count == 1 ? "" : "s");
}

static void put_design(qk_buffer *out, const quark_run *run,
                       const qk_supplement_summaries *findings)
{
    const qk_bank *bank = &run->model->bank;
    const char *memory = quark_summary_string(findings->model, "memory");
    const char *encoding = quark_summary_string(findings->model, "encoding");
    put_count(out, "We measured ", quark_summary_number(findings->run, "finished_windows"),
              run->windows.separate ? "sequence" : "window");
    put_count(out, " of ", (double)bank->window, "row");
    put_count(out, " and ", (double)bank->inputs, "input");
    put_count(out, " with ", (double)bank->count, "quantum reservoir");
    put_count(out, " of ", (double)bank->qubits, "qubit");
    qk_buffer_puts(out, " (the step ");
    put_text(out, bank->step_name);
    qk_buffer_printf(out, ", %s memory%s), which gave ", memory ? memory : "mixture",
                     encoding && strcmp(encoding, "trained") == 0
                         ? ", with an encoding trained on a classical computer"
                         : "");
    put_count(out, "", (double)qk_bank_features(bank), "feature");
    put_count(out, " from ", quark_summary_number(findings->run, "window_shots"), "shot");
    qk_buffer_printf(out, " a window%s. ",
                     run->record.scheme.measure == QUARK_MEASURE_SHADOWS ? ", in random Pauli bases"
                                                                         : "");
}

static void put_dates(qk_buffer *out, const qk_ledger *ledger)
{
    double times[2] = {NAN, NAN};
    for (const qk_entry *entry = ledger->entries; entry < ledger->entries + ledger->count;
         entry++) {
        times[0] = entry->collected ? fmin(times[0], entry->sent) : times[0];
        times[1] = entry->collected ? fmax(times[1], fmax(entry->sent, entry->ended)) : times[1];
    }
    char days[2][16];
    for (size_t i = 0; i < 2; i++) {
        struct tm date;
        if (!(times[i] >= 0 && times[i] < 1e11) || !gmtime_r(&(time_t){(time_t)times[i]}, &date) ||
            !strftime(days[i], sizeof days[i], "%Y-%m-%d", &date))
            return;
    }
    if (strcmp(days[0], days[1]) == 0)
        qk_buffer_printf(out, ", on %s (UTC)", days[0]);
    else
        qk_buffer_printf(out, ", from %s to %s (UTC)", days[0], days[1]);
}

static void put_execution(qk_buffer *out, const quark_run *run,
                          const qk_supplement_summaries *findings)
{
    const qk_record *record = &run->record;
    const quark_summary *about = findings->run;
    qk_buffer_puts(out, "The counts were ");
    put_text(out, record->origin);
    if (record->device && !record->device->bare) {
        qk_buffer_puts(out, strcmp(record->backend, "sim") == 0 ? ", with the noise of "
                                                                : ", from circuits compiled for ");
        put_text(out, record->device->name);
        qk_buffer_puts(out, record->device->calibrated ? " as calibrated on " : "");
        put_text(out, record->device->calibrated);
    }
    if (run->paid)
        put_dates(out, &run->ledger);
    put_count(out, ". The run had ", quark_summary_number(about, "circuits"), "circuit");
    put_count(out, " and ", quark_summary_number(about, "executions"), "execution");
    put_count(out, ", with up to ", (double)record->tiles, "reservoir");
    qk_buffer_puts(out, " side by side");
    if (run->paid)
        qk_buffer_printf(out, ", and was billed %s",
                         qk_price_text(quark_summary_number(about, "cost"), run->unit).text);
    if (quark_summary_number(about, "finished") != 1)
        put_count(out, "; it is unfinished, and was planned for ", (double)run->windows.count,
                  "window");
    qk_buffer_puts(out, ". ");
    if (run->rep_delay > 0)
        qk_buffer_printf(out, "The delay between shots was %g microseconds. ", run->rep_delay);
    if (run->dynamical_decoupling && strncmp(record->backend, "ibm", 3) == 0) {
        qk_buffer_puts(out, "Idle qubits were decoupled by the sequence ");
        put_text(out, run->dynamical_decoupling);
        qk_buffer_puts(out, ". ");
    }
    if (run->debias && strncmp(record->backend, "ionq", 4) == 0)
        qk_buffer_puts(out, "IonQ's debiasing was on. ");
}

static void put_scores(qk_buffer *out, const quark_summary *fit, const qk_readout *planned)
{
    const cJSON *scores = qk_json_at(fit->parsed, "scores"), *method;
    const bool classes = qk_json_at(scores, "reservoir.accuracy") != NULL;
    qk_buffer_puts(out, planned && planned->linear ? "A linear readout" : "A readout");
    put_count(out, " was trained on ", quark_summary_number(fit, "windows.train"), "window");
    qk_buffer_printf(out,
                     " and scored on %.0f held out. The %s, beside those of the baselines, were",
                     quark_summary_number(fit, "windows.test"),
                     classes ? "accuracies" : "normalised mean squared errors");
    size_t listed = 0;
    cJSON_ArrayForEach (method, scores) {
        const double score = qk_json_number_at(method, classes ? "accuracy" : "nmse");
        if (!isnan(score))
            qk_buffer_printf(out, "%s %.3g (%s%s)", listed++ ? "," : "", score, method->string,
                             cJSON_IsTrue(qk_json_at(method, "simulated")) ? ", simulated" : "");
    }
    qk_buffer_puts(out, listed ? ". " : " not defined. ");
    put_text(out, quark_summary_string(fit, "verdict"));
    qk_buffer_puts(out, " ");
}

void qk_supplement_write_methods(qk_buffer *out, const quark_run *run,
                                 const qk_supplement_summaries *findings)
{
    put_design(out, run, findings);
    put_execution(out, run, findings);
    if (findings->comparison)
        qk_buffer_printf(out,
                         "With no error mitigation by quark, the features differ from exact ones "
                         "by an RMSE of %.3g, where shot noise %s %.3g. ",
                         quark_summary_number(findings->comparison, "rmse"),
                         quark_summary_number(findings->comparison, "memory_bias") > 0
                             ? "and the memory of chained windows give"
                             : "alone gives",
                         quark_summary_number(findings->comparison, "expected_rmse"));
    if (findings->fit)
        put_scores(out, findings->fit, run->model->predictor.readout);
    qk_buffer_puts(out, "The run was planned with ");
    put_text(out, findings->planned_by);
    qk_buffer_printf(out, " and seed %llu, and analysed with quark " QUARK_VERSION ".",
                     (unsigned long long)run->record.scheme.seed);
}

void qk_supplement_write_readme(qk_buffer *out, const quark_run *run,
                                const qk_supplement_summaries *findings)
{
    qk_buffer_puts(out, "# Supplement\n\n## Methods\n\n");
    qk_supplement_write_methods(out, run, findings);
    qk_buffer_puts(out,
                   "\n\n## Reproducing the figures\n\nIn this folder, with quark " QUARK_VERSION
                   ":\n\n```sh\n"
                   "quark inspect " QK_SUPPLEMENT_RUN "\n");
    if (quark_summary_number(findings->run, "finished_windows") > 0)
        qk_buffer_puts(out, "quark features " QK_SUPPLEMENT_RUN "          # features.csv\n");
    if (findings->comparison)
        qk_buffer_puts(out, "quark compare " QK_SUPPLEMENT_RUN " --json    # compare.json\n");
    if (findings->fit)
        qk_buffer_puts(out, "quark fit " QK_SUPPLEMENT_RUN " --json        # fit.json\n");
    qk_buffer_puts(out, "```\n\n## Files\n\n| File | Holds |\n|---|---|\n"
                        "| `supplement.json` | The versions, this paragraph, and the run's plan, "
                        "cost and jobs with their ids |\n"
                        "| `model.json` | The model that the run was made from |\n");
    if (run->device)
        qk_buffer_puts(
            out, "| `device.json` | The device and its calibration, when the run was planned |\n");
    qk_buffer_puts(
        out,
        "| `circuits/` | Each circuit that has counts, gate for gate, as OpenQASM 3 with its "
        "angles written in |\n"
        "| `tiles.csv` | For each reservoir of a circuit: its bits, the physical qubit behind "
        "each, the last row of its (first) window, and its depth and basis, or the state that it "
        "calibrates. Lists start from bit 0 |\n"
        "| `counts.csv` | The counts of each tile, with its first bit on the right |\n"
        "| `" QK_SUPPLEMENT_RUN
        "` | The same as a run file, with the measured windows of the data and their labels |\n");
    if (strcmp(findings->planned_by, "quark " QUARK_VERSION) != 0)
        qk_buffer_puts(out,
                       "\nThe circuits were built again from the stored plan by a later version "
                       "than sent them, which may write the same operation in other gates.\n");
}
