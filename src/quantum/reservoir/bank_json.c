/* The bank's members of a model file. */
#include "quantum/reservoir/bank.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "quantum/qasm/parse.h"
#include "quantum/qasm/templates.h"
#include "quantum/reservoir/choice.h"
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

static quark_status read_memory(bool *ladder, const qk_bank *shape, const cJSON *model,
                                quark_error *error)
{
    const char *word = qk_json_string_at(model, "memory");
    const bool recurrent = word && strcmp(word, "recurrent") == 0;
    if (recurrent && !qk_bank_is_recurrent(shape))
        return qk_bad_input(
            error, "\"memory\" is \"recurrent\", and \"step\" measures no qubit that it goes on "
                   "with; measure and reset some, or choose \"mixture\" or \"ladder\"");
    if (!qk_bank_is_recurrent(shape))
        return read_choice(ladder, model, "memory", "mixture", "ladder", error);
    return recurrent || !qk_json_at(model, "memory")
               ? QUARK_OK
               : qk_bad_input(error, "\"step\" measures, so \"memory\" must be \"recurrent\"");
}

/* The members that format 2 added, all of which may be absent. shape->inputs comes in as the
 * number of values in a patch. */
static quark_status read_design(qk_bank *shape, const cJSON *model, quark_error *error)
{
    bool ladder = false;
    shape->patch = 1;
    quark_status status = read_memory(&ladder, shape, model, error);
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
    if (shape->inputs % shape->patch != 0)
        return qk_bad_input(error, "%s %zu numbers, which is not a multiple of \"patch\", %zu",
                            shape->projected ? "the rows of \"projection\" hold"
                                             : "with no \"projection\" the step takes",
                            shape->inputs, shape->patch);
    shape->inputs /= shape->patch;
    if (qk_bank_is_recurrent(shape))
        shape->ladder = qk_ladder_recurrent(shape);
    return qk_ladder_check(shape, true, error);
}

static quark_status read_circuit(qk_step **out, const cJSON *item, quark_error *error)
{
    char source[16];
    qk_format(source, sizeof source, "\"%s\"", item->string);
    return cJSON_IsString(item) ? qk_step_parse(out, item->valuestring, source, NULL, error)
                                : qk_bad_input(error, "%s must be OpenQASM text", source);
}

/* A step's text says which qubits and edges it has, and the model need not. */
static quark_status check_graph(const qk_step *step, const cJSON *model, quark_error *error)
{
    const cJSON *edges = qk_json_at(model, "edges");
    qk_graph graph = {0};
    if (qk_json_at(model, "qubits") && qk_json_number_at(model, "qubits") != (double)step->qubits)
        return qk_bad_input(error,
                            "\"qubits\" must be left out, or be the %zu that \"step\" declares",
                            step->qubits);
    const quark_status status =
        edges ? qk_graph_from_json(&graph, edges, step->qubits, error) : QUARK_OK;
    bool same = !edges || graph.count == step->edge_count;
    for (size_t e = 0; same && e < graph.count; e++)
        same = qk_edges_join(step->edges, step->edge_count, graph.edges[e].a, graph.edges[e].b);
    if (status == QUARK_OK && !same)
        return qk_bad_input(error,
                            "\"edges\" must be left out, or be the pairs that \"step\" couples");
    if (status == QUARK_OK && step->qubits > QK_MAX_QUBITS)
        return qk_bad_input(error, "\"step\" must have at most %d qubits", QK_MAX_QUBITS);
    return status;
}

static quark_status read_graph(qk_bank *shape, qk_graph *graph, const cJSON *model,
                               quark_error *error)
{
    quark_status status = read_size(&shape->qubits, model, "qubits", QK_MAX_QUBITS, error);
    if (status == QUARK_OK)
        status = qk_graph_from_json(graph, qk_json_at(model, "edges"), shape->qubits, error);
    if (status == QUARK_OK && graph->repeats > 0)
        return qk_bad_input(error, "\"edges\" must name each pair of qubits at most once");
    shape->edges = graph->edges;
    shape->edge_count = graph->count;
    return status;
}

/* "step" is OpenQASM, or a shipped step's name, or absent for the paper's. Before format 3 a model
 * that lacks a projection is damaged. */
static quark_status read_step(qk_bank *shape, const cJSON *model, quark_error *error)
{
    const cJSON *step = qk_json_at(model, "step"), *prepare = qk_json_at(model, "prepare");
    const bool shipped = !step || (cJSON_IsString(step) && qk_template_exists(step->valuestring));
    const char *name = qk_json_string_at(model, shipped ? "step" : "step_name");
    qk_step_choice choice = {.unprojected = !qk_json_at(model, "projection") &&
                                            qk_json_number_at(model, "version") >= 3};
    qk_graph graph = {0};
    qk_format(choice.name, sizeof choice.name, "%s", name ? name : "");
    quark_status status =
        shipped ? read_graph(shape, &graph, model, error) : read_circuit(&choice.step, step, error);
    if (status == QUARK_OK && !shipped)
        status = check_graph(choice.step, model, error);
    if (status == QUARK_OK && prepare)
        status = read_circuit(&choice.prepare, prepare, error);
    if (status == QUARK_OK)
        status = qk_bank_take_step(shape, &choice, error);
    shape->edges = NULL;
    qk_step_choice_free(&choice);
    return status;
}

static quark_status read_shape(qk_bank *shape, const cJSON *model, quark_error *error)
{
    const cJSON *projection = qk_json_at(model, "projection");
    quark_status status = read_step(shape, model, error);
    if (status == QUARK_OK)
        status = read_size(&shape->window, model, "window", QK_MAX_WINDOW, error);
    if (status == QUARK_OK)
        status =
            read_size(&shape->locality, model, "locality", qk_most_locality(shape->qubits), error);
    bool edges_only = false;
    if (status == QUARK_OK)
        status = read_choice(&edges_only, model, "observables", "all", "edges", error);
    shape->observables = edges_only                         ? QUARK_OBSERVABLES_EDGES
                         : qk_json_at(model, "observables") ? QUARK_OBSERVABLES_ALL
                                                            : QUARK_OBSERVABLES_DEFAULT;
    if (status == QUARK_OK)
        status = read_length(&shape->count, qk_json_at(model, "reservoirs"), "\"reservoirs\"",
                             QK_MAX_RESERVOIRS, error);
    if (status != QUARK_OK)
        return status;
    shape->inputs = shape->step->data_inputs;
    if (shape->projected &&
        (!cJSON_IsArray(projection) || (size_t)cJSON_GetArraySize(projection) != shape->projected))
        return qk_bad_input(error, "\"projection\" must have a row for each of the %zu %s",
                            shape->projected,
                            shape->paper_step ? "qubits" : "data inputs of \"step\"");
    if (shape->projected)
        status = read_length(&shape->inputs, projection->child, "each row of \"projection\"",
                             QK_MAX_INPUTS, error);
    return status == QUARK_OK ? read_design(shape, model, error) : status;
}

static quark_status read_parameters(double *out, const qk_strings *names, const cJSON *given,
                                    quark_error *error)
{
    if (given && !cJSON_IsObject(given))
        return qk_bad_input(error, "\"parameters\" must be an object of names and numbers");
    for (size_t i = 0; i < names->count; i++)
        out[i] = NAN;
    size_t i = 0;
    for (const cJSON *item = given ? given->child : NULL; item; item = item->next, i++) {
        if (i >= names->count || strcmp(names->items[i], item->string) != 0)
            i = qk_strings_find(names, item->string);
        if (i == SIZE_MAX)
            return qk_bad_input(error,
                                "\"parameters\" has \"%.64s\", which is no parameter of \"step\"",
                                item->string);
        qk_json_mark_read(item);
        out[i] = cJSON_GetNumberValue(item);
    }
    for (i = 0; i < names->count; i++)
        if (!(fabs(out[i]) <= QK_MAX_ANGLE))
            return qk_bad_input(
                error,
                "\"parameters\" must give \"%.64s\", an input of \"step\", a number within %g of 0",
                names->items[i], QK_MAX_ANGLE);
    return QUARK_OK;
}

static quark_status read_reservoir(qk_reservoir *out, const qk_bank *bank, const cJSON *json,
                                   quark_error *error)
{
    const cJSON *parameters = qk_json_at(json, "parameters");
    if (!qk_bank_is_ladder(bank))
        out->lambda = qk_json_number_at(json, "lambda");
    if (!(out->lambda >= 0 && out->lambda <= 1))
        return qk_bad_input(error, "\"lambda\" must be a number from 0 to 1");
    if (parameters || !bank->paper_step)
        return read_parameters(out->parameters, &bank->step->parameters, parameters, error);
    for (size_t i = 0; i < QK_ANGLE_LISTS; i++) {
        const qk_angle_list list = qk_paper_angles(bank, i);
        if (!read_numbers(out->parameters + list.first, qk_json_at(json, list.key), list.count,
                          QK_MAX_ANGLE))
            return qk_bad_input(error,
                                "\"%s\" must list %zu angles within %g of 0, one for each %s",
                                list.key, list.count, QK_MAX_ANGLE, list.each);
    }
    return QUARK_OK;
}

static quark_status read_projection(qk_bank *bank, const cJSON *model, quark_error *error)
{
    const size_t columns = qk_bank_step_inputs(bank);
    const cJSON *row = qk_json_at(model, "projection")->child,
                *offset = qk_json_at(model, "offset");
    for (size_t j = 0; j < bank->projected; j++, row = row->next)
        if (!read_numbers(bank->projection + j * columns, row, columns, QK_MAX_PROJECTION))
            return qk_bad_input(error, "row %zu of \"projection\" must hold %zu numbers below %g",
                                j + 1, columns, QK_MAX_PROJECTION);
    if (offset && !read_numbers(bank->offset, offset, bank->projected, QK_MAX_PROJECTION))
        return qk_bad_input(
            error, "\"offset\" must hold %zu numbers below %g, one for each row of \"projection\"",
            bank->projected, QK_MAX_PROJECTION);
    return QUARK_OK;
}

quark_status qk_bank_parse(qk_bank *out, const cJSON *model, quark_error *error)
{
    *out = (qk_bank){0};
    qk_bank shape = {0};
    quark_status status = read_shape(&shape, model, error);
    if (status == QUARK_OK)
        status = qk_bank_create(out, &shape, error);
    qk_step_free(shape.step);
    qk_step_free(shape.prepare);
    if (status == QUARK_OK && out->projected)
        status = read_projection(out, model, error);
    const cJSON *item = status == QUARK_OK ? qk_json_at(model, "reservoirs")->child : NULL;
    for (size_t r = 0; item && status == QUARK_OK; r++, item = item->next) {
        status = read_reservoir(&out->reservoirs[r], out, item, error);
        if (status != QUARK_OK)
            qk_error_prefix(error, "reservoir %zu", r);
    }
    if (status != QUARK_OK)
        qk_bank_free(out);
    return status;
}

static void write_reservoir(qk_json *json, const qk_bank *bank, const qk_reservoir *reservoir)
{
    qk_json_object(json, NULL);
    if (!qk_bank_is_ladder(bank))
        qk_json_number(json, "lambda", reservoir->lambda);
    for (size_t i = 0; bank->paper_step && i < QK_ANGLE_LISTS; i++) {
        const qk_angle_list list = qk_paper_angles(bank, i);
        qk_json_numbers(json, list.key, reservoir->parameters + list.first, list.count);
    }
    if (!bank->paper_step) {
        qk_json_object(json, "parameters");
        for (size_t i = 0; i < qk_parameter_count(bank); i++)
            qk_json_number(json, bank->step->parameters.items[i], reservoir->parameters[i]);
        qk_json_object_end(json);
    }
    qk_json_object_end(json);
}

static bool has_offset(const qk_bank *bank)
{
    for (size_t j = 0; j < bank->projected; j++)
        if (bank->offset[j] != 0)
            return true;
    return false;
}

size_t qk_bank_format(const qk_bank *bank)
{
    if (!bank->paper_step || !bank->projected || qk_bank_is_wide(bank))
        return 3;
    return qk_bank_is_ladder(bank) || bank->trained || has_offset(bank) ? 2 : 1;
}

void qk_bank_write_design(qk_json *json, const qk_bank *bank)
{
    const qk_ladder *ladder = &bank->ladder;
    qk_json_string(json, "memory", qk_bank_memory(bank));
    qk_json_string(json, "encoding", bank->trained ? "trained" : "random");
    qk_json_size(json, "patch", bank->patch);
    if (!qk_bank_is_ladder(bank) || qk_bank_is_recurrent(bank))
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

static void write_step(qk_json *json, const qk_bank *bank)
{
    if (!bank->paper_step) {
        qk_json_string(json, "step_name", bank->step_name);
        qk_json_string(json, "step", bank->step->text);
        if (bank->prepare)
            qk_json_string(json, "prepare", bank->prepare->text);
        return;
    }
    qk_json_size(json, "qubits", bank->qubits);
    qk_json_array(json, "edges");
    for (size_t e = 0; e < bank->edge_count; e++) {
        char pair[QK_NUMBER_SIZE];
        qk_format(pair, sizeof pair, "[%zu, %zu]", bank->edges[e].a, bank->edges[e].b);
        qk_json_raw(json, NULL, pair);
    }
    qk_json_array_end(json);
}

void qk_bank_write(qk_json *json, const qk_bank *bank)
{
    const size_t columns = qk_bank_step_inputs(bank);
    if (qk_bank_format(bank) > 1)
        qk_bank_write_design(json, bank);
    qk_json_size(json, "window", bank->window);
    qk_json_size(json, "locality", bank->locality);
    if (bank->observables == QUARK_OBSERVABLES_EDGES)
        qk_json_string(json, "observables", "edges");
    else if (qk_bank_is_wide(bank))
        qk_json_string(json, "observables", "all");
    write_step(json, bank);
    if (bank->projected) {
        qk_json_array(json, "projection");
        for (size_t j = 0; j < bank->projected; j++)
            qk_json_numbers(json, NULL, bank->projection + j * columns, columns);
        qk_json_array_end(json);
    }
    if (has_offset(bank))
        qk_json_numbers(json, "offset", bank->offset, bank->projected);
    qk_json_array(json, "reservoirs");
    for (size_t r = 0; r < bank->count; r++)
        write_reservoir(json, bank, &bank->reservoirs[r]);
    qk_json_array_end(json);
}
