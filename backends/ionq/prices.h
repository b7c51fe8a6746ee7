/* What IonQ charges for a circuit. */
#ifndef QK_IONQ_PRICES_H
#define QK_IONQ_PRICES_H

#include "http/service.h"

/* A circuit costs max(minimum, base + shots (shot + n1 one_qubit + n2 two_qubit)). A rate card
 * by gates has no `base` or `shot`; one by time has no `minimum`. */
typedef struct {
    bool known;
    char unit[32];
    double minimum, base, shot, one_qubit, two_qubit;
} qk_ionq_rates;

/* Asks for the account's prices, with and without debiasing, and adds them to a device's document.
 * Those that IonQ will not give are left out, with a warning. */
quark_status qk_ionq_fetch_rates(qk_json *document, qk_service *service, const char *name,
                                 double qubits, quark_error *error);
qk_ionq_rates qk_ionq_read_rates(const cJSON *document, bool debias);
/* The published prices, where there are any. */
qk_ionq_rates qk_ionq_list_rates(const char *name, bool debias);
/* Sets the price, which is NaN if the rates are not known, `at_minimum` and `included_shots`. */
void qk_ionq_price(qk_quote *quote, const qk_ionq_rates *rates, size_t shots, size_t one_qubit,
                   size_t two_qubit);
/* An amount of a /cost reply, which may be NULL; NaN if nothing is stated in the rates' unit. */
double qk_ionq_read_cost(const cJSON *amount, const qk_ionq_rates *rates);

#endif
