/* simulate DEVICE|- SHOTS CALLS < GATES
 *
 * Each line of GATES is a name, three qubits, a bit and an angle. Prints the CPU seconds of CALLS
 * simulations, and then each outcome, bit 0 first, with how often it was seen. */
#include "hardware/simulator/simulator.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static quark_error error;

static void must(quark_status status)
{
    if (status != QUARK_OK) {
        fprintf(stderr, "%s\n", error.message);
        exit(2);
    }
}

static qk_gate read_gate(char *line)
{
    qk_gate gate = {0};
    char *rest = line + strcspn(line, " ");
    *rest++ = '\0';
    while (gate.kind < QK_GATE_MEASURE && strcmp(qk_gate_type_of(gate.kind)->name, line) != 0)
        gate.kind++;
    for (size_t i = 0; i < 3; i++)
        gate.qubits[i] = (uint16_t)strtoul(rest, &rest, 10);
    gate.bit = (uint16_t)strtoul(rest, &rest, 10);
    gate.angle = strtod(rest, NULL);
    return gate;
}

int main(int count, char **words)
{
    qk_device *device = NULL;
    qk_circuit circuit = {.physical = true};
    qk_counts counts = {0};
    qk_buffer text = {0};
    char line[128];
    if (count != 4)
        return 2;
    if (strcmp(words[1], "-") != 0)
        must(qk_device_load(&device, words[1], &error));
    while (fgets(line, sizeof line, stdin))
        qk_circuit_add(&circuit, read_gate(line));
    must(qk_simulate_check(&circuit, device, &error));
    clock_t spent = 0;
    for (size_t call = strtoul(words[3], NULL, 10); call-- > 0;) {
        spent -= clock();
        must(qk_simulate(&counts, &circuit, device, strtoul(words[2], NULL, 10), call, &error));
        spent += clock();
        for (size_t i = 0; i < counts.count; i++) {
            for (size_t bit = 0; bit < counts.bits; bit++)
                qk_buffer_puts(&text,
                               qk_outcome_bit(qk_counts_outcome(&counts, i), bit) ? "1" : "0");
            qk_buffer_printf(&text, " %zu\n", (size_t)counts.times[i]);
        }
    }
    printf("%g\n%s", (double)spent / CLOCKS_PER_SEC, qk_buffer_text(&text));
    qk_buffer_free(&text);
    qk_counts_free(&counts);
    qk_circuit_free(&circuit);
    qk_device_free(device);
    return 0;
}
