/* Says in words how a bridge is doing, and logs each change once. */
#ifndef VERNIER_CONDITION_H
#define VERNIER_CONDITION_H

#include "config/config.h"

enum bridge_state { BRIDGE_WAITING, BRIDGE_LOCKING, BRIDGE_LOCKED, BRIDGE_STATES };

struct condition {
    enum bridge_state state;
    struct message reason; /* why it waits; else empty */
    struct message note;   /* what is amiss though it runs; else empty */
    double running_since_s;

    /* What has been logged. */
    enum bridge_state logged_state;
    uint32_t logged_reasons[8]; /* hashes, for as long as it waits */
    size_t logged_reason_count;
    uint32_t logged_note;
    uint64_t logged_growths;
};

struct bridge;

void condition_update(struct bridge *b);

const char *bridge_state_name(enum bridge_state state);

bool fail_latency(struct message *m, double wanted_s, double least_s);

#endif
