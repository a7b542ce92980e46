/* vernierctl's commands. Each returns the exit status. */
#ifndef VERNIER_CLIENT_CLIENT_H
#define VERNIER_CLIENT_CLIENT_H

#include <jansson.h>

#include "common/text.h"

enum exit_status { EXIT_DONE, EXIT_REFUSED, EXIT_USAGE };

struct invocation {
    const char *socket;  /* NULL for the default */
    const char *min_snr; /* NULL if not given */
    double seconds;      /* 0 if not given */
    bool json;
    char **words; /* the command, then its arguments */
    size_t count;
};

/* Runs any command that is a single request to the daemon. */
int command_remote(const struct invocation *call);

int command_wait(const struct invocation *call);
int command_watch(const struct invocation *call);
int command_record(const struct invocation *call);
int command_interpolators(const struct invocation *call);
int command_design(const struct invocation *call);
int command_measure(const struct invocation *call);
int command_devices(const struct invocation *call);

/* Installs a handler for the signals that ask a command to end. */
void on_interrupt(void (*handler)(int number));

/* Prints the value on one line, and frees it. */
void print_json(json_t *value, int precision);

/* Prints an error on standard error, and with --json on standard output too. Returns `status`. */
int print_failure(const struct invocation *call, const char *text, enum exit_status status);

#endif
