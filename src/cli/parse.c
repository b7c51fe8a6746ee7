/* From the command line to a command, its operands and its options. */
#include "commands.h"
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_WORD = 40 };

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Edits from one word to the other, where swapping two neighbours counts as one. */
static size_t distance(const char *typed, const char *known)
{
    const size_t rows = strnlen(typed, LONGEST_WORD), columns = strnlen(known, LONGEST_WORD);
    size_t edits[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};
    for (size_t i = 0; i <= rows; i++)
        for (size_t j = 0; j <= columns; j++) {
            if (i == 0 || j == 0) {
                edits[i][j] = i + j;
                continue;
            }
            const bool same = tolower((unsigned char)typed[i - 1]) == known[j - 1];
            edits[i][j] =
                least(least(edits[i - 1][j], edits[i][j - 1]) + 1, edits[i - 1][j - 1] + !same);
            if (i > 1 && j > 1 && typed[i - 1] == known[j - 2] && typed[i - 2] == known[j - 1])
                edits[i][j] = least(edits[i][j], edits[i - 2][j - 2] + 1);
        }
    return edits[rows][columns];
}

typedef struct {
    const char *word; /* NULL if none is near */
    size_t distance;
} guess;

static void consider(guess *best, const char *typed, const char *known)
{
    const size_t length = strlen(typed);
    size_t edits = distance(typed, known);
    if (length >= 3 && strstr(known, typed))
        edits = 1;
    if (edits <= 1 + length / 4 && edits < length && (!best->word || edits < best->distance))
        *best = (guess){known, edits};
}

static quark_status find_command(cli *app, const char *name)
{
    guess best = {0};
    for (const cli_command *command = cli_commands; command->name; command++) {
        if (strcmp(command->name, name) == 0) {
            app->command = command;
            return QUARK_OK;
        }
        consider(&best, name, command->name);
    }
    if (best.word)
        return cli_refuse(app, "there is no command '%s'; did you mean '%s'?", name, best.word);
    if (name[0] == '-')
        return cli_refuse(app, "a command must come before '%s'; 'quark --help' lists them", name);
    return cli_refuse(app, "there is no command '%s'; 'quark --help' lists them", name);
}

/* `name` is a long name, or the letter of a short one. `group` receives the place of its group. */
static const cli_option *find_option(size_t *group, const cli_command *command, const char *name,
                                     bool is_letter)
{
    for (*group = 0; command->groups[*group]; ++*group)
        for (const cli_option *option = command->groups[*group]->options; option->name; option++)
            if (is_letter ? !name[1] && cli_option_letter(option) == name[0]
                          : strcmp(option->name, name) == 0)
                return option;
    return NULL;
}

static quark_status refuse_option(cli *app, const char *dashes, const char *name)
{
    const cli_command *command = app->command;
    guess best = {0};
    for (const cli_group *const *group = command->groups; *group; group++)
        for (const cli_option *option = (*group)->options; option->name; option++)
            consider(&best, name, option->name);
    char owners[160] = "";
    size_t group;
    for (const cli_command *other = cli_commands; other->name; other++)
        if (find_option(&group, other, name, false)) {
            const size_t used = strlen(owners);
            snprintf(owners + used, sizeof owners - used, "%s%s", used ? ", " : "", other->name);
        }
    if (best.word && (!owners[0] || best.distance <= 1))
        return cli_refuse(app, "%s has no option %s%s; did you mean --%s?", command->name, dashes,
                          name, best.word);
    if (owners[0])
        return cli_refuse(app, "%s has no option --%s, which is for: %s; see 'quark %s --help'",
                          command->name, name, owners, command->name);
    return cli_refuse(app, "%s has no option %s%s; see 'quark %s --help'", command->name, dashes,
                      name, command->name);
}

/* Takes the option at **words, and its value, which follows '=' or is the next word. */
static quark_status take_option(cli *app, char ***words)
{
    const char *word = **words;
    const bool is_letter = word[1] != '-';
    const char *start = word + (is_letter ? 1 : 2);
    const char *value = strchr(start, '=');
    char name[LONGEST_WORD + 1];
    snprintf(name, sizeof name, "%.*s", (int)least(strcspn(start, "="), LONGEST_WORD), start);

    /* --charset was once called --encoding, which `fit` has in another sense. */
    size_t group;
    const char *next = value ? value + 1 : (*words)[1];
    if (strcmp(name, "encoding") == 0 && find_option(&group, app->command, "charset", false) &&
        (!find_option(&group, app->command, name, false) ||
         (next && next[0] && next[0] != '-' && strcmp(next, "trained") != 0 &&
          strcmp(next, "random") != 0)))
        snprintf(name, sizeof name, "charset");
    const cli_option *option = name[0] ? find_option(&group, app->command, name, is_letter) : NULL;
    if (!option)
        return refuse_option(app, is_letter ? "-" : "--", name);
    app->given[group] = option->name;
    app->help = strcmp(name, "help-all") == 0;
    if (!option->value && value)
        return cli_refuse(app, "--%s takes no value", option->name);
    if (!option->value)
        return cli_value_set(app, option, "");
    if (value)
        value++;
    else if ((*words)[1] &&
             (strncmp((*words)[1], "--", 2) != 0 || !isalpha((unsigned char)(*words)[1][2])))
        value = *++*words;
    if (!value || !value[0])
        return cli_refuse(app, "--%s needs a value: --%s %s", option->name, option->name,
                          option->value);
    return cli_value_set(app, option, value);
}

static quark_status refuse_operands(cli *app, const char *extra)
{
    const cli_command *command = app->command;
    char usage[256];
    const int used = snprintf(usage, sizeof usage, "quark %s %s", command->name, command->forms[0]);
    if (command->forms[1])
        snprintf(usage + used, sizeof usage - (size_t)used, ", or quark %s %s", command->name,
                 command->forms[1]);
    if (extra)
        return cli_refuse(app, "'%s' is one argument too many; usage: %s", extra, usage);
    return cli_refuse(app, "an argument is missing; usage: %s", usage);
}

static bool asks_for_help(const char *word)
{
    return strcmp(word, "help") == 0 || strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0;
}

quark_status cli_parse(cli *app, int argc, char **argv)
{
    if (argc < 2 || asks_for_help(argv[1])) {
        app->help = true;
        return argc > 2 && !asks_for_help(argv[2]) ? find_command(app, argv[2]) : QUARK_OK;
    }
    app->operands = calloc((size_t)argc, sizeof *app->operands);
    if (!app->operands)
        return cli_fail(app, QUARK_ERROR_MEMORY, "out of memory; close other programs");
    quark_status status = find_command(app, argv[1]);
    bool options_ended = false;
    for (char **words = argv + 2; !status && *words && !app->help; words++) {
        const char *word = *words;
        if (!options_ended && strcmp(word, "--") == 0)
            options_ended = true;
        else if (!options_ended && word[0] == '-' && word[1])
            status = take_option(app, &words);
        else if (app->operand_count < app->command->most_operands)
            app->operands[app->operand_count++] = word;
        else
            status = refuse_operands(app, word);
    }
    if (!status && !app->help && app->operand_count < app->command->least_operands)
        status = refuse_operands(app, NULL);
    return status;
}

quark_status cli_check_source(cli *app, cli_source source)
{
    const cli_group *const *groups = app->command->groups;
    for (size_t i = 0; groups[i]; i++) {
        if (!app->given[i] || groups[i]->source == CLI_ANY_SOURCE || groups[i]->source == source)
            continue;
        if (source == CLI_RUN_ONLY)
            return cli_refuse(app,
                              "--%s does not apply to a run, whose windows, circuits and shots are "
                              "fixed; leave it out",
                              app->given[i]);
        return cli_refuse(app, "--%s applies only to a run file; leave it out", app->given[i]);
    }
    return QUARK_OK;
}
