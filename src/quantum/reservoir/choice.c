#include "quantum/reservoir/choice.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/plural.h"
#include "quantum/qasm/parse.h"
#include "quantum/qasm/templates.h"

static bool is_text(const char *given)
{
    return strchr(given, ';') && access(given, F_OK) != 0;
}

static quark_status read_circuit(qk_step **out, const char *given, const char *what,
                                 const quark_context *context, quark_error *error)
{
    return is_text(given) ? qk_step_parse(out, given, what, context, error)
                          : qk_step_read(out, given, context, error);
}

static quark_status refuse_name(const char *given, quark_error *error)
{
    qk_buffer names = {0};
    for (size_t i = 0; qk_template_name(i); i++)
        qk_buffer_printf(&names, "%s%s", i ? ", " : "", qk_template_name(i));
    qk_error_set(error, QUARK_ERROR_INPUT,
                 "--step is \"%.200s\", which is no file and no shipped step; give an OpenQASM "
                 "file, or one of %s",
                 given, qk_buffer_text(&names));
    qk_buffer_free(&names);
    return QUARK_ERROR_INPUT;
}

static quark_status choose_own(qk_step_choice *out, quark_fit_options *options,
                               const quark_context *context, quark_error *error)
{
    const char *given = options->step, *slash = strrchr(given, '/');
    if (!strpbrk(given, "./;") && access(given, F_OK) != 0)
        return refuse_name(given, error);
    const quark_status status = read_circuit(&out->step, given, "the step", context, error);
    if (status != QUARK_OK)
        return status;
    qk_format(out->name, sizeof out->name, "%s",
              is_text(given) ? QK_UNNAMED_STEP
              : slash        ? slash + 1
                             : given);
    if (options->qubits && options->qubits != out->step->qubits)
        return qk_bad_input(error, "the step has %zu qubit%s, and --qubits is %zu; leave that out",
                            out->step->qubits, qk_plural(out->step->qubits), options->qubits);
    if (options->topology)
        return qk_bad_input(error, "--topology shapes a shipped step, and the gates of your own "
                                   "say which qubits are coupled; leave it out");
    options->qubits = out->step->qubits;
    return QUARK_OK;
}

quark_status qk_step_choose(qk_step_choice *out, quark_fit_options *options,
                            const quark_context *context, quark_error *error)
{
    const char *projection = options->projection;
    *out = (qk_step_choice){.unprojected = projection && strcmp(projection, "none") == 0};
    if (projection && !out->unprojected && strcmp(projection, "tanh") != 0)
        return qk_bad_input(error, "--projection is \"%.40s\"; give tanh or none", projection);
    if (out->unprojected && !isnan(options->gain))
        return qk_bad_input(error, "--gain scales the projection, and --projection is none; leave "
                                   "one out, and scale the data inputs in the step");
    quark_status status = QUARK_OK;
    if (options->step && qk_template_exists(options->step)) {
        qk_format(out->name, sizeof out->name, "%s", options->step);
        if (!options->topology && !options->paper)
            options->topology = qk_template_topology(options->step);
    } else if (options->step) {
        status = choose_own(out, options, context, error);
    }
    if (status == QUARK_OK && options->prepare)
        status = read_circuit(&out->prepare, options->prepare, "the first state", context, error);
    return status;
}

void qk_step_choice_free(qk_step_choice *choice)
{
    qk_step_free(choice->step);
    qk_step_free(choice->prepare);
    *choice = (qk_step_choice){0};
}

static quark_status expand(qk_bank *bank, quark_error *error)
{
    char *step = NULL, *prepare = NULL;
    quark_status status = qk_template_expand(&step, &prepare, bank->step_name, bank->qubits,
                                             bank->edges, bank->edge_count, error);
    if (status == QUARK_OK)
        status = qk_step_parse(&bank->step, step, bank->step_name, NULL, error);
    if (status == QUARK_OK && prepare && !bank->prepare)
        status = qk_step_parse(&bank->prepare, prepare, bank->step_name, NULL, error);
    free(step);
    free(prepare);
    return status;
}

static bool reads_data(const qk_step *step)
{
    for (const qk_operation *at = step->operations; at < step->operations + step->count; at++)
        if (qk_gate_type_of(at->kind)->has_angle && step->angles.nodes[at->angle].has_data)
            return true;
    return false;
}

static quark_status check_steps(const qk_step *step, const qk_step *prepare, quark_error *error)
{
    if (!reads_data(step))
        return qk_bad_input(error,
                            "the step has no data input, so its features could not depend on the "
                            "data; declare `input float x0;`, and use it in a gate such as "
                            "ry(x0). In Qiskit, that is ParameterVector(\"x\", n)");
    if (!prepare)
        return QUARK_OK;
    if (prepare->data_inputs || prepare->parameters.count || prepare->resets || prepare->measures)
        return qk_bad_input(error,
                            "the first state's circuit has %s; give it only gates with constant "
                            "angles, and put the rest in the step",
                            prepare->measures ? "a measurement"
                            : prepare->resets ? "a reset"
                                              : "an input");
    if (prepare->qubits > step->qubits)
        return qk_bad_input(error,
                            "the first state's circuit has %zu qubits, and the step has %zu; "
                            "declare the same qubits in both",
                            prepare->qubits, step->qubits);
    return QUARK_OK;
}

quark_status qk_bank_take_step(qk_bank *bank, const qk_step_choice *choice, quark_error *error)
{
    qk_format(bank->step_name, sizeof bank->step_name, "%s",
              *choice->name  ? choice->name
              : choice->step ? QK_UNNAMED_STEP
                             : QK_PAPER_STEP);
    bank->paper_step =
        !choice->step && !choice->prepare && strcmp(bank->step_name, QK_PAPER_STEP) == 0;
    bank->step = qk_step_share(choice->step);
    bank->prepare = qk_step_share(choice->prepare);
    const quark_status status = bank->step ? QUARK_OK : expand(bank, error);
    if (!bank->step || status != QUARK_OK)
        return status;
    bank->qubits = bank->step->qubits;
    bank->projected = choice->unprojected ? 0 : bank->step->data_inputs;
    bank->edges = NULL;
    return check_steps(bank->step, bank->prepare, error);
}
