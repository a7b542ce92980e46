#include "desktop/reservation.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/now.h"

#define INTERFACE "org.freedesktop.ReserveDevice1"
#define PRIORITY 10 /* above PipeWire's -20 and PulseAudio's 0, and far below jackd's */
#define CONNECT_EVERY_S 10
#define ASK_EVERY_S 30 /* besides whenever the claim changes hands */
#define HANDOVER_S 5   /* for whoever asked, to take the name and the card */
#define NAME_BYTES 64
#define PRIMARY_OWNER 1 /* the bus's answers to a request for a name */
#define ALREADY_OWNER 4

static const char *name_of(const struct reservation *r, bool as_path)
{
    static char name[NAME_BYTES];
    snprintf(name, sizeof name,
             as_path ? "/org/freedesktop/ReserveDevice1/Audio%d" : INTERFACE ".Audio%d", r->number);
    return name;
}

static int on_request(sd_bus_message *message, void *context, sd_bus_error *error)
{
    struct reservation *r = context;
    int32_t priority;
    (void)error;
    if (sd_bus_message_read(message, "i", &priority) < 0 || priority <= PRIORITY || r->request)
        return sd_bus_reply_method_return(message, "b", 0);
    r->request = sd_bus_message_ref(message);
    r->yielded = true;
    r->ask_at_s = INFINITY;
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

/* Returns whether the name is ours now. */
static bool note_name(struct reservation *r, sd_bus_message *reply)
{
    uint32_t answer = 0;
    r->call = sd_bus_slot_unref(r->call);
    if (!sd_bus_message_is_method_error(reply, NULL))
        sd_bus_message_read(reply, "u", &answer);
    r->owned = answer == PRIMARY_OWNER || answer == ALREADY_OWNER;
    r->yielded &= !r->owned || r->request;
    return r->owned;
}

static int on_name_taken(sd_bus_message *reply, void *context, sd_bus_error *error)
{
    (void)error;
    note_name(context, reply);
    return 1;
}

static int on_released(sd_bus_message *reply, void *context, sd_bus_error *error)
{
    struct reservation *r = context;
    int released = 0;
    (void)error;
    r->call = sd_bus_slot_unref(r->call);
    if (!sd_bus_message_is_method_error(reply, NULL) &&
        sd_bus_message_read(reply, "b", &released) > 0 && released)
        sd_bus_request_name_async(sd_bus_message_get_bus(reply), &r->call, name_of(r, false),
                                  SD_BUS_NAME_ALLOW_REPLACEMENT | SD_BUS_NAME_REPLACE_EXISTING,
                                  on_name_taken, r);
    return 1;
}

static int on_name_asked(sd_bus_message *reply, void *context, sd_bus_error *error)
{
    struct reservation *r = context;
    char name[NAME_BYTES];
    (void)error;
    snprintf(name, sizeof name, "%s", name_of(r, false));
    if (!note_name(r, reply))
        sd_bus_call_method_async(sd_bus_message_get_bus(reply), &r->call, name, name_of(r, true),
                                 INTERFACE, "RequestRelease", on_released, r, "i",
                                 (int32_t)PRIORITY);
    return 1;
}

static int on_new_owner(sd_bus_message *signal, void *context, sd_bus_error *error)
{
    struct reservations *all = context;
    const char *name, *before, *owner, *own = "";
    (void)error;
    if (sd_bus_message_read(signal, "sss", &name, &before, &owner) < 0)
        return 0;
    sd_bus_get_unique_name(all->bus, &own);
    for (struct reservation *r = all->cards; r < all->cards + MAX_CARDS; r++) {
        if (!r->object || strcmp(name, name_of(r, false)) != 0 || strcmp(owner, own) == 0)
            continue;
        r->owned = false;
        r->ask_at_s = 0;
        r->call = sd_bus_slot_unref(r->call); /* the last owner may never answer */
    }
    return 0;
}

static void forget(struct reservation *r)
{
    sd_bus_slot_unref(r->object);
    sd_bus_slot_unref(r->call);
    sd_bus_message_unref(r->request);
    *r = (struct reservation){.wanted = r->wanted, .open = r->open};
}

void reservations_close(struct reservations *all)
{
    for (size_t i = 0; i < MAX_CARDS; i++)
        forget(&all->cards[i]);
    all->bus = sd_bus_close_unref(all->bus);
}

static void connect_if_due(struct reservations *all)
{
    if (now_s() < all->connect_at_s)
        return;
    all->connect_at_s = now_s() + CONNECT_EVERY_S;
    if (sd_bus_open_user(&all->bus) >= 0)
        sd_bus_add_match_async(
            all->bus, NULL,
            "type='signal',sender='org.freedesktop.DBus',member='NameOwnerChanged',"
            "arg0namespace='" INTERFACE "'",
            on_new_owner, NULL, all);
}

static void tend_card(struct reservation *r, sd_bus *bus, int number)
{
    if (r->request && !r->open) {
        sd_bus_reply_method_return(r->request, "b", 1);
        r->request = sd_bus_message_unref(r->request);
        r->owned = false;
        r->ask_at_s = now_s() + HANDOVER_S;
    }
    if (!r->wanted) {
        if (r->object)
            sd_bus_release_name_async(bus, NULL, name_of(r, false), NULL, NULL);
        forget(r);
        return;
    }
    if (!r->object) {
        *r = (struct reservation){true, r->open, .number = number, .priority = PRIORITY,
                                  .application = "Vernier"};
        sd_bus_add_object_vtable(bus, &r->object, name_of(r, true), INTERFACE, vtable, r);
    }
    /* Once the other has opened what it wanted, the rest of the card is free again. */
    if (r->yielded && !r->request && card_is_in_use(number))
        r->in_use_s = r->in_use_s > 0 ? r->in_use_s : now_s();
    else
        r->in_use_s = 0;
    r->yielded &= r->in_use_s == 0 || now_s() - r->in_use_s < HANDOVER_S;
    if (!r->owned && !r->call && now_s() >= r->ask_at_s) {
        r->ask_at_s = now_s() + ASK_EVERY_S;
        sd_bus_request_name_async(bus, &r->call, name_of(r, false), SD_BUS_NAME_ALLOW_REPLACEMENT,
                                  on_name_asked, r);
    }
}

void reservations_tend(struct reservations *all)
{
    int processed = 0;
    for (size_t i = 0; i < MAX_CARDS && !all->bus; i++)
        if (all->cards[i].wanted)
            connect_if_due(all);
    for (int i = 0; i < MAX_CARDS && all->bus; i++)
        tend_card(&all->cards[i], all->bus, i);
    while (all->bus && (processed = sd_bus_process(all->bus, NULL)) > 0)
        ;
    if (processed < 0)
        reservations_close(all);
}

size_t reservations_descriptors(const struct reservations *all, struct pollfd *fds)
{
    if (all->bus)
        *fds = (struct pollfd){sd_bus_get_fd(all->bus), POLLIN, 0};
    return all->bus != NULL;
}
