/* The files of qasm_templates/, from which come both an experiment's text and its gates.
 *
 * A line with {j} is repeated for each qubit, one with {a} and {b} for each edge, and one with
 * {in_y} or {in_x_or_y} for each qubit that is read in such a basis. */
#ifndef QK_CIRCUIT_TEMPLATE_H
#define QK_CIRCUIT_TEMPLATE_H

#include "quantum/circuit/circuit.h"

/* Those from QK_HOLE_QUBIT on repeat a line, and those from QK_HOLE_A on do so for edges. */
typedef enum {
    QK_HOLE_NONE,
    QK_HOLE_WIDTH,
    QK_HOLE_STEP,
    QK_HOLE_TOSS,
    QK_HOLE_QUBIT,
    QK_HOLE_IN_Y,
    QK_HOLE_IN_X_OR_Y,
    QK_HOLE_INPUT,
    QK_HOLE_Z,
    QK_HOLE_X,
    QK_HOLE_A,
    QK_HOLE_B,
    QK_HOLE_ZZ
} qk_placeholder;

/* The templates that make an experiment. */
typedef enum {
    QK_BLOCK_REGISTERS,
    QK_BLOCK_ANCILLAS,
    QK_BLOCK_PREPARE,
    QK_BLOCK_ENCODING,
    QK_BLOCK_ISING,
    QK_BLOCK_RESET,
    QK_BLOCK_BASIS,
    QK_BLOCK_MEASURE,
    QK_BLOCKS
} qk_block;

typedef struct {
    const char *text, *end;     /* without the line break */
    bool for_qubits, for_edges; /* it is repeated for these */
    bool in_y, in_x_or_y;       /* but only for qubits that are read in such a basis */
} qk_template_line;

/* What the placeholders stand for. */
typedef struct {
    const qk_experiment *experiment;
    size_t step;                  /* from 0 */
    double inputs[QK_MAX_QUBITS]; /* the step's encoding angles */
} qk_scope;

typedef void (*qk_block_reader)(qk_block block, const qk_scope *scope, void *user);

/* What every program starts with, and what one that uses rzz needs. */
const char *qk_template_preamble(void);
const char *qk_template_rzz_definition(void);

/* Gives each block of the experiment's program after those two, in order. */
void qk_template_walk(const qk_experiment *experiment, qk_block_reader read, void *user);
const char *qk_template_text(qk_block block);
/* Takes the line that starts at *at, and moves past it. False at the end of the text. */
bool qk_template_next_line(qk_template_line *out, const char **at);

/* The qubits or edges that the line may be written for. */
static inline size_t qk_template_repeats(const qk_template_line *line, const qk_scope *scope)
{
    const qk_bank *bank = scope->experiment->bank;
    return line->for_edges ? bank->edge_count : line->for_qubits ? bank->qubits : 1;
}

/* Whether it is written for one of them. */
static inline bool qk_template_covers(const qk_template_line *line, const qk_scope *scope,
                                      size_t item)
{
    if (line->for_edges || !(line->in_y || line->in_x_or_y))
        return true;
    const unsigned letter = qk_setting_letter(&scope->experiment->setting, item);
    return line->in_y ? letter == QK_LETTER_Y : letter != QK_LETTER_Z;
}

/* If the word starts at *at, moves past it. */
static inline bool qk_template_skip(const char **at, const char *word)
{
    const char *text = *at;
    for (; *word; word++, text++)
        if (*text != *word)
            return false;
    *at = text;
    return true;
}

/* If a placeholder starts at *at, moves past it. */
qk_placeholder qk_template_placeholder(const char **at);
double qk_template_value(const qk_template_line *line, const qk_scope *scope,
                         qk_placeholder placeholder, size_t item);

#endif
