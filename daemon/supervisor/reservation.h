/* The desktop's device reservation protocol. Whoever owns the name
 * org.freedesktop.ReserveDevice1.AudioN on the session bus has the claim to card N, and hands it
 * over to a program that asks with a higher priority.
 *
 * One claim covers a whole card, and so all the workers that use it. We never wait for the claim
 * before opening: a card that is free is simply taken. So two daemons may share a card, and the
 * one that owns the name tells the other when to let go. Nothing here blocks, and nothing fails
 * if there is no bus. */
#ifndef VERNIER_SUPERVISOR_RESERVATION_H
#define VERNIER_SUPERVISOR_RESERVATION_H

#include <poll.h>
#include <systemd/sd-bus.h>

#include "cards/cards.h"

enum reservation_state {
    RESERVATION_UNWANTED,
    RESERVATION_ASKING,     /* we have asked the bus for the name */
    RESERVATION_REQUESTING, /* we have asked the name's owner to release the card */
    RESERVATION_TAKING,     /* the owner has agreed, and we are taking the name over */
    RESERVATION_OWNED,
    RESERVATION_REFUSED,
    RESERVATION_CLOSING, /* we are closing the card, for a higher claim */
    RESERVATION_YIELDED, /* until the claimant has opened what it wanted, or has gone */
    RESERVATION_STATES
};

struct reservation {
    /* The owner sets these before each reservations_update(). */
    bool wanted;
    bool open; /* one of our workers has the card open */

    enum reservation_state state;
    double since_s;    /* when it entered that state */
    double unwanted_s; /* since when it has not been wanted; else infinity */
    int number;        /* of the card */
    bool has_name;     /* we own the name on the bus */
    int32_t priority;  /* these two are shown as properties on the bus */
    const char *application;
    sd_bus *bus;
    sd_bus_slot *object; /* our object for the card, while we want it */
    sd_bus_slot *call;   /* the call that we are waiting for */
    sd_bus_message
        *request; /* another's request to release, to be answered once the card is closed */
};

struct reservations {
    sd_bus *bus;
    double connect_at_s;
    struct reservation cards[MAX_CARDS];
};

/* Tells whether the card must be closed, and left alone. */
static inline bool reservation_yields(const struct reservation *r)
{
    return r->state == RESERVATION_CLOSING || r->state == RESERVATION_YIELDED;
}

/* Handles the bus's messages, and claims or releases cards as they are wanted.
 * Returns a deadline. */
double reservations_update(struct reservations *all);
void reservations_close(struct reservations *all);

/* Adds the bus's descriptor, if it is connected. Returns how many were added. */
size_t reservations_descriptors(const struct reservations *all, struct pollfd *fds);

#endif
