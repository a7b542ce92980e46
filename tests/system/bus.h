/* A private D-Bus, which stands for the session's and the system's, and the test's parts on it. */
#ifndef VERNIER_BUS_H
#define VERNIER_BUS_H

#include "system/fixture.h"

struct bus {
    pid_t daemon;
    unsigned releases; /* that the desktop was asked for */
    uint64_t thread;   /* that rtkit was last asked to make realtime */
};

extern struct bus bus;

void bus_start(void);
void bus_stop(void);

/* Answers what has been asked. Returns true, so that it can begin a condition. */
bool bus_serve(void);

/* Holds card 0, the studio's card A, until it is asked for it. */
void bus_be_desktop(void);
void bus_be_rtkit(void);

/* As jackd does: asks for card 0, and takes it if that is granted; and lets it go again. */
bool bus_claim(void);
void bus_unclaim(void);

/* The process that has the claim to card 0; 0 for none. */
pid_t bus_claimant(void);

#endif
