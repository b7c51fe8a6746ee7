/* The conversation on standard error: progress, remarks, a question, and Ctrl-C. */
#ifndef CLI_TERMINAL_H
#define CLI_TERMINAL_H

#include "cli.h"

/* Sets the callbacks of app->context and app->drive, and catches the signals that ask to stop. */
void cli_terminal_attach(cli *app);
void cli_terminal_clear(void);
/* A remark, unless --quiet. */
__attribute__((format(printf, 2, 3))) void cli_remark(const cli *app, const char *format, ...);
/* The signal that asked to stop, or 0. */
int cli_stop_signal(void);

#endif
