/* Completion for bash, zsh and fish. What is not a command, an option or a fixed word is a file. */
#include "manual.h"
#include <string.h>

static bool has_words(const cli_option *option)
{
    return option->value && strchr(option->value, '|') && !strstr(option->value, "FILE");
}

/* A last choice of N stands for any number. */
static void write_words(FILE *out, const char *words)
{
    for (; *words && strcmp(words, "|N") != 0; words++)
        fputc(*words == '|' ? ' ' : *words, out);
}

/* Inside single quotes, in any of the shells. */
static void write_quoted(FILE *out, const char *text)
{
    for (; *text; text++)
        if (*text == '\'')
            fputs("'\\''", out);
        else
            fputc(*text, out);
}

typedef void (*option_writer)(FILE *out, const cli_command *command, const cli_option *option);

static void write_options(FILE *out, const cli_command *command, option_writer write)
{
    for (const cli_group *const *group = command->groups; *group; group++)
        for (const cli_option *option = (*group)->options; option->name; option++)
            write(out, command, option);
}

static void bash_value(FILE *out, const cli_command *command, const cli_option *option)
{
    if (!has_words(option))
        return;
    fprintf(out, "    %s,--%s,*) words='", command->name, option->name);
    write_words(out, option->value);
    fputs("' ;;\n", out);
}

static void bash_name(FILE *out, const cli_command *command, const cli_option *option)
{
    (void)command;
    fprintf(out, " --%s", option->name);
}

/* Bash makes three words of --name=value. That of macOS has no mapfile. */
void manual_bash(FILE *out)
{
    fputs("_quark() {\n"
          "    local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]} words=\n"
          "    [[ $word == = ]] && word=\n"
          "    [[ $before == = ]] && before=${COMP_WORDS[COMP_CWORD - 2]}\n"
          "    case ${COMP_WORDS[1]},$before,$word in\n",
          out);
    for (const cli_command *command = cli_commands; command->name; command++) {
        write_options(out, command, bash_value);
        fprintf(out, "    %s,*,-*) words='", command->name);
        write_options(out, command, bash_name);
        fputs("' ;;\n", out);
        if (command->act == cli_generate) {
            fputs("    generate,generate,*) words='", out);
            write_words(out, command->forms[0]);
            fputs("' ;;\n", out);
        }
    }
    fputs("    esac\n    ((COMP_CWORD == 1)) && words='", out);
    for (const cli_command *command = cli_commands; command->name; command++)
        fprintf(out, "%s ", command->name);
    fputs("--help --version'\n"
          "    COMPREPLY=($(compgen -W \"$words\" -- \"$word\"))\n"
          "}\ncomplete -o default -F _quark quark\n",
          out);
}

static void zsh_option(FILE *out, const cli_command *command, const cli_option *option)
{
    (void)command;
    fprintf(out, " \\\n    '*--%s%s[", option->name, option->value ? "=" : "");
    for (const char *at = option->help; *at; at++) {
        if (strchr("[]\\", *at))
            fputc('\\', out);
        write_quoted(out, (char[]){*at, '\0'});
    }
    fputs(has_words(option) ? "]:value:(" : option->value ? "]:value:_files'" : "]'", out);
    if (has_words(option)) {
        write_words(out, option->value);
        fputs(")'", out);
    }
}

void manual_zsh(FILE *out)
{
    fputs("#compdef quark\nif ((CURRENT == 2)); then\n    local -a listed=(\n", out);
    for (const cli_command *command = cli_commands; command->name; command++) {
        fprintf(out, "        '%s:", command->name);
        write_quoted(out, command->summary);
        fputs("'\n", out);
    }
    fputs("    )\n    _describe command listed\n    return\nfi\n"
          "shift words\n((CURRENT--))\ncase $words[1] in\n",
          out);
    for (const cli_command *command = cli_commands; command->name; command++) {
        fprintf(out, "%s) _arguments '*:file:_files'", command->name);
        if (command->act == cli_generate) {
            fputs(" '1:series:(", out);
            write_words(out, command->forms[0]);
            fputs(")'", out);
        }
        write_options(out, command, zsh_option);
        fputs(" ;;\n", out);
    }
    fputs("esac\n", out);
}

static void fish_option(FILE *out, const cli_command *command, const cli_option *option)
{
    fprintf(out, "complete -c quark -n '__fish_seen_subcommand_from %s' -l %s -d '", command->name,
            option->name);
    write_quoted(out, option->help);
    fputs(has_words(option) ? "' -x -a '" : option->value ? "' -r\n" : "'\n", out);
    if (has_words(option)) {
        write_words(out, option->value);
        fputs("'\n", out);
    }
}

void manual_fish(FILE *out)
{
    for (const cli_command *command = cli_commands; command->name; command++) {
        fprintf(out, "complete -c quark -f -n __fish_use_subcommand -a %s -d '", command->name);
        write_quoted(out, command->summary);
        fputs("'\n", out);
        write_options(out, command, fish_option);
    }
}
