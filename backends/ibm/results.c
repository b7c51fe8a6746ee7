#include "ibm/ibm.h"

#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "ibm/packing.h"
#include "ibm/sweep.h"

/* A circuit numbers its bits in 16 bits. */
enum { MOST_WORDS = 65536 / 64, NPY_PREFIX = 10, NPY_MOST_HEADER = 4096 };

static quark_status check_count(const char *what, double found, size_t expected, quark_error *error)
{
    if (found == (double)expected)
        return QUARK_OK;
    return qk_bad_reply(error, "it has %.10g %s, where %zu were sent", found, what, expected);
}

/* Bit 0 is the lowest, and leading zeros are left out. False if a bit lies past `bits`. */
static bool read_hex(uint64_t *outcome, size_t bits, const char *text)
{
    static const char digits[] = "0123456789abcdefABCDEF";
    if (!text || strncmp(text, "0x", 2) != 0)
        return false;
    const size_t length = strspn(text + 2, digits);
    if (length == 0 || text[2 + length])
        return false;
    for (size_t i = 0; i < length; i++) {
        const char digit = text[1 + length - i];
        const uint64_t value = (uint64_t)(digit <= '9' ? digit - '0' : (digit | 0x20) - 'a' + 10);
        if (value == 0)
            continue;
        if (4 * i >= bits || (bits - 4 * i < 4 && value >> (bits - 4 * i)))
            return false;
        outcome[i / 16] |= value << (4 * (i % 16));
    }
    return true;
}

static quark_status read_samples(qk_counts *counts, const cJSON *samples, size_t shots,
                                 quark_error *error)
{
    if (!cJSON_IsArray(samples))
        return qk_bad_reply(error, "it has no samples");
    /* They may be wrapped as the only set of parameter values. */
    if (cJSON_IsArray(samples->child) && !samples->child->next)
        samples = samples->child;
    const quark_status status = check_count("shots", cJSON_GetArraySize(samples), shots, error);
    for (const cJSON *sample = samples->child; status == QUARK_OK && sample;
         sample = sample->next) {
        uint64_t outcome[MOST_WORDS];
        memset(outcome, 0, qk_counts_words(counts) * sizeof *outcome);
        if (!read_hex(outcome, counts->bits, cJSON_GetStringValue(sample)))
            return qk_bad_reply(error, "a sample is not a hexadecimal number of %zu bits",
                                counts->bits);
        qk_counts_add(counts, outcome, 1);
    }
    return status;
}

/* Adds rows `first` onwards of a packed array. In the Executor's, the bits of all shots follow
 * one another, lowest first. In Qiskit's BitArray a shot fills whole bytes, highest byte first. */
static void add_packed(qk_counts *counts, const char *bytes, size_t first, size_t shots,
                       bool bit_array)
{
    const size_t bits = counts->bits, row_bytes = (bits + 7) / 8;
    for (size_t shot = first; shot < first + shots; shot++) {
        uint64_t outcome[MOST_WORDS];
        memset(outcome, 0, qk_counts_words(counts) * sizeof *outcome);
        for (size_t j = 0; j < bits; j++) {
            const size_t at =
                bit_array ? 8 * ((shot + 1) * row_bytes - 1 - j / 8) + j % 8 : shot * bits + j;
            outcome[j / 64] |= (uint64_t)((unsigned char)bytes[at / 8] >> (at % 8) & 1) << (j % 64);
        }
        qk_counts_add(counts, outcome, 1);
    }
}

/* Where the values of a .npy file start, if they are `shots` rows of bytes and nothing else. */
static const char *npy_rows(const qk_buffer *file, size_t shots, size_t row_bytes)
{
    if (file->length < NPY_PREFIX || memcmp(file->data, "\x93NUMPY\x01", 7) != 0)
        return NULL;
    const unsigned char *bytes = (const unsigned char *)file->data;
    const size_t header_length = bytes[8] | (size_t)bytes[9] << 8;
    if (file->length != NPY_PREFIX + header_length + shots * row_bytes)
        return NULL;
    const char *header = file->data + NPY_PREFIX;
    char shape[64];
    qk_format(shape, sizeof shape, "%zu, %zu)", shots, row_bytes);
    const char *const marks[] = {"'|u1'", "'fortran_order': False", shape};
    for (size_t i = 0; i < QK_COUNT(marks); i++)
        if (!memmem(header, header_length, marks[i], strlen(marks[i])))
            return NULL;
    return header + header_length;
}

static quark_status read_bit_array(qk_counts *counts, const char *packed, size_t shots,
                                   quark_error *error)
{
    const size_t row_bytes = (counts->bits + 7) / 8;
    qk_buffer file = {.limit = NPY_MOST_HEADER + shots * row_bytes};
    quark_status status = qk_ibm_unpack(&file, packed, error);
    const char *rows = status == QUARK_OK ? npy_rows(&file, shots, row_bytes) : NULL;
    if (rows)
        add_packed(counts, rows, 0, shots, true);
    else if (status == QUARK_OK)
        status = qk_bad_reply(error, "its array is not %zu shots of %zu bits", shots, counts->bits);
    qk_buffer_free(&file);
    return status;
}

/* The register c, either as plain JSON or wrapped for Qiskit. */
static quark_status read_pub(qk_counts *counts, const cJSON *pub, size_t shots, quark_error *error)
{
    const cJSON *wrapped = qk_json_at(pub, "__value__.data.__value__.fields.c.__value__");
    const cJSON *bits = wrapped ? wrapped : qk_json_at(pub, "data.c");
    if (!bits)
        return qk_bad_reply(error, "it lacks the register c");
    const quark_status status =
        check_count("bits", qk_json_number_at(bits, "num_bits"), counts->bits, error);
    if (status != QUARK_OK)
        return status;
    return wrapped ? read_bit_array(counts, qk_reply_text(bits, "array.__value__"), shots, error)
                   : read_samples(counts, qk_json_at(bits, "samples"), shots, error);
}

/* Passes the counts on if `status` says that they were read, and frees them. */
static quark_status hand_over(qk_counts *counts, size_t circuit, quark_status status,
                              const qk_collector *collector, quark_error *error)
{
    if (status != QUARK_OK)
        qk_error_prefix(error, "circuit %zu", circuit);
    else if (counts->failed)
        status = qk_no_memory(error);
    else
        status = collector->counts(circuit, counts, collector->user, error);
    qk_counts_free(counts);
    return status;
}

static quark_status read_sampler(const cJSON *pubs, const qk_job *job,
                                 const qk_collector *collector, quark_error *error)
{
    qk_circuit circuit = {0};
    quark_status status = check_count("circuits", cJSON_GetArraySize(pubs), job->circuits, error);
    size_t index = 0;
    for (const cJSON *pub = pubs->child; status == QUARK_OK && pub; pub = pub->next, index++) {
        status = qk_provider_build(&circuit, job, index, NULL, error);
        qk_counts counts = {.bits = circuit.bits};
        if (status == QUARK_OK)
            status = read_pub(&counts, pub, job->shots, error);
        status = hand_over(&counts, index, status, collector, error);
    }
    qk_circuit_free(&circuit);
    return status;
}

/* [members, shots, bits]; a lone circuit may lack the first axis. */
static bool has_shape(const cJSON *tensor, const qk_sweep *sweep, size_t shots)
{
    const cJSON *given = qk_json_at(tensor, "shape");
    double shape[3] = {1};
    const bool read = cJSON_GetArraySize(given) == 2 ? qk_json_to_numbers(shape + 1, given, 2)
                                                     : qk_json_to_numbers(shape, given, 3);
    return read && shape[0] == (double)sweep->count && shape[1] == (double)shots &&
           shape[2] == (double)sweep->first.bits &&
           strcmp(qk_reply_text(tensor, "dtype"), "bool") == 0;
}

static quark_status read_item(const cJSON *tensor, const qk_sweep *sweep, size_t shots,
                              const qk_collector *collector, quark_error *error)
{
    const size_t bits = sweep->first.bits;
    qk_buffer bytes = {.limit = (sweep->count * shots * bits + 7) / 8};
    const bool shaped = has_shape(tensor, sweep, shots);
    quark_status status =
        shaped ? qk_ibm_unpack(&bytes, qk_reply_text(tensor, "data"), error) : QUARK_OK;
    if (status == QUARK_OK && (!shaped || bytes.length != bytes.limit))
        status = qk_bad_reply(error,
                              "circuit %zu: its sweep is not %zu circuits of %zu shots of %zu bits",
                              sweep->members[0], sweep->count, shots, bits);
    for (size_t row = 0; row < sweep->count && status == QUARK_OK; row++) {
        qk_counts counts = {.bits = bits};
        add_packed(&counts, bytes.data, row * shots, shots, false);
        status = hand_over(&counts, sweep->members[row], QUARK_OK, collector, error);
    }
    qk_buffer_free(&bytes);
    return status;
}

static quark_status read_executor(const cJSON *items, const qk_job *job,
                                  const qk_collector *collector, quark_error *error)
{
    qk_sweeps sweeps = {0};
    quark_status status = qk_sweeps_gather(&sweeps, job, error);
    if (status == QUARK_OK)
        status = check_count("sweeps", cJSON_GetArraySize(items), sweeps.count, error);
    const cJSON *item = items->child;
    for (size_t i = 0; i < sweeps.count && status == QUARK_OK; i++, item = item->next)
        status = read_item(qk_json_at(item, "results.c"), &sweeps.items[i], job->shots, collector,
                           error);
    qk_sweeps_free(&sweeps);
    return status;
}

quark_status qk_ibm_read_results(const cJSON *result, const qk_job *job,
                                 const qk_collector *collector, quark_error *error)
{
    const cJSON *plain = qk_json_at(result, "results");
    const cJSON *pubs = plain ? plain : qk_json_at(result, "__value__.pub_results");
    const cJSON *items = qk_json_at(result, "data");
    if (pubs && cJSON_IsArray(pubs))
        return read_sampler(pubs, job, collector, error);
    if (items && cJSON_IsArray(items))
        return read_executor(items, job, collector, error);
    return qk_bad_reply(error, "it is neither a Sampler's nor an Executor's");
}
