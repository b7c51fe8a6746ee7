/* How far a recurrent reservoir's features depend on what came before a window. Exact features
 * start each window afresh and a run chains them, so the two agree only as far as it forgets. */
#ifndef QK_ENGINES_FORGETTING_H
#define QK_ENGINES_FORGETTING_H

#include "data/dataset/windows.h"
#include "quantum/reservoir/reservoir.h"

typedef struct {
    double residue; /* the RMS change of a feature, if other windows go before its own */
    double noise;   /* the RMS shot noise of a feature */
    /* The shortest window, from the bank's own up, whose residue is under the noise. 0 if not even
     * eight times the bank's will do. */
    size_t window;
} qk_forgetting;

/* From a few of the windows. `shots` are those of one reservoir; 0 stands for a usual number. */
quark_status qk_forgetting_measure(qk_forgetting *out, const qk_bank *bank,
                                   const qk_windows *windows, size_t shots, quark_error *error);
/* Warns if the residue is above the noise. */
void qk_forgetting_warn(const qk_forgetting *forgetting, const qk_bank *bank,
                        const quark_context *context);

#endif
