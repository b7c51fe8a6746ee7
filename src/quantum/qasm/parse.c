#include "quantum/qasm/parse.h"

#include <string.h>

#include "base/context.h"
#include "base/file.h"
#include "base/memory.h"
#include "data/io/source.h"
#include "quantum/qasm/reader.h"
#include "quantum/step/text.h"

#include "qasm_library.inc"

static void read_to_end(qk_qasm_reader *reader, size_t start)
{
    reader->at = start;
    while (qk_qasm_peek(reader)->kind != QK_TOKEN_END)
        qk_qasm_statement(reader);
}

static void read_program(qk_qasm_reader *reader, const char *text)
{
    qk_qasm_scan(reader, qk_qasm_library, true);
    reader->user_start = reader->token_count;
    qk_qasm_scan(reader, text, false);
    reader->symbols = qk_alloc(reader->names.count, sizeof *reader->symbols);
    reader->wires = qk_alloc(QK_QASM_MAX_WIDTH, sizeof *reader->wires);
    qk_qasm_constant(reader, 0);
    if (!qk_qasm_allocated(reader, reader->symbols && reader->wires))
        return;
    qk_qasm_add_primitives(reader);
    qk_qasm_number_physical(reader);
    read_to_end(reader, 0);
    read_to_end(reader, reader->user_start);
    if (!reader->status && !reader->step->qubits)
        reader->status = qk_malformed(reader->error,
                                      "%s has no qubits; it should be an OpenQASM "
                                      "program with a line such as 'qubit[4] q;'",
                                      reader->source);
    if (!reader->status)
        qk_qasm_finish(reader);
}

/* A mistyped name would become a parameter in silence. */
static void remark_on_free_names(const qk_qasm_reader *reader)
{
    if (!reader->free_names.count || !reader->step->parameters.count)
        return;
    qk_buffer names = {0};
    qk_strings_join(&names, &reader->step->parameters);
    qk_say(reader->context, QUARK_LEVEL_INFO,
           "%s: OpenQASM 2 declares no inputs, so these names are taken as parameters: %s",
           reader->source, qk_buffer_text(&names));
    qk_buffer_free(&names);
}

static quark_status parse(qk_step **out, const char *text, qk_qasm_reader reader)
{
    *out = NULL;
    if (strlen(text) > QK_QASM_MAX_BYTES)
        return qk_over_limit(reader.error,
                             "%s is longer than %d MiB; shorten it with 'for' loops "
                             "and gates",
                             reader.source, QK_QASM_MAX_BYTES >> 20);
    qk_step *step = reader.step = qk_alloc(1, sizeof *step);
    if (!step)
        return qk_no_memory(reader.error);
    step->owners = 1;
    step->text = strdup(text);
    if (qk_qasm_allocated(&reader, step->text))
        read_program(&reader, text);
    if (reader.status) {
        qk_step_free(step);
    } else {
        remark_on_free_names(&reader);
        *out = step;
    }
    qk_keys *keys[] = {&reader.names, &reader.inputs, &reader.free_names, &reader.nodes};
    for (size_t i = 0; i < QK_COUNT(keys); i++)
        qk_keys_free(keys[i]);
    void *arrays[] = {reader.tokens,   reader.symbols,    reader.bindings, reader.items,
                      reader.physical, reader.free_nodes, reader.terms,    reader.wires};
    for (size_t i = 0; i < QK_COUNT(arrays); i++)
        free(arrays[i]);
    return reader.status;
}

quark_status qk_step_parse(qk_step **out, const char *text, const char *source,
                           const quark_context *context, quark_error *error)
{
    return parse(out, text, (qk_qasm_reader){.source = source, .context = context, .error = error});
}

/* The decoder leaves its notes in a series. */
static quark_status decode(qk_buffer *text, quark_error *error)
{
    quark_series *notes = qk_series_new("");
    if (!notes)
        return qk_no_memory(error);
    const quark_status status =
        text->length ? qk_source_decode(text, notes, NULL, error) : QUARK_OK;
    quark_series_free(notes);
    return status;
}

quark_status qk_step_read(qk_step **out, const char *path, const quark_context *context,
                          quark_error *error)
{
    *out = NULL;
    qk_buffer text = {.limit = 4 * (size_t)QK_QASM_MAX_BYTES};
    quark_status status = qk_file_read(&text, path, "circuit", error);
    if (!status) {
        status = decode(&text, error);
        if (status == QUARK_ERROR_INPUT)
            status = qk_malformed(error,
                                  "%s is not text; give an OpenQASM file, as "
                                  "qiskit.qasm3.dump writes one",
                                  path);
    }
    if (!status)
        status = qk_step_parse(out, qk_buffer_text(&text), path, context, error);
    qk_buffer_free(&text);
    return status;
}

/* The text is written anew, so that it is uncoupled for any other reader too. */
quark_status qk_step_uncouple(qk_step **out, const qk_step *step, quark_error *error)
{
    *out = NULL;
    const char *source = "the uncoupled step";
    qk_step *plain;
    quark_status status = parse(
        &plain, step->text, (qk_qasm_reader){.source = source, .error = error, .uncoupled = true});
    if (status)
        return status;
    qk_buffer text = {.limit = 2 * (size_t)QK_QASM_MAX_BYTES};
    qk_step_write(&text, plain);
    status = qk_buffer_check(&text, error);
    if (!status)
        status = qk_step_parse(out, text.data, source, NULL, error);
    qk_buffer_free(&text);
    qk_step_free(plain);
    return status;
}
