#include "sim/program.h"
#include "base/memory.h"

void qk_program_add(qk_program *program, qk_op op)
{
    qk_op *ops = qk_grow(program->ops, &program->capacity, program->count + 1, sizeof *ops);
    if (!ops) {
        program->failed = true;
        return;
    }
    program->ops = ops;
    program->ops[program->count++] = op;
    program->mixed |= op.kind >= QK_OP_DISCARD;
}
