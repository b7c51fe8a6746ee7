/* A data set's labels, from a file of their own. */
#include "base/memory.h"
#include "base/text.h"
#include "data/io/sequence_readers.h"
#include "data/io/source.h"

/* `split` becomes the number of the first label that is several cells. */
static bool add_line(qk_strings *labels, size_t *split, const char *from, const char *to)
{
    from += strspn(from, " \t");
    while (to > from && (to[-1] == ' ' || to[-1] == '\t'))
        to--;
    if (to <= from || *from == '#')
        return true;
    const bool quoted = to - from >= 2 && *from == '"' && to[-1] == '"';
    const qk_field field = {from + quoted, (size_t)(to - from) - (quoted ? 2 : 0),
                            .quoted = quoted ? '"' : 0};
    qk_buffer label = {0};
    if (!qk_word_in("?|na|n/a|nan", field.text, field.length))
        qk_field_append(&label, &field);
    size_t marks = 0;
    for (const char *at = from; at < to; at++) {
        marks += *at == '"';
        *split = !*split && marks % 2 == 0 && strchr(",;", *at) ? labels->count + 1 : *split;
    }
    const bool sound = !label.failed && qk_strings_add(labels, qk_buffer_text(&label), SIZE_MAX);
    qk_buffer_free(&label);
    return sound;
}

static quark_status read_lines(quark_series *series, const char *text, quark_error *error)
{
    qk_sequences *set = series->sequences;
    qk_strings labels = {0};
    size_t split = 0;
    quark_status status = QUARK_OK;
    for (const char *end; *text && status == QUARK_OK; text = end + strspn(end, "\r\n"))
        if (!add_line(&labels, &split, text, end = text + strcspn(text, "\r\n")))
            status = qk_no_memory(error);
    if (status == QUARK_OK && split)
        status = qk_bad_input(error,
                              "label %zu is \"%.40s\", which looks like several columns; "
                              "keep only the labels, one on each line, with decimal points",
                              split, labels.items[split - 1]);
    /* A name stands once, where a label recurs or is a number. */
    char *name = NULL;
    if (labels.items && labels.count == set->count + 1) {
        const qk_strings rest = {set->count, 0, labels.items + 1};
        if (qk_strings_find(&rest, labels.items[0]) == SIZE_MAX &&
            (qk_is_letter(labels.items[0][0]) || strcmp(labels.items[0], "0") == 0)) {
            name = labels.items[0];
            memmove(labels.items, rest.items, --labels.count * sizeof *labels.items);
        }
    }
    if (status == QUARK_OK && labels.count != set->count)
        status = qk_bad_input(error, "it has %zu labels for %zu sequences; give one on each line",
                              labels.count, set->count);
    if (status == QUARK_OK)
        status = qk_sequences_label(set, name && qk_is_letter(*name) ? name : "label", &labels,
                                    false, error);
    free(name);
    qk_strings_free(&labels);
    return status;
}

quark_status qk_labels_read(quark_series *series, const quark_read_options *options,
                            const quark_context *context, quark_error *error)
{
    if (!series->sequences)
        return qk_bad_input(error, "--labels is for a data set, and this is one series; give "
                                   "--layout rows, --id, or an array of sequences");
    const char *path = options->labels;
    qk_buffer bytes = {0};
    quark_series *file = qk_series_new(path);
    quark_status status =
        file ? qk_source_load(&bytes, &file->origin, path, context, error) : qk_no_memory(error);
    const bool array = status == QUARK_OK && strcmp(file->origin.format, "npy") == 0;
    if (status == QUARK_OK && !array)
        status = qk_source_decode(&bytes, file, options->encoding, error);
    if (status == QUARK_OK)
        status = array ? qk_npy_read_labels(series, &bytes, error)
                       : read_lines(series, bytes.data, error);
    if (status == QUARK_OK)
        qk_sequences_guess_task(series->sequences);
    else if (file)
        qk_error_prefix(error, "its labels, %s", file->source);
    quark_series_free(file);
    qk_buffer_free(&bytes);
    return status;
}
