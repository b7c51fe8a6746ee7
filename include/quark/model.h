/* Models: their files, features, predictions and circuits. */
#ifndef QUARK_MODEL_H
#define QUARK_MODEL_H

#include <quark/series.h>

QUARK_BEGIN_DECLS

typedef enum quark_observables {
    QUARK_OBSERVABLES_ALL = 0,    /* every Pauli of weight 1..locality */
    QUARK_OBSERVABLES_EDGES = 1,  /* single qubits and coupled pairs */
    QUARK_OBSERVABLES_DEFAULT = 2 /* edges past 24 qubits, at a locality of 1 or 2; otherwise all */
} quark_observables;

/* Reservoirs and, once fitted, the columns, scaling and readout that go with them. */
typedef struct quark_model quark_model;

QUARK_API quark_status quark_model_load(quark_model **out, const char *path, quark_error *error);
/* Replaces the file atomically. The model reloads to identical predictions. */
QUARK_API quark_status quark_model_save(const quark_model *model, const char *path,
                                        quark_error *error);
/* The same two, with the file's content in memory. Release the text with quark_text_free. */
QUARK_API quark_status quark_model_parse(quark_model **out, const char *text, size_t length,
                                         quark_error *error);
QUARK_API quark_status quark_model_text(char **out, const quark_model *model, quark_error *error);
/* A window has so many rows and inputs, and gives so many features. */
QUARK_API size_t quark_model_window(const quark_model *model);
QUARK_API size_t quark_model_inputs(const quark_model *model);
QUARK_API size_t quark_model_features(const quark_model *model);
/* The column that an input is read from, or NULL if the model names none. */
QUARK_API const char *quark_model_input_name(const quark_model *model, size_t input);
QUARK_API quark_status quark_model_describe(quark_summary **out, const quark_model *model,
                                            quark_error *error);
QUARK_API void quark_model_free(quark_model *model);

typedef enum quark_measure {
    QUARK_MEASURE_DEFAULT = 0, /* what the model was fitted for, else planned */
    QUARK_MEASURE_PLANNED = 1, /* fixed settings; shots allotted over depths by weight */
    QUARK_MEASURE_SHADOWS = 2  /* a random basis for each shot; median of means */
} quark_measure;

typedef enum quark_reset {
    QUARK_RESET_DEFAULT = 0,    /* the dilation for quark_qasm, trajectories for a run */
    QUARK_RESET_TRAJECTORY = 1, /* n qubits, driven through the window's last k rows */
    QUARK_RESET_DILATION = 2    /* 2n+1 qubits, with controlled swaps and resets */
} quark_reset;

/* Which windows of a series to take, and how to measure them. */
typedef struct quark_feature_options {
    size_t size;
    size_t stride;      /* windows end at data rows W, W+stride, ...; 0: the model's */
    size_t last;        /* keep only this many, from the end; 0: all */
    size_t shots;       /* for each window and reservoir; 0: exact features */
    size_t circuits;    /* most distinct circuits for each window and reservoir; 0: the default */
    const char *device; /* a saved device, whose noise the features then carry */
    uint64_t seed;
    quark_measure measure;
    QUARK_PADDING(4);
    size_t window_shots; /* all the shots of one window, in place of `shots` */
} quark_feature_options;

QUARK_API void quark_feature_options_init(quark_feature_options *options, size_t size);

/* Columns: row (the window's last data row, from 1), then r0_X0, r0_Y0, ... A ladder's are
 * r0_d1_X0 and so on, by reservoir and then depth. */
QUARK_API quark_status quark_features(quark_table **out, const quark_model *model,
                                      const quark_series *series,
                                      const quark_feature_options *options,
                                      const quark_context *context, quark_error *error);
/* Columns: row, prediction, and actual where the series holds the target; in its units. Without
 * shots or a device, a model that was fitted on noisy features is given their average. */
QUARK_API quark_status quark_predict(quark_table **out, const quark_model *model,
                                     const quark_series *series,
                                     const quark_feature_options *options,
                                     const quark_context *context, quark_error *error);

typedef enum quark_dialect {
    QUARK_DIALECT_QASM3 = 0,
    QUARK_DIALECT_QASM2 = 1,
    QUARK_DIALECT_BRAKET = 2 /* OpenQASM 3 with Amazon Braket's names of gates, and no include */
} quark_dialect;

typedef struct quark_qasm_options {
    size_t size;
    size_t row;       /* the window's last data row, from 1; 0: the last row */
    size_t reservoir; /* from 0 */
    const char
        *basis; /* one of X, Y, Z for each qubit, qubit 0 first; NULL: all Z, or a ladder's first */
    size_t depth; /* steps of a trajectory; SIZE_MAX: the whole window, or a ladder's deepest */
    const char *device; /* a saved device to compile for; NULL: the method's own gates */
    quark_reset reset;  /* by default the dilation, or a trajectory if a depth is given */
    bool fractional;    /* IBM: use rx and rzz */
    QUARK_PADDING(3);
    quark_dialect format;
    QUARK_PADDING(4);
} quark_qasm_options;

QUARK_API void quark_qasm_options_init(quark_qasm_options *options, size_t size);

/* One circuit as OpenQASM. Release it with quark_text_free. */
QUARK_API quark_status quark_qasm(char **out, const quark_model *model, const quark_series *series,
                                  const quark_qasm_options *options, const quark_context *context,
                                  quark_error *error);

QUARK_END_DECLS

#endif
