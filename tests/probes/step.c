/* probe_step FILE [uncoupled]: the step as it was read, in primitive gates.
 * probe_step NAME QUBITS [prepare]: a shipped step's text, on a ring. */
#include <stdio.h>
#include <stdlib.h>

#include "quantum/qasm/parse.h"
#include "quantum/qasm/templates.h"
#include "quantum/step/text.h"

static quark_status print_shipped(const char *name, size_t qubits, bool first, quark_error *error)
{
    qk_edge edges[16];
    for (size_t j = 0; j < 16; j++)
        edges[j] = (qk_edge){j, j + 1 < qubits ? j + 1 : 0};
    char *step, *prepare;
    const quark_status status =
        qk_template_expand(&step, &prepare, name, qubits, edges, qubits, error);
    const char *text = first ? prepare : step;
    fputs(text ? text : "", stdout);
    free(step);
    free(prepare);
    return status;
}

static quark_status print_file(const char *path, bool uncoupled, quark_error *error)
{
    qk_step *step, *plain = NULL;
    quark_status status = qk_step_read(&step, path, NULL, error);
    if (!status && uncoupled)
        status = qk_step_uncouple(&plain, step, error);
    qk_buffer text = {0};
    if (!status)
        qk_step_write(&text, plain ? plain : step);
    fputs(qk_buffer_text(&text), stdout);
    qk_buffer_free(&text);
    qk_step_free(step);
    qk_step_free(plain);
    return status;
}

int main(int argc, char **argv)
{
    quark_error error;
    if (argc < 2)
        return 2;
    const quark_status status =
        argc > 2 && qk_template_exists(argv[1])
            ? print_shipped(argv[1], strtoul(argv[2], NULL, 10), argc > 3, &error)
            : print_file(argv[1], argc > 2, &error);
    if (status)
        fprintf(stderr, "%s\n", error.message);
    return status != QUARK_OK;
}
