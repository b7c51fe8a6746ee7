/* docs/guides/reservoirs.md describes the placeholders and the tags. */
#include "quantum/qasm/templates.h"

#include <string.h>

#include "base/buffer.h"
#include "base/memory.h"

typedef struct {
    const char *name, *topology, *text;
} template;

static const template templates[] = {
#include "qasm_steps.inc"
};

typedef struct {
    size_t qubits, edge_count;
    const qk_edge *edges;
} graph;

static const template *find(const char *name)
{
    for (size_t i = 0; i < QK_COUNT(templates); i++)
        if (strcmp(templates[i].name, name) == 0)
            return &templates[i];
    return NULL;
}

bool qk_template_exists(const char *name)
{
    return find(name) != NULL;
}

const char *qk_template_name(size_t index)
{
    return index < QK_COUNT(templates) ? templates[index].name : NULL;
}

const char *qk_template_topology(const char *name)
{
    const template *found = find(name);
    return found && *found->topology ? found->topology : NULL;
}

static bool skip(const char **at, const char *word)
{
    const size_t length = strlen(word);
    if (strncmp(*at, word, length) != 0)
        return false;
    *at += length;
    return true;
}

static void write_line(qk_buffer *out, const char *at, const char *end, const graph *shape,
                       size_t item)
{
    const qk_edge edge = item < shape->edge_count ? shape->edges[item] : (qk_edge){0};
    const struct {
        const char *name;
        size_t value;
    } holes[] = {{"{n}", shape->qubits}, {"{evens}", (shape->qubits + 1) / 2},
                 {"{j}", item},          {"{j/2}", item / 2},
                 {"{e}", item},          {"{a}", edge.a},
                 {"{b}", edge.b}};
    while (at < end) {
        size_t k = *at == '{' ? 0 : QK_COUNT(holes);
        while (k < QK_COUNT(holes) && !skip(&at, holes[k].name))
            k++;
        if (k < QK_COUNT(holes))
            qk_buffer_printf(out, "%zu", holes[k].value);
        else
            qk_buffer_append(out, at++, 1);
    }
    qk_buffer_puts(out, "\n");
}

static void repeat_line(qk_buffer *out, const char *at, const char *end, const graph *shape)
{
    const bool even = skip(&at, "[even] "), odd = skip(&at, "[odd] ");
    const size_t length = (size_t)(end - at);
    const bool for_edges = memmem(at, length, "{e}", 3) || memmem(at, length, "{a}", 3) ||
                           memmem(at, length, "{b}", 3);
    const size_t count = for_edges                     ? shape->edge_count
                         : memmem(at, length, "{j", 2) ? shape->qubits
                                                       : 1;
    for (size_t item = odd; item < count; item += even || odd ? 2 : 1)
        write_line(out, at, end, shape, item);
}

quark_status qk_template_expand(char **step_text, char **prepare_text, const char *name,
                                size_t qubits, const qk_edge *edges, size_t edge_count,
                                quark_error *error)
{
    *step_text = *prepare_text = NULL;
    const template *found = find(name);
    qk_buffer step = {0}, prepare = {0};
    if (!found) {
        for (size_t i = 0; i < QK_COUNT(templates); i++)
            qk_buffer_printf(&step, "%s%s", i ? ", " : "", templates[i].name);
        qk_error_set(error, QUARK_ERROR_INPUT,
                     "no step is called '%s'; give an OpenQASM file, or "
                     "one of %s",
                     name, qk_buffer_text(&step));
        qk_buffer_free(&step);
        return QUARK_ERROR_INPUT;
    }
    const graph shape = {qubits, edge_count, edges};
    for (const char *at = found->text, *end; *at; at = end + strspn(end, "\r\n")) {
        end = at + strcspn(at, "\r\n");
        if (skip(&at, "[prepare] ")) {
            if (!prepare.length)
                qk_buffer_printf(&prepare,
                                 "OPENQASM 3.0;\ninclude \"stdgates.inc\";\n"
                                 "qubit[%zu] q;\n",
                                 qubits);
            repeat_line(&prepare, at, end, &shape);
        } else if (!skip(&at, "[topology] ")) {
            repeat_line(&step, at, end, &shape);
        }
    }
    quark_status status = qk_buffer_check(&prepare, error);
    if (!status)
        status = qk_buffer_release(step_text, &step, error);
    if (status)
        qk_buffer_free(&prepare);
    qk_buffer_free(&step);
    *prepare_text = prepare.data;
    return status;
}
