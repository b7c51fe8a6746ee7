/* Where a run's counts came from, in the words of every report. */
#ifndef QK_STORE_ORIGIN_H
#define QK_STORE_ORIGIN_H

#include "run/plan/record.h"
#include "run/store/database.h"

/* Sets the record's `imported`, `source` and `origin`, and for imported counts `simulated`. */
quark_status qk_origin_load(qk_record *record, qk_database *database, quark_error *error);
/* The members "simulated", which is null if nobody said, and "imported". */
void qk_origin_write(qk_json *json, const qk_record *record);
/* Whether the run has the tables of its first import or recorded job. */
quark_status qk_imports_exist(bool *out, qk_database *database, quark_error *error);

#endif
