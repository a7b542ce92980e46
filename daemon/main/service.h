/* Talks to systemd. Outside a unit, nothing here has any effect. */
#ifndef VERNIER_MAIN_SERVICE_H
#define VERNIER_MAIN_SERVICE_H

#include "policy/model.h"

struct service {
    double started_s;
    bool is_ready;         /* READY=1 has been sent */
    double watchdog_s;     /* systemd's timeout; 0 if it has none */
    double fed_s;          /* when WATCHDOG=1 was last sent */
    struct message status; /* the last status line */
};

void service_start(struct service *s, double now_s);

/* Says when the daemon is ready, feeds the watchdog, and keeps the status line true. Returns a
 * deadline. */
double service_update(struct service *s, const struct model *model, double now_s);

void service_stopping(void);

#endif
