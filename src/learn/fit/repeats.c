#include "learn/fit/repeats.h"

#include <inttypes.h>
#include <math.h>

#include "base/memory.h"
#include "base/ratio.h"
#include "base/sort.h"
#include "base/summary.h"
#include "learn/model/describe.h"

quark_status qk_repeats_add(qk_repeats *repeats, const qk_fitting *fit, quark_error *error)
{
    if (!repeats->seeds &&
        !(repeats->seeds = qk_alloc(fit->options->repeat, sizeof *repeats->seeds)))
        return qk_no_memory(error);
    qk_seed_scores *out = &repeats->seeds[repeats->count++];
    out->seed = fit->options->seed;
    quark_status status = QUARK_OK;
    for (qk_scored method = 0; method < QK_SCORED && status == QUARK_OK; method++) {
        out->scores[method] = qk_fit_score(fit, method, QK_ALL_TARGETS);
        out->scored[method] = true;
        for (size_t t = 0; t < fit->targets; t++)
            out->scored[method] &= qk_fit_is_scored(fit, method, t);
        if (out->scored[method] && method >= QK_BY_UNCOUPLED)
            status = qk_fit_contrast(&out->contrasts[method], fit, QK_BY_RESERVOIR, method,
                                     fit->targets > 1 ? QK_ALL_TARGETS : 0, error);
    }
    return status;
}

/* The median and the range of those values that are not NaN. Reorders them. */
static qk_interval spread_of(double *values, size_t count)
{
    size_t known = 0;
    for (size_t i = 0; i < count; i++)
        if (!isnan(values[i]))
            values[known++] = values[i];
    if (known == 0)
        return (qk_interval){NAN, NAN, NAN};
    qk_sort_numbers(values, known);
    return (qk_interval){(values[(known - 1) / 2] + values[known / 2]) / 2, values[0],
                         values[known - 1]};
}

static size_t seeds_that_score(const qk_repeats *repeats, qk_scored method)
{
    size_t count = 0;
    for (size_t s = 0; s < repeats->count; s++)
        count += repeats->seeds[s].scored[method];
    return count;
}

static void put_method(quark_summary *summary, const qk_repeats *repeats, const qk_fitting *fit,
                       qk_scored method, qk_metric shown)
{
    qk_json *json = &summary->json;
    qk_json_object(json, qk_scored_name(method));
    for (qk_metric metric = 0; metric < QK_METRICS; metric++) {
        if (!qk_fit_shows(fit, metric))
            continue;
        double values[QK_MOST_REPEATS];
        for (size_t s = 0; s < repeats->count; s++)
            values[s] = repeats->seeds[s].scores[method].of[metric].value;
        qk_json_object(json, qk_metric_name(metric));
        qk_json_numbers(json, "values", values, repeats->count);
        const qk_interval spread = spread_of(values, repeats->count);
        qk_json_number(json, "median", spread.value);
        qk_json_number(json, "min", spread.low);
        qk_json_number(json, "max", spread.high);
        qk_json_object_end(json);
        if (metric == shown)
            qk_buffer_printf(&summary->text, "%-11s %10.4g %10.4g %10.4g\n", qk_scored_name(method),
                             spread.value, spread.low, spread.high);
    }
    qk_json_object_end(json);
}

/* Of those that every seed scores, the one with the least median loss; else QK_SCORED. */
static qk_scored best_classical(const qk_repeats *repeats)
{
    qk_scored best = QK_SCORED;
    double least = INFINITY, losses[QK_MOST_REPEATS];
    for (qk_scored method = QK_BY_UNCOUPLED + 1; method < QK_SCORED; method++) {
        for (size_t s = 0; s < repeats->count; s++)
            losses[s] = repeats->seeds[s].contrasts[method].theirs;
        const double median = spread_of(losses, repeats->count).value;
        if (seeds_that_score(repeats, method) == repeats->count && median < least) {
            least = median;
            best = method;
        }
    }
    return best;
}

/* Chance has two sources. The draws are tested by Student's t on the seeds' log ratios, or their
 * differences for classes. But all seeds may be scored on the same examples, so most of them must
 * also show the difference on those by themselves. */
static void put_test(quark_summary *summary, const qk_repeats *repeats, const char *key,
                     qk_scored rival, bool classes)
{
    const size_t count = repeats->count;
    if (rival == QK_SCORED || seeds_that_score(repeats, rival) < count)
        return;
    double changes[QK_MOST_REPEATS];
    size_t wins = 0, ahead = 0, behind = 0;
    for (size_t s = 0; s < count; s++) {
        const qk_contrast *c = &repeats->seeds[s].contrasts[rival];
        changes[s] = classes ? c->own - c->theirs : log(c->ratio.value);
        wins += c->own < c->theirs;
        ahead += c->ahead;
        behind += c->behind;
    }
    const double mean = qk_mean(changes, count), p = qk_t_test(changes, count);
    const bool significant = p < 0.05 && 2 * (mean < 0 ? ahead : behind) > count;
    qk_buffer words = {0};
    qk_buffer_printf(&words,
                     "Against %s%s, the reservoir is better with %zu of %zu seeds, and its ",
                     rival == QK_BY_UNCOUPLED ? "" : "the best classical model, ",
                     qk_scored_name(rival), wins, count);
    if (classes)
        qk_buffer_printf(&words, "accuracy differs by %+.3f on average", -mean);
    else
        qk_buffer_printf(&words, "error is %s times as large on average",
                         qk_ratio_text(exp(mean), 3).text);
    if (significant)
        qk_buffer_printf(&words, ": it is %s by more than chance", mean < 0 ? "better" : "worse");
    else
        qk_buffer_puts(&words,
                       p < 0.05
                           ? ": the seeds agree, but on so few held-out examples that may be chance"
                           : ": that may be chance");
    qk_buffer_printf(&words,
                     p < 1e-4 ? " (over the seeds, p < %.4f)." : " (over the seeds, p = %.2g).",
                     fmax(p, 1e-4));
    qk_json *json = &summary->json;
    qk_json_object(json, key);
    qk_json_string(json, "baseline", qk_scored_name(rival));
    qk_json_number(json, classes ? "accuracy_difference" : "ratio", classes ? -mean : exp(mean));
    qk_json_size(json, "wins", wins);
    qk_json_number(json, "p", p);
    qk_json_bool(json, "significant", significant);
    qk_json_string(json, "verdict", qk_buffer_text(&words));
    qk_json_object_end(json);
    qk_buffer_puts(&summary->text, "\n");
    qk_put_entry(&summary->text, "", &words);
    qk_buffer_free(&words);
}

void qk_repeats_summarise(quark_summary *summary, const qk_repeats *repeats, const qk_fitting *fit)
{
    const bool classes = fit->model->columns.classes.count > 0;
    const bool relative = !isnan(repeats->seeds->scores[QK_BY_MODEL].of[QK_NMSE].value);
    qk_json *json = &summary->json;
    qk_buffer_printf(&summary->text,
                     "\nWith the seeds %" PRIu64 " to %" PRIu64
                     "; the first is shown above, and saved\n"
                     "%-11s %10s %10s %10s\n",
                     repeats->seeds[0].seed, repeats->seeds[repeats->count - 1].seed,
                     classes    ? "Accuracy"
                     : relative ? "NMSE"
                                : "MSE",
                     "Median", "Least", "Most");
    qk_json_object(json, "repeat");
    qk_json_array(json, "seeds");
    for (size_t s = 0; s < repeats->count; s++)
        qk_json_size(json, NULL, repeats->seeds[s].seed);
    qk_json_array_end(json);
    qk_json_object(json, "scores");
    for (const qk_scored *method = fit->task->methods; *method != QK_SCORED; method++)
        if (seeds_that_score(repeats, *method))
            put_method(summary, repeats, fit, *method,
                       classes    ? QK_ACCURACY
                       : relative ? QK_NMSE
                                  : QK_MSE);
    qk_json_object_end(json);
    put_test(summary, repeats, "uncoupled", QK_BY_UNCOUPLED, classes);
    put_test(summary, repeats, "classical",
             fit->options->no_baselines ? QK_SCORED : best_classical(repeats), classes);
    qk_json_object_end(json);
}
