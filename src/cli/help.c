/* Help at the terminal. */
#include "commands.h"
#include <stdio.h>
#include <string.h>

enum { WIDTH = 80, HELP_COLUMN = 26 };

/* Prints words from `column` on, folding them at WIDTH back to that column. */
static void print_folded(const char *text, int column)
{
    for (int at = column; *text; text += strspn(text, " ")) {
        const int length = (int)strcspn(text, " ");
        if (at > column && at + 1 + length > WIDTH)
            at = printf("\n%*s", column, "") - 1;
        at += printf("%s%.*s", at > column ? " " : "", length, text);
        text += length;
    }
    putchar('\n');
}

static void print_option(const cli_option *option)
{
    const char letter = cli_option_letter(option);
    int at = letter ? printf("  -%c, ", letter) : printf("  ");
    at += printf("--%s", option->name);
    if (option->value)
        at += printf(" %s", option->value);
    if (at + 2 > HELP_COLUMN) {
        putchar('\n');
        at = 0;
    }
    printf("%*s", HELP_COLUMN - at, "");
    print_folded(option->help, HELP_COLUMN);
}

static bool is_listed(const char *name, const char *list)
{
    char word[48];
    snprintf(word, sizeof word, " %s ", name);
    return !list || strstr(list, word);
}

static void print_command(const cli_command *command, bool all)
{
    const char *common = all ? NULL : command->common;
    printf("Usage: quark %s %s [options]\n", command->name, command->forms[0]);
    if (command->forms[1])
        printf("       quark %s %s [options]\n", command->name, command->forms[1]);
    printf("\n%s.\n", command->summary);
    print_folded(command->details, 0);
    const char *title = "";
    size_t hidden = 0;
    if (common)
        puts("\nThe usual options:");
    for (const cli_group *const *group = command->groups; *group; group++) {
        if (!common && strcmp(title, (*group)->title) != 0)
            printf("\n%s:\n", (*group)->title);
        title = (*group)->title;
        for (const cli_option *option = (*group)->options; option->name; option++)
            if (is_listed(option->name, common))
                print_option(option);
            else
                hidden++;
    }
    printf("\nExample:\n  quark %s\n", command->example);
    if (hidden)
        printf("\n'quark %s --help-all' lists %zu more options.\n", command->name, hidden);
}

void cli_help(const cli_command *command, bool all)
{
    if (command) {
        print_command(command, all);
        return;
    }
    puts("Time-series learning with a quantum reservoir.\n\n"
         "Usage: quark COMMAND [arguments] [options]\n\nCommands:");
    for (command = cli_commands; command->name; command++)
        printf("  %-10s%s\n", command->name, command->summary);
    puts("\nA first try:\n"
         "  quark generate mackey-glass --rows 1000 -o mg.csv\n"
         "  quark fit mg.csv -o mg.json\n"
         "  quark forecast mg.json mg.csv --steps 12\n\n"
         "'quark COMMAND --help' lists a command's options; 'quark --version' the version.\n"
         "Exit status: 0 done, 1 failed, 2 bad usage or input, 3 a run is unfinished.");
}
