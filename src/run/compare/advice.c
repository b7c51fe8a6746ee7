/* Remedies, each kept only if it lowers the error of windows that it was not fitted to. */
#include "base/memory.h"
#include "base/sort.h"
#include "learn/model/model.h"
#include "run/compare/comparison.h"
#include "run/compare/explanation.h"
#include "run/diagnosis/rehearsal.h"
#include "run/driver/driver.h"
#include "run/plan/probes.h"
#include "run/plan/quote.h"

/* A remedy must take this part off the RMS error, and its gain must be this many standard errors.
 */
static const double LEAST_REDUCTION = 0.03, SURE = 2.5;
/* A tile is worth leaving out if its squared error is this many times the median tile's. */
static const double BAD_TILE = 2;

static void offer(qk_comparison *c, qk_remedy remedy)
{
    if (!(remedy.reduction >= LEAST_REDUCTION))
        return;
    size_t at = c->remedy_count++;
    for (; at > 0 && c->remedies[at - 1].reduction < remedy.reduction; at--)
        c->remedies[at] = c->remedies[at - 1];
    c->remedies[at] = remedy;
}

/* The part of the RMS error that a gain over `count` samples takes off; 0 if it may be chance. */
static double reduction_by(qk_remedy_gain gain, double error, double count)
{
    const double variance =
        count > 1 ? (gain.squares - gain.sum * gain.sum / count) * count / (count - 1) : INFINITY;
    return gain.sum > SURE * sqrt(fmax(variance, 0)) ? 1 - sqrt(fmax(0, 1 - gain.sum / error)) : 0;
}

/* The features are read again. No mitigation knows the exact values of a window that it corrects.
 */
static quark_status try_mitigation(double *out, const qk_comparison *c, quark_mitigation mitigation,
                                   quark_error *error)
{
    const quark_context silent = qk_context_silent(c->reader.context);
    const quark_reading_options options = {.size = sizeof options, .mitigation = mitigation};
    const size_t width = qk_bank_features(c->reader.bank);
    quark_table *table = NULL;
    const quark_status status =
        quark_run_features(&table, NULL, c->reader.run, &options, &silent, error);
    qk_remedy_gain gain = {0};
    const bool same = table && quark_table_rows(table) == c->reader.windows.count;
    const size_t first = same ? quark_table_columns(table) - width : 0;
    for (size_t i = 0; same && i < c->reader.windows.count; i++) {
        const double *mended = quark_table_values(table) + i * (first + width) + first;
        double sum = 0;
        for (size_t f = 0; f < width; f++) {
            const double exact = c->exact[i * width + f];
            sum += pow(c->measured[i * width + f] - exact, 2) - pow(mended[f] - exact, 2);
        }
        gain.sum += sum;
        gain.squares += sum * sum;
    }
    *out = reduction_by(gain, c->overall.squared, (double)c->reader.windows.count);
    quark_table_free(table);
    /* A mitigation that this run cannot have is no remedy. */
    return status == QUARK_ERROR_INPUT ? QUARK_OK : status;
}

/* `readout` receives what undoing the stored readout error gains. */
static quark_status offer_mitigation(qk_comparison *c, double *readout, quark_error *error)
{
    qk_remedy best = {QK_REMEDY_MITIGATE, .reduction = 0};
    quark_status status = QUARK_OK;
    const bool may_help = qk_figures_excess(&c->overall) > 0.2 * c->verdict.expected_rmse;
    for (quark_mitigation m = QUARK_MITIGATE_ALL; m > 0 && may_help && status == QUARK_OK; m--) {
        double reduction = 0;
        if (m != c->reader.mitigation)
            status = try_mitigation(&reduction, c, m, error);
        if (m == QUARK_MITIGATE_READOUT)
            *readout = reduction;
        /* Of two that do alike, the lesser correction is the safer. */
        if (reduction > best.reduction - 0.002)
            best = (qk_remedy){QK_REMEDY_MITIGATE, reduction, .mitigation = m};
    }
    offer(c, best);
    return status;
}

static quark_status offer_compensation(qk_comparison *c, const qk_fit_totals *held,
                                       quark_error *error)
{
    if (reduction_by(held->compensation, held->error, held->samples) < LEAST_REDUCTION)
        return QUARK_OK;
    double reach = 0;
    const quark_status status = qk_compensation_rehearse(&reach, &c->diagnosis.findings, error);
    const qk_remedy_gain gain = {reach * held->compensation.sum,
                                 reach * reach * held->compensation.squares};
    offer(c, (qk_remedy){QK_REMEDY_COMPENSATE,
                         .reduction = reduction_by(gain, held->error, held->samples)});
    return status;
}

/* Tiles are chosen by the error that the other folds predict, and judged by the error seen. */
static bool offer_other_tiles(qk_comparison *c)
{
    const qk_fault_estimate *fit = &c->diagnosis.findings.estimate;
    const size_t count = fit->regions.count;
    if (count < 2 || count != c->reader.record->tiles)
        return true;
    qk_fit_totals *tiles = qk_alloc(count, sizeof *tiles), all = {0}, kept = {0};
    double *predicted = qk_alloc(2 * count, sizeof *predicted);
    const bool sound = tiles && predicted;
    for (size_t r = 0; sound && r < count; r++) {
        const qk_fit_region *region = &fit->regions.regions[r];
        for (size_t i = 0; i < region->block_count * QK_FOLDS; i++)
            qk_fit_totals_add(
                &tiles[r],
                &fit->held_out[region->blocks[i / QK_FOLDS] * QK_FOLDS + i % QK_FOLDS].totals);
        predicted[r] = predicted[count + r] =
            (tiles[r].modelled + tiles[r].noise) / fmax(tiles[r].weight, 1);
    }
    const double most = sound ? BAD_TILE * qk_lower_median(predicted + count, count) : 0;
    qk_remedy remedy = {QK_REMEDY_TILES, .tiles = 0};
    for (size_t r = 0; sound && r < count; r++) {
        qk_fit_totals_add(&all, &tiles[r]);
        if (predicted[r] <= most)
            qk_fit_totals_add(&kept, &tiles[r]);
        remedy.tiles += predicted[r] <= most;
    }
    remedy.reduction = 1 - sqrt(kept.error / kept.weight / (all.error / all.weight));
    offer(c, remedy);
    free(tiles);
    free(predicted);
    return sound;
}

static quark_status price_probes(qk_comparison *c, quark_error *error)
{
    const qk_record *record = c->reader.record;
    const quark_context silent = qk_context_silent(c->reader.context);
    qk_driver driver = {.run = c->reader.run, .relay = silent};
    qk_slot *slots = qk_alloc(record->tiles, sizeof *slots);
    quark_status status = slots ? qk_driver_connect(&driver, error) : qk_no_memory(error);
    qk_work work = {.shots = qk_probe_shots(record, status ? 0 : driver.target.can->most_shots)};
    c->probes = (qk_probe_price){QK_CALIBRATION_CIRCUITS + qk_probe_circuits(record), work.shots,
                                 .price = NAN};
    if (status == QUARK_OK && driver.target.can->paid) {
        for (size_t circuit = 0; circuit < c->probes.circuits; circuit++) {
            for (size_t tile = 0; tile < record->tiles; tile++)
                slots[tile] = qk_probe_slot(record, circuit, tile, work.shots);
            qk_work_add(&work, slots, record->tiles);
        }
        qk_work_quote quote = {.estimate = NAN};
        status =
            work.failed ? qk_no_memory(error) : qk_quote_work(&quote, &driver.target, &work, error);
        c->probes.price = status == QUARK_OK ? quote.estimate : NAN;
    }
    qk_target_close(&driver.target);
    qk_work_free(&work);
    free(slots);
    /* A price that cannot be had is left unknown. */
    return status == QUARK_ERROR_MEMORY ? status : QUARK_OK;
}

static quark_status advise_on_causes(qk_comparison *c, quark_error *error)
{
    const qk_findings *findings = &c->diagnosis.findings;
    double stored_readout = 0;
    quark_status status = offer_mitigation(c, &stored_readout, error);
    if (status != QUARK_OK || !c->diagnosis.fitted)
        return status;
    bool coherent = false, misread = false, confounded = false;
    for (size_t i = 0; i < findings->cause_count; i++) {
        const qk_cause *cause = &findings->causes[i];
        coherent |= cause->kind == QK_CAUSE_ROTATION || cause->kind == QK_CAUSE_COUPLING;
        misread |= cause->kind == QK_CAUSE_READOUT;
        confounded |= cause->rival_count > 0 || qk_cause_may_be_leakage(c, cause);
    }
    const qk_fit_totals held =
        qk_sums_total(findings->estimate.held_out, findings->evidence.block_count);
    const double calibrated = reduction_by(held.calibration, held.error, held.samples);
    if (findings->estimate.judged && !c->reader.mitigation) {
        if (coherent || (findings->estimate.scattered && findings->misfit_count == 0))
            status = offer_compensation(c, &held, error);
        if (status != QUARK_OK)
            return status;
        if (misread && !c->diagnosis.has_calibration &&
            calibrated > stored_readout + LEAST_REDUCTION)
            offer(c, (qk_remedy){QK_REMEDY_CALIBRATE, .reduction = calibrated});
        if (!offer_other_tiles(c))
            return qk_no_memory(error);
    }
    return confounded && !c->diagnosis.has_probes && qk_probe_circuits(c->reader.record) > 0
               ? price_probes(c, error)
               : QUARK_OK;
}

quark_status qk_comparison_advise(qk_comparison *c, quark_error *error)
{
    const qk_run_verdict *verdict = &c->verdict;
    if (c->other.run || !verdict->conclusive || c->diagnosis.findings.order.moved > 0)
        return QUARK_OK;
    const double excess = verdict->consistent ? 0 : qk_figures_excess(&c->overall);
    if (excess < verdict->expected_rmse)
        offer(c, (qk_remedy){QK_REMEDY_SHOTS,
                             .reduction = 1 - hypot(excess, verdict->expected_rmse / 2) /
                                                  hypot(excess, verdict->expected_rmse)});
    return qk_comparison_is_flagged(c) ? advise_on_causes(c, error) : QUARK_OK;
}
