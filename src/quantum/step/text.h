/* A step and its angles as OpenQASM 3. */
#ifndef QK_STEP_TEXT_H
#define QK_STEP_TEXT_H

#include "quantum/step/step.h"

/* With `rounded` it is for the eye: three digits, π, and no spaces. Else it reads back exactly. */
void qk_step_write_angle(qk_buffer *out, const qk_step *step, uint32_t node, bool rounded);
/* A program that reads back to the same step. */
void qk_step_write(qk_buffer *out, const qk_step *step);

#endif
