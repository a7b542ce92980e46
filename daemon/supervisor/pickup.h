/* Gives the cards that [cards] matches their bridges, for as long as they are plugged in. */
#ifndef VERNIER_PICKUP_H
#define VERNIER_PICKUP_H

#include "supervisor/fleet.h"

struct pickup {
    int watch; /* inotify, on the device files; -1 if there is none */
    double scan_at_s, review_at_s;
    unsigned reloads; /* of the fleet, as last seen */
    struct sound_card cards[MAX_CARDS];
    size_t count;
    bool logged[MAX_CARDS][SIDES]; /* that it got no bridge, by the card's number */
    pid_t servers[MAX_CARD_RULES];
};

void pickup_init(struct pickup *p);
void pickup_close(struct pickup *p);
void pickup_tend(struct pickup *p, struct fleet *fleet);

#endif
