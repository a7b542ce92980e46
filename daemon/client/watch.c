/* `vernierctl watch` asks for the status twice a second. It draws a live view on a terminal, and
 * writes a line each time to a pipe. */
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "client/client.h"
#include "client/plot.h"
#include "client/remote.h"
#include "common/now.h"
#include "config/config.h"

#define INTERVAL_S 0.5
#define MAX_PLOT_ROWS 8

#define ENTER_SCREEN "\033[?1049h\033[?25l"
#define LEAVE_SCREEN "\033[?25h\033[?1049l"
#define HOME "\033[H"
#define CLEAR_LINE "\033[2K"
#define CLEAR_BELOW "\033[J"

struct trace {
    char name[NAME_BYTES];
    struct plot drift, error;
};

static volatile sig_atomic_t interrupted;

static void on_signal(int number)
{
    interrupted |= number != SIGWINCH;
}

static void record(struct trace *traces, const json_t *bridges)
{
    for (size_t i = 0; i < min_size(json_array_size(bridges), MAX_BRIDGES); i++) {
        const json_t *b = json_array_get(bridges, i);
        struct trace *t = &traces[i];
        if (strcmp(t->name, field_text(b, "name")) != 0) {
            text_copy(t->name, sizeof t->name, field_text(b, "name"));
            t->drift.count = t->error.count = 0;
        }
        /* A bridge has no latency until its first sound, and no drift either. */
        bool silent =
            strcmp(field_text(b, "state"), "waiting") == 0 || field_number(b, "latency_ms") == 0;
        plot_add(&t->drift, silent ? NAN : field_number(b, "drift_ppm"));
        plot_add(&t->error, silent ? NAN : field_number(b, "delay_error_us"));
    }
}

static void print_summary(FILE *out, const json_t *b)
{
    fprintf(out, "%s: %s", field_text(b, "name"), field_text(b, "state"));
    if (strcmp(field_text(b, "state"), "waiting") == 0)
        fprintf(out, " (%s)", field_text(b, "reason"));
    else
        fprintf(out, ", %+.2f ppm, error %+.1f us, latency %.1f ms, %.0f underruns",
                field_number(b, "drift_ppm"), field_number(b, "delay_error_us"),
                field_number(b, "latency_ms"), field_number(b, "underruns"));
}

/* Returns the text of one screen, which the caller frees. */
static char *compose(const json_t *status, const struct trace *traces, size_t columns, bool details,
                     size_t plot_rows)
{
    const json_t *bridges = json_object_get(status, "bridges");
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    for (size_t i = 0; i < min_size(json_array_size(bridges), MAX_BRIDGES); i++) {
        if (details) {
            view_bridge(out, json_array_get(bridges, i), columns);
        } else {
            print_summary(out, json_array_get(bridges, i));
            fputc('\n', out);
        }
        if (plot_rows) {
            struct size plot = {columns, plot_rows};
            plot_draw(&traces[i].drift, out, "drift, ppm", 0.2, plot);
            plot_draw(&traces[i].error, out, "delay error, us", 2, plot);
        }
    }
    if (!json_array_size(bridges))
        view_absences(out, status, columns);
    fclose(out);
    return text;
}

static size_t count_lines(const char *text)
{
    size_t lines = 0;
    for (; text && *text; text++)
        lines += *text == '\n';
    return lines;
}

/* Chooses the fullest layout that fits. First the plots shrink, then the details are left out,
 * and last the plots are. */
static char *compose_to_fit(const json_t *status, const struct trace *traces, struct size size)
{
    for (int details = 1; details >= 0; details--) {
        for (size_t rows = MAX_PLOT_ROWS; rows >= 2; rows--) {
            char *text = compose(status, traces, size.columns, details, rows);
            if (count_lines(text) <= size.rows)
                return text;
            free(text);
        }
    }
    return compose(status, traces, size.columns, false, 0);
}

static void paint(char *text, struct size size)
{
    fputs(HOME, stdout);
    char *line = strsep(&text, "\n");
    for (size_t row = 0; line && row < size.rows && (text || *line); row++) {
        text_cut_to_columns(line, size.columns);
        printf("%s" CLEAR_LINE "%s", row ? "\r\n" : "", line);
        line = strsep(&text, "\n");
        if (row + 1 < size.rows && !(line && (text || *line)))
            fputs("\r\n" CLEAR_BELOW, stdout);
    }
}

static void show_screen(const json_t *status, struct message *error)
{
    static struct trace traces[MAX_BRIDGES];
    struct size size = terminal_size();
    if (!status) {
        paint(error->text, size);
        return;
    }
    record(traces, json_object_get(status, "bridges"));
    char *text = compose_to_fit(status, traces, size);
    paint(text, size);
    free(text);
}

static void show_line(const json_t *bridges, const struct message *error)
{
    char clock[16];
    struct tm local;
    strftime(clock, sizeof clock, "%H:%M:%S", localtime_r(&(time_t){time(NULL)}, &local));
    printf("%s %s", clock, !bridges ? error->text : json_array_size(bridges) ? "" : "no bridges");
    for (size_t i = 0; i < json_array_size(bridges); i++) {
        fputs(i ? " | " : "", stdout);
        print_summary(stdout, json_array_get(bridges, i));
    }
    putchar('\n');
}

static json_t *ask(const struct invocation *call, struct message *error)
{
    json_t *reply = remote_ask(call->socket, (char *[]){"status"}, 1, error);
    if (!reply || json_object_get(reply, "bridges"))
        return reply;
    message_set(error, "%s", field_text(reply, "error"));
    json_decref(reply);
    return NULL;
}

/* Makes the terminal deliver each key at once, without showing it. A job in the background
 * leaves the terminal alone. */
static bool take_keyboard(struct termios *before)
{
    if (tcgetpgrp(STDIN_FILENO) != getpgrp() || tcgetattr(STDIN_FILENO, before))
        return false;
    struct termios raw = *before;
    raw.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
    raw.c_cc[VMIN] = 1;
    return tcsetattr(STDIN_FILENO, TCSANOW, &raw) == 0;
}

static void await_next(bool has_keyboard)
{
    char key;
    struct pollfd in = {has_keyboard ? STDIN_FILENO : -1, POLLIN, 0};
    for (double until_s = now_s() + INTERVAL_S;
         !interrupted && poll(&in, 1, (int)(1e3 * fmax(until_s - now_s(), 0))) > 0;)
        interrupted |= read(STDIN_FILENO, &key, 1) != 1 || key == 'q' || key == 'Q';
}

/* Once it has begun, it waits through a restart of the daemon. */
int command_watch(const struct invocation *call)
{
    struct message error;
    json_t *status = ask(call, &error);
    if (!status)
        return print_failure(call, error.text, EXIT_REFUSED);
    const char *terminal = getenv("TERM");
    bool on_screen =
        !call->json && isatty(STDOUT_FILENO) && terminal && strcmp(terminal, "dumb") != 0;
    struct termios before;
    bool has_keyboard = isatty(STDOUT_FILENO) && take_keyboard(&before);
    on_interrupt(on_signal);
    sigaction(SIGWINCH, &(struct sigaction){.sa_handler = on_signal}, NULL);
    fputs(on_screen ? ENTER_SCREEN : "", stdout);
    while (!interrupted) {
        if (call->json)
            print_json(status ? json_incref(status) : json_pack("{s:s}", "error", error.text), 10);
        else if (on_screen)
            show_screen(status, &error);
        else
            show_line(json_object_get(status, "bridges"), &error);
        if (fflush(stdout))
            break;
        await_next(has_keyboard);
        json_decref(status);
        status = ask(call, &error);
    }
    json_decref(status);
    if (has_keyboard)
        tcsetattr(STDIN_FILENO, TCSANOW, &before);
    fputs(on_screen ? LEAVE_SCREEN : "", stdout);
    return EXIT_DONE;
}
