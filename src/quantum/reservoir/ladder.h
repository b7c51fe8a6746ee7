/* A ladder's depths and settings, as options and model files spell them. */
#ifndef QK_RESERVOIR_LADDER_H
#define QK_RESERVOIR_LADDER_H

#include "quantum/reservoir/reservoir.h"

qk_setting qk_ladder_setting(const qk_ladder *ladder, size_t index);
/* Fewer than QK_MAX_SETTINGS past 128 qubits. */
size_t qk_ladder_most_settings(size_t qubits);
/* There must be room for it. */
void qk_ladder_add_setting(qk_ladder *ladder, const qk_setting *setting, size_t qubits);
bool qk_ladder_reads(const qk_ladder *ladder, size_t setting, const qk_pauli *pauli);

/* --depths 1,2 and --settings XXXXX,ZZZZZ. Depths are sorted; a lone letter serves every qubit. */
quark_status qk_ladder_parse_depths(qk_ladder *ladder, const char *list, quark_error *error);
quark_status qk_ladder_parse_settings(qk_ladder *ladder, const char *list, size_t qubits,
                                      quark_error *error);
/* Appends "1,2" and "XXXXX,ZZZZZ". Wide settings are cut short. */
void qk_ladder_print_depths(qk_buffer *out, const qk_ladder *ladder);
void qk_ladder_print_settings(qk_buffer *out, const qk_ladder *ladder, size_t qubits);

/* The ladder that stands for a recurrent bank, from its step, window and patch. */
qk_ladder qk_ladder_recurrent(const qk_bank *shape);
/* Checks the ladder and patch of a bank whose other sizes are sound. Messages name options, or
 * with `in_file` the members of a model file. */
quark_status qk_ladder_check(const qk_bank *shape, bool in_file, quark_error *error);
bool qk_ladder_equal(const qk_ladder *a, const qk_ladder *b);

/* The place of a depth or a setting in the ladder, or SIZE_MAX. */
size_t qk_ladder_find_depth(const qk_ladder *ladder, size_t depth);
size_t qk_ladder_find_setting(const qk_ladder *ladder, const qk_setting *setting);

#endif
