/* The tests of a comparison, their power, and their outcome in a sentence. */
#include "base/memory.h"
#include "base/number.h"
#include "base/plural.h"
#include "base/utf8.h"
#include "run/compare/comparison.h"

enum { MOST_NAMED = 8 };

/* Standard errors at which a loss is flagged 9 times in 10: 2.94 for a two-sided test at a third of
 * the level, and 1.28 for the power. */
static const double DETECTABLE = 2.94 + 1.28;
/* A conclusive run would show the loss that the calibration predicts, taken within these bounds. */
static const double LEAST_SOUGHT_LOSS = 0.02, MOST_SOUGHT_LOSS = 0.1;

/* Suspects are much worse if each keeps under this share of what the other qubits keep. */
static const double MUCH_WORSE = 0.75;

/* The tile or qubit whose loss is hardest to put down to shot noise. */
typedef struct {
    double p_value; /* allowing for their number */
    const char *kind;
    size_t index;
    const qk_figures *figures;
} worst_place;

static worst_place find_worst_place(const qk_breakdown *breakdown)
{
    worst_place worst = {.p_value = 1};
    size_t used = 0;
    /* Qubits follow the tiles. A lone tile's test would repeat the whole run's. */
    for (size_t i = breakdown->tiles == 1; i < breakdown->tiles + breakdown->physical; i++) {
        const qk_figures *place = &breakdown->by_tile[i];
        const bool tile = i < breakdown->tiles;
        const double p = qk_statistic_above(&place->test.loss, place->test.loss.excess);
        used += place->weight > 0;
        if (p < worst.p_value)
            worst =
                (worst_place){p, tile ? "tile" : "qubit", tile ? i : i - breakdown->tiles, place};
    }
    worst.p_value = qk_least_of(worst.p_value, used);
    return worst;
}

/* The parts of one kind share the level (Sidak), with two tests each. None is marked unless the
 * whole run is flagged, so shot noise alone marks any part of any kind once in a hundred runs. */
static void judge_parts(qk_figures *parts, size_t count, bool flagged)
{
    size_t tests = 0;
    for (size_t i = 0; i < count; i++)
        tests += parts[i].weight > 0 ? 2 : 0;
    for (qk_figures *part = parts; part < parts + count; part++) {
        if (part->weight == 0)
            continue;
        const double of_size = qk_least_of(qk_error_test_p_squared(&part->test), tests);
        const double of_loss = qk_least_of(qk_error_test_p_loss(&part->test), tests);
        part->p_value = fmin(of_size, of_loss);
        part->significant = flagged && part->p_value < QK_COMPARE_LEVEL;
        if (flagged && of_size < QK_COMPARE_LEVEL)
            part->systematic = qk_figures_excess(part);
        if (flagged && of_loss < QK_COMPARE_LEVEL)
            part->systematic =
                fmax(part->systematic, fabs(qk_error_test_loss(&part->test)) *
                                           sqrt(part->test.signal_squared / part->weight));
    }
}

/* By the calibration, what one qubit's expectation loses in the shortest circuit. */
static quark_status find_sought_loss(double *out, const qk_comparison *c, quark_error *error)
{
    const qk_record *record = c->reader.record;
    const qk_bank *bank = c->reader.bank;
    *out = MOST_SOUGHT_LOSS;
    if (!record->device || !record->device->has_errors || c->reader.mitigation || c->other.run)
        return QUARK_OK;
    qk_noise noise;
    const quark_status status =
        qk_noise_of_device(&noise, record->device, bank, record->scheme.dilation, error);
    if (status != QUARK_OK)
        return status;
    const size_t depth = qk_bank_is_ladder(bank) ? bank->ladder.depths[0] : 1;
    const double loss =
        1 - qk_noise_factor(&noise, depth, (qk_pauli){.letters = {QK_LETTER_Z}, .weight = 1});
    *out = fmin(MOST_SOUGHT_LOSS, fmax(LEAST_SOUGHT_LOSS, loss));
    return QUARK_OK;
}

/* A run that is not flagged is conclusive if it would show the sought loss, and if it resolves the
 * slope of the part that depends on the input. Standard errors fall as the root of the windows,
 * less one for the slope, whose values are centred. The advice has a margin of a quarter. */
static void judge_size(qk_run_verdict *verdict, const qk_comparison *c, double sought)
{
    const double windows = (double)c->reader.windows.count;
    verdict->detectable_loss = DETECTABLE * qk_error_test_loss_error(&c->overall.test);
    const double for_loss = pow(verdict->detectable_loss / sought, 2);
    const double for_slope = pow(qk_figures_shrinkage_error(&c->overall) / QK_MOST_SLOPE_ERROR, 2);
    verdict->conclusive = !verdict->consistent || !(for_loss > 1 || for_slope > 1);
    const double needed = fmax(windows * for_loss, 1 + fmax(windows - 1, 1) * for_slope);
    verdict->windows_needed = verdict->conclusive ? 0 : (size_t)fmin(ceil(1.25 * needed), 1e12);
}

static void name_suspects(qk_buffer *out, const qk_breakdown *breakdown)
{
    size_t count = 0, named = 0;
    double best = -INFINITY; /* of the suspects' slopes */
    qk_figures others = {0};
    for (size_t q = 0; q < breakdown->physical; q++) {
        count += breakdown->qubits[q].suspect;
        if (breakdown->qubits[q].suspect)
            best = fmax(best, qk_figures_shrinkage(&breakdown->by_qubit[q]));
        else
            qk_figures_add(&others, &breakdown->by_qubit[q]);
    }
    const double typical = qk_figures_shrinkage(&others);
    if (count == 0)
        return;
    qk_buffer_printf(out, "; qubit%s ", qk_plural(count));
    for (size_t q = 0; q < breakdown->physical && named < MOST_NAMED; q++) {
        if (!breakdown->qubits[q].suspect)
            continue;
        named++;
        qk_buffer_printf(out, "%s%zu", named == 1 ? "" : named == count ? " and " : ", ", q);
    }
    if (named < count)
        qk_buffer_printf(out, " and %zu more", count - named);
    qk_buffer_printf(out, " %s %sworse than the rest", count == 1 ? "is" : "are",
                     best < MUCH_WORSE * typical ? "much " : "");
}

static void name_rmse(qk_buffer *out, const qk_comparison *c, const char *link)
{
    qk_buffer_printf(out, "the RMS %s is %.3g, %s shot noise %s would give %.3g",
                     c->other.run ? "difference" : "error", c->verdict.rmse, link,
                     c->memory_bias > 0 ? "and the chains' memory" : "alone",
                     c->verdict.expected_rmse);
}

/* A loss that is measured so coarsely is known only to be there. */
static void name_loss(qk_buffer *out, const qk_error_test *test)
{
    const double loss = 100 * qk_error_test_loss(test),
                 error = 100 * qk_error_test_loss_error(test);
    const int digits = error < 0.095 ? 2 : error < 2 ? 1 : 0;
    if (!(error <= 100 * QK_MOST_SLOPE_ERROR) || fabs(loss) > 100)
        qk_buffer_printf(out, "are far too %s",
                         loss > 0 ? "small, or have the wrong sign" : "large");
    else
        qk_buffer_printf(out, "are %.*f%% too %s (standard error %.*f%%)", digits, fabs(loss),
                         loss > 0 ? "small" : "large", digits, error);
}

/* The evidence that raised the flag comes first. The RMSE leads only if it plainly shows it. */
static void name_evidence(qk_buffer *out, const qk_comparison *c, const worst_place *place)
{
    const qk_error_test *test = &c->overall.test;
    const double of_size = qk_error_test_p_squared(test), of_loss = qk_error_test_p_loss(test);
    const double level = QK_COMPARE_LEVEL / 3, least = fmin(of_size, fmin(of_loss, place->p_value));
    const bool plain = of_size < level && c->verdict.rmse > 1.1 * c->verdict.expected_rmse;
    if (plain)
        name_rmse(out, c, "where");
    if (of_loss < level || (!plain && of_loss == least)) {
        qk_buffer_puts(out, plain ? ", and its expectation values " : "its expectation values ");
        name_loss(out, test);
    } else if (!plain && place->figures && (place->p_value < level || place->p_value == least)) {
        qk_buffer_printf(out, "the expectation values on %s %zu ", place->kind, place->index);
        name_loss(out, &place->figures->test);
    } else if (!plain) {
        qk_buffer_printf(out, "its squared errors lie %.1f standard deviations above shot noise",
                         test->squared.excess / sqrt(fmax(test->squared.variance, 1e-18)));
    }
    name_suspects(out, &c->breakdown);
}

static void name_needed_size(qk_buffer *out, const qk_comparison *c, double sought)
{
    const qk_run_verdict *verdict = &c->verdict;
    qk_buffer_puts(out, "it shows no difference, but ");
    if (verdict->detectable_loss > sought && verdict->detectable_loss < 1)
        qk_buffer_printf(out, "could miss a loss of %.0f%% of the signal",
                         100 * verdict->detectable_loss);
    else
        qk_buffer_printf(out, "shot noise hides %s",
                         verdict->detectable_loss > sought
                             ? "the signal"
                             : "how the features depend on the input");
    qk_buffer_printf(out, ". It takes about %zu windows in place of %zu", verdict->windows_needed,
                     c->reader.windows.count);
    /* Under a limit on circuits, more shots leave the variance of the drawn depths. */
    if (!c->reader.record->scheme.circuits || qk_bank_is_ladder(c->reader.bank))
        qk_buffer_printf(out, ", or %.0f times the shots",
                         ceil((double)verdict->windows_needed / (double)c->reader.windows.count));
}

/* Two runs that drew the same random numbers differ by less than shot noise, whatever their
 * devices. A fair share less is asked of runs with other seeds, as the replicas are not exact. */
static bool share_randomness(const qk_comparison *c)
{
    const qk_statistic *squared = &c->overall.test.squared;
    if (!c->other.run || !c->verdict.consistent || c->verdict.expected_rmse == 0)
        return false;
    const bool same_seed = c->reader.record->scheme.seed == c->other.record->scheme.seed;
    return c->verdict.rmse == 0 ||
           (qk_statistic_below(squared, squared->excess) < (same_seed ? 1e-3 : 1e-6) &&
            c->verdict.rmse < (same_seed ? 1 : 0.8) * c->verdict.expected_rmse);
}

static void name_shared_randomness(qk_buffer *out, const qk_comparison *c)
{
    qk_buffer_printf(
        out, "This run cannot be tested against %.400s, since they share their random numbers: ",
        c->other.record->path);
    name_rmse(out, c, "where");
    qk_buffer_puts(out, ". Make one of them again with another --seed.");
}

static void write_sentence(qk_buffer *out, const qk_comparison *c, const worst_place *place,
                           double sought)
{
    const qk_run_verdict *verdict = &c->verdict;
    const qk_record *record = c->reader.record;
    qk_buffer_printf(out, "%s %srun is %s ",
                     c->reader.mitigation ? "After mitigation, this" : "This",
                     record->simulated  ? "simulated "
                     : record->imported ? "imported "
                                        : "",
                     !verdict->conclusive  ? "too small to tell whether it matches"
                     : verdict->consistent ? "consistent with"
                                           : "not consistent with");
    if (c->other.run)
        qk_buffer_printf(out, "%s%.400s: ", c->other.record->simulated ? "the simulated run " : "",
                         c->other.record->path);
    else
        qk_buffer_puts(out, "the exact features: ");
    if (!verdict->conclusive)
        name_needed_size(out, c, sought);
    else if (!verdict->consistent)
        name_evidence(out, c, place);
    else
        name_rmse(out, c, "and");
    if (verdict->conclusive && verdict->consistent && verdict->detectable_loss > 0)
        qk_buffer_printf(out, ". A loss of %.2g%% of the signal would have shown",
                         100 * verdict->detectable_loss);
    qk_buffer_puts(out, ".");
}

/* Three tests share the level: of the errors' size, of the loss, and of the worst place. Against
 * another run the last is left out, as its shots of a Pauli came from other qubits. */
quark_status qk_comparison_judge(qk_comparison *c, quark_error *error)
{
    qk_run_verdict *verdict = &c->verdict;
    qk_breakdown *breakdown = &c->breakdown;
    const worst_place place =
        c->other.run ? (worst_place){.p_value = 1} : find_worst_place(breakdown);
    const double least = fmin(
        fmin(qk_error_test_p_squared(&c->overall.test), qk_error_test_p_loss(&c->overall.test)),
        place.p_value);
    verdict->p_value = c->overall.p_value = qk_least_of(least, c->other.run ? 2 : 3);
    verdict->consistent = verdict->p_value >= QK_COMPARE_LEVEL;
    verdict->rmse = qk_figures_rmse(&c->overall);
    verdict->expected_rmse = qk_figures_expected(&c->overall);

    const bool flagged = c->overall.significant = !verdict->consistent;
    judge_parts(c->by_feature, qk_bank_features(c->reader.bank), flagged);
    judge_parts(c->by_reservoir, QK_COUNT(c->by_reservoir), flagged);
    judge_parts(c->by_weight, QK_COUNT(c->by_weight), flagged);
    judge_parts(breakdown->by_depth, breakdown->depth_rows, flagged);
    judge_parts(breakdown->by_tile, breakdown->tiles, flagged);
    judge_parts(breakdown->by_qubit, breakdown->physical, flagged);
    judge_parts(breakdown->by_link, breakdown->link_count, flagged);

    double sought;
    quark_status status = find_sought_loss(&sought, c, error);
    if (status == QUARK_OK)
        status = qk_breakdown_find_suspects(breakdown, QK_COMPARE_LEVEL, error);
    if (status != QUARK_OK)
        return status;
    judge_size(verdict, c, sought);

    qk_buffer sentence = {0};
    if (share_randomness(c)) {
        verdict->consistent = verdict->conclusive = false;
        verdict->windows_needed = 0;
        name_shared_randomness(&sentence, c);
    } else {
        write_sentence(&sentence, c, &place, sought);
    }
    qk_format(verdict->sentence, sizeof verdict->sentence, "%s", qk_buffer_text(&sentence));
    qk_utf8_sanitize(verdict->sentence, false);
    status = qk_buffer_check(&sentence, error);
    qk_buffer_free(&sentence);
    return status;
}
