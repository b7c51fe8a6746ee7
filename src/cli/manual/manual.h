/* Writers of the manual and the shell completions, from the tables of commands and options. */
#ifndef CLI_MANUAL_H
#define CLI_MANUAL_H

#include "../commands.h"
#include <stdio.h>

void manual_roff(FILE *out);
void manual_markdown(FILE *out);
void manual_bash(FILE *out);
void manual_zsh(FILE *out);
void manual_fish(FILE *out);

#endif
