/* Runs: circuits executed on a back end, with every job and count kept in one file. */
#ifndef QUARK_RUN_H
#define QUARK_RUN_H

#include <quark/model.h>

QUARK_BEGIN_DECLS

typedef struct quark_run quark_run;

/* What to measure, and where. */
typedef struct quark_run_options {
    size_t size;
    const char *backend; /* "sim", "ibm:NAME" or "ionq:NAME" */
    const char *device;  /* a saved device: compile for it offline; with "sim", add its noise */
    size_t stride;       /* 0: the model's */
    size_t last;         /* keep only this many windows, from the end; 0: all */
    size_t shots;        /* for each window and reservoir; 0: the model's, else 1000 */
    size_t circuits;     /* most distinct circuits for each window and reservoir; 0: the default */
    size_t tiles;        /* most reservoirs side by side in a circuit; 0: as many as fit */
    uint64_t seed;
    const char *ibm_program; /* "sampler" (the default) or "executor" */
    const char *ionq_noise;  /* a noise model of IonQ's simulator, such as "forte-1" */
    quark_measure measure;
    quark_reset reset;
    bool fractional; /* IBM: use rx and rzz */
    bool debias;     /* IonQ: debiasing, which raises the minimum charge */
    bool calibrate;  /* add circuits that measure the readout error */
    QUARK_PADDING(5);
    size_t window_shots;              /* all the shots of one window, in place of `shots` */
    const char *dynamical_decoupling; /* IBM's Sampler: "XX", "XpXm" or "XY4"; NULL: none */
    double rep_delay;                 /* IBM: microseconds between shots; 0: the device's default */
    size_t chain; /* recurrent: the most windows that one circuit measures on a tile; 0: by price */
    bool probes;  /* add the circuits that tell the causes of error apart; implies `calibrate` */
    bool compensate; /* offset the angles by the coherent errors that `device` holds */
    QUARK_PADDING(6);
} quark_run_options;

QUARK_API void quark_run_options_init(quark_run_options *options, size_t size);

/* How far to drive a run, and what it may spend. */
typedef struct quark_drive_options {
    size_t size;
    /* The most that the whole run may cost, in the provider's unit. NaN, the initial value,
     * keeps the budget that the run has. With none, `confirm` decides; with neither, nothing is
     * sent to a QPU. */
    double budget;
    bool (*confirm)(const quark_summary *estimate, void *user);
    void *user;
    bool wait;           /* initially true; false returns once the jobs, or a pilot, are sent */
    bool retry_failed;   /* send failed and cancelled jobs again */
    bool resend_unknown; /* send again a job that may exist, and so may be paid for twice */
    QUARK_PADDING(5);
    bool no_pilot; /* plan no pilot job; of a stored run, send the rest whatever its pilot shows */
    QUARK_PADDING(7);
} quark_drive_options;

QUARK_API void quark_drive_options_init(quark_drive_options *options, size_t size);

/* Plans and prices a run, and submits nothing. If `directory` is not NULL, every circuit, every
 * request body and manifest.json are written there. The requests share out the budget of `drive`,
 * or the suggested one if that is NULL or has none. */
QUARK_API quark_status quark_dry_run(quark_summary **out, const char *directory,
                                     const quark_model *model, const quark_series *series,
                                     const quark_run_options *options,
                                     const quark_drive_options *drive, const quark_context *context,
                                     quark_error *error);
/* Plans a run into a new file, and submits nothing. It never replaces a file. If `drive` is not
 * NULL its budget and the credentials are checked first, and a refusal leaves no file. */
QUARK_API quark_status quark_run_create(quark_run **out, const char *path, const quark_model *model,
                                        const quark_series *series,
                                        const quark_run_options *options,
                                        const quark_drive_options *drive,
                                        const quark_context *context, quark_error *error);
QUARK_API quark_status quark_run_open(quark_run **out, const char *path, quark_error *error);
/* Submits what is not yet submitted, waits and collects. QUARK_ERROR_UNFINISHED means that a
 * later call, from any process, carries on. No job is ever sent twice unasked. */
QUARK_API quark_status quark_run_drive(quark_run *run, const quark_drive_options *options,
                                       const quark_context *context, quark_error *error);
/* Asks the provider how the submitted jobs stand, and collects finished ones. Submits nothing. */
QUARK_API quark_status quark_run_refresh(quark_run *run, const quark_context *context,
                                         quark_error *error);
/* Stops the jobs that have not finished, and keeps the results of those that have. */
QUARK_API quark_status quark_run_cancel(quark_run *run, const quark_context *context,
                                        quark_error *error);
/* The plan, the jobs and the cost, from the file alone. "finished" is true when all is in. */
QUARK_API quark_status quark_run_describe(quark_summary **out, quark_run *run, quark_error *error);
/* The model that the run was made from. */
QUARK_API const quark_model *quark_run_model(const quark_run *run);
QUARK_API void quark_run_free(quark_run *run);

/* Lists devices: `which` is NULL, "ibm", "ionq" or "PROVIDER:NAME". If `save` is not NULL, the
 * named device is written there for offline use. */
QUARK_API quark_status quark_backends(quark_summary **out, const char *which, const char *save,
                                      const quark_context *context, quark_error *error);

/* What `save` would write, for "PROVIDER:NAME", a built-in device or a saved one. Every option
 * named `device` takes such text in place of a path. Release it with quark_text_free. */
QUARK_API quark_status quark_device_text(char **out, const char *which,
                                         const quark_context *context, quark_error *error);

typedef enum quark_file_kind {
    QUARK_FILE_SERIES = 0,
    QUARK_FILE_MODEL = 1,
    QUARK_FILE_RUN = 2
} quark_file_kind;

/* What a file's first bytes say that it is. Anything else, or a pipe, counts as a series. */
QUARK_API quark_file_kind quark_file_identify(const char *path);

QUARK_END_DECLS

#endif
