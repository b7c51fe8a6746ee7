/* The man page and docs/reference/commands.md, which say the same. */
#include "manual.h"

static const char introduction[] =
    "quark turns windows of a time series into quantum circuits, runs them on a simulator or on "
    "IBM or IonQ, and fits a kernel ridge readout to the measured features. "
    "DATA is delimited text or .npy, plain or gzipped, or - for standard input. MODEL is JSON. RUN "
    "is one SQLite file. "
    "Results go to standard output; progress and warnings go to standard error.";

static const char *const statuses[][2] = {{"0", "Done"},
                                          {"1", "Failed"},
                                          {"2", "Bad usage or input, or spending was not allowed"},
                                          {"3", "A run is unfinished, and can be resumed"},
                                          {NULL, NULL}};

static const char *const variables[][2] = {
    {"QISKIT_IBM_TOKEN, QISKIT_IBM_INSTANCE",
     "IBM's API key and the instance's CRN; without them, Qiskit's saved account is used"},
    {"IONQ_API_KEY", "IonQ's API key"},
    {"QUARK_IBM_API_URL, IAM_URL, IONQ_API_URL",
     "Other addresses for the providers: ending in /api/v1, the host alone, and ending in /v0.4"},
    {"HTTPS_PROXY, NO_PROXY", "A proxy, as for curl"},
    {"CURL_CA_BUNDLE, SSL_CERT_FILE", "Other certificates to trust"},
    {"QUARK_WAIT_SCALE",
     "Multiplies every wait for a provider; below 1, only for a server on this machine"},
    {NULL, NULL}};

/* A way of writing the same outline. */
typedef struct {
    void (*text)(FILE *out, const char *text);
    const char *section, *section_end, *command, *command_end, *paragraph, *code, *code_end;
    const char *list, *term, *term_end, *meaning_end;
} format;

static void put(FILE *out, const format *as, const char *before, const char *text,
                const char *after)
{
    fputs(before, out);
    as->text(out, text);
    fputs(after, out);
}

static void write_options(FILE *out, const format *as, const cli_group *group)
{
    for (const cli_option *option = group->options; option->name; option++) {
        const char letter = cli_option_letter(option);
        const char short_form[] = {'-', letter, ',', ' ', 0};
        char term[128];
        snprintf(term, sizeof term, "%s--%s%s%s", letter ? short_form : "", option->name,
                 option->value ? " " : "", option->value ? option->value : "");
        put(out, as, as->term, term, as->term_end);
        put(out, as, "", option->help, as->meaning_end);
    }
}

static void write_command(FILE *out, const format *as, const cli_command *command)
{
    put(out, as, as->command, command->name, as->command_end);
    fputs(as->code, out);
    for (size_t i = 0; i < 2 && command->forms[i]; i++)
        fprintf(out, "quark %s %s\n", command->name, command->forms[i]);
    fputs(as->code_end, out);
    put(out, as, as->paragraph, command->summary, ". ");
    put(out, as, "", command->details, "\n");
    fputs(as->list, out);
    for (const cli_group *const *group = command->groups; *group; group++)
        if (*group != &cli_general_options && *group != &cli_reading_options)
            write_options(out, as, *group);
}

static void write_terms(FILE *out, const format *as, const char *title,
                        const char *const terms[][2])
{
    put(out, as, as->section, title, as->section_end);
    fputs(as->list, out);
    for (size_t i = 0; terms[i][0]; i++) {
        put(out, as, as->term, terms[i][0], as->term_end);
        put(out, as, "", terms[i][1], as->meaning_end);
    }
}

static void write_outline(FILE *out, const format *as)
{
    put(out, as, as->paragraph, introduction, "\n");
    put(out, as, as->section, "Options of every command", as->section_end);
    fputs(as->list, out);
    write_options(out, as, &cli_general_options);
    put(out, as, as->section, "Options of every command that reads DATA", as->section_end);
    fputs(as->list, out);
    write_options(out, as, &cli_reading_options);
    put(out, as, as->section, "Commands", as->section_end);
    for (const cli_command *command = cli_commands; command->name; command++)
        write_command(out, as, command);
    write_terms(out, as, "Exit status", statuses);
    write_terms(out, as, "Environment", variables);
}

static void roff_text(FILE *out, const char *text)
{
    for (; *text; text++) {
        if (*text == '-')
            fputc('\\', out);
        fputc(*text, out);
    }
}

void manual_roff(FILE *out)
{
    fputs(".TH QUARK 1 \"\" \"quark " QUARK_VERSION "\"\n.nh\n.ad l\n.SH NAME\n"
          "quark \\- time-series learning with a quantum reservoir\n.SH SYNOPSIS\n"
          ".B quark\nCOMMAND [arguments] [options]\n.SH DESCRIPTION\n",
          out);
    write_outline(out, &(format){roff_text, ".SH ", "\n", ".SS ", "\n", ".PP\n", ".nf\n", ".fi\n",
                                 "", ".TP\n\\fB", "\\fR\n", "\n"});
}

static void markdown_text(FILE *out, const char *text)
{
    fputs(text, out);
}

void manual_markdown(FILE *out)
{
    fputs("# Commands\n\n<!-- The build writes this page, as manual/commands.md, from src/cli/. "
          "-->\n",
          out);
    write_outline(out, &(format){markdown_text, "\n## ", "\n", "\n### ", "\n", "\n", "\n```\n",
                                 "```\n", "\n", "- `", "`: ", "\n"});
}
