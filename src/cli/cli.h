/* One invocation of the program: what was asked, and everything that it holds. */
#ifndef CLI_CLI_H
#define CLI_CLI_H

#include <quark/quark.h>

enum { CLI_MOST_LAMBDAS = 64, CLI_MOST_GROUPS = 12, CLI_LIST_SIZE = 1024 };

typedef struct cli_command cli_command;

/* Options are parsed straight into the library's structs. */
typedef struct {
    const cli_command *command;
    const char **operands; /* NULL past the last, and at least two */
    size_t operand_count;
    const char *given[CLI_MOST_GROUPS]; /* an option that was given, of each of its groups */

    const char *output, *report, *figures, *errors, *dry_run, *future, *test_data, *test_labels,
        *undo;
    bool json, quiet, verbose, help, help_all, untrained;
    double lambdas[CLI_MOST_LAMBDAS];
    char missing[CLI_LIST_SIZE];
    char select[CLI_LIST_SIZE];
    quark_read_options read;
    quark_generate_options generate;
    quark_fit_options fit;
    quark_feature_options features;
    quark_forecast_options forecast;
    quark_qasm_options qasm;
    quark_run_options plan;
    quark_drive_options drive;
    quark_export_options exporting;
    quark_import_options importing;
    quark_reading_options reading;
    quark_paper_options paper;
    quark_bound_options bound;
    quark_capacity_options capacity;
    quark_context context;

    /* Released when the command returns. */
    quark_series *future_series, *series, *test_series;
    quark_model *model;
    quark_run *run, *other_run;
    quark_run **pooled; /* reading.pooled_count of them */
    quark_summary *summary;
    quark_table *table, *error_table;
    char *text;
    quark_error error; /* an empty message is not shown */
} cli;

void cli_init(cli *app);
void cli_release(cli *app);

/* Both fill app->error, and return the status. */
__attribute__((format(printf, 3, 4))) quark_status cli_fail(cli *app, quark_status status,
                                                            const char *format, ...);
#define cli_refuse(app, ...) cli_fail(app, QUARK_ERROR_INPUT, __VA_ARGS__)

/* Each refuses a file of another kind by name. */
quark_status cli_open_series(cli *app, const char *path);
/* That of --test-data, read as the training data was. */
quark_status cli_open_test_data(cli *app);
quark_status cli_open_model(cli *app, const char *path);
quark_status cli_open_run(quark_run **out, cli *app, const char *path);
/* The operands from `first` on: app->run, and those that are pooled with it. */
quark_status cli_open_runs(cli *app, size_t first);
/* The first operand as a model, and the second as a series. */
quark_status cli_open_model_and_series(cli *app);

/* Refuses, before any work, an output that cannot be written or that would replace an input. */
quark_status cli_check_outputs(cli *app);
/* These write to the file `path`, or to standard output if it is NULL or "-". */
quark_status cli_put_text(cli *app, const char *text, const char *format, const char *path);
quark_status cli_put_table(cli *app, const quark_table *table, const char *path);
/* app->summary as text or JSON, and its page and figures if they were asked for. */
quark_status cli_put_summary(cli *app, const char *path);

#endif
