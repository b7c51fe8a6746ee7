/* NumPy's element types, as a .npy header spells them. */
#ifndef QK_IO_DTYPE_H
#define QK_IO_DTYPE_H

#include "data/time/stamp.h"

typedef struct {
    char kind;   /* f, i, u or b for numbers, M for dates; S, U and V are only stepped over */
    size_t size; /* bytes */
    bool big_endian;
    int64_t ticks_a_day; /* of a date; 0 if it counts months */
} qk_dtype;

/* Reads a quoted type such as '<f8', and moves past it. False for one that is not known here. */
bool qk_dtype_parse(qk_dtype *out, const char **at);

typedef struct {
    const char *name;
    size_t name_length;
    qk_dtype type;
} qk_dtype_field;

/* Reads a list's next item, such as ('x', '<f8'). False, with `at` before it, if there is none. */
bool qk_dtype_next_field(qk_dtype_field *out, const char **at);

uint64_t qk_unsigned_at(const char *bytes, size_t size, bool big_endian);
bool qk_dtype_is_number(qk_dtype type);
double qk_dtype_number(qk_dtype type, const char *bytes);
/* Of no form for NaT, and outside the calendar. */
qk_stamp qk_dtype_stamp(qk_dtype type, const char *bytes);

#endif
