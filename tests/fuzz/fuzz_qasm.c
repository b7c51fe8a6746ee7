/* OpenQASM: whatever is accepted must be a sound step, which reads back from its own text. */
#include "fuzz.h"

#include <string.h>

#include "base/memory.h"
#include "quantum/qasm/parse.h"
#include "quantum/step/drawing.h"
#include "quantum/step/text.h"

static void require(bool holds)
{
    if (!holds)
        abort();
}

static void check(const qk_step *step)
{
    for (size_t i = 0; i < step->angles.count; i++) {
        const qk_node *node = &step->angles.nodes[i];
        require(node->kind != QK_NODE_DATA || node->a < step->data_inputs);
        require(node->kind != QK_NODE_PARAMETER || node->a < step->parameters.count);
        require(node->kind <= QK_NODE_PARAMETER || qk_max(node->a, node->b) < i);
    }
    for (size_t i = 0; i < step->count; i++) {
        const qk_operation *operation = &step->operations[i];
        require(qk_max(operation->qubits[0], operation->qubits[1]) < step->qubits);
        require(qk_gate_type_of(operation->kind)->qubits == 1 ||
                operation->qubits[0] != operation->qubits[1]);
        require(operation->angle < step->angles.count && operation->line > 0);
        require(operation->kind != QK_GATE_MEASURE || operation->bit < step->bits);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = strndup((const char *)data, size);
    qk_step *step = NULL, *again = NULL, *uncoupled = NULL;
    quark_error error;
    qk_buffer written = {.limit = 1 << 20};
    if (text && qk_step_parse(&step, text, "fuzz", NULL, &error) == QUARK_OK) {
        check(step);
        qk_step_write(&written, step);
        if (!written.failed && qk_step_parse(&again, written.data, "written", NULL, &error))
            require(error.cause == QUARK_CAUSE_LIMIT);
        require(!again || qk_step_equal(step, again));
        if (again && qk_step_uncouple(&uncoupled, step, &error) == QUARK_OK)
            require(uncoupled->edge_count == 0 && uncoupled->qubits == step->qubits &&
                    uncoupled->bits == step->bits &&
                    qk_strings_equal(&uncoupled->parameters, &step->parameters));
        qk_buffer_clear(&written);
        qk_drawing_write(&written, step, &error);
    }
    qk_buffer_free(&written);
    qk_step_free(uncoupled);
    qk_step_free(again);
    qk_step_free(step);
    free(text);
    return 0;
}
