#include "quantum/step/step.h"

#include <stdlib.h>

qk_step *qk_step_share(qk_step *step)
{
    if (step)
        step->owners++;
    return step;
}

void qk_step_free(qk_step *step)
{
    if (!step || --step->owners > 0)
        return;
    qk_strings_free(&step->parameters);
    free(step->angles.nodes);
    free(step->operations);
    free(step->edges);
    free(step->text);
    free(step);
}

static bool same_node(const qk_node *a, const qk_node *b)
{
    return a->kind == b->kind && a->a == b->a && a->b == b->b && a->value == b->value;
}

static bool same_operation(const qk_operation *a, const qk_operation *b)
{
    return a->kind == b->kind && a->qubits[0] == b->qubits[0] && a->qubits[1] == b->qubits[1] &&
           a->bit == b->bit && a->angle == b->angle;
}

bool qk_step_equal(const qk_step *a, const qk_step *b)
{
    if (a == b || !a || !b)
        return a == b;
    bool same = a->qubits == b->qubits && a->bits == b->bits && a->count == b->count &&
                a->angles.count == b->angles.count &&
                qk_strings_equal(&a->parameters, &b->parameters);
    for (size_t i = 0; same && i < a->angles.count; i++)
        same = same_node(&a->angles.nodes[i], &b->angles.nodes[i]);
    for (size_t i = 0; same && i < a->count; i++)
        same = same_operation(&a->operations[i], &b->operations[i]);
    return same;
}
