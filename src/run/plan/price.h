/* What a job should cost, and how much room to leave it. */
#ifndef QK_PLAN_PRICE_H
#define QK_PLAN_PRICE_H

#include "run/plan/work.h"

/* The estimate for a job whose circuits are quoted at this sum. Where the provider kills a job at
 * its cap, it has a tenth to spare and is rounded up, so that it can serve as the least cap. */
double qk_price_of_job(const qk_capabilities *can, double quoted);
/* The same for a job whose circuits are known, which may wait longer than was quoted. */
double qk_price_of_work(const qk_capabilities *can, const qk_work *work, double quoted);
/* The estimate with its safety margin: 1.5 x + 1 rounded up under a cap, else 1.25 x. */
double qk_price_with_margin(bool capped, double estimate);
/* Whether `amount` passes `budget` by more than rounding. */
bool qk_price_exceeds(double amount, double budget);

/* Money to share among the jobs that are still to be sent. */
typedef struct {
    double amount;
    double estimates; /* of those jobs, summed */
    double overrun;   /* what finished jobs cost over their estimates; at least 1 */
} qk_cap_pool;

/* Takes a job's cap: its proportional share of the pool, but at most the larger of 3 x estimate +
 * 10 and half that share, which leaves the other half for retries. */
double qk_cap_pool_take(qk_cap_pool *pool, const qk_capabilities *can, double estimate);

typedef struct {
    char text[64];
} qk_amount;

/* Such as "12 QPU seconds" or "25.79 usd"; with a NULL unit, the number alone. */
qk_amount qk_price_text(double amount, const char *unit);
/* Rounded up to what qk_price_text shows, so that the figure can be typed as a budget. */
double qk_price_round_up(double amount);

#endif
