/* What the system tests share. Each test gets a fresh studio, and waits for conditions, never for
 * time. An argument picks the tests whose names match it, as in 'a_killed*'. */
#ifndef VERNIER_FIXTURE_H
#define VERNIER_FIXTURE_H

#include <signal.h>

#include "support/testing.h"

#include "support/studio.h"

/* Room for the machine to freeze without an underrun. */
#define AMPLE_LATENCY "latency = 200ms\n"

/* Two lock-ups at long periods agree to about this. */
#define SAME_DELAY_S 1e-3

extern struct studio studio;

int fixture_set_up(void **state);
int fixture_tear_down(void **state);
#define STUDIO_TEST(name) cmocka_unit_test_setup_teardown(name, fixture_set_up, fixture_tear_down)

/* Prints the status and the daemon's log. */
void fixture_explain(void);

#define AWAIT(condition)                                             \
    for (double until_s = now_s() + 60; !(condition); sleep_s(0.02)) \
    now_s() > until_s ? fixture_explain(), fail_msg("never came: %s", #condition) : (void)0

/* Starts the servers that the config names, then the daemon. */
void start_all(const char *config);

double card_time_s(void);

/* Waits for half a second of clean tone, played from now on. */
struct hearing await_sound(void);
bool is_silent(void);
void await_silence(void);
void await_reason(const char *part);

/* All that card B has played since then had no click and no burst; and no gap, if `unbroken`. */
void assert_clean_since(double since_s, bool unbroken);

/* A counter in the first bridge's status. */
void assert_count(const char *key, double expected);

/* A field of the first bridge's "from" or "to". */
double end_number(const char *side, const char *key);
const char *end_text(const char *side, const char *key);

/* The tone comes back, at the delay that it had before. */
void assert_recovers(struct hearing before);

/* Whether any program has the card open, unless one was killed. */
bool is_open(enum place place);

void restart_daemon(void);
pid_t worker_of(const char *side);

/* The least of a port's range; `kind` is "capture" or "playback". */
double port_latency_s(enum place place, const char *port, const char *kind);
bool has_port(enum place place, const char *part);
bool is_connected(enum place place, const char *port, const char *other);

/* The first waits until both ports are there. JACK's tools may hang after they have done their
 * work, and then fail when they are run again. So both go by the result. */
void connect_by_hand(enum place place, const char *port, const char *other);
void disconnect_by_hand(enum place place, const char *port, const char *other);

/* Plays a pair of the inputs of the client `kit`, and returns the delay that `hear` finds. */
double delay_of_inputs_s(enum place place, unsigned first, struct hearing (*hear)(void));

#endif
