/* The jobs of a run. A row is one attempt: sending work again takes a new row and a new tag. */
#ifndef QK_STORE_LEDGER_H
#define QK_STORE_LEDGER_H

#include "run/plan/work.h"
#include "run/store/database.h"

typedef enum {
    QK_PLANNED,
    QK_SENDING,  /* the intent is on disk; the request may or may not have left */
    QK_DOUBTFUL, /* the request is over, and nobody knows whether it made a job */
    QK_QUEUED,
    QK_RUNNING,
    QK_DONE,
    QK_FAILED,
    QK_CANCELLED,
    QK_LOST,      /* its successor took over its tag; in format 1, also one not listed in time */
    QK_ABANDONED, /* unclear still, and given up at the user's word */
    QK_SPLIT,     /* never sent, since smaller jobs took its circuits */
    QK_STATES
} qk_state;

enum { QK_TAG_SIZE = 48 };

typedef struct {
    size_t number;                /* from 1 */
    size_t first_window, windows; /* its batch; no windows for the calibration */
    size_t circuits, shots;
    size_t collected;  /* circuits whose counts are stored */
    size_t successor;  /* the first job that took over its missing circuits, or 0 */
    size_t successors; /* how many did, with consecutive numbers */
    bool pilot;        /* the other jobs wait for its counts and its bill */
    bool oversized;    /* it failed in a way that a smaller job may not */
    qk_state state;
    double estimate;
    double cap, cost, sent; /* NaN until known; `sent` is Unix time */
    double ended;          /* Unix time: the provider's, or when its end was seen; NaN if unknown */
    double resource_units; /* if not 0, the bill came in these alone, and `cost` is converted */
    char tag[QK_TAG_SIZE], id[QK_ID_SIZE], reason[QK_REASON_SIZE];

    /* Kept only while one call lasts. */
    bool searched;            /* in doubt, and not listed in the time that a listing may lag */
    bool repriced;            /* the provider has been asked for its price */
    unsigned failed_requests; /* failed requests in a row */
    unsigned bill_requests;   /* requests for its cost, once it had ended */
    double unknown_since;     /* on qk_clock; 0 while its status makes sense */
} qk_entry;

/* Start from {.database = d}. */
typedef struct {
    qk_database *database;
    qk_entry *entries;
    size_t count, capacity;
} qk_ledger;

static inline bool qk_entry_in_doubt(const qk_entry *entry)
{
    return entry->state == QK_SENDING || entry->state == QK_DOUBTFUL;
}
static inline bool qk_entry_in_flight(const qk_entry *entry)
{
    return entry->state == QK_QUEUED || entry->state == QK_RUNNING;
}
static inline bool qk_entry_given_up(const qk_entry *entry)
{
    return entry->state == QK_LOST || entry->state == QK_ABANDONED;
}
/* Whether the run still lacks counts that only this job, or a retry of it, can give. */
static inline bool qk_entry_owes(const qk_entry *entry)
{
    return entry->collected < entry->circuits && !entry->successor;
}
/* It owes counts, and will not give them unless it is retried. */
static inline bool qk_entry_stopped(const qk_entry *entry)
{
    return qk_entry_owes(entry) && entry->state >= QK_FAILED;
}
static inline bool qk_entry_oversized(const qk_entry *entry)
{
    return qk_entry_stopped(entry) && entry->oversized;
}
static inline bool qk_entry_planned(const qk_entry *entry)
{
    return entry->state == QK_PLANNED;
}

const char *qk_state_name(qk_state state);
size_t qk_ledger_count(const qk_ledger *ledger, bool (*test)(const qk_entry *entry));
/* For a job that was given up and may still exist, the first job that has its circuits now. NULL
 * for any other, and once it has been found. */
const qk_entry *qk_ledger_replacement(const qk_ledger *ledger, const qk_entry *entry);

/* Reads the rows afresh. The run was planned with `planned` jobs. */
quark_status qk_ledger_load(qk_ledger *ledger, size_t planned, const qk_record *record,
                            quark_error *error);
/* Makes `changed` the ledger's entry, with a part of that job unless `part` is NULL. Both reach
 * the disk or neither does, and memory changes only afterwards. */
quark_status qk_ledger_update(qk_ledger *ledger, const qk_entry *changed, const char *part,
                              const qk_buffer *content, quark_error *error);
/* Likewise stores `ended`, together with a planned successor for each of `works`. Entries move. */
quark_status qk_ledger_replace(qk_ledger *ledger, const qk_entry *ended, const qk_work *works,
                               const double *estimates, size_t count, quark_error *error);
void qk_ledger_free(qk_ledger *ledger);

qk_entry qk_entry_plan(size_t number, size_t first_window, size_t windows, const qk_work *work,
                       double estimate);
/* Writes a new row with its circuits, inside the caller's transaction. */
quark_status qk_ledger_insert(qk_database *database, const qk_entry *entry, const qk_work *work,
                              quark_error *error);
/* Reads a job's circuits. Free the work even after a failure. */
quark_status qk_ledger_work(qk_work *out, qk_database *database, const qk_entry *entry,
                            const qk_record *record, quark_error *error);

#endif
