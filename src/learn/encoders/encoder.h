/* Ways of turning a window into a row of features. One search tunes them all. */
#ifndef QK_ENCODERS_ENCODER_H
#define QK_ENCODERS_ENCODER_H

#include "learn/readout/denoiser.h"
#include "learn/validation/cross_validation.h"
#include "learn/validation/descent.h"

/* A design is a point on an encoder's axes, such as gain, spread and lambda. */
enum { QK_DESIGN_AXES = 4, QK_MOST_STARTS = 12 };

/* A search may pretend that windows have no more rows than this. */
enum { QK_ROUGH_WINDOW = 50 };

/* Each kind of encoder is a struct that begins with this one. */
typedef struct qk_encoder qk_encoder;
struct qk_encoder {
    size_t width;
    double cost; /* of a window; 1 is that of the default reservoirs */
    qk_search_axis axes[QK_DESIGN_AXES];
    double starts[QK_MOST_STARTS][QK_DESIGN_AXES];
    size_t start_count;
    /* Adopts a design. A rough one may approximate, for speed. */
    void (*adopt)(qk_encoder *encoder, const double *design, bool rough);
    /* out: windows->count x width. */
    quark_status (*encode)(double *out, const qk_encoder *encoder, const qk_windows *windows,
                           const quark_context *context, quark_error *error);
    const double *held; /* the rows of all the cross-validation's windows, if they are at hand */
    /* Both NULL, or else its rows are those of `raw` after that map. */
    const qk_encoder *raw;
    const qk_denoiser *denoiser;
};

/* Whether it has a design to search. */
bool qk_encoder_is_open(const qk_encoder *encoder);
bool qk_same_design(const double *first, const double *second);
/* Adds a design to start from, moved within bounds, unless it is there already. */
void qk_encoder_add_start(qk_encoder *encoder, const double *design);

/* The rows of the cross-validation's windows at `picks`. */
quark_status qk_encoder_pick(double *out, const qk_encoder *encoder, const qk_cross_validation *cv,
                             const size_t *picks, size_t count, quark_error *error);

/* Receives the rows of `windows`, which are the cross-validation's from `first` on. */
typedef quark_status (*qk_rows_reader)(const double *rows, const qk_windows *windows, size_t first,
                                       void *user, quark_error *error);

/* Visits the cross-validation's windows in [begin, end), in blocks of bounded memory. */
quark_status qk_encoder_stream(const qk_encoder *encoder, const qk_cross_validation *cv,
                               size_t begin, size_t end, qk_rows_reader read, void *user,
                               quark_error *error);

#endif
