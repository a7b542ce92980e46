/* JACK reports a port that goes away just as it does a connection undone by hand. So a patch is
 * forgotten only if its port is still there a moment later, and has not left in between. */
#include "jack/wiring.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/now.h"

#define FORGET_AFTER_S 0.4
#define FIRST_PAUSE_S 0.1
#define MOST_PAUSE_S 60

static _Atomic double *left_s_of(struct wiring *w, const char *name)
{
    return &w->port_left_s[text_hash(name) % COUNT(w->port_left_s)];
}

static void on_port(jack_port_id_t id, int registered, void *context)
{
    struct wiring *w = context;
    const jack_port_t *port = registered ? NULL : jack.port_by_id(w->client, id);
    const char *name = port ? jack.port_name(port) : NULL;
    for (size_t i = 0; i < COUNT(w->port_left_s) && !registered; i++)
        if (!name || &w->port_left_s[i] == left_s_of(w, name))
            w->port_left_s[i] = now_s();
    if (registered)
        w->port_came = true;
    w->graph_changed = true;
}

static void on_connect(jack_port_id_t a, jack_port_id_t b, int connected, void *context)
{
    (void)a, (void)b, (void)connected;
    ((struct wiring *)context)->graph_changed = true;
}

/* Also comes when a client is activated, before which its ports refuse connections. */
static int on_graph_order(void *context)
{
    ((struct wiring *)context)->graph_changed = true;
    return 0;
}

void wiring_init(struct wiring *w, const struct endpoint_host *host, jack_client_t *client,
                 jack_port_t *const *ports)
{
    w->host = host;
    w->client = client;
    w->ports = ports;
    w->graph_changed = true;
    jack.set_port_registration_callback(client, on_port, w);
    jack.set_port_connect_callback(client, on_connect, w);
    jack.set_graph_order_callback(client, on_graph_order, w);
}

void wiring_free(struct wiring *w)
{
    for (size_t i = 0; i < COUNT(w->meant); i++)
        free(w->meant[i]);
}

static int ask_server(const struct wiring *w,
                      int (*request)(jack_client_t *, const char *, const char *), unsigned channel,
                      const char *other)
{
    const char *own = jack.port_name(w->ports[channel]);
    return w->host->side == FROM ? request(w->client, other, own) : request(w->client, own, other);
}

/* Returns NULL once they are connected; else what stands in the way. */
static const char *connect_to(struct wiring *w, unsigned channel, const char *name)
{
    bool source = w->host->side == FROM;
    jack_port_t *other = jack.port_by_name(w->client, name);
    if (!other)
        return "is not there; it will be connected when it appears";
    if (jack.port_connected_to(w->ports[channel], jack.port_name(other)))
        return NULL;
    if (!(jack.port_flags(other) & (source ? JackPortIsOutput : JackPortIsInput)))
        return source ? "is an input; from_ports takes outputs, such as system:capture_1"
                      : "is an output; to_ports takes inputs, such as system:playback_1";
    if (strcmp(jack.port_type(other), JACK_DEFAULT_AUDIO_TYPE) != 0)
        return "is not an audio port";
    int error = w->may_ask ? ask_server(w, jack.connect, channel, jack.port_name(other)) : 0;
    if (jack.port_connected_to(w->ports[channel], jack.port_name(other)))
        return NULL;
    if (w->may_ask)
        w->refusal = error && error != EEXIST ? "refused the connection"
                                              : "is not connected: the server ignored the request, "
                                                "as jackd does with -a e or -a a";
    w->was_refused = true;
    return w->pause_s > FIRST_PAUSE_S ? w->refusal : ""; /* it may only be on its way */
}

/* The config may name a port by an alias. */
static bool is_configured(const struct wiring *w, unsigned channel, const char *name)
{
    const struct end_config *config = w->host->config;
    for (size_t i = channel; i < config->port_count; i += w->host->channels) {
        jack_port_t *port = jack.port_by_name(w->client, config->ports[i]);
        if (strcmp(port ? jack.port_name(port) : config->ports[i], name) == 0)
            return true;
    }
    return false;
}

/* On PipeWire, "system:" stands for the default device of the moment, and no callback tells of a
 * change. Returns whether there was one. */
static bool follow_aliases(struct wiring *w)
{
    const struct end_config *config = w->host->config;
    bool changed = false;
    for (size_t i = 0; i < config->port_count; i++) {
        const jack_port_t *port = jack.port_by_name(w->client, config->ports[i]);
        const char *name = port ? jack.port_name(port) : "";
        unsigned channel = (unsigned)(i % w->host->channels);
        if (w->meant[i] && strcmp(w->meant[i], name) == 0)
            continue;
        if (w->meant[i] && jack.port_connected_to(w->ports[channel], w->meant[i]) &&
            !is_configured(w, channel, w->meant[i]))
            ask_server(w, jack.disconnect, channel, w->meant[i]);
        free(w->meant[i]);
        w->meant[i] = strdup(name);
        changed = true;
    }
    return changed;
}

static void connect_configured(struct wiring *w)
{
    const struct end_config *config = w->host->config;
    w->note.text[0] = '\0';
    for (size_t i = 0; i < config->port_count; i++) {
        const char *trouble = connect_to(w, (unsigned)(i % w->host->channels), config->ports[i]);
        if (trouble && *trouble && !w->note.text[0])
            message_add(&w->note, "port \"%s\" %s", config->ports[i], trouble);
    }
}

/* When the table is full, a patch whose port is gone makes way. */
static void remember(struct wiring *w, unsigned channel, const char *name)
{
    struct endpoint_report *report = w->host->report;
    unsigned span = report->patches_span, slot = span, absent = MAX_PATCHES;
    for (unsigned i = 0; i < span; i++) {
        const struct patch *patch = &report->patches[i];
        if (!patch->used)
            slot = i;
        else if (patch->channel == channel && strcmp(patch->port, name) == 0)
            return;
        else if (!w->connected[i])
            absent = i;
    }
    slot = slot < MAX_PATCHES ? slot : absent;
    if (slot == MAX_PATCHES)
        return;
    struct patch *patch = &report->patches[slot];
    patch->used = false;
    patch->channel = channel;
    text_copy(patch->port, sizeof patch->port, name);
    patch->used = true;
    report->patches_span = span + (slot == span);
    report->patches_serial++;
    w->connected[slot] = true;
    w->undone_s[slot] = 0;
}

/* The default device may have changed just now. */
static bool was_meant(const struct wiring *w, unsigned channel, const char *name)
{
    for (size_t i = channel; i < w->host->config->port_count; i += w->host->channels)
        if (w->meant[i] && strcmp(w->meant[i], name) == 0)
            return true;
    return false;
}

static bool is_hardware(const struct wiring *w, const char *name)
{
    const jack_port_t *port = jack.port_by_name(w->client, name);
    return !port || jack.port_flags(port) & JackPortIsPhysical;
}

static void review_connections(struct wiring *w)
{
    bool behind_clients = false;
    for (unsigned channel = 0; channel < w->host->channels; channel++) {
        const char **names = jack.port_get_all_connections(w->client, w->ports[channel]);
        for (size_t i = 0; names && names[i]; i++) {
            behind_clients |= w->host->side == FROM && !is_hardware(w, names[i]);
            if (!is_configured(w, channel, names[i]) && !was_meant(w, channel, names[i]))
                remember(w, channel, names[i]);
        }
        if (names)
            jack.free(names);
    }
    w->behind_clients = behind_clients;
}

static void tend_patch(struct wiring *w, unsigned i)
{
    struct patch *patch = &w->host->report->patches[i];
    bool undone = w->connected[i] && jack.port_by_name(w->client, patch->port) &&
                  !jack.port_connected_to(w->ports[patch->channel], patch->port);
    if (undone && w->undone_s[i] == 0)
        w->undone_s[i] = now_s();
    if (!undone || *left_s_of(w, patch->port) > w->undone_s[i] - FORGET_AFTER_S / 2) {
        w->undone_s[i] = 0;
        w->connected[i] = !connect_to(w, patch->channel, patch->port);
    } else if (now_s() - w->undone_s[i] > FORGET_AFTER_S) {
        patch->used = false;
        w->host->report->patches_serial++;
    } else {
        w->graph_changed = true; /* look again */
    }
}

void wiring_tend(struct wiring *w)
{
    const struct endpoint_report *report = w->host->report;
    bool is_news = atomic_exchange(&w->port_came, false);
    is_news |= jack.is_pipewire && follow_aliases(w);
    w->may_ask = is_news || now_s() >= w->ask_at_s;
    if (!atomic_exchange(&w->graph_changed, false) && !is_news && !(w->was_refused && w->may_ask))
        return;
    w->was_refused = false;
    connect_configured(w);
    for (unsigned i = 0; i < report->patches_span; i++)
        if (report->patches[i].used && report->patches[i].channel < w->host->channels)
            tend_patch(w, i);
    review_connections(w);
    if (w->may_ask || !w->was_refused) {
        w->pause_s = w->was_refused ? clamp(2 * w->pause_s, FIRST_PAUSE_S, MOST_PAUSE_S) : 0;
        w->ask_at_s = now_s() + w->pause_s;
    }
}
