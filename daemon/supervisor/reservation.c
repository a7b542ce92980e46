#include "supervisor/reservation.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "common/now.h"

#define INTERFACE "org.freedesktop.ReserveDevice1"
#define OWN_INTERFACE "audio.vernier.Reservation1"
#define PRIORITY 10 /* above PipeWire's -20 and PulseAudio's 0, and far below jackd's */
#define CONNECT_EVERY_S 10
#define ASK_EVERY_S 30   /* after a refusal; we also ask whenever the claim changes hands */
#define OTHERS_CLOSE_S 1 /* the most that another daemon is given to close the card */
#define HANDOVER_S 5     /* the time that a claimant is given to take the name and the card */
#define LINGERS_S 0.5    /* a claim is kept this long, to outlast a restart of the workers */
#define NAME_BYTES 64
#define PRIMARY_OWNER 1 /* the bus's answers to a request for a name */
#define ALREADY_OWNER 4

enum event {
    GRANTED, /* our last call was */
    DENIED,
    NAME_TAKEN, /* another program has got the name */
    NAME_FREED,
    OUTRANKED,    /* a program with a higher priority asks us to release the card */
    OWNER_YIELDS, /* the same has happened to another Vernier daemon, which owns the name */
    WAIT_IS_OVER,
    EVENTS
};

#define TO(state) RESERVATION_##state

/* An event that a state does not list leaves it as it is. */
static const enum reservation_state next_states[RESERVATION_STATES][EVENTS] = {
    [TO(UNWANTED)] = {[WAIT_IS_OVER] = TO(ASKING)},
    [TO(ASKING)] = {[GRANTED] = TO(OWNED), [DENIED] = TO(REQUESTING), [OWNER_YIELDS] = TO(YIELDED)},
    [TO(REQUESTING)] = {[GRANTED] = TO(TAKING),
                        [DENIED] = TO(REFUSED),
                        [NAME_TAKEN] = TO(ASKING),
                        [NAME_FREED] = TO(ASKING),
                        [OWNER_YIELDS] = TO(YIELDED)},
    [TO(TAKING)] = {[GRANTED] = TO(OWNED), [DENIED] = TO(REFUSED)},
    [TO(OWNED)] = {[NAME_TAKEN] = TO(ASKING), [OUTRANKED] = TO(CLOSING)},
    [TO(REFUSED)] = {[NAME_TAKEN] = TO(ASKING),
                     [NAME_FREED] = TO(ASKING),
                     [OWNER_YIELDS] = TO(YIELDED),
                     [WAIT_IS_OVER] = TO(ASKING)},
    [TO(CLOSING)] = {[WAIT_IS_OVER] = TO(YIELDED)},
    [TO(YIELDED)] = {[NAME_FREED] = TO(ASKING), [WAIT_IS_OVER] = TO(ASKING)},
};

static void happen(struct reservation *r, enum event event);

/* Returns the card's name on the bus, or its object path. */
static const char *name_of(const struct reservation *r, bool as_path)
{
    static char names[2][NAME_BYTES];
    snprintf(names[as_path], NAME_BYTES,
             as_path ? "/org/freedesktop/ReserveDevice1/Audio%d" : INTERFACE ".Audio%d", r->number);
    return names[as_path];
}

static int on_reply(sd_bus_message *reply, void *context, sd_bus_error *error)
{
    struct reservation *r = context;
    uint32_t answer = 0;
    bool is_request = r->state == RESERVATION_REQUESTING;
    (void)error;
    if (!sd_bus_message_is_method_error(reply, NULL))
        sd_bus_message_read(reply, is_request ? "b" : "u", &answer);
    if (!is_request)
        r->has_name = answer == PRIMARY_OWNER || answer == ALREADY_OWNER;
    happen(r, (is_request ? answer : r->has_name) ? GRANTED : DENIED);
    return 1;
}

/* Handles another program's RequestRelease. If we own the card, the answer waits until it is
 * closed. */
static int on_request(sd_bus_message *message, void *context, sd_bus_error *error)
{
    struct reservation *r = context;
    int32_t priority;
    (void)error;
    if (sd_bus_message_read(message, "i", &priority) < 0 || priority <= PRIORITY)
        return sd_bus_reply_method_return(message, "b", 0);
    if (r->state != RESERVATION_OWNED)
        return sd_bus_reply_method_return(message, "b", r->state == RESERVATION_YIELDED);
    r->request = sd_bus_message_ref(message);
    happen(r, OUTRANKED);
    return 1;
}

static const sd_bus_vtable vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD("RequestRelease", "i", "b", on_request, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_PROPERTY("Priority", "i", NULL, offsetof(struct reservation, priority), 0),
    SD_BUS_PROPERTY("ApplicationName", "s", NULL, offsetof(struct reservation, application), 0),
    SD_BUS_PROPERTY("ApplicationDeviceName", "s", NULL, offsetof(struct reservation, application),
                    0),
    SD_BUS_VTABLE_END,
};

/* The one place where the state changes. */
static void enter(struct reservation *r, enum reservation_state state)
{
    r->state = state;
    r->since_s = now_s();
    r->call = sd_bus_slot_unref(r->call);
    if (r->request && state != RESERVATION_CLOSING) {
        sd_bus_reply_method_return(r->request, "b", 1);
        r->request = sd_bus_message_unref(r->request);
    }
    if (state == RESERVATION_ASKING && !r->object)
        sd_bus_add_object_vtable(r->bus, &r->object, name_of(r, true), INTERFACE, vtable, r);
    if (state == RESERVATION_ASKING || state == RESERVATION_TAKING) {
        uint64_t takes = state == RESERVATION_TAKING ? SD_BUS_NAME_REPLACE_EXISTING : 0;
        sd_bus_request_name_async(r->bus, &r->call, name_of(r, false),
                                  SD_BUS_NAME_ALLOW_REPLACEMENT | takes, on_reply, r);
    } else if (state == RESERVATION_REQUESTING) {
        sd_bus_call_method_async(r->bus, &r->call, name_of(r, false), name_of(r, true), INTERFACE,
                                 "RequestRelease", on_reply, r, "i", (int32_t)PRIORITY);
    } else if (state == RESERVATION_CLOSING) {
        sd_bus_emit_signal(r->bus, name_of(r, true), OWN_INTERFACE, "Yielding", "s",
                           name_of(r, false));
    } else if (state == RESERVATION_UNWANTED) {
        sd_bus_release_name_async(r->bus, NULL, name_of(r, false), NULL, NULL);
        r->object = sd_bus_slot_unref(r->object);
        r->has_name = false;
    }
}

static void happen(struct reservation *r, enum event event)
{
    if (next_states[r->state][event])
        enter(r, next_states[r->state][event]);
}

/* Handles NameOwnerChanged, and another daemon's Yielding. Both begin with the card's name. */
static int on_signal(sd_bus_message *signal, void *context, sd_bus_error *error)
{
    struct reservations *all = context;
    const char *name, *before, *owner = NULL, *own = "";
    (void)error;
    if (sd_bus_message_read(signal, "s", &name) < 0 ||
        (sd_bus_message_has_signature(signal, "sss") &&
         sd_bus_message_read(signal, "ss", &before, &owner) < 0))
        return 0;
    sd_bus_get_unique_name(all->bus, &own);
    for (struct reservation *r = all->cards; r < all->cards + MAX_CARDS; r++) {
        if (!r->object || strcmp(name, name_of(r, false)) != 0)
            continue;
        if (owner)
            r->has_name = strcmp(owner, own) == 0;
        if (!r->has_name)
            happen(r, !owner ? OWNER_YIELDS : *owner ? NAME_TAKEN : NAME_FREED);
    }
    return 0;
}

void reservations_close(struct reservations *all)
{
    for (size_t i = 0; i < MAX_CARDS; i++)
        if (all->cards[i].state)
            enter(&all->cards[i], RESERVATION_UNWANTED);
    all->bus = sd_bus_close_unref(all->bus);
}

static void connect_to_bus(struct reservations *all)
{
    all->connect_at_s = now_s() + CONNECT_EVERY_S;
    if (sd_bus_open_user(&all->bus) < 0)
        return;
    sd_bus_add_match_async(all->bus, NULL,
                           "type='signal',sender='org.freedesktop.DBus',member='NameOwnerChanged',"
                           "arg0namespace='" INTERFACE "'",
                           on_signal, NULL, all);
    sd_bus_add_match_async(all->bus, NULL, "type='signal',interface='" OWN_INTERFACE "'", on_signal,
                           NULL, all);
    for (int i = 0; i < MAX_CARDS; i++)
        all->cards[i] = (struct reservation){.wanted = all->cards[i].wanted,
                                             .open = all->cards[i].open,
                                             .number = i,
                                             .priority = PRIORITY,
                                             .application = "Vernier",
                                             .bus = all->bus};
}

/* Returns when the wait of the present state is over, or at least must be looked at again. Once a
 * claimant has opened what it wanted, the rest of the card is free for us again. */
static double wait_ends_s(const struct reservation *r, double now)
{
    switch (r->state) {
    case RESERVATION_UNWANTED:
        return now;
    case RESERVATION_REFUSED:
        return r->since_s + ASK_EVERY_S;
    case RESERVATION_CLOSING:
        return r->open ? INFINITY : card_is_in_use(r->number) ? r->since_s + OTHERS_CLOSE_S : now;
    case RESERVATION_YIELDED:
        if (now < r->since_s + HANDOVER_S)
            return r->since_s + HANDOVER_S;
        return r->has_name || card_is_in_use(r->number) ? now : now + HANDOVER_S;
    default:
        return r->call ? now + ASK_EVERY_S : INFINITY; /* a call times out only while we poll */
    }
}

/* Returns a deadline. */
static double update_card(struct reservation *r, double now)
{
    r->unwanted_s = r->wanted ? INFINITY : fmin(r->unwanted_s, now);
    if (r->state && now >= r->unwanted_s + LINGERS_S)
        enter(r, RESERVATION_UNWANTED);
    if (!r->wanted && !r->state)
        return INFINITY;
    if (now >= wait_ends_s(r, now))
        happen(r, WAIT_IS_OVER);
    return fmin(wait_ends_s(r, now), r->unwanted_s + LINGERS_S);
}

double reservations_update(struct reservations *all)
{
    bool is_wanted = false;
    for (size_t i = 0; i < MAX_CARDS; i++)
        is_wanted |= all->cards[i].wanted;
    if (is_wanted && !all->bus && now_s() >= all->connect_at_s)
        connect_to_bus(all);
    int processed = 0;
    while (all->bus && (processed = sd_bus_process(all->bus, NULL)) > 0)
        ;
    if (processed < 0)
        reservations_close(all);
    double deadline_s = is_wanted && !all->bus ? all->connect_at_s : INFINITY;
    for (size_t i = 0; all->bus && i < MAX_CARDS; i++)
        deadline_s = fmin(deadline_s, update_card(&all->cards[i], now_s()));
    return deadline_s;
}

size_t reservations_descriptors(const struct reservations *all, struct pollfd *fds)
{
    if (all->bus)
        *fds = (struct pollfd){sd_bus_get_fd(all->bus),
                               (short)(sd_bus_get_events(all->bus) | POLLIN), 0};
    return all->bus != NULL;
}
