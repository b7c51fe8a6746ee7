/* A step as a circuit diagram: its operations in columns, and that layout as text. */
#ifndef QK_STEP_DRAWING_H
#define QK_STEP_DRAWING_H

#include "quantum/step/step.h"

typedef struct {
    const qk_operation *operation;
    size_t column;
    size_t top, bottom; /* the wires that it spans. `bottom` is `wires` if it reaches past them. */
    char label[128];    /* such as "ry(2*x0)", "cx" or "measure→c1"; a long angle is cut short */
    size_t width;       /* the label's, in characters */
} qk_placed_gate;

/* The first qubits and columns of a step; a large one does not fit whole. */
typedef struct {
    size_t wires, columns;
    size_t count; /* the step's other operations are left out */
    qk_placed_gate *gates;
} qk_drawing;

/* Each operation goes in the first column that is free on all the wires that it spans. The drawing
 * borrows from the step; release `gates` with free. */
quark_status qk_drawing_lay_out(qk_drawing *out, const qk_step *step, quark_error *error);
/* Lines of at most 80 characters. */
quark_status qk_drawing_write(qk_buffer *out, const qk_step *step, quark_error *error);

#endif
