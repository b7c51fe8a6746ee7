/* The files of qasm_templates/, from which come both an experiment's text and its gates.
 *
 * A line with {j} is repeated for each qubit, one with {a} and {b} for each edge, and one with
 * {in_y} or {in_x_or_y} for each qubit that is read in such a basis. */
#ifndef QK_CIRCUIT_TEMPLATE_H
#define QK_CIRCUIT_TEMPLATE_H

#include "circuit/circuit.h"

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

/* A line of a template, and what its placeholders stand for. */
typedef struct {
    const char *text, *end; /* without the line break */
    bool opens_block;
    const qk_experiment *experiment;
    size_t step;          /* from 0 */
    const double *inputs; /* the step's encoding angles */
    uint32_t qubits;      /* the line is repeated for these, if for any */
    bool for_edges;
    size_t repeats; /* the items that it may be repeated for */
} qk_template_line;

typedef void (*qk_line_reader)(const qk_template_line *line, void *user);

/* What every program starts with, and what one that uses rzz needs. */
const char *qk_template_preamble(void);
const char *qk_template_rzz_definition(void);

/* Gives each line of the experiment's program after those two, in order. */
void qk_template_walk(const qk_experiment *experiment, qk_line_reader read, void *user);
/* Whether the line is written for a qubit or edge below line->repeats. */
bool qk_template_covers(const qk_template_line *line, size_t item);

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
double qk_template_value(const qk_template_line *line, qk_placeholder placeholder, size_t item);

#endif
