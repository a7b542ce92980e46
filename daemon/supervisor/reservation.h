/* The device reservation protocol: whoever owns org.freedesktop.ReserveDevice1.AudioN on the
 * session bus has the claim to card N, and hands it over to a higher priority that asks.
 *
 * One claim covers a whole card, and so all the workers that use it. It is never a condition for
 * opening: a card that is free is taken anyway. So two daemons may share a card, and the one that
 * owns the name tells the other when to let go. Nothing here waits, or fails without a bus. */
#ifndef VERNIER_SUPERVISOR_RESERVATION_H
#define VERNIER_SUPERVISOR_RESERVATION_H

#include <poll.h>
#include <systemd/sd-bus.h>

#include "cards/cards.h"

enum reservation_state {
    RESERVATION_UNWANTED,
    RESERVATION_ASKING,     /* the bus, for the name */
    RESERVATION_REQUESTING, /* with its owner */
    RESERVATION_TAKING,     /* it from an owner that has agreed */
    RESERVATION_OWNED,
    RESERVATION_REFUSED,
    RESERVATION_CLOSING, /* the card, for a higher claim */
    RESERVATION_YIELDED, /* until that has opened what it wanted, or has gone */
    RESERVATION_STATES
};

struct reservation {
    /* The owner sets these before each reservations_update(). */
    bool wanted, open;

    enum reservation_state state;
    double since_s, unwanted_s;
    int number;
    bool has_name;
    int32_t priority;
    const char *application;
    sd_bus *bus;
    sd_bus_slot *object, *call;
    sd_bus_message *request; /* to release, which is answered once the card is closed */
};

struct reservations {
    sd_bus *bus;
    double connect_at_s;
    struct reservation cards[MAX_CARDS];
};

/* The card must be closed, and left alone. */
static inline bool reservation_yields(const struct reservation *r)
{
    return r->state == RESERVATION_CLOSING || r->state == RESERVATION_YIELDED;
}

void reservations_update(struct reservations *all);
void reservations_close(struct reservations *all);

/* Returns how many: 0 or 1. */
size_t reservations_descriptors(const struct reservations *all, struct pollfd *fds);

#endif
