#include "wiring/wiring.h"

#include <math.h>
#include <stdlib.h>

#include "common/alarm.h"

#define MAX_EVENTS 16384 /* past which they are dropped, which can only lead to forgetting */

static struct patch_list list; /* too large for the stack */

void wiring_begin(struct wiring *w)
{
    pthread_mutex_init(&w->lock, NULL);
    connections_begin(w->all, w->side == TO, now_s());
    w->graph_changed = true;
}

void wiring_post(struct wiring *w, const struct graph_event *event)
{
    pthread_mutex_lock(&w->lock);
    struct graph_event *events = w->event_count < MAX_EVENTS
                                     ? realloc(w->events, (w->event_count + 1) * sizeof *events)
                                     : NULL;
    if (events) {
        events[w->event_count++] = *event;
        w->events = events;
    }
    pthread_mutex_unlock(&w->lock);
    w->graph_changed = true;
}

static void take_events(struct wiring *w)
{
    pthread_mutex_lock(&w->lock);
    for (size_t i = 0; i < w->event_count; i++)
        connections_note(w->all, &w->events[i]);
    free(w->events);
    w->events = NULL;
    w->event_count = 0;
    pthread_mutex_unlock(&w->lock);
}

/* NULL if nothing stands in the way, as far as is known. */
static const char *trouble_with(struct wiring *w, unsigned channel, const struct port_view *port)
{
    const struct connection *c = connections_find(w->all, channel, port->name);
    if (port->is_output != (w->side == FROM))
        return w->side == FROM ? "is an input; from_ports takes outputs, such as system:capture_1"
                               : "is an output; to_ports takes inputs, such as system:playback_1";
    if (!port->is_audio)
        return "is not an audio port";
    if (port->is_connected || !c || c->refusals < 2)
        return NULL;
    return w->was_refused ? "refused the connection" : w->ops->if_ignored;
}

/* A name may stand for another port from one moment to the next. */
static void follow_config(struct wiring *w)
{
    list.count = 0;
    w->note.text[0] = '\0';
    for (size_t i = 0; i < w->port_count; i++) {
        struct port_view port;
        unsigned channel = (unsigned)(i % w->channels);
        bool is_there = w->ops->look(w->graph, channel, w->ports[i], &port);
        const char *trouble = is_there ? trouble_with(w, channel, &port)
                                       : "is not there; it will be connected when it appears";
        if (trouble && !w->note.text[0])
            message_add(&w->note, "port \"%s\" %s", w->ports[i], trouble);
        struct patch *wish = &list.patches[list.count++];
        *wish = (struct patch){.channel = channel};
        text_copy(wish->port, sizeof wish->port, is_there ? port.name : w->ports[i]);
    }
    connections_configure(w->all, &list);
}

static struct sighting sight(struct wiring *w, struct connection *c)
{
    const struct patch *patch = &c->patch;
    struct port_view port;
    if (patch->channel >= w->channels ||
        !w->ops->look(w->graph, patch->channel, patch->port, &port) || !port.is_audio ||
        port.is_output != (w->side == FROM))
        return (struct sighting){.is_there = false};
    if (c->origin == BY_HAND && strcmp(port.name, patch->port) != 0) {
        connection_rename(w->all, c, port.name);
        w->graph_changed = true;
        alarm_by(0);
    }
    return (struct sighting){true, port.is_connected, port.is_hardware,
                             port.connections > port.is_connected};
}

static void step_all(struct wiring *w, bool may_ask)
{
    bool has_programs = false;
    w->has_hardware = false;
    w->due_s = INFINITY;
    for (struct connection *c = w->all->records; c < w->all->records + w->all->span; c++) {
        if (!c->standing)
            continue;
        struct sighting sighting = sight(w, c);
        enum deed deed = connection_step(w->all, c, sighting, now_s());
        if (deed && may_ask)
            w->was_refused = !w->ops->ask(w->graph, c->patch.channel, c->patch.port, deed);
        if (c->standing == CONNECTION_AWAITED || c->standing == CONNECTION_CUT)
            w->due_s = fmin(w->due_s, c->due_s);
        has_programs |= (sighting.is_connected || deed == DEED_CONNECT) && !sighting.is_hardware;
        w->has_hardware |= (sighting.is_connected || deed == DEED_CONNECT) && sighting.is_hardware;
    }
    w->has_programs = has_programs;
}

void wiring_tend(struct wiring *w)
{
    if (!w->channels)
        return;
    w->all->seen_s = now_s();
    bool has_changed = atomic_exchange(&w->graph_changed, false);
    take_events(w);
    if (patches_fetch(&w->all->post, &w->list_version, &list)) {
        connections_recall(w->all, &list);
        has_changed = true;
    }
    if (has_changed || now_s() >= w->due_s) {
        follow_config(w);
        step_all(w, true);
    }
    alarm_by(w->due_s);
}

void wiring_end(struct wiring *w)
{
    if (!w->channels)
        return;
    w->all->seen_s = now_s();
    take_events(w);
    step_all(w, false);
    take_events(w);
    connections_end(w->all);
}

void wiring_free(struct wiring *w)
{
    free(w->events);
    pthread_mutex_destroy(&w->lock);
}
