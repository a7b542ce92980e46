/* Decides what to do about an end that does not run at the rate that it claims.
 *
 * Each clock is measured against the system's. When a link's two clocks are too far apart, an end
 * that is far from the system's clock is first opened again, since a digital input may have changed
 * to a rate that it now offers. If it still claims the same rate, the link is given the measured
 * one. */
#ifndef VERNIER_POLICY_TRUE_RATE_H
#define VERNIER_POLICY_TRUE_RATE_H

#include "base.h"

/* Zeros start it. */
struct true_rate {
    double right_s;    /* when the rate last seemed right */
    bool has_reopened; /* since a link last locked */
    uint32_t false_hz; /* while the end claims this rate, */
    uint32_t true_hz;  /* the links are told this one */
};

struct rate_observation {
    uint32_t claimed_hz;
    double measured_hz;
    double rate_error; /* bound on the relative error of `measured_hz` */
    bool has_bad_rate; /* a link is in LINK_BAD_RATE */
    bool is_locked;    /* a link is in LINK_LOCKED */
    bool may_reopen;   /* it is a card, and the config leaves its rate free */
};

/* Returns true if the end is to be opened again. */
bool true_rate_update(struct true_rate *t, struct rate_observation seen, double now_s);

#endif
