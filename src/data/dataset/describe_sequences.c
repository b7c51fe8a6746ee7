/* A data set in words and JSON, for `inspect`. */
#include <math.h>

#include "base/memory.h"
#include "base/summary.h"
#include "data/dataset/describe.h"
#include "data/dataset/sequences.h"

enum { MOST_SHOWN = 30 };

static void describe_classes(quark_summary *summary, const qk_sequences *set)
{
    qk_strings classes = {0};
    size_t counts[QK_MAX_OUTPUTS] = {0};
    const bool listed = qk_sequences_classes(&classes, set, NULL) == QUARK_OK;
    qk_buffer_printf(&summary->text, "Labels:  %s%zu class%s", listed ? "" : "more than ",
                     classes.count, classes.count == 1 ? "" : "es");
    size_t labelled = 0;
    for (size_t i = 0; i < set->count; i++) {
        const size_t place = qk_class_find(&classes, set->labels.items[i]);
        labelled += *set->labels.items[i] != '\0';
        if (place != SIZE_MAX)
            counts[place]++;
    }
    qk_strings_write(&summary->json, "classes", &classes);
    qk_json_array(&summary->json, "class_counts");
    for (size_t c = 0; c < classes.count; c++) {
        qk_json_size(&summary->json, NULL, counts[c]);
        if (c < MOST_SHOWN)
            qk_buffer_printf(&summary->text, "%s %s (%zu)", c ? "," : ":", classes.items[c],
                             counts[c]);
    }
    qk_json_array_end(&summary->json);
    qk_buffer_puts(&summary->text, classes.count > MOST_SHOWN ? ", ..." : "");
    if (labelled < set->count)
        qk_buffer_printf(&summary->text, "; %zu missing", set->count - labelled);
    qk_buffer_puts(&summary->text, "\n");
    qk_strings_free(&classes);
}

static void describe_targets(quark_summary *summary, const qk_sequences *set)
{
    qk_json_array(&summary->json, "targets");
    for (size_t t = 0; t < set->names.count; t++) {
        double least = NAN, most = NAN;
        size_t missing = 0;
        for (size_t i = 0; i < set->count; i++) {
            const double value = set->targets[i * set->names.count + t];
            missing += isnan(value) ? 1U : 0U;
            least = fmin(least, value);
            most = fmax(most, value);
        }
        qk_json_object(&summary->json, NULL);
        qk_json_string(&summary->json, "name", set->names.items[t]);
        qk_json_size(&summary->json, "missing", missing);
        qk_json_number(&summary->json, "min", least);
        qk_json_number(&summary->json, "max", most);
        qk_json_object_end(&summary->json);
        qk_buffer_printf(&summary->text, "Target:  %s, from %g to %g; %zu missing\n",
                         set->names.items[t], least, most, missing);
    }
    qk_json_array_end(&summary->json);
}

void qk_describe_sequences(quark_summary *summary, const quark_series *series)
{
    const qk_sequences *set = series->sequences;
    const qk_length_range range = qk_sequences_lengths(set);
    qk_buffer_printf(&summary->text, "Data:    %zu sequence%s of %zu", set->count,
                     qk_plural(set->count), range.shortest);
    if (range.longest > range.shortest)
        qk_buffer_printf(&summary->text, " to %zu", range.longest);
    qk_buffer_printf(&summary->text, " row%s, with %zu channel%s\n", qk_plural(range.longest),
                     series->count, qk_plural(series->count));
    qk_json_size(&summary->json, "sequences", set->count);
    qk_json_size(&summary->json, "channels", series->count);
    qk_json_size(&summary->json, "min_length", range.shortest);
    qk_json_size(&summary->json, "max_length", range.longest);
    qk_json_string(&summary->json, "task",
                   set->names.count == 0 ? NULL
                   : set->categorical    ? "classification"
                                         : "regression");
    if (set->names.count == 0)
        qk_buffer_puts(&summary->text, "Labels:  none\n");
    else
        (set->categorical ? describe_classes : describe_targets)(summary, set);
}
