/* The files of qasm_templates/, from which come both an experiment's text and its gates.
 *
 * A line with {j} is repeated for each qubit, one with {a} and {b} for each edge, and one with
 * {in_y} or {in_x_or_y} for each qubit that is read in such a basis. */
#ifndef QK_CIRCUIT_TEMPLATE_H
#define QK_CIRCUIT_TEMPLATE_H

#include "circuit/circuit.h"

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
/* If a placeholder starts at *at, gives its value for the item and moves past it. */
bool qk_template_value(double *out, const char **at, const qk_template_line *line, size_t item);

#endif
