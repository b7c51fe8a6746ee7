/* A design for sequences, and the reservoirs that it stands for. */
#ifndef QK_FIT_SEQUENCES_DESIGN_H
#define QK_FIT_SEQUENCES_DESIGN_H

#include "learn/fit/sequences/sequences.h"
#include "learn/trainer/patches.h"

/* What the search varies. The caller's options override each of these. */
typedef struct {
    size_t split; /* which transform */
    bool mixture; /* a step for each row, in place of a ladder */
    size_t steps; /* the patches that a sequence is cut into */
    size_t qubits, locality;
    size_t settings; /* the first so many of all Z, all X and all Y */
    double gain;     /* the mean size of a qubit's input, before tanh */
    double spread;
    size_t compared; /* the designs that the search tried */
} qk_sequence_design;

/* The principal components of one split's patches, kept while designs share them. */
typedef struct {
    const qk_labelled *examples;
    qk_patches patches;
} qk_components;

/* Finds those of the bank's patches, unless they are at hand. Free `patches` in the end. */
quark_status qk_components_update(qk_components *components, const qk_labelled *examples,
                                  const qk_bank *bank, const quark_context *context,
                                  quark_error *error);

/* Draws the angles. A ladder's projection is a random rotation of the leading components of the
 * examples' patches, centred on their median; a mixture's is drawn. */
quark_status qk_sequence_design_draw(qk_bank *out, const qk_sequence_design *design,
                                     const qk_labelled *examples, qk_components *components,
                                     const qk_fitting *fit, quark_error *error);

/* The best design for a random encoding. */
quark_status qk_sequence_design_search(qk_sequence_design *out, const qk_fitting *fit,
                                       quark_error *error);

#endif
