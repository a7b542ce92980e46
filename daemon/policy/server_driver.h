/* What drives a JACK server, as far as its command line tells, and what its faults then mean. */
#ifndef VERNIER_POLICY_SERVER_DRIVER_H
#define VERNIER_POLICY_SERVER_DRIVER_H

#include "ipc/status.h"

/* `words` is jackd's command line as in /proc: `bytes` long, with a zero after each word. */
enum server_driver server_driver_of(const char *words, size_t bytes);

/* These return words that follow the end's name, for a server whose cycles have stopped, and for
 * one that keeps having xruns. */
const char *server_driver_explain_silence(enum server_driver driver);
const char *server_driver_explain_xruns(enum server_driver driver);

#endif
