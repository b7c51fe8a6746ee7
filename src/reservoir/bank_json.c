/* The bank's members of a model file. */
#include "reservoir/bank.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "reservoir/graph.h"

static quark_status read_size(size_t *out, const cJSON *model, const char *key, size_t most,
                              quark_error *error)
{
    if (qk_json_to_size(out, qk_json_at(model, key), most) && *out > 0)
        return QUARK_OK;
    return qk_bad_input(error, "\"%s\" must be a whole number from 1 to %zu", key, most);
}

static quark_status read_length(size_t *out, const cJSON *list, const char *what, size_t most,
                                quark_error *error)
{
    *out = list && cJSON_IsArray(list) ? (size_t)cJSON_GetArraySize(list) : 0;
    if (*out >= 1 && *out <= most)
        return QUARK_OK;
    return qk_bad_input(error, "%s must be a list of 1 to %zu items", what, most);
}

static bool read_numbers(double *out, const cJSON *list, size_t count, double most)
{
    bool sound = qk_json_to_numbers(out, list, count);
    for (size_t i = 0; sound && i < count; i++)
        sound = fabs(out[i]) <= most;
    return sound;
}

static quark_status read_observables(quark_observables *out, const cJSON *model, quark_error *error)
{
    const cJSON *item = qk_json_at(model, "observables");
    const char *word = item ? cJSON_GetStringValue(item) : "all";
    if (!word || (strcmp(word, "all") != 0 && strcmp(word, "edges") != 0))
        return qk_bad_input(error, "\"observables\" must be \"all\" or \"edges\"");
    *out = strcmp(word, "all") == 0 ? QUARK_OBSERVABLES_ALL : QUARK_OBSERVABLES_EDGES;
    return QUARK_OK;
}

static quark_status read_shape(qk_bank *shape, qk_graph *graph, const cJSON *model,
                               quark_error *error)
{
    const cJSON *projection = qk_json_at(model, "projection");
    quark_status status = read_size(&shape->qubits, model, "qubits", QK_MAX_QUBITS, error);
    if (status == QUARK_OK)
        status = read_size(&shape->window, model, "window", QK_MAX_WINDOW, error);
    if (status == QUARK_OK)
        status =
            read_size(&shape->locality, model, "locality", qk_most_locality(shape->qubits), error);
    if (status == QUARK_OK)
        status = read_observables(&shape->observables, model, error);
    if (status == QUARK_OK)
        status = read_length(&shape->count, qk_json_at(model, "reservoirs"), "\"reservoirs\"",
                             QK_MAX_RESERVOIRS, error);
    if (status != QUARK_OK)
        return status;
    if (!cJSON_IsArray(projection) || (size_t)cJSON_GetArraySize(projection) != shape->qubits)
        return qk_bad_input(error, "\"projection\" must have a row for each of the %zu qubits",
                            shape->qubits);
    status = read_length(&shape->inputs, projection->child, "each row of \"projection\"",
                         QK_MAX_INPUTS, error);
    if (status == QUARK_OK)
        status = qk_graph_from_json(graph, qk_json_at(model, "edges"), shape->qubits, error);
    if (status == QUARK_OK && graph->repeats > 0)
        return qk_bad_input(error, "\"edges\" must name each pair of qubits at most once");
    shape->edges = graph->edges;
    shape->edge_count = graph->count;
    return status;
}

static quark_status read_reservoir(qk_reservoir *out, const qk_bank *bank, const cJSON *json,
                                   quark_error *error)
{
    const struct {
        const char *key, *each;
        double *angles;
        size_t count;
    } lists[] = {{"zz", "edge", out->zz, bank->edge_count},
                 {"z", "qubit", out->z, bank->qubits},
                 {"x", "qubit", out->x, bank->qubits}};
    out->lambda = qk_json_number_at(json, "lambda");
    if (!(out->lambda >= 0 && out->lambda <= 1))
        return qk_bad_input(error, "\"lambda\" must be a number from 0 to 1");
    for (size_t i = 0; i < QK_COUNT(lists); i++)
        if (!read_numbers(lists[i].angles, qk_json_at(json, lists[i].key), lists[i].count,
                          QK_MAX_ANGLE))
            return qk_bad_input(error,
                                "\"%s\" must list %zu angles within %g of 0, one for each %s",
                                lists[i].key, lists[i].count, QK_MAX_ANGLE, lists[i].each);
    return QUARK_OK;
}

static quark_status read_values(qk_bank *bank, const cJSON *model, quark_error *error)
{
    const cJSON *item = qk_json_at(model, "projection")->child;
    for (size_t j = 0; j < bank->qubits; j++, item = item->next)
        if (!read_numbers(bank->projection + j * bank->inputs, item, bank->inputs,
                          QK_MAX_PROJECTION))
            return qk_bad_input(error, "row %zu of \"projection\" must hold %zu numbers below %g",
                                j + 1, bank->inputs, QK_MAX_PROJECTION);
    item = qk_json_at(model, "reservoirs")->child;
    for (size_t r = 0; r < bank->count; r++, item = item->next) {
        const quark_status status = read_reservoir(&bank->reservoirs[r], bank, item, error);
        if (status != QUARK_OK) {
            qk_error_prefix(error, "reservoir %zu", r);
            return status;
        }
    }
    return QUARK_OK;
}

quark_status qk_bank_parse(qk_bank *out, const cJSON *model, quark_error *error)
{
    *out = (qk_bank){0};
    qk_bank shape = {0};
    qk_graph graph = {0};
    quark_status status = read_shape(&shape, &graph, model, error);
    if (status == QUARK_OK)
        status = qk_bank_create(out, &shape, error);
    if (status == QUARK_OK)
        status = read_values(out, model, error);
    if (status != QUARK_OK)
        qk_bank_free(out);
    return status;
}

static void write_reservoir(qk_json *json, const qk_bank *bank, const qk_reservoir *reservoir)
{
    qk_json_object(json, NULL);
    qk_json_number(json, "lambda", reservoir->lambda);
    qk_json_numbers(json, "zz", reservoir->zz, bank->edge_count);
    qk_json_numbers(json, "z", reservoir->z, bank->qubits);
    qk_json_numbers(json, "x", reservoir->x, bank->qubits);
    qk_json_object_end(json);
}

void qk_bank_write(qk_json *json, const qk_bank *bank)
{
    qk_json_size(json, "window", bank->window);
    qk_json_size(json, "locality", bank->locality);
    if (bank->observables == QUARK_OBSERVABLES_EDGES)
        qk_json_string(json, "observables", "edges");
    qk_json_size(json, "qubits", bank->qubits);
    qk_json_array(json, "edges");
    for (size_t e = 0; e < bank->edge_count; e++) {
        char pair[QK_NUMBER_SIZE];
        qk_format(pair, sizeof pair, "[%zu, %zu]", bank->edges[e].a, bank->edges[e].b);
        qk_json_raw(json, NULL, pair);
    }
    qk_json_array_end(json);
    qk_json_array(json, "projection");
    for (size_t j = 0; j < bank->qubits; j++)
        qk_json_numbers(json, NULL, bank->projection + j * bank->inputs, bank->inputs);
    qk_json_array_end(json);
    qk_json_array(json, "reservoirs");
    for (size_t r = 0; r < bank->count; r++)
        write_reservoir(json, bank, &bank->reservoirs[r]);
    qk_json_array_end(json);
}
