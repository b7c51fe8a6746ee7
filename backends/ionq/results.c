#include "ionq/results.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "ionq/ionq.h"

enum { MOST_QUBITS = 1024, WORDS = MOST_QUBITS / 64 };

/* IonQ's probabilities are rounded, and leave out the smallest. */
static const double sum_tolerance = 0.02;

const qk_ionq_format qk_ionq_formats[QK_IONQ_FORMATS] = {
    {"ionq.result.shots.json.v2", QK_IONQ_SHOTS, 2},
    {"ionq.result.histogram.json.v2", QK_IONQ_HISTOGRAM, 2},
    {"ionq.result.histogram.json.v1", QK_IONQ_HISTOGRAM, 1},
    {"ionq.result.shots.json.v1", QK_IONQ_SHOTS, 1},
    {"histogram", QK_IONQ_HISTOGRAM, 1},
    {"shots", QK_IONQ_SHOTS, 1},
    {"ionq.result.probabilities.json.v2", QK_IONQ_PROBABILITIES, 2},
    {"ionq.result.probabilities.json.v1", QK_IONQ_PROBABILITIES, 1},
    {"probabilities", QK_IONQ_PROBABILITIES, 1}};

/* Bit j is qubit j. */
typedef struct {
    uint64_t words[WORDS];
} outcome;

/* A result being read. */
typedef struct {
    qk_counts *counts;
    qk_ionq_reading *reading;
    int version;
    size_t least_width;
    size_t qubit_of[MOST_QUBITS]; /* for each bit of the circuit */
} reader;

static bool bit_of(const outcome *qubits, size_t j)
{
    return qubits->words[j / 64] >> (j % 64) & 1;
}

static void set_bit(outcome *qubits, size_t j, bool value)
{
    qubits->words[j / 64] |= (uint64_t)value << (j % 64);
}

static bool read_decimal(outcome *qubits, const char *text, size_t width)
{
    const size_t words = (width + 63) / 64;
    if (!*text || text[strspn(text, "0123456789")])
        return false;
    for (; *text; text++) {
        uint64_t carry = (uint64_t)(*text - '0');
        for (size_t i = 0; i < words; i++) {
            const uint64_t low = (qubits->words[i] & UINT32_MAX) * 10 + carry;
            const uint64_t high = (qubits->words[i] >> 32) * 10 + (low >> 32);
            qubits->words[i] = high << 32 | (low & UINT32_MAX);
            carry = high >> 32;
        }
        if (carry)
            return false;
    }
    return width % 64 == 0 || qubits->words[words - 1] >> (width % 64) == 0;
}

static bool fits(const reader *in, size_t width)
{
    return width >= in->least_width && width <= in->reading->width;
}

static bool read_key(outcome *qubits, const reader *in, const char *text)
{
    if (in->version == 1)
        return read_decimal(qubits, text, in->reading->width);
    const size_t width = strspn(text, "01");
    if (text[width] || !fits(in, width))
        return false;
    for (size_t j = 0; j < width; j++)
        set_bit(qubits, j, text[j] == '1');
    return true;
}

/* The register of all qubits, or the only register there is. */
static const cJSON *whole_register(const cJSON *holder)
{
    const cJSON *registers = qk_json_at(holder, "registers");
    const cJSON *all = qk_json_at(registers, "output_all");
    return all || cJSON_GetArraySize(registers) != 1 ? all : registers->child;
}

static bool read_shot(outcome *qubits, const reader *in, const cJSON *shot)
{
    size_t value;
    if (in->version == 1 && qk_json_to_size(&value, shot, ((size_t)1 << 53) - 1)) {
        char text[QK_NUMBER_SIZE];
        qk_format(text, sizeof text, "%zu", value);
        return read_key(qubits, in, text);
    }
    if (in->version == 1)
        return cJSON_IsString(shot) && read_key(qubits, in, shot->valuestring);
    const cJSON *bits = whole_register(shot), *bit;
    if (!cJSON_IsArray(bits) || !fits(in, (size_t)cJSON_GetArraySize(bits)))
        return false;
    size_t j = 0;
    cJSON_ArrayForEach (bit, bits) {
        if (!qk_json_to_size(&value, bit, 1))
            return false;
        set_bit(qubits, j++, value);
    }
    return true;
}

static void count(const reader *in, const outcome *qubits, uint64_t times)
{
    outcome bits = {0};
    for (size_t j = 0; j < in->counts->bits; j++)
        set_bit(&bits, j, bit_of(qubits, in->qubit_of[j]));
    if (times > 0)
        qk_counts_add(in->counts, bits.words, times);
}

static quark_status wrong_width(const reader *in, quark_error *error)
{
    return qk_bad_reply(error, "an outcome is not one of %zu qubits", in->reading->width);
}

/* Leakage and mitigation change the number of shots, and those that came are paid for. */
static quark_status check_shots(const reader *in, double found, quark_error *error)
{
    const double asked = (double)in->reading->shots;
    if (found >= asked / 2 && found <= 2 * asked)
        return QUARK_OK;
    return qk_bad_reply(error, "it has %.10g shots, where %zu were asked for", found,
                        in->reading->shots);
}

/* The flags have been both a mask over the qubits and a list of those lost. */
static bool has_leaked(const reader *in, const cJSON *shot)
{
    const cJSON *flags = qk_json_at(shot, "leakage_bits"), *flag;
    cJSON_ArrayForEach (flag, flags)
        if (flag->valuedouble != 0 || cJSON_IsTrue(flag))
            return true;
    return cJSON_GetArraySize(flags) == 1 && in->least_width > 1;
}

/* IonQ either counts leaked shots among those asked for, or adds them as a surplus. */
static quark_status read_shots(const reader *in, const cJSON *shots, quark_error *error)
{
    if (!cJSON_IsArray(shots))
        return qk_bad_reply(error, "it holds no list of shots");
    const bool surplus = (size_t)cJSON_GetArraySize(shots) > in->reading->shots;
    size_t kept = 0;
    const cJSON *shot;
    cJSON_ArrayForEach (shot, shots) {
        const bool leaked = has_leaked(in, shot);
        in->reading->leaked += leaked;
        if (leaked && surplus)
            continue;
        outcome qubits = {0};
        if (!read_shot(&qubits, in, shot))
            return wrong_width(in, error);
        count(in, &qubits, 1);
        kept++;
    }
    if (in->reading->leaked > 0 && kept > 0 && kept < in->reading->shots)
        return QUARK_OK;
    return check_shots(in, (double)kept, error);
}

/* Checks every key and weight of a map, and adds the weights up. */
static quark_status add_weights(double *total, const reader *in, const cJSON *map,
                                quark_error *error)
{
    *total = 0;
    if (!cJSON_IsObject(map))
        return qk_bad_reply(error, "it holds no map of outcomes");
    const cJSON *entry;
    cJSON_ArrayForEach (entry, map) {
        if (!read_key(&(outcome){0}, in, entry->string))
            return wrong_width(in, error);
        if (!cJSON_IsNumber(entry) || !(entry->valuedouble >= 0))
            return qk_bad_reply(error, "an outcome's weight is not a number from 0 up");
        *total += entry->valuedouble;
    }
    return QUARK_OK;
}

/* Whether each weight, times `scale`, is close to a whole number, and these add up to the shots. */
static bool is_tally(const reader *in, const cJSON *map, double scale, double tolerance)
{
    double total = 0;
    const cJSON *entry;
    cJSON_ArrayForEach (entry, map) {
        const double times = entry->valuedouble * scale;
        if (fabs(times - round(times)) > tolerance)
            return false;
        total += round(times);
    }
    return total == (double)in->reading->shots;
}

static void count_entry(const reader *in, const cJSON *entry, uint64_t times)
{
    outcome qubits = {0};
    if (times > 0 && read_key(&qubits, in, entry->string))
        count(in, &qubits, times);
}

/* The point of [0, 1) at which shot `index` falls; they rise. For exact probabilities these are
 * sorted uniform draws, made one at a time. Measured ones have their shot noise already, so the
 * points are evenly spaced from a random start, which rounds without bias. */
static double next_point(qk_ionq_reading *reading, double last, size_t index)
{
    const double shots = (double)reading->shots;
    if (reading->exact)
        return 1 - (1 - last) * pow(1 - qk_rng_uniform(&reading->rng), 1 / (shots - (double)index));
    return last + (index == 0 ? qk_rng_uniform(&reading->rng) : 1) / shots;
}

static void share_out(const reader *in, const cJSON *map, double total)
{
    const size_t shots = in->reading->shots;
    size_t given = 0;
    double sum = 0, point = next_point(in->reading, 0, 0);
    const cJSON *entry;
    cJSON_ArrayForEach (entry, map) {
        const size_t before = given;
        sum += entry->valuedouble;
        while (given < shots && (point * total < sum || sum >= total))
            point = ++given < shots ? next_point(in->reading, point, given) : 1;
        count_entry(in, entry, given - before);
    }
}

static quark_status read_map(const reader *in, const cJSON *map, bool probabilities,
                             quark_error *error)
{
    double total;
    quark_status status = add_weights(&total, in, map, error);
    if (status == QUARK_OK && probabilities && !(fabs(total - 1) <= sum_tolerance))
        status = qk_bad_reply(error, "its probabilities add up to %.4g", total);
    /* A debiased histogram is an average, and need not hold whole numbers. */
    if (status == QUARK_OK && !probabilities)
        status = check_shots(in, round(total), error);
    if (status != QUARK_OK)
        return status;
    if (!probabilities)
        in->reading->shots = (size_t)round(total);
    const double scale = (double)in->reading->shots / total;
    if (in->reading->exact || !is_tally(in, map, scale, 0.05)) {
        share_out(in, map, total);
        return QUARK_OK;
    }
    const cJSON *entry;
    cJSON_ArrayForEach (entry, map)
        count_entry(in, entry, (uint64_t)round(entry->valuedouble * scale));
    return QUARK_OK;
}

quark_status qk_ionq_read_result(qk_counts *counts, qk_ionq_reading *reading, const cJSON *payload,
                                 const qk_ionq_format *format, quark_error *error)
{
    const qk_circuit *circuit = reading->circuit;
    if (reading->width > MOST_QUBITS || circuit->bits > MOST_QUBITS)
        return qk_bad_reply(error, "it is wider than the limit of %d qubits", MOST_QUBITS);
    reader in = {counts, reading, format->version, qk_ionq_width(circuit), {0}};
    for (size_t i = 0; i < circuit->count; i++)
        if (circuit->gates[i].kind == QK_GATE_MEASURE)
            in.qubit_of[circuit->gates[i].bit] = circuit->gates[i].qubits[0];

    const bool nested = format->version == 2;
    const bool probabilities = format->content == QK_IONQ_PROBABILITIES;
    reading->exact &= probabilities;
    quark_status status;
    if (format->content == QK_IONQ_SHOTS) {
        status = read_shots(&in, nested ? qk_json_at(payload, "shots") : payload, error);
    } else {
        const cJSON *holder = qk_json_at(payload, probabilities ? "probabilities" : "histogram");
        status = read_map(&in, nested ? whole_register(holder) : payload, probabilities, error);
    }
    return status == QUARK_OK && counts->failed ? qk_no_memory(error) : status;
}
