/* Building a quark_summary. */
#ifndef QK_BASE_SUMMARY_H
#define QK_BASE_SUMMARY_H

#include "base/json.h"
#include <quark/result.h>

enum { QK_SUMMARY_TABLES = 8 };

struct quark_summary {
    qk_buffer text; /* whole lines */
    qk_json json;   /* the top object is open until qk_summary_finish */
    cJSON *parsed;  /* set by qk_summary_finish */
    const char *table_names[QK_SUMMARY_TABLES];
    quark_table *tables[QK_SUMMARY_TABLES];
    size_t table_count;
    qk_buffer prepare, step; /* OpenQASM for a page to draw; may be empty */
};

/* Starts the JSON with {"kind": kind. NULL if memory runs out. */
quark_summary *qk_summary_begin(const char *kind);
/* Takes the table. A NULL table counts as a failed allocation. `name` must be a literal. */
void qk_summary_attach(quark_summary *summary, const char *name, quark_table *table);
/* Closes the JSON and hands the summary to `out`, or frees it if anything failed. */
quark_status qk_summary_finish(quark_summary **out, quark_summary *summary, quark_error *error);

#endif
