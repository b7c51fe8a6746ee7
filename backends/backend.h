/* What the run driver needs of a back end. Results need not come at once. */
#ifndef QK_BACKENDS_BACKEND_H
#define QK_BACKENDS_BACKEND_H

#include "hardware/device/device.h"
#include "quantum/circuit/counts.h"
#include <quark/run.h>

enum { QK_ID_SIZE = 128, QK_REASON_SIZE = 512 };

typedef struct {
    const char *name;        /* after the colon of --backend; NULL for none */
    const qk_device *device; /* borrowed; when given, opening and pricing need no network or key */
    const char *ibm_program, *dynamical_decoupling;
    double rep_delay; /* microseconds; 0: the device's */
    const char *ionq_noise;
    bool debias;
    bool dry_run;  /* nothing will be sent, so list prices may stand in for the account's */
    bool reopened; /* for a stored run, whose device was accepted when it was planned */
    uint64_t seed;
} qk_backend_config;

typedef struct {
    const qk_device *device; /* lent; NULL if circuits need no compiling */
    bool paid;               /* it spends money or an allowance */
    bool simulated;
    bool local;             /* jobs live only in this process, so a lost one is simply run again */
    const char *unit;       /* of prices: "QPU seconds", "usd" */
    double job_price;       /* charged once for each job; NaN if no price is known */
    double minimum_price;   /* of one circuit; 0: none */
    bool capped;            /* the provider enforces qk_job.cap, in whole units */
    double submit_interval; /* seconds for each submission, on average over a burst */
    size_t submit_burst;    /* submissions that may follow each other at once; 0: one */
    size_t tiles;           /* to use when the options name no number; 0: as many as fit */
    /* Seconds between shots, which are paid for: the run's, the device's default, and the least
     * that is advised. All 0 where there is no choice. */
    double delay, default_delay, least_delay;
    /* Limits of one job; 0: none. */
    size_t most_circuits, most_bytes, most_gates, most_executions, most_shots;
    double most_price; /* also the highest cap */
} qk_capabilities;

/* What one circuit adds to a job. */
typedef struct {
    size_t bytes, gates;               /* at most */
    double price;                      /* NaN if no price is known */
    bool at_minimum;                   /* the price is the provider's minimum charge */
    uint64_t shape;                    /* circuits of one shape share a text */
    size_t shared_bytes, shared_gates; /* a job holds them once for each shape, beside the above */
    size_t parameters; /* declared once, as gates of the job, if a second circuit has the shape */
    size_t included_shots; /* the most shots that the minimum charge pays for; 0: no minimum */
} qk_quote;

/* Circuits with one shot count. They are built on request, so that they are never all in memory. */
typedef struct {
    const char *tag; /* unique to this attempt: letters, digits and '-' */
    size_t number;   /* its place in the run, which seeds a simulator */
    size_t circuits, shots;
    double cap; /* the most it may cost */
    quark_status (*build)(qk_circuit *out, size_t index, void *user, quark_error *error);
    void *user;
    bool default_delay; /* it waits the device's own time between shots, and not the run's */
} qk_job;

typedef enum {
    QK_SENT,    /* the job exists, and its id is known */
    QK_REFUSED, /* the job certainly does not exist, and sending it again will not help */
    QK_BUSY,    /* the job certainly does not exist; it may be sent again after `wait` */
    QK_UNCLEAR  /* the job may exist: look for its tag */
} qk_delivery;

typedef struct {
    qk_delivery delivery;
    char id[QK_ID_SIZE];
    double wait;    /* seconds; 0 if the provider did not say */
    bool oversized; /* refused for its size */
} qk_receipt;

typedef enum {
    QK_JOB_WAITING,
    QK_JOB_RUNNING,
    QK_JOB_UNKNOWN,
    QK_JOB_DONE,
    QK_JOB_FAILED,
    QK_JOB_CANCELLED
} qk_job_phase;

typedef struct {
    qk_job_phase phase;
    char reason[QK_REASON_SIZE]; /* the provider's words and a remedy; or the unknown status */
    double cost;                 /* charged, in the capabilities' unit; NaN if not yet known */
    double resource_units; /* if not 0, the bill came in these alone, and `cost` is converted */
    double ended;          /* Unix time; 0 if the provider gave none */
    bool oversized;        /* it failed in a way that a smaller job may not */
} qk_job_status;

/* Where results go. Each raw reply is handed over before it is decoded. */
typedef struct {
    quark_status (*reply)(const char *label, const char *body, size_t length, void *user,
                          quark_error *error);
    /* Bit j of the counts is bit j of the circuit. */
    quark_status (*counts)(size_t circuit, const qk_counts *counts, void *user, quark_error *error);
    void *user;
} qk_collector;

typedef struct {
    const char *provider; /* before the colon of --backend */
    /* The state borrows the context until it is freed. Credentials are read when first needed. */
    quark_status (*open)(void **state, const qk_backend_config *config,
                         const quark_context *context, quark_error *error);
    void (*free)(void *state);
    const qk_capabilities *(*capabilities)(void *state);
    /* Fails if there are no credentials, or if they are seen to be wrong. May be NULL. */
    quark_status (*sign_in)(void *state, quark_error *error);
    quark_status (*quote)(qk_quote *out, void *state, const qk_circuit *circuit, size_t shots,
                          quark_error *error);
    /* The provider's own price for a job, had for nothing; job->cap is our estimate.
     * QUARK_ERROR_PROVIDER if it gives none. If it made a real job of the question, `id` is set in
     * place of the price. May be NULL. */
    quark_status (*price)(double *out, char id[QK_ID_SIZE], void *state, const qk_job *job,
                          quark_error *error);
    /* What is left of the account's allowance, or NaN. May be NULL. */
    double (*allowance)(void *state);
    /* The request body, made with no network. NULL for a local back end. */
    quark_status (*encode)(qk_buffer *body, void *state, const qk_job *job, quark_error *error);
    /* Sends at most once. The receipt is always filled; the status is QUARK_OK only for QK_SENT. */
    quark_status (*submit)(qk_receipt *out, void *state, const qk_job *job, const qk_buffer *body,
                           quark_error *error);
    /* Looks once through the provider's jobs for a tag. An empty id: not listed, so far. */
    quark_status (*find)(char id[QK_ID_SIZE], void *state, const char *tag, quark_error *error);
    quark_status (*poll)(qk_job_status *out, void *state, const char *id, quark_error *error);
    /* Can be repeated. Of a failed or cancelled job it gives whatever circuits did finish. */
    quark_status (*collect)(void *state, const char *id, const qk_job *job,
                            const qk_collector *collector, quark_error *error);
    quark_status (*cancel)(void *state, const char *id, quark_error *error);
    /* Appends the provider's devices to the summary's text and its open JSON array. May be NULL. */
    quark_status (*list)(quark_summary *summary, const quark_context *context, quark_error *error);
} qk_backend;

extern const qk_backend qk_backend_sim, qk_backend_ibm, qk_backend_ionq, qk_backend_external;

/* Splits "ibm:NAME" into a back end and the name. An unknown provider is an error. */
quark_status qk_backend_find(const qk_backend **out, const char **name, const char *spec,
                             quark_error *error);

#endif
