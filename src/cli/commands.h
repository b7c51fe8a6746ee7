/* The commands and their options. The parser, help, manual and completions all read these tables.
 */
#ifndef CLI_COMMANDS_H
#define CLI_COMMANDS_H

#include "cli.h"

typedef enum {
    CLI_FLAG,     /* bool, set */
    CLI_NEGATION, /* bool, cleared */
    CLI_TEXT,     /* const char * */
    CLI_COUNT,    /* size_t, from 1 */
    CLI_INDEX,    /* size_t, from 0 */
    CLI_SEED,     /* uint64_t */
    CLI_AMOUNT,   /* double, from 0 */
    CLI_POSITIVE, /* double, above 0 */
    CLI_BOUND,    /* double: any number, or infinity for "none" */
    CLI_CHOICE,   /* an enum: the place of the word in `value`, from 0 */
    CLI_OVERRIDE, /* the same from 1, where 0 is the library's default */
    CLI_BITS,     /* the places of one or more words, combined by OR */
    CLI_LAMBDAS,  /* numbers separated by commas */
    CLI_MARKERS   /* text, which adds up when the option is repeated */
} cli_type;

typedef struct {
    const char *name;  /* without the dashes; NULL ends a list */
    const char *value; /* its placeholder, or its words separated by '|'; NULL for a flag */
    cli_type type;
    size_t offset; /* of its field in `cli` */
    const char *help;
} cli_option;

/* Some commands take either a series or a run, and some options suit only one of them. */
typedef enum { CLI_ANY_SOURCE, CLI_SERIES_ONLY, CLI_RUN_ONLY } cli_source;

typedef struct {
    const char *title;
    cli_source source;
    const cli_option *options;
} cli_group;

struct cli_command {
    const char *name; /* NULL ends the list */
    const char *forms[2];
    size_t least_operands, most_operands;
    const char *summary;
    const char *details;
    const char *example;
    const char *common; /* the options that --help shows, each between spaces; NULL: all */
    const cli_group *groups[CLI_MOST_GROUPS];
    quark_status (*act)(cli *app);
    bool spreads; /* every MPI rank takes part */
};

extern const cli_command cli_commands[];

extern const cli_group cli_general_options, cli_json_options, cli_file_options, cli_report_options,
    cli_reading_options, cli_generate_options, cli_data_options, cli_reservoir_options,
    cli_training_options, cli_budget_options, cli_model_file_options, cli_sampling_options,
    cli_mitigation_options, cli_error_options, cli_fitted_device_options, cli_forecast_options,
    cli_season_options, cli_qasm_options, cli_plan_options, cli_provider_options,
    cli_spending_options, cli_resend_options, cli_device_file_options, cli_paper_options,
    cli_bound_options, cli_capacity_options, cli_export_options, cli_import_options;

/* The letter of the option's short form, or 0. */
char cli_option_letter(const cli_option *option);

/* Fills `app` from the command line. With no command, app->help is set. */
quark_status cli_parse(cli *app, int argc, char **argv);
/* Refuses any option that was given and does not suit the source. */
quark_status cli_check_source(cli *app, cli_source source);
quark_status cli_value_set(cli *app, const cli_option *option, const char *text);
/* Prints help on the command, or on all of them if it is NULL. */
void cli_help(const cli_command *command, bool all);

quark_status cli_generate(cli *app);
quark_status cli_inspect(cli *app);
quark_status cli_fit(cli *app);
quark_status cli_predict(cli *app);
quark_status cli_forecast(cli *app);
quark_status cli_features(cli *app);
quark_status cli_capacity(cli *app);
quark_status cli_qasm(cli *app);
quark_status cli_paper(cli *app);
quark_status cli_bound(cli *app);

quark_status cli_run(cli *app);
quark_status cli_status(cli *app);
quark_status cli_resume(cli *app);
quark_status cli_cancel(cli *app);
quark_status cli_export(cli *app);
quark_status cli_import(cli *app);
quark_status cli_compare(cli *app);
quark_status cli_backends(cli *app);

#endif
