/* The supervisor's data: the model that policy/ decides from, and the processes and memory that go
 * with it. */
#ifndef VERNIER_SUPERVISOR_CONTEXT_H
#define VERNIER_SUPERVISOR_CONTEXT_H

#include "policy/log_lines.h"
#include "policy/retry.h"
#include "supervisor/os.h"

struct supervised_end {
    struct end end; /* first, so that a pointer to it leads to the rest */
    struct process process;
    struct end_memory *memory;
    size_t clock_slot;          /* its record in the table of clocks */
    struct worker_command sent; /* the last command; its serial is 0 if the worker has had none */
    struct connection_list sent_list;
};

struct link_counters {
    uint64_t underruns;
    uint64_t overruns;
    uint64_t clipped;
    uint64_t invalid;
};

struct supervised_bridge {
    struct bridge bridge; /* first, likewise */
    struct link_file link;
    unsigned link_channels;
    struct link_counters earlier; /* the sums over its earlier links */
    double logged_total_s;
};

/* The process that asks PipeWire about its cards, for one [cards] section. */
struct probe {
    struct process process;
    struct end_config server; /* that it was started for; its kind is END_UNSET if there is none */
    struct server_facts facts;
    double start_at_s; /* the next process starts no sooner than this */
    pid_t jackd_pid;   /* see os_card_users() */
};

struct supervisor {
    struct model model;
    double now_s;      /* the time of the present turn */
    double deadline_s; /* when the next turn is due, if no event comes first */
    bool is_stopping;

    struct desired desired;
    bool needs_plan; /* something that the desired bridges or their ends depend on has changed */
    uint32_t last_link_id;
    uint32_t last_clock_id; /* a card's is even, and a server's odd */

    struct probe probes[MAX_CARD_RULES];
    double review_at_s; /* when the claims to the cards are looked at again */

    struct save_schedule save;
    bool save_is_failing; /* and that has been logged */

    struct log_limiter log_limiter;
    uint32_t logged_skips[2 * MAX_CARDS]; /* hashes of the lines about cards that get no bridge */
    bool has_warned_of_priority;
    bool has_warned_of_memory;
};

static inline struct supervised_end *supervised_end_of(const struct end *e)
{
    return (struct supervised_end *)e;
}

static inline struct supervised_bridge *supervised_bridge_of(const struct bridge *b)
{
    return (struct supervised_bridge *)b;
}

/* Makes sure that the next turn comes no later than this. */
static inline void supervisor_wake_by(struct supervisor *s, double deadline_s)
{
    s->deadline_s = fmin(s->deadline_s, deadline_s);
}

/* Logs "KIND NAME: text", as in "bridge mic: stopping", unless that would flood the log. */
void supervisor_log(struct supervisor *s, enum log_level level, const char *kind, const char *name,
                    const char *format, ...) PRINTF_LIKE(5);

/* Returns a bridge's counters, over all its links. */
struct link_counters bridge_counters(const struct bridge *b);

#endif
