#include "circuit/template.h"
#include "base/memory.h"
#include "qasm_templates.inc"
#include <string.h>

qk_placeholder qk_template_placeholder(const char **at)
{
    static const char *const names[] = {
        [QK_HOLE_WIDTH] = "{n}",     [QK_HOLE_STEP] = "{step}", [QK_HOLE_TOSS] = "{toss}",
        [QK_HOLE_QUBIT] = "{j}",     [QK_HOLE_IN_Y] = "{in_y}", [QK_HOLE_IN_X_OR_Y] = "{in_x_or_y}",
        [QK_HOLE_INPUT] = "{input}", [QK_HOLE_Z] = "{z}",       [QK_HOLE_X] = "{x}",
        [QK_HOLE_A] = "{a}",         [QK_HOLE_B] = "{b}",       [QK_HOLE_ZZ] = "{zz}"};
    for (size_t i = QK_HOLE_WIDTH; **at == '{' && i < QK_COUNT(names); i++)
        if (qk_template_skip(at, names[i]))
            return (qk_placeholder)i;
    return QK_HOLE_NONE;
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
    for (const char *at = line->text; (at = memchr(at, '{', (size_t)(line->end - at))); at++) {
        const char *name = at;
        const qk_placeholder found = qk_template_placeholder(&name);
        if (found < QK_HOLE_QUBIT)
            continue;
        line->for_edges |= found >= QK_HOLE_A;
        line->repeats = line->for_edges ? bank->edge_count : bank->qubits;
        if (found == QK_HOLE_IN_Y || found == QK_HOLE_IN_X_OR_Y)
            line->qubits &= found == QK_HOLE_IN_Y ? setting.x & setting.z : setting.x;
    }
}

bool qk_template_covers(const qk_template_line *line, size_t item)
{
    return line->for_edges || (line->qubits >> item & 1);
}

double qk_template_value(const qk_template_line *line, qk_placeholder placeholder, size_t item)
{
    const qk_bank *bank = line->experiment->bank;
    const qk_reservoir *reservoir = &bank->reservoirs[line->experiment->reservoir];
    const size_t qubit = line->for_edges ? bank->edges[item].a : item;
    switch (placeholder) {
    case QK_HOLE_WIDTH:
        return (double)bank->qubits;
    case QK_HOLE_STEP:
        return (double)(line->step + 1);
    case QK_HOLE_TOSS:
        return qk_coin_angle(reservoir->lambda);
    case QK_HOLE_INPUT:
        return line->inputs[qubit];
    case QK_HOLE_Z:
        return reservoir->z[qubit];
    case QK_HOLE_X:
        return reservoir->x[qubit];
    case QK_HOLE_B:
        return (double)bank->edges[item].b;
    case QK_HOLE_ZZ:
        return reservoir->zz[item];
    default:
        return (double)qubit;
    }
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
