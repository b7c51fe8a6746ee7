#include "quantum/reservoir/graph.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/number.h"

enum { MOST_BYTES = 1 << 20 };

static const char DIGITS[] = "0123456789";
static const char SEPARATORS[] = " \t,;:|-<>()[]\"'";

size_t qk_edge_find(const qk_edge *edges, size_t count, size_t a, size_t b)
{
    size_t e = 0;
    while (e < count && !(edges[e].a == a && edges[e].b == b) &&
           !(edges[e].a == b && edges[e].b == a))
        e++;
    return e;
}

static void join(qk_graph *graph, size_t a, size_t b)
{
    if (qk_edges_join(graph->edges, graph->count, a, b))
        graph->repeats++;
    else
        graph->edges[graph->count++] = (qk_edge){a, b};
}

static quark_status add_edge(qk_graph *graph, const double ends[2], size_t qubits,
                             quark_error *error)
{
    for (size_t i = 0; i < 2; i++)
        if (!(ends[i] >= 0 && ends[i] < (double)qubits && ends[i] == floor(ends[i])))
            return qk_bad_input(error, "there is no qubit %.15g; number the qubits from 0 to %zu",
                                ends[i], qubits - 1);
    if (ends[0] == ends[1])
        return qk_bad_input(error, "qubit %.0f is joined to itself; remove that edge", ends[0]);
    if (graph->count == QK_MAX_EDGES)
        return qk_bad_input(error, "there are more than %d edges; couple fewer qubits",
                            QK_MAX_EDGES);
    join(graph, (size_t)ends[0], (size_t)ends[1]);
    return QUARK_OK;
}

quark_status qk_graph_from_json(qk_graph *out, const cJSON *pairs, size_t qubits,
                                quark_error *error)
{
    out->count = out->repeats = 0;
    if (!pairs || !cJSON_IsArray(pairs))
        return qk_bad_input(error, "\"edges\" must be a list of pairs, such as [[0, 1], [1, 2]]");
    size_t place = 1;
    for (const cJSON *pair = pairs->child; pair; pair = pair->next, place++) {
        double ends[2];
        const quark_status status =
            qk_json_to_numbers(ends, pair, 2)
                ? add_edge(out, ends, qubits, error)
                : qk_bad_input(error, "it must be a pair of qubits, such as [0, 1]");
        if (status != QUARK_OK) {
            qk_error_prefix(error, "edge %zu", place);
            return status;
        }
    }
    return QUARK_OK;
}

static quark_status parse_json(qk_graph *out, char *text, size_t qubits, quark_error *error)
{
    /* Python prints pairs in round brackets. */
    for (char *c = strpbrk(text, "()"); c; c = strpbrk(c, "()"))
        *c = *c == '(' ? '[' : ']';
    cJSON *json = NULL;
    quark_status status = qk_json_parse(&json, text, strlen(text), error);
    if (status == QUARK_OK)
        status = qk_graph_from_json(out, cJSON_IsObject(json) ? qk_json_at(json, "edges") : json,
                                    qubits, error);
    cJSON_Delete(json);
    return status;
}

/* A minus sign separates two qubits only where it touches both or neither, or is doubled. */
static bool read_pair(double ends[2], const char *line)
{
    for (size_t i = 0; i < 2; i++) {
        const size_t gap = strspn(line, SEPARATORS);
        const bool dash = gap > 0 && line[gap - 1] == '-';
        const bool negative = dash && (i == 0 || (gap > 1 && line[gap - 2] != '-'));
        line += gap;
        if (strspn(line, DIGITS) == 0)
            return false;
        ends[i] = qk_number_parse(line - negative, &line);
    }
    line += strspn(line, SEPARATORS);
    /* NetworkX ends each line with the edge's attributes. */
    return !*line || strcmp(line, "{}") == 0;
}

/* A title or a header neither begins nor ends with a number. Anything else may be a mistyped edge.
 */
static bool is_heading(const char *line)
{
    line += strspn(line, SEPARATORS);
    const char *last = line;
    for (const char *word = line; *word; word += strspn(word, SEPARATORS)) {
        last = word;
        word += strcspn(word, SEPARATORS);
    }
    return strspn(line, DIGITS) == 0 && strspn(last, DIGITS) == 0;
}

/* Cuts the line at its end or its comment. A spreadsheet's #N/A or #REF! is not a comment. */
static void cut_line(char *line)
{
    line[strcspn(line, "\r\n")] = '\0';
    char *hash = strchr(line, '#');
    if (!hash)
        return;
    const size_t capitals = strspn(hash + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    if (strncmp(hash, "#N/A", 4) != 0 && !(capitals > 0 && strspn(hash + 1 + capitals, "!?") > 0))
        *hash = '\0';
}

static quark_status parse_lines(qk_graph *out, char *text, size_t qubits, quark_error *error)
{
    for (size_t number = 1; *text; number++) {
        char *line = text;
        text += strcspn(text, "\r\n");
        text += strncmp(text, "\r\n", 2) == 0 ? 2 : *text != '\0';
        cut_line(line);
        double ends[2];
        if (!line[strspn(line, SEPARATORS)] || (out->count == 0 && is_heading(line)))
            continue;
        const quark_status status =
            read_pair(ends, line)
                ? add_edge(out, ends, qubits, error)
                : qk_bad_input(error, "write two qubits to a line and nothing else, such as 0 1");
        if (status != QUARK_OK) {
            qk_error_prefix(error, "line %zu", number);
            return status;
        }
    }
    if (out->count == 0)
        return qk_bad_input(error, "it holds no edge; write two qubits to a line, such as 0 1, or "
                                   "[] for uncoupled qubits");
    return QUARK_OK;
}

/* Only ASCII means anything in an edge list, so this much decodes UTF-16, byte-order marks and
 * no-break spaces. */
static void keep_ascii(char *text, size_t length)
{
    char *to = text;
    for (size_t i = 0; i < length; i++) {
        const unsigned char c = (unsigned char)text[i];
        if (c != 0)
            *to++ = (char)(c < 0x80 && c != 0x1A ? c : ' ');
    }
    *to = '\0';
}

static bool is_json(const char *text)
{
    text += strspn(text, " \t\r\n");
    return *text == '{' || (*text == '[' && strchr("[(]", text[1 + strspn(text + 1, " \t\r\n")]));
}

quark_status qk_graph_parse(qk_graph *out, char *text, size_t length, size_t qubits,
                            quark_error *error)
{
    out->count = out->repeats = 0;
    keep_ascii(text, length);
    return is_json(text) ? parse_json(out, text, qubits, error)
                         : parse_lines(out, text, qubits, error);
}

static quark_status load(qk_graph *out, const char *path, size_t qubits, quark_error *error)
{
    qk_buffer text = {.limit = MOST_BYTES};
    const bool listed = *path == '[' && access(path, F_OK) != 0;
    if (listed)
        qk_buffer_puts(&text, path);
    quark_status status =
        listed ? qk_buffer_check(&text, error) : qk_file_read(&text, path, "edge list", error);
    if (status == QUARK_OK) {
        char nothing[] = "";
        status = qk_graph_parse(out, text.data ? text.data : nothing, text.length, qubits, error);
        if (status == QUARK_ERROR_INPUT)
            qk_error_prefix(error, "%s", path);
    } else if (status == QUARK_ERROR_INPUT) {
        qk_error_prefix(error, "--topology takes line, ring, device or a file");
    }
    qk_buffer_free(&text);
    return status;
}

static bool is_named(const char *topology)
{
    return !topology || strcmp(topology, "line") == 0 || strcmp(topology, "ring") == 0;
}

quark_status qk_graph_choose(qk_graph *out, const char *topology, size_t qubits, quark_error *error)
{
    if (!is_named(topology))
        return load(out, topology, qubits, error);
    out->count = out->repeats = 0;
    for (size_t j = 0; j + 1 < qubits; j++)
        join(out, j, j + 1);
    if (topology && strcmp(topology, "ring") == 0 && qubits > 2)
        join(out, qubits - 1, 0);
    return QUARK_OK;
}

quark_status qk_topology_qubits(size_t *out, const char *topology, quark_error *error)
{
    qk_graph graph = {0};
    const quark_status status =
        is_named(topology) ? QUARK_OK : load(&graph, topology, QK_MAX_QUBITS, error);
    *out = 0;
    size_t lowest = SIZE_MAX;
    for (size_t e = 0; status == QUARK_OK && e < graph.count; e++) {
        lowest = qk_min(lowest, qk_min(graph.edges[e].a, graph.edges[e].b));
        *out = qk_max(*out, qk_max(graph.edges[e].a, graph.edges[e].b) + 1);
    }
    if (*out > 0 && lowest > 0)
        return qk_bad_input(
            error,
            "%s: no edge touches qubit 0; number the qubits from 0, or give --qubits "
            "%zu to leave it uncoupled",
            topology, *out);
    return status;
}
