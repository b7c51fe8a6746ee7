/* The bank's members of a model file. */
#include "quantum/reservoir/bank.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "quantum/reservoir/graph.h"
#include "quantum/reservoir/ladder.h"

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

/* A member that is one of two words, or absent and so the first. */
static quark_status read_choice(bool *second, const cJSON *model, const char *key,
                                const char *usual, const char *other, quark_error *error)
{
    const cJSON *item = qk_json_at(model, key);
    const char *word = item ? cJSON_GetStringValue(item) : usual;
    *second = word && strcmp(word, other) == 0;
    if (*second || (word && strcmp(word, usual) == 0))
        return QUARK_OK;
    return qk_bad_input(error, "\"%s\" must be \"%s\" or \"%s\"", key, usual, other);
}

static quark_status read_ladder(qk_ladder *out, const cJSON *model, size_t qubits,
                                quark_error *error)
{
    const cJSON *depths = qk_json_at(model, "depths"), *settings = qk_json_at(model, "settings");
    quark_status status =
        read_length(&out->depth_count, depths, "\"depths\"", QK_MAX_DEPTHS, error);
    size_t count = 0;
    if (status == QUARK_OK)
        status =
            read_length(&count, settings, "\"settings\"", qk_ladder_most_settings(qubits), error);
    if (status != QUARK_OK)
        return status;
    const cJSON *item = depths->child;
    for (size_t i = 0; i < out->depth_count; i++, item = item->next)
        if (!qk_json_to_size(&out->depths[i], item, QK_MAX_WINDOW))
            return qk_bad_input(error, "item %zu of \"depths\" must be a whole number from 1 to %d",
                                i + 1, QK_MAX_WINDOW);
    item = settings->child;
    for (size_t i = 0; i < count; i++, item = item->next) {
        const char *letters = cJSON_GetStringValue(item);
        qk_setting setting;
        if (!letters || !qk_setting_parse(&setting, letters, strlen(letters), qubits))
            return qk_bad_input(
                error,
                "item %zu of \"settings\" must have one of X, Y and Z for each of the %zu qubits",
                i + 1, qubits);
        qk_ladder_add_setting(out, &setting, qubits);
    }
    return QUARK_OK;
}

/* The members that format 2 added, all of which may be absent. shape->inputs comes in as the
 * length of the projection's rows. */
static quark_status read_design(qk_bank *shape, const cJSON *model, quark_error *error)
{
    bool ladder = false;
    shape->patch = 1;
    quark_status status = read_choice(&ladder, model, "memory", "mixture", "ladder", error);
    if (status == QUARK_OK)
        status = read_choice(&shape->trained, model, "encoding", "random", "trained", error);
    if (status == QUARK_OK && qk_json_at(model, "patch"))
        status = read_size(&shape->patch, model, "patch", QK_MAX_WINDOW, error);
    if (status == QUARK_OK && ladder)
        status = read_ladder(&shape->ladder, model, shape->qubits, error);
    if (status != QUARK_OK)
        return status;
    if (!ladder && (qk_json_at(model, "depths") || qk_json_at(model, "settings")))
        return qk_bad_input(error, "\"depths\" and \"settings\" need \"memory\": \"ladder\"");
    const cJSON *offset = qk_json_at(model, "offset");
    if (offset && !read_numbers(shape->offset, offset, shape->qubits, QK_MAX_PROJECTION))
        return qk_bad_input(error, "\"offset\" must hold %zu numbers below %g, one for each qubit",
                            shape->qubits, QK_MAX_PROJECTION);
    if (shape->inputs % shape->patch != 0)
        return qk_bad_input(error,
                            "the rows of \"projection\" hold %zu numbers, which is not a multiple "
                            "of \"patch\", %zu",
                            shape->inputs, shape->patch);
    shape->inputs /= shape->patch;
    return qk_ladder_check(shape, true, error);
}

static quark_status read_shape(qk_bank *shape, qk_graph *graph, const cJSON *model,
                               quark_error *error)
{
    const cJSON *projection = qk_json_at(model, "projection");
    quark_status status = read_size(&shape->qubits, model, "qubits", QK_MAX_STATE_QUBITS, error);
    if (status == QUARK_OK)
        status = read_size(&shape->window, model, "window", QK_MAX_WINDOW, error);
    if (status == QUARK_OK)
        status =
            read_size(&shape->locality, model, "locality", qk_most_locality(shape->qubits), error);
    bool edges_only = false;
    if (status == QUARK_OK)
        status = read_choice(&edges_only, model, "observables", "all", "edges", error);
    shape->observables = edges_only ? QUARK_OBSERVABLES_EDGES : QUARK_OBSERVABLES_ALL;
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
        status = read_design(shape, model, error);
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
    if (!qk_bank_is_ladder(bank))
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
    const size_t columns = qk_bank_step_inputs(bank);
    const cJSON *item = qk_json_at(model, "projection")->child;
    for (size_t j = 0; j < bank->qubits; j++, item = item->next)
        if (!read_numbers(bank->projection + j * columns, item, columns, QK_MAX_PROJECTION))
            return qk_bad_input(error, "row %zu of \"projection\" must hold %zu numbers below %g",
                                j + 1, columns, QK_MAX_PROJECTION);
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
    if (!qk_bank_is_ladder(bank))
        qk_json_number(json, "lambda", reservoir->lambda);
    qk_json_numbers(json, "zz", reservoir->zz, bank->edge_count);
    qk_json_numbers(json, "z", reservoir->z, bank->qubits);
    qk_json_numbers(json, "x", reservoir->x, bank->qubits);
    qk_json_object_end(json);
}

static bool has_offset(const qk_bank *bank)
{
    for (size_t j = 0; j < bank->qubits; j++)
        if (bank->offset[j] != 0)
            return true;
    return false;
}

bool qk_bank_needs_format_2(const qk_bank *bank)
{
    return qk_bank_is_ladder(bank) || bank->trained || has_offset(bank);
}

void qk_bank_write_design(qk_json *json, const qk_bank *bank)
{
    const qk_ladder *ladder = &bank->ladder;
    qk_json_string(json, "memory", qk_bank_is_ladder(bank) ? "ladder" : "mixture");
    qk_json_string(json, "encoding", bank->trained ? "trained" : "random");
    qk_json_size(json, "patch", bank->patch);
    if (!qk_bank_is_ladder(bank))
        return;
    double depths[QK_MAX_DEPTHS];
    for (size_t i = 0; i < ladder->depth_count; i++)
        depths[i] = (double)ladder->depths[i];
    qk_json_numbers(json, "depths", depths, ladder->depth_count);
    qk_json_array(json, "settings");
    for (size_t i = 0; i < ladder->setting_count; i++) {
        char name[QK_MAX_QUBITS + 1];
        const qk_setting setting = qk_ladder_setting(ladder, i);
        qk_setting_name(name, &setting, bank->qubits);
        qk_json_string(json, NULL, name);
    }
    qk_json_array_end(json);
}

void qk_bank_write(qk_json *json, const qk_bank *bank)
{
    const size_t columns = qk_bank_step_inputs(bank);
    if (qk_bank_needs_format_2(bank))
        qk_bank_write_design(json, bank);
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
        qk_json_numbers(json, NULL, bank->projection + j * columns, columns);
    qk_json_array_end(json);
    if (has_offset(bank))
        qk_json_numbers(json, "offset", bank->offset, bank->qubits);
    qk_json_array(json, "reservoirs");
    for (size_t r = 0; r < bank->count; r++)
        write_reservoir(json, bank, &bank->reservoirs[r]);
    qk_json_array_end(json);
}
