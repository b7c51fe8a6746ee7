#include "quantum/circuit/template.h"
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

const char *qk_template_text(qk_block block)
{
    static const char *const texts[QK_BLOCKS] = {
        qk_template_registers, qk_template_ancillas, qk_template_prepare, qk_template_encoding,
        qk_template_ising,     qk_template_reset,    qk_template_basis,   qk_template_measure};
    return texts[block];
}

bool qk_template_next_line(qk_template_line *out, const char **at)
{
    if (!**at)
        return false;
    *out = (qk_template_line){.text = *at, .end = *at + strcspn(*at, "\r\n")};
    for (const char *c = out->text; c < out->end; c++) {
        const char *name = c;
        const qk_placeholder found = qk_template_placeholder(&name);
        out->for_qubits |= found >= QK_HOLE_QUBIT;
        out->for_edges |= found >= QK_HOLE_A;
        out->in_y |= found == QK_HOLE_IN_Y;
        out->in_x_or_y |= found == QK_HOLE_IN_X_OR_Y;
    }
    *at = out->end + (*out->end == '\r');
    *at += **at == '\n';
    return true;
}

double qk_template_value(const qk_template_line *line, const qk_scope *scope,
                         qk_placeholder placeholder, size_t item)
{
    const qk_bank *bank = scope->experiment->bank;
    const qk_reservoir *reservoir = &bank->reservoirs[scope->experiment->reservoir];
    const size_t qubit = line->for_edges ? bank->edges[item].a : item;
    switch (placeholder) {
    case QK_HOLE_WIDTH:
        return (double)bank->qubits;
    case QK_HOLE_STEP:
        return (double)(scope->step + 1);
    case QK_HOLE_TOSS:
        return qk_coin_angle(reservoir->lambda);
    case QK_HOLE_INPUT:
        return scope->inputs[qubit];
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

void qk_template_walk(const qk_experiment *experiment, qk_block_reader read, void *user)
{
    const bool dilation = experiment->depth == QK_DILATION;
    qk_scope scope = {.experiment = experiment};
    read(QK_BLOCK_REGISTERS, &scope, user);
    if (dilation)
        read(QK_BLOCK_ANCILLAS, &scope, user);
    read(QK_BLOCK_PREPARE, &scope, user);
    for (; scope.step < qk_experiment_steps(experiment); scope.step++) {
        qk_experiment_encode(scope.inputs, experiment, scope.step);
        read(QK_BLOCK_ENCODING, &scope, user);
        read(QK_BLOCK_ISING, &scope, user);
        if (dilation)
            read(QK_BLOCK_RESET, &scope, user);
    }
    read(QK_BLOCK_BASIS, &scope, user);
    read(QK_BLOCK_MEASURE, &scope, user);
}
