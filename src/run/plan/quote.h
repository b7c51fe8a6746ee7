/* Quoting circuits that have already been packed. */
#ifndef QK_PLAN_QUOTE_H
#define QK_PLAN_QUOTE_H

#include "run/plan/target.h"

typedef struct {
    double estimate;       /* of a job that holds them all */
    size_t gates;          /* in all the circuits, whether or not they share a text */
    size_t included_shots; /* the fewest that any circuit's minimum charge pays for */
} qk_work_quote;

quark_status qk_quote_work(qk_work_quote *out, const qk_target *target, const qk_work *work,
                           quark_error *error);

#endif
