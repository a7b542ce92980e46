/* The device reservation protocol: whoever owns org.freedesktop.ReserveDevice1.AudioN on the
 * session bus has the claim to card N, and hands it over to a higher priority that asks.
 *
 * One claim covers a whole card, and so all the workers that use it. It is never a condition for
 * opening: a card that is free is taken anyway. Nothing here waits, or fails without a bus. */
#ifndef VERNIER_RESERVATION_H
#define VERNIER_RESERVATION_H

#include <poll.h>
#include <systemd/sd-bus.h>

#include "cards/cards.h"

struct reservation {
    /* The owner sets these before each reservations_tend(). */
    bool wanted, open;

    bool yielded; /* to a higher claim: the card must be closed, and left alone */

    int number;
    bool owned;
    double ask_at_s;
    double in_use_s; /* since when another has had it open, or 0 */
    int32_t priority;
    const char *application;
    sd_bus_slot *object, *call;
    sd_bus_message *request; /* to release, which is answered once the card is closed */
};

struct reservations {
    sd_bus *bus;
    double connect_at_s;
    struct reservation cards[MAX_CARDS];
};

void reservations_tend(struct reservations *all);
void reservations_close(struct reservations *all);

/* Returns how many: 0 or 1. */
size_t reservations_descriptors(const struct reservations *all, struct pollfd *fds);

#endif
