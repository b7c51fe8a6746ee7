/* Building a qk_columns. After a failure it must still be freed. */
#ifndef QK_SERIES_COLUMNS_H
#define QK_SERIES_COLUMNS_H

#include "series/windows.h"

/* Unnamed inputs with offset 0 and scale 1. `target` may be NULL. */
bool qk_columns_allocate(qk_columns *out, size_t inputs, const char *target, size_t horizon);
/* Names an input, and notes whether it is the target. */
bool qk_columns_name(qk_columns *columns, size_t input, const char *name);

#endif
