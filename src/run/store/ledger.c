#include "run/store/ledger.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/utf8.h"
#include "run/store/schema.h"

#define COLUMNS                                                                                    \
    "number, first_window, windows, circuits, shots, collected, successor, state, estimate, cap, " \
    "cost, sent, tag, id, reason"

static const char *const state_names[] = {"planned", "sending",   "unclear", "queued",
                                          "running", "done",      "failed",  "cancelled",
                                          "lost",    "abandoned", "split"};

const char *qk_state_name(qk_state state)
{
    return state_names[state];
}

size_t qk_ledger_count(const qk_ledger *ledger, bool (*test)(const qk_entry *entry))
{
    size_t count = 0;
    for (size_t i = 0; i < ledger->count; i++)
        count += test(&ledger->entries[i]);
    return count;
}

const qk_entry *qk_ledger_replacement(const qk_ledger *ledger, const qk_entry *entry)
{
    if (!qk_entry_given_up(entry))
        return NULL;
    const qk_entry *last = entry;
    while (last->successor) {
        last = &ledger->entries[last->successor - 1];
        if (strcmp(last->tag, entry->tag) == 0)
            return NULL;
    }
    return last;
}

static bool make_room(qk_ledger *ledger, size_t more)
{
    qk_entry *entries =
        qk_grow(ledger->entries, &ledger->capacity, ledger->count + more, sizeof *entries);
    if (entries)
        ledger->entries = entries;
    return entries != NULL;
}

static void copy_text(char *out, size_t size, sqlite3_stmt *row, int column)
{
    qk_format(out, size, "%s", qk_column_text(row, column));
    qk_utf8_sanitize(out, false);
}

static bool is_amount(double value)
{
    return isnan(value) || (value >= 0 && value < 1e15);
}

/* False if the row makes no sense. */
static bool read_entry(qk_entry *entry, sqlite3_stmt *row, const qk_record *record)
{
    size_t state = 0;
    while (state < QK_COUNT(state_names) && strcmp(state_names[state], qk_column_text(row, 7)) != 0)
        state++;
    *entry = (qk_entry){.number = qk_column_size(row, 0),
                        .first_window = qk_column_size(row, 1),
                        .windows = qk_column_size(row, 2),
                        .circuits = qk_column_size(row, 3),
                        .shots = qk_column_size(row, 4),
                        .collected = qk_column_size(row, 5),
                        .successor = qk_column_size(row, 6),
                        .state = (qk_state)state,
                        .estimate = qk_column_real(row, 8),
                        .cap = qk_column_real(row, 9),
                        .cost = qk_column_real(row, 10),
                        .sent = qk_column_real(row, 11),
                        .ended = qk_added_real(row, "ended"),
                        .successors = qk_max(qk_added_size(row, "successors"), 1),
                        .pilot = qk_added_size(row, "pilot"),
                        .oversized = qk_added_size(row, "oversized"),
                        .resource_units = fmax(qk_added_real(row, "resource_units"), 0)};
    copy_text(entry->tag, sizeof entry->tag, row, 12);
    copy_text(entry->id, sizeof entry->id, row, 13);
    copy_text(entry->reason, sizeof entry->reason, row, 14);
    const size_t windows = record->windows->count;
    return state < QK_COUNT(state_names) && entry->first_window <= windows &&
           entry->windows <= windows - entry->first_window && entry->circuits > 0 &&
           entry->circuits <= UINT32_MAX && entry->shots > 0 && entry->shots <= QK_MAX_SHOTS &&
           entry->collected <= entry->circuits &&
           (entry->state == QK_DONE) == (entry->collected == entry->circuits) &&
           (!entry->successor || (entry->successor > entry->number && entry->state >= QK_FAILED)) &&
           (!qk_entry_in_doubt(entry) || entry->tag[0]) &&
           (!qk_entry_in_flight(entry) || entry->id[0]) && is_amount(entry->estimate) &&
           is_amount(entry->cap) && is_amount(entry->cost) && is_amount(entry->sent) &&
           is_amount(entry->ended) && is_amount(entry->resource_units) &&
           entry->successor <= UINT32_MAX && entry->successors <= UINT32_MAX;
}

quark_status qk_ledger_load(qk_ledger *ledger, size_t planned, const qk_record *record,
                            quark_error *error)
{
    sqlite3_stmt *query = NULL;
    quark_status status = qk_sql_query(&query, ledger->database, error,
                                       "SELECT " COLUMNS ", * FROM jobs ORDER BY number", "");
    bool sound = true;
    ledger->count = 0;
    while (sound && qk_sql_row(&status, ledger->database, query, error)) {
        if (!make_room(ledger, 1)) {
            status = qk_no_memory(error);
            break;
        }
        qk_entry *entry = &ledger->entries[ledger->count++];
        sound = read_entry(entry, query, record) && entry->number == ledger->count;
        planned = qk_max(planned, entry->successor ? entry->successor + entry->successors - 1 : 0);
    }
    sqlite3_finalize(query);
    if (status == QUARK_OK && (!sound || ledger->count != planned))
        status = qk_damaged(ledger->database, "a job is missing or makes no sense", error);
    if (status != QUARK_OK)
        ledger->count = 0;
    return status;
}

static quark_status write_row(qk_database *database, const qk_entry *e, quark_error *error)
{
    const quark_status status = qk_schema_upgrade(database, error);
    if (status != QUARK_OK)
        return status;
    return qk_sql(
        database, error,
        "REPLACE INTO jobs (" COLUMNS ", successors, pilot, oversized, resource_units, ended) "
        "VALUES (?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?)",
        "zzzzzzzsddddssszzzdd", e->number, e->first_window, e->windows, e->circuits, e->shots,
        e->collected, e->successor, qk_state_name(e->state), e->estimate, e->cap, e->cost, e->sent,
        e->tag, e->id, e->reason, e->successor ? qk_max(e->successors, 1) : 0, (size_t)e->pilot,
        (size_t)e->oversized, e->resource_units > 0 ? e->resource_units : NAN, e->ended);
}

quark_status qk_ledger_update(qk_ledger *ledger, const qk_entry *changed, const char *part,
                              const qk_buffer *content, quark_error *error)
{
    qk_database *database = ledger->database;
    quark_status status = qk_sql_script(database, "BEGIN IMMEDIATE", error);
    if (status == QUARK_OK)
        status = write_row(database, changed, error);
    if (status == QUARK_OK && part)
        status = qk_part_put(database, changed->number, part, content, error);
    status = qk_sql_end(database, status, error);
    if (status == QUARK_OK)
        ledger->entries[changed->number - 1] = *changed;
    return status;
}

qk_entry qk_entry_plan(size_t number, size_t first_window, size_t windows, const qk_work *work,
                       double estimate)
{
    return (qk_entry){.number = number,
                      .first_window = first_window,
                      .windows = windows,
                      .circuits = work->circuits,
                      .shots = work->shots,
                      .estimate = estimate,
                      .cap = NAN,
                      .cost = NAN,
                      .sent = NAN,
                      .ended = NAN};
}

quark_status qk_ledger_insert(qk_database *database, const qk_entry *entry, const qk_work *work,
                              quark_error *error)
{
    qk_buffer bytes = {0};
    qk_work_write(&bytes, work);
    quark_status status = write_row(database, entry, error);
    if (status == QUARK_OK)
        status = qk_part_put(database, entry->number, "plan", &bytes, error);
    qk_buffer_free(&bytes);
    return status;
}

quark_status qk_ledger_replace(qk_ledger *ledger, const qk_entry *ended, const qk_work *works,
                               const double *estimates, size_t count, quark_error *error)
{
    qk_entry old = *ended;
    old.successor = ledger->count + 1;
    old.successors = count;
    if (!make_room(ledger, count))
        return qk_no_memory(error);
    quark_status status = qk_sql_script(ledger->database, "BEGIN IMMEDIATE", error);
    if (status == QUARK_OK)
        status = write_row(ledger->database, &old, error);
    for (size_t i = 0; i < count && status == QUARK_OK; i++) {
        qk_entry *next = &ledger->entries[ledger->count + i];
        *next = qk_entry_plan(old.successor + i, old.first_window, old.windows, &works[i],
                              estimates[i]);
        next->pilot = old.pilot;
        status = qk_ledger_insert(ledger->database, next, &works[i], error);
    }
    status = qk_sql_end(ledger->database, status, error);
    if (status == QUARK_OK) {
        ledger->entries[old.number - 1] = old;
        ledger->count += count;
    }
    return status;
}

quark_status qk_ledger_work(qk_work *out, qk_database *database, const qk_entry *entry,
                            const qk_record *record, quark_error *error)
{
    qk_buffer bytes = {0};
    *out = (qk_work){.shots = entry->shots};
    quark_status status = qk_part_get(&bytes, database, entry->number, "plan", error);
    if (status == QUARK_OK)
        status = qk_part_parsed(qk_work_parse(out, &bytes, record, error), database, "plan", error);
    qk_buffer_free(&bytes);
    bool sound = out->circuits == entry->circuits;
    for (size_t i = 0; sound && i < out->slot_count; i++)
        sound = !qk_slot_has_features(&out->slots[i])
                    ? entry->windows == 0
                    : out->slots[i].window - entry->first_window < entry->windows;
    if (status == QUARK_OK && !sound)
        status = qk_damaged(database, "a job does not match its plan", error);
    return status;
}

void qk_ledger_free(qk_ledger *ledger)
{
    free(ledger->entries);
    *ledger = (qk_ledger){0};
}
