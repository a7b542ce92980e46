/* Talks to systemd. Outside a unit, nothing here has any effect. */
#ifndef VERNIER_MAIN_SERVICE_H
#define VERNIER_MAIN_SERVICE_H

#include "supervisor/fleet.h"

struct service {
    double watchdog_s; /* 0 if there is none */
    double fed_s;
    struct message status;
};

void service_ready(struct service *s);

/* Feeds the watchdog, and keeps the status line true. */
void service_tend(struct service *s, const struct fleet *fleet);

void service_stopping(void);

#endif
