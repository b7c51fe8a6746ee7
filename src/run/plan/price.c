#include "run/plan/price.h"

#include <math.h>

#include "base/number.h"

double qk_price_of_job(const qk_capabilities *can, double quoted)
{
    if (!can->paid)
        return 0;
    const double price = can->job_price + quoted;
    return can->capped ? ceil(1.1 * price) : price;
}

double qk_price_of_work(const qk_capabilities *can, const qk_work *work, double quoted)
{
    if (work->slot_count > 0 && qk_slot_has_default_delay(work->slots))
        quoted += (double)work->circuits * (double)work->shots * (can->default_delay - can->delay);
    return qk_price_of_job(can, quoted);
}

double qk_price_with_margin(bool capped, double estimate)
{
    return capped ? ceil(1.5 * estimate + 1) : 1.25 * estimate;
}

bool qk_price_exceeds(double amount, double budget)
{
    return !(amount <= budget * (1 + 1e-12));
}

double qk_cap_pool_take(qk_cap_pool *pool, const qk_capabilities *can, double estimate)
{
    double cap = estimate * pool->overrun;
    if (can->capped && estimate > 0) {
        const double share = pool->amount * estimate / pool->estimates;
        cap = floor(fmin(share, fmax(3 * cap + 10, share / 2)));
        cap = can->most_price > 0 ? fmin(cap, can->most_price) : cap;
    }
    pool->amount -= cap;
    pool->estimates -= estimate;
    return cap;
}

qk_amount qk_price_text(double amount, const char *unit)
{
    qk_amount out;
    const int decimals = amount == floor(amount) ? 0 : amount < 0.1 ? 4 : 2;
    qk_format(out.text, sizeof out.text, "%.*f%s%s", decimals, amount, unit ? " " : "",
              unit ? unit : "");
    return out;
}

double qk_price_round_up(double amount)
{
    return ceil(amount * 100 * (1 - 1e-13)) / 100;
}
