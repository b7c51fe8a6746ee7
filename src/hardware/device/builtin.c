#include "hardware/device/builtin.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/number.h"
#include "base/random.h"

/* Heron's heavy-hex lattice: 8 rows of 16 qubits, and 4 bridge qubits between two rows. Each row
 * is numbered before the bridges below it. */
enum { COLUMNS = 16, BRIDGES = 4, PERIOD = COLUMNS + BRIDGES, HERON_QUBITS = 8 * PERIOD - BRIDGES };
enum { HERON_LINKS = 8 * (COLUMNS - 1) + 7 * 2 * BRIDGES };

static size_t heron_column(size_t qubit)
{
    const size_t place = qubit % PERIOD;
    return place < COLUMNS ? place : 4 * (place - COLUMNS) + (qubit / PERIOD % 2 == 0 ? 3 : 1);
}

static void heron_links(double links[HERON_LINKS][2])
{
    size_t count = 0;
    for (size_t q = 0; q < HERON_QUBITS; q++) {
        const size_t place = q % PERIOD, above = q - place + heron_column(q);
        const size_t pairs[][2] = {{q, q + 1}, {above, q}, {q, above + PERIOD}};
        const bool present[] = {place + 1 < COLUMNS, place >= COLUMNS, place >= COLUMNS};
        for (size_t i = 0; i < 3; i++) {
            if (!present[i])
                continue;
            links[count][0] = (double)pairs[i][0];
            links[count++][1] = (double)pairs[i][1];
        }
    }
}

/* Log-normal about the median, with `sigma` the deviation of its logarithm, cut at 2.5 sigma. It is
 * rounded to a whole number of `unit`, so that it does not depend on the maths library. */
static double draw(qk_rng *rng, double median, double sigma, double unit)
{
    const double deviate = fmax(-2.5, fmin(2.5, qk_rng_normal(rng)));
    return round(median * exp(sigma * deviate) / unit) / round(1 / unit);
}

static void write_value(qk_json *json, const char *name, double value, const char *unit)
{
    qk_json_object(json, NULL);
    qk_json_string(json, "name", name);
    qk_json_string(json, "unit", unit);
    qk_json_number(json, "value", value);
    qk_json_object_end(json);
}

static void write_gate(qk_json *json, const char *name, const double *qubits, size_t width,
                       double error, double nanoseconds)
{
    qk_json_object(json, NULL);
    qk_json_string(json, "gate", name);
    qk_json_numbers(json, "qubits", qubits, width);
    qk_json_array(json, "parameters");
    if (error > 0)
        write_value(json, "gate_error", error, "");
    write_value(json, "gate_length", nanoseconds, "ns");
    qk_json_array_end(json);
    qk_json_object_end(json);
}

static void write_heron_configuration(qk_json *json, const char *name, double links[][2])
{
    qk_json_object(json, "configuration");
    qk_json_string(json, "backend_name", name);
    qk_json_size(json, "n_qubits", HERON_QUBITS);
    qk_json_raw(json, "basis_gates", "[\"cz\",\"id\",\"rx\",\"rz\",\"rzz\",\"sx\",\"x\"]");
    qk_json_raw(json, "supported_instructions", "[\"delay\",\"measure\",\"reset\"]");
    qk_json_number(json, "default_rep_delay", 250);
    qk_json_raw(json, "rep_delay_range", "[20,2000]");
    qk_json_array(json, "coupling_map");
    for (size_t i = 0; i < HERON_LINKS; i++) {
        qk_json_numbers(json, NULL, links[i], 2);
        qk_json_numbers(json, NULL, (double[]){links[i][1], links[i][0]}, 2);
    }
    qk_json_array_end(json);
    qk_json_array(json, "coords");
    for (size_t q = 0; q < HERON_QUBITS; q++) {
        const size_t row = 2 * (q / PERIOD) + (q % PERIOD >= COLUMNS);
        qk_json_numbers(json, NULL, (double[]){(double)heron_column(q) + 1, (double)row + 1}, 2);
    }
    qk_json_array_end(json);
    qk_json_object_end(json);
}

/* Round figures near the medians that IBM publishes for Heron r2. */
static void write_heron(qk_json *json, const char *name)
{
    double links[HERON_LINKS][2];
    heron_links(links);
    write_heron_configuration(json, name, links);

    qk_rng rng = qk_rng_stream(0, "heron", 0);
    qk_json_object(json, "properties");
    qk_json_array(json, "qubits");
    for (size_t q = 0; q < HERON_QUBITS; q++) {
        const double t1 = draw(&rng, 250, 0.3, 1), misread = draw(&rng, 0.01, 0.7, 1e-4);
        qk_json_array(json, NULL);
        write_value(json, "T1", t1, "us");
        write_value(json, "T2", fmin(draw(&rng, 150, 0.6, 1), 2 * t1), "us");
        write_value(json, "prob_meas1_prep0", draw(&rng, 0.8 * misread, 0.2, 1e-4), "");
        write_value(json, "prob_meas0_prep1", draw(&rng, 1.2 * misread, 0.2, 1e-4), "");
        write_value(json, "readout_length", 2280, "ns");
        qk_json_array_end(json);
    }
    qk_json_array_end(json);
    qk_json_array(json, "gates");
    for (size_t q = 0; q < HERON_QUBITS; q++) {
        const double qubit = (double)q;
        write_gate(json, "sx", &qubit, 1, draw(&rng, 2.5e-4, 0.4, 1e-6), 32);
        write_gate(json, "reset", &qubit, 1, 0, 2312);
    }
    for (size_t i = 0; i < HERON_LINKS; i++) {
        const double error = draw(&rng, 2e-3, 0.5, 1e-5);
        write_gate(json, "cz", links[i], 2, error, 68);
        write_gate(json, "rzz", links[i], 2, error, 68);
    }
    qk_json_array_end(json);
    qk_json_object_end(json);
}

/* The error rates that IonQ advertises for Forte, and its usual times in seconds. */
static void write_forte(qk_json *json, const char *name)
{
    qk_json_object(json, "backend");
    qk_json_string(json, "backend", name);
    qk_json_size(json, "qubits", 36);
    qk_json_object_end(json);
    qk_json_object(json, "characterization");
    qk_json_raw(json, "fidelity",
                "{\"1q\":{\"median\":0.9998},\"2q\":{\"median\":0.996},"
                "\"spam\":{\"median\":0.995}}");
    qk_json_raw(json, "timing",
                "{\"t1\":100,\"t2\":1,\"1q\":130e-6,\"2q\":970e-6,\"readout\":150e-6,"
                "\"reset\":50e-6}");
    qk_json_object_end(json);
}

static const struct {
    const char *spec;
    void (*write)(qk_json *json, const char *name);
} devices[QK_BUILTIN_DEVICES] = {{"builtin:heron", write_heron}, {"builtin:forte", write_forte}};

const char *qk_builtin_spec(size_t index)
{
    return devices[index].spec;
}

bool qk_is_builtin(const char *spec)
{
    return strncasecmp(spec, "builtin:", strlen("builtin:")) == 0;
}

quark_status qk_builtin_write(qk_json *json, const char *spec, quark_error *error)
{
    for (size_t i = 0; i < QK_BUILTIN_DEVICES; i++) {
        if (strcasecmp(spec, devices[i].spec) != 0)
            continue;
        char name[64];
        qk_format(name, sizeof name, "%s (not a real calibration)", devices[i].spec);
        qk_json_object(json, NULL);
        qk_json_string(json, "builtin", devices[i].spec);
        devices[i].write(json, name);
        qk_json_object_end(json);
        return qk_buffer_check(&json->text, error);
    }
    return qk_bad_input(error,
                        "there is no device \"%.80s\"; the built-in ones are builtin:heron and "
                        "builtin:forte",
                        spec);
}
