#include "circuit/template.h"
#include "base/memory.h"
#include "qasm_templates.inc"
#include <string.h>

typedef enum { WIDTH, STEP, TOSS, J, IN_Y, IN_X_OR_Y, INPUT, Z, X, A, B, ZZ, UNKNOWN } placeholder;

static placeholder read_placeholder(const char **at)
{
    static const char *const names[] = {"{n}",    "{step}",      "{toss}",  "{j}",
                                        "{in_y}", "{in_x_or_y}", "{input}", "{z}",
                                        "{x}",    "{a}",         "{b}",     "{zz}"};
    const char *text = *at;
    for (size_t i = 0; text[0] == '{' && i < QK_COUNT(names); i++) {
        if (text[1] == names[i][1] && strncmp(text, names[i], strlen(names[i])) == 0) {
            *at += strlen(names[i]);
            return (placeholder)i;
        }
    }
    return UNKNOWN;
}

const char *qk_template_preamble(void)
{
    return qk_template_header;
}

const char *qk_template_rzz_definition(void)
{
    return qk_template_rzz;
}

static void find_repeats(qk_template_line *line)
{
    const qk_bank *bank = line->experiment->bank;
    const qk_pauli setting = line->experiment->setting;
    line->qubits = UINT32_MAX;
    line->for_edges = false;
    line->repeats = 1;
    for (const char *at = line->text; at < line->end; at++) {
        const char *name = at;
        const placeholder found = *at == '{' ? read_placeholder(&name) : UNKNOWN;
        if (found == UNKNOWN || found < J)
            continue;
        line->for_edges |= found >= A;
        line->repeats = line->for_edges ? bank->edge_count : bank->qubits;
        if (found == IN_Y || found == IN_X_OR_Y)
            line->qubits &= found == IN_Y ? setting.x & setting.z : setting.x;
    }
}

bool qk_template_covers(const qk_template_line *line, size_t item)
{
    return line->for_edges || (line->qubits >> item & 1);
}

bool qk_template_value(double *out, const char **at, const qk_template_line *line, size_t item)
{
    const qk_bank *bank = line->experiment->bank;
    const qk_reservoir *reservoir = &bank->reservoirs[line->experiment->reservoir];
    const size_t qubit = line->for_edges ? bank->edges[item].a : item;
    switch (read_placeholder(at)) {
    case WIDTH:
        *out = (double)bank->qubits;
        break;
    case STEP:
        *out = (double)(line->step + 1);
        break;
    case TOSS:
        *out = qk_coin_angle(reservoir->lambda);
        break;
    case J:
    case IN_Y:
    case IN_X_OR_Y:
    case A:
        *out = (double)qubit;
        break;
    case B:
        *out = (double)bank->edges[item].b;
        break;
    case INPUT:
        *out = line->inputs[qubit];
        break;
    case Z:
        *out = reservoir->z[qubit];
        break;
    case X:
        *out = reservoir->x[qubit];
        break;
    case ZZ:
        *out = reservoir->zz[item];
        break;
    case UNKNOWN:
        return false;
    }
    return true;
}

typedef struct {
    qk_template_line line;
    qk_line_reader read;
    void *user;
} walker;

static void walk_template(walker *walk, const char *text, bool opens_block)
{
    qk_template_line *line = &walk->line;
    line->opens_block = opens_block;
    while (*text) {
        line->text = text;
        line->end = text + strcspn(text, "\r\n");
        find_repeats(line);
        walk->read(line, walk->user);
        line->opens_block = false;
        text = line->end + (*line->end == '\r');
        text += *text == '\n';
    }
}

void qk_template_walk(const qk_experiment *experiment, qk_line_reader read, void *user)
{
    const bool dilation = experiment->depth == QK_DILATION;
    double inputs[QK_MAX_QUBITS] = {0};
    walker walk = {{.experiment = experiment, .inputs = inputs}, read, user};

    walk_template(&walk, qk_template_registers, true);
    if (dilation)
        walk_template(&walk, qk_template_ancillas, false);
    walk_template(&walk, qk_template_prepare, true);
    for (; walk.line.step < qk_experiment_steps(experiment); walk.line.step++) {
        qk_experiment_encode(inputs, experiment, walk.line.step);
        walk_template(&walk, qk_template_encoding, true);
        walk_template(&walk, qk_template_ising, false);
        if (dilation)
            walk_template(&walk, qk_template_reset, false);
    }
    walk_template(&walk, qk_template_basis, true);
    walk_template(&walk, qk_template_measure, false);
}
