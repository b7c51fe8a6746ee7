/* A model in words, for `inspect` and for the summary of a fit. */
#ifndef QK_MODEL_DESCRIBE_H
#define QK_MODEL_DESCRIBE_H

#include "learn/model/model.h"
#include <quark/external.h>

/* A space at which no line is broken. Finishing the summary makes it an ordinary one. */
#define QK_TIE "\x1f"

/* Appends `words` after a label in the margin, broken into lines. The label may be "". Empties
 * `words`. */
void qk_put_wrapped(qk_buffer *text, const char *label, int margin, qk_buffer *words);
/* The same, with the usual margin. */
void qk_put_entry(qk_buffer *text, const char *label, qk_buffer *words);
/* The entries "Target" and "Inputs". */
void qk_put_columns(qk_buffer *text, const qk_columns *columns);

void qk_put_readout(qk_buffer *text, qk_buffer *words, const qk_readout *readout);

/* Phrases, such as "315 from 3 reservoirs of 5 qubits on a line". */
void qk_phrase_features(qk_buffer *words, const qk_bank *bank);
void qk_phrase_windows(qk_buffer *words, const quark_model *model);
void qk_phrase_lambdas(qk_buffer *words, const qk_bank *bank);
/* "a ladder of depths 1,2 with patch 5, read in ZZZZZ: 2 circuits a window" */
void qk_phrase_ladder(qk_buffer *words, const qk_bank *bank);
void qk_phrase_predictor(qk_buffer *words, const qk_predictor *predictor);
/* Nothing if there are as many centres as windows. */
void qk_phrase_nystrom(qk_buffer *words, size_t centres, size_t windows);

/* JSON members: "target" and "inputs"; "windows", "source" and the verdict; every setting. */
void qk_write_names(qk_json *json, const qk_columns *columns);
void qk_write_outcome(qk_json *json, const qk_training *training);
void qk_write_settings(qk_json *json, const quark_model *model);
/* "simulated", which is null if nobody said. */
void qk_write_maker(qk_json *json, quark_source made_by);
/* For the summary's page to draw. */
void qk_attach_step(quark_summary *summary, const qk_bank *bank);

#endif
