/* Fits the error model to the first half of one circuit's shots, and scores the second half.
 *
 *     probe_diagnose DEVICE < INPUT
 *
 * INPUT has a line "NAME QUBIT QUBIT BIT ANGLE" for each gate, and "shot BITS" for each shot, with
 * bit 0 first. The rival is the best model in which all qubits and pairs have the same rates. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "run/diagnosis/causes.h"

enum { MOST_SHOTS = 100000 };

static quark_error error;

static void check(quark_status status)
{
    if (status == QUARK_OK)
        return;
    (void)fprintf(stderr, "%s\n", error.message);
    exit(1);
}

static size_t read_input(qk_circuit *circuit, uint64_t *shots)
{
    char line[200];
    size_t count = 0;
    while (fgets(line, sizeof line, stdin) && count < MOST_SHOTS) {
        char *rest = strchr(line, ' ');
        if (!rest)
            continue;
        *rest++ = '\0';
        if (strcmp(line, "shot") == 0) {
            for (size_t j = 0; j < circuit->bits; j++)
                shots[count] |= (uint64_t)(rest[j] == '1') << j;
            count++;
            continue;
        }
        qk_gate gate = {0};
        while (gate.kind < QK_GATE_MEASURE && strcmp(qk_gate_type_of(gate.kind)->name, line) != 0)
            gate.kind++;
        gate.qubits[0] = (uint16_t)strtoul(rest, &rest, 10);
        gate.qubits[1] = (uint16_t)strtoul(rest, &rest, 10);
        gate.bit = (uint16_t)strtoul(rest, &rest, 10);
        gate.angle = strtod(rest, NULL);
        qk_circuit_add(circuit, gate);
    }
    return count;
}

static void add_shots(qk_findings *findings, const qk_circuit *circuit, const uint64_t *shots,
                      size_t count)
{
    for (size_t fold = 0; fold < QK_FOLDS; fold++) {
        qk_counts counts = {.bits = circuit->bits};
        for (size_t i = fold; i < count; i += QK_FOLDS)
            qk_counts_add(&counts, &shots[i], 1);
        check(qk_evidence_add(&findings->evidence, circuit, circuit, &counts,
                              &(qk_sample_origin){.circuit = fold, .fold = (uint8_t)fold}, &error));
        qk_counts_free(&counts);
    }
    check(qk_findings_begin(findings, NULL, &error));
}

static double likelihood(const qk_evidence *evidence, const double *values)
{
    qk_block_sums *sums = qk_alloc(evidence->block_count * QK_FOLDS, sizeof *sums);
    check(qk_sums_make(sums, evidence,
                       &(qk_fit_pass){QK_PASS_TOTALS, {values, values, values}, {0}}, NULL,
                       &error));
    const double total = qk_sums_total(sums, evidence->block_count).likelihood;
    free(sums);
    return total;
}

/* By a search along each kind of rate in turn. */
static void fit_uniform(double *values, const qk_evidence *evidence)
{
    double rates[QK_FAULT_KINDS] = {0}, best = -INFINITY;
    for (size_t trial = 0; trial < 600 * (size_t)QK_FAULT_KINDS; trial++) {
        const size_t kind = trial % QK_FAULT_KINDS, round = trial / QK_FAULT_KINDS;
        if (qk_fault_type_of((qk_fault_kind)kind)->coherent)
            continue;
        const double before = rates[kind];
        rates[kind] = fmax(0, before + ldexp(round % 2 ? -0.02 : 0.02, -(int)(round / 2 % 10)));
        for (size_t t = 0; t < evidence->model.count; t++)
            values[t] = rates[evidence->model.terms[t].kind];
        const double found = likelihood(evidence, values);
        rates[kind] = found > best ? rates[kind] : before;
        best = fmax(best, found);
    }
    for (size_t t = 0; t < evidence->model.count; t++)
        values[t] = rates[evidence->model.terms[t].kind];
}

int main(int argc, char **argv)
{
    static uint64_t shots[MOST_SHOTS];
    static qk_findings first, second;
    qk_device *device = NULL;
    qk_circuit circuit = {.physical = true};
    check(qk_device_load(&device, argc > 1 ? argv[1] : "", &error));
    const size_t half = read_input(&circuit, shots) / 2;
    check(qk_device_check(device, &circuit, &error));
    first.evidence.model.device = second.evidence.model.device = device;
    add_shots(&first, &circuit, shots, half);
    add_shots(&second, &circuit, shots + half, half);
    check(qk_findings_make(&first, NULL, &error));
    double *uniform = qk_alloc(first.evidence.model.count, sizeof *uniform);
    fit_uniform(uniform, &first.evidence);
    printf("{\"gain\": %.3f, \"causes\": [", likelihood(&second.evidence, first.estimate.values) -
                                                 likelihood(&second.evidence, uniform));
    for (size_t i = 0; i < first.cause_count; i++) {
        const qk_cause *cause = &first.causes[i];
        printf("%s{\"kind\": \"%s\", \"value\": %g, \"share\": %g, \"qubits\": [", i ? ", " : "",
               qk_cause_name(cause->kind), cause->value, cause->share);
        if (cause->term != SIZE_MAX)
            printf("%u, %u", first.evidence.model.terms[cause->term].a,
                   first.evidence.model.terms[cause->term].b);
        printf("]}");
    }
    printf("]}\n");
    free(uniform);
    qk_findings_free(&first);
    qk_findings_free(&second);
    qk_circuit_free(&circuit);
    qk_device_free(device);
    return 0;
}
