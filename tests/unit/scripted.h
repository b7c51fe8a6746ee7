/* A provider inside the test process, whose faults follow a script. */
#ifndef SCRIPTED_H
#define SCRIPTED_H

#include "run/store/file.h"

enum { SCRIPTED_JOBS = 64 };

typedef struct {
    char tag[QK_TAG_SIZE];
    char fate; /* its letter of the script */
    size_t circuits, polls;
    double cap, price, arrived;
    bool cancelled;
} scripted_job;

typedef struct {
    qk_capabilities can;
    /* A letter for each request; past its end, all is well.
     *   . accepted              b busy                   r refused
     *   u accepted, no answer   l lost, no answer        h as u, and not listed while `hiding`
     *   f fails                 p gives half, and fails  s has a status that is unknown */
    const char *script;
    double circuit_price;
    double overrun;        /* cost over price */
    size_t lag;            /* looks for which the list is empty */
    size_t queue;          /* polls for which a job waits */
    size_t broken_replies; /* collections that are cut off */
    bool hiding, list_down, polls_down;
    bool remains_down; /* collecting a job that failed breaks off after one circuit */
    /* Called on both sides of everything that the provider does. */
    void (*hook)(size_t step);

    size_t steps, requests, count, delivered; /* `delivered` counts circuits that were run */
    scripted_job jobs[SCRIPTED_JOBS];
} scripted_provider;

/* Shared with child processes, so that it outlives a kill. */
extern scripted_provider *provider;
extern const qk_backend scripted_backend;

/* A paid, capped provider with no faults, that takes 18 circuits a job. Waits become short. */
void scripted_reset(const char *script);
/* Plans the golden pair model's three windows on it, in four jobs or more. */
quark_status scripted_create(quark_run **out, const char *path, const quark_drive_options *drive,
                             const quark_context *context, quark_error *error);
quark_run *scripted_open(const char *path);

#endif
