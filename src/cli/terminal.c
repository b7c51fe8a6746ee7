#include "terminal.h"
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

enum { BAR_WIDTH = 24 };

static volatile sig_atomic_t stop_signal;
static bool bar_shown;

static void note_signal(int number)
{
    stop_signal = number;
}

int cli_stop_signal(void)
{
    return stop_signal;
}

static bool interrupted(void *user)
{
    (void)user;
    return stop_signal != 0;
}

void cli_terminal_clear(void)
{
    if (bar_shown)
        fputs("\r\033[K", stderr);
    bar_shown = false;
}

/* At most ten times a second. */
static bool time_to_draw(void)
{
    static double last;
    struct timespec clock;
    clock_gettime(CLOCK_MONOTONIC, &clock);
    const double now = (double)clock.tv_sec + 1e-9 * (double)clock.tv_nsec;
    if (bar_shown && now - last < 0.1)
        return false;
    last = now;
    return true;
}

static void show_progress(const char *task, double fraction, void *user)
{
    (void)user;
    if (!(fraction >= 0 && fraction < 1)) {
        cli_terminal_clear();
        return;
    }
    if (!time_to_draw())
        return;
    char bar[BAR_WIDTH + 1] = {0};
    memset(bar, '-', BAR_WIDTH);
    memset(bar, '#', (size_t)(fraction * BAR_WIDTH));
    struct winsize size = {0};
    ioctl(STDERR_FILENO, TIOCGWINSZ, &size);
    char line[256];
    snprintf(line, sizeof line, "[%s] %2d%%  %s", bar, (int)(100 * fraction), task);
    /* A line that wraps could not be cleared. */
    fprintf(stderr, "\r%.*s\033[K", size.ws_col ? size.ws_col - 1 : 79, line);
    bar_shown = true;
}

static void show_message(quark_level level, const char *text, void *user)
{
    const cli *app = user;
    if ((level == QUARK_LEVEL_INFO && app->quiet) || (level == QUARK_LEVEL_TRACE && !app->verbose))
        return;
    cli_terminal_clear();
    const size_t length = strlen(text);
    fprintf(stderr, "%s%s%s", level == QUARK_LEVEL_WARNING ? "warning: " : "", text,
            length && text[length - 1] == '\n' ? "" : "\n");
}

void cli_remark(const cli *app, const char *format, ...)
{
    if (app->quiet || app->context.rank)
        return;
    cli_terminal_clear();
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
}

static bool confirm(const quark_summary *estimate, void *user)
{
    (void)user;
    cli_terminal_clear();
    fprintf(stderr, "%s\nSubmit at this price? [y/N] ", quark_summary_text(estimate));
    char answer[16];
    if (!fgets(answer, sizeof answer, stdin)) {
        fputc('\n', stderr);
        return false;
    }
    answer[strcspn(answer, " \r\n")] = '\0';
    return strcasecmp(answer, "y") == 0 || strcasecmp(answer, "yes") == 0;
}

/* The first signal lets the work stop in good order; a second one ends the program. */
static void catch_signals(void)
{
    static const int stopping[] = {SIGINT, SIGTERM, SIGHUP};
    const struct sigaction note = {.sa_handler = note_signal, .sa_flags = (int)SA_RESETHAND};
    for (size_t i = 0; i < sizeof stopping / sizeof *stopping; i++) {
        struct sigaction before;
        sigaction(stopping[i], &note, &before);
        if (stopping[i] == SIGHUP && before.sa_handler == SIG_IGN) /* under nohup */
            signal(SIGHUP, SIG_IGN);
    }
    /* A closed pipe and a file-size limit then come back as failed writes. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

void cli_terminal_attach(cli *app)
{
    catch_signals();
    app->context.user = app;
    app->context.interrupted = interrupted;
    if (app->context.rank)
        return;
    app->context.message = show_message;
    if (!isatty(STDERR_FILENO))
        return;
    const char *terminal = getenv("TERM");
    if (!app->quiet && !(terminal && strcmp(terminal, "dumb") == 0))
        app->context.progress = show_progress;
    if (isatty(STDIN_FILENO))
        app->drive.confirm = confirm;
}
