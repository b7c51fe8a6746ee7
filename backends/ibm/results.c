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

/* Adds `shots` samples from *next on. */
static quark_status read_samples(qk_counts *counts, const cJSON **next, size_t shots,
                                 quark_error *error)
{
    for (size_t shot = 0; shot < shots; shot++, *next = (*next)->next) {
        uint64_t outcome[MOST_WORDS];
        memset(outcome, 0, qk_counts_words(counts) * sizeof *outcome);
        if (!read_hex(outcome, counts->bits, cJSON_GetStringValue(*next)))
            return qk_bad_reply(error, "a sample is not a hexadecimal number of %zu bits",
                                counts->bits);
        qk_counts_add(counts, outcome, 1);
    }
    return QUARK_OK;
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

/* Where the values of a .npy file start, if they are the sweep's shots and nothing else. */
static const char *npy_rows(const qk_buffer *file, size_t members, size_t shots, size_t row_bytes)
{
    if (file->length < NPY_PREFIX || memcmp(file->data, "\x93NUMPY\x01", 7) != 0)
        return NULL;
    const unsigned char *bytes = (const unsigned char *)file->data;
    const size_t header_length = bytes[8] | (size_t)bytes[9] << 8;
    if (file->length != NPY_PREFIX + header_length + members * shots * row_bytes)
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

static quark_status hand_over_packed(const char *bytes, bool bit_array, const qk_sweep *sweep,
                                     size_t shots, const qk_collector *collector,
                                     quark_error *error)
{
    quark_status status = QUARK_OK;
    for (size_t row = 0; row < sweep->count && status == QUARK_OK; row++) {
        qk_counts counts = {.bits = sweep->first.bits};
        add_packed(&counts, bytes, row * shots, shots, bit_array);
        status = hand_over(&counts, sweep->members[row], QUARK_OK, collector, error);
    }
    return status;
}

static quark_status wrong_shape(const qk_sweep *sweep, size_t shots, quark_error *error)
{
    return qk_bad_reply(error,
                        "circuit %zu: its sweep is not %zu circuits of %zu shots of %zu bits",
                        sweep->members[0], sweep->count, shots, sweep->first.bits);
}

static quark_status read_bit_array(const char *packed, const qk_sweep *sweep, size_t shots,
                                   const qk_collector *collector, quark_error *error)
{
    const size_t row_bytes = (sweep->first.bits + 7) / 8;
    qk_buffer file = {.limit = NPY_MOST_HEADER + sweep->count * shots * row_bytes};
    quark_status status = qk_ibm_unpack(&file, packed, error);
    const char *rows = status == QUARK_OK ? npy_rows(&file, sweep->count, shots, row_bytes) : NULL;
    if (status == QUARK_OK)
        status = rows ? hand_over_packed(rows, true, sweep, shots, collector, error)
                      : wrong_shape(sweep, shots, error);
    qk_buffer_free(&file);
    return status;
}

/* IBM does not document how a table's samples are laid out in plain JSON. Qiskit's array is
 * (sets of values, shots), which may come as a list for each set or flattened in that order. */
static quark_status read_plain(const cJSON *samples, const qk_sweep *sweep, size_t shots,
                               const qk_collector *collector, quark_error *error)
{
    if (!samples || !cJSON_IsArray(samples))
        return qk_bad_reply(error, "circuit %zu: it has no samples", sweep->members[0]);
    const cJSON *next = samples->child;
    const bool nested = cJSON_IsArray(next);
    quark_status status =
        check_count(nested ? "sets of samples" : "shots", cJSON_GetArraySize(samples),
                    sweep->count * (nested ? 1 : shots), error);
    for (const cJSON *set = next; nested && set && status == QUARK_OK; set = set->next)
        status =
            check_count("shots", cJSON_IsArray(set) ? cJSON_GetArraySize(set) : 0, shots, error);
    if (status != QUARK_OK)
        qk_error_prefix(error, "circuit %zu", sweep->members[0]);
    for (size_t row = 0; row < sweep->count && next && status == QUARK_OK; row++) {
        qk_counts counts = {.bits = sweep->first.bits};
        const cJSON *sample = nested ? next->child : next;
        status = hand_over(&counts, sweep->members[row],
                           read_samples(&counts, &sample, shots, error), collector, error);
        next = nested ? next->next : sample;
    }
    return status;
}

/* The register c, either as plain JSON or wrapped for Qiskit. */
static quark_status read_pub(const cJSON *pub, const qk_sweep *sweep, size_t shots,
                             const qk_collector *collector, quark_error *error)
{
    const cJSON *wrapped = qk_json_at(pub, "__value__.data.__value__.fields.c.__value__");
    const cJSON *bits = wrapped ? wrapped : qk_json_at(pub, "data.c");
    const quark_status status =
        bits ? check_count("bits", qk_json_number_at(bits, "num_bits"), sweep->first.bits, error)
             : qk_bad_reply(error, "it lacks the register c");
    if (status != QUARK_OK) {
        qk_error_prefix(error, "circuit %zu", sweep->members[0]);
        return status;
    }
    return wrapped ? read_bit_array(qk_reply_text(bits, "array.__value__"), sweep, shots, collector,
                                    error)
                   : read_plain(qk_json_at(bits, "samples"), sweep, shots, collector, error);
}

/* quark 0.1.0 sent a PUB for each circuit, and such a job may still be waiting to be collected. */
static quark_status read_lone_pubs(const cJSON *pubs, const qk_job *job,
                                   const qk_collector *collector, quark_error *error)
{
    size_t index = 0;
    qk_sweep lone = {.members = &index, .count = 1};
    quark_status status = QUARK_OK;
    for (const cJSON *pub = pubs->child; status == QUARK_OK && pub; pub = pub->next, index++) {
        status = qk_provider_build(&lone.first, job, index, NULL, error);
        if (status == QUARK_OK)
            status = read_pub(pub, &lone, job->shots, collector, error);
    }
    qk_circuit_free(&lone.first);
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

static quark_status read_item(const cJSON *item, const qk_sweep *sweep, size_t shots,
                              const qk_collector *collector, quark_error *error)
{
    const cJSON *tensor = qk_json_at(item, "results.c");
    if (!has_shape(tensor, sweep, shots))
        return wrong_shape(sweep, shots, error);
    qk_buffer bytes = {.limit = (sweep->count * shots * sweep->first.bits + 7) / 8};
    quark_status status = qk_ibm_unpack(&bytes, qk_reply_text(tensor, "data"), error);
    if (status == QUARK_OK)
        status = bytes.length == bytes.limit
                     ? hand_over_packed(bytes.data, false, sweep, shots, collector, error)
                     : wrong_shape(sweep, shots, error);
    qk_buffer_free(&bytes);
    return status;
}

/* A result has an entry for each sweep: a Sampler's PUB, or an Executor's item. */
static quark_status read_sweeps(const cJSON *entries, bool sampler, const qk_job *job,
                                const qk_collector *collector, quark_error *error)
{
    qk_sweeps sweeps = {0};
    quark_status status = qk_sweeps_gather(&sweeps, job, error);
    if (status == QUARK_OK)
        status = check_count("sweeps", cJSON_GetArraySize(entries), sweeps.count, error);
    const cJSON *entry = entries->child;
    for (size_t i = 0; i < sweeps.count && status == QUARK_OK; i++, entry = entry->next)
        status =
            (sampler ? read_pub : read_item)(entry, &sweeps.items[i], job->shots, collector, error);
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
        return (size_t)cJSON_GetArraySize(pubs) == job->circuits
                   ? read_lone_pubs(pubs, job, collector, error)
                   : read_sweeps(pubs, true, job, collector, error);
    if (items && cJSON_IsArray(items))
        return read_sweeps(items, false, job, collector, error);
    return qk_bad_reply(error, "it is neither a Sampler's nor an Executor's");
}
