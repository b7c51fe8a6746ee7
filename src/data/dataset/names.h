/* Finding columns by what users call them. */
#ifndef QK_DATASET_NAMES_H
#define QK_DATASET_NAMES_H

#include "base/text.h"
#include "data/dataset/series.h"

/* Gives unnamed and like-named columns names of their own, from their numbers. */
quark_status qk_names_make_unique(quark_series *series, quark_error *error);
/* 3 for "column3", as an unnamed column is called; else 0. */
size_t qk_name_number(const char *name);
/* The column of exactly that name, else the only one in any letter case and with its accents
 * composed or not, else the one of that alias, else SIZE_MAX. */
size_t qk_names_find(const quark_series *series, const char *name, size_t length);
#define QK_SERIES_NAMES "unique_id|item_id|series|series_id|series_name"
/* Whether the column is called as one is that tells several series apart. */
bool qk_names_a_series(const qk_column *column);
/* Appends `name` to a list that has `place` items before it, cutting a long list short. */
void qk_names_append(qk_buffer *list, const char *name, size_t place, size_t total);
/* Refuses with `cause`, the names of the columns that hold numbers, and `remedy`. */
quark_status qk_names_refuse(const quark_series *series, const char *cause, const char *remedy,
                             quark_error *error);

#endif
