#include "daemon/world.h"

#include "config/address.h"
#include "config/file.h"
#include "supervisor/hotplug.h"
#include "support/testing.h"

/* A supervisor that takes more turns than this, with no time passing, is spinning. */
#define MAX_TURNS_AT_ONCE 200

const char *const port_names[PORTS] = {"system:capture_1", "system:capture_2", "system:playback_1",
                                       "system:playback_2", "recorder:in"};

struct world world;
struct fake_worker workers[MAX_FAKE_WORKERS];
struct supervisor supervisor;

static char *reply_text;

static const struct fake_card all_cards[CARDS] = {
    [DAC] = {{.model = "Dac", .serial = "D1", .port = "1-1", .devices = {1, 0}, .is_usb = true},
             .channels = 2,
             .latency_s = 0.0203,
             .drift = 31e-6},
    [AMP] = {{.model = "Amp", .port = "1-2", .devices = {1, 1}, .is_usb = true},
             .channels = 2,
             .latency_s = 0.0071,
             .drift = -52e-6},
    [MIC_1] = {{.model = "Mic", .serial = "M1", .port = "1-3", .devices = {0, 1}, .is_usb = true},
               .channels = 1,
               .latency_s = 0.0032,
               .drift = 73e-6},
    [MIC_2] = {{.model = "Mic", .serial = "M2", .port = "1-4", .devices = {0, 1}, .is_usb = true},
               .channels = 1,
               .latency_s = 0.0032,
               .drift = -14e-6},
    [WIDE] = {{.model = "Wide", .port = "0:1b.0", .devices = {1, 1}},
              .channels = 8,
              .latency_s = 0.0124,
              .drift = 9e-6},
};

void world_reset(void)
{
    bool is_verbose = world.is_verbose;
    if (supervisor.model.config)
        daemon_kill();
    free(world.state_text);
    world = (struct world){
        .now_s = 100,
        .silent_since_s = INFINITY,
        .is_verbose = is_verbose,
        .servers = {{"a", .drift = 21e-6, .card_latency_s = 0.005, .period_frames = 256,
                     .runs = true},
                    {"b", .drift = -38e-6, .card_latency_s = 0.011, .period_frames = 512,
                     .runs = true}},
    };
    memcpy(world.cards, all_cards, sizeof all_cards);
    for (enum card_index card = DAC; card < CARDS; card++)
        world_plug(card, true);
}

/* As in ALSA, a card gets the lowest free number, and the first of two twins gets the plain ID. */
void world_plug(enum card_index card, bool is_plugged)
{
    struct fake_card *own = &world.cards[card];
    uint64_t numbers = 0;
    if (own->is_plugged == is_plugged)
        return;
    text_copy(own->card.id, CARD_ID_BYTES, own->card.model);
    for (const struct fake_card *other = world.cards; other < world.cards + CARDS; other++) {
        numbers |= (uint64_t)other->is_plugged << other->card.number;
        if (other != own && other->is_plugged && strcmp(other->card.id, own->card.model) == 0)
            text_copy(own->card.id + strlen(own->card.model), sizeof "_1", "_1");
    }
    if (is_plugged)
        own->card.number = __builtin_ctzll(~numbers);
    text_copy(own->card.name, sizeof own->card.name, own->card.model);
    own->is_plugged = is_plugged;
    own->is_busy = own->is_claimed = false;
    world.events |= HOTPLUG_CARD;
    EACH_WORKER(w)
    if (w->card == own)
        w->status.end.state = END_LOST;
}

struct fake_card *world_card(const struct end_config *end)
{
    for (struct fake_card *c = world.cards; c < world.cards + CARDS; c++)
        if (c->is_plugged && end->kind == END_ALSA && address_names_card(end, &c->card, NULL))
            return c;
    return NULL;
}

void world_run_server(enum server_index server, bool runs)
{
    struct fake_server *own = &world.servers[server];
    own->runs = runs;
    own->recorder = runs ? own->recorder : 0;
    world.events |= HOTPLUG_SERVER;
    EACH_WORKER(w)
    if (w->server == own && !runs)
        w->status.end.state = END_LOST;
}

void world_run_recorder(enum server_index server, bool runs)
{
    struct fake_server *own = &world.servers[server];
    struct graph_event event = {runs ? GRAPH_PORT_ADDED : GRAPH_PORT_REMOVED, .at_s = world.now_s};
    text_copy(event.connection.port, FULL_PORT_BYTES, port_names[RECORDER]);
    own->recorder = runs ? (uint32_t)++world.last_pid : 0;
    EACH_WORKER(w)
    {
        for (unsigned c = 0; w->server == own && c < w->port_count; c++)
            worker_connect(w, c, RECORDER, false, BY_UNKNOWN);
        if (w->server == own)
            patchbay_queue(&w->patchbay, &event);
    }
}

/* Runs the workers and the supervisor until neither has more to do at this instant. Returns the
 * next deadline. */
static double run_instant(void)
{
    for (unsigned turns = 0; turns < MAX_TURNS_AT_ONCE; turns++) {
        double deadline_s = INFINITY;
        for (enum side side = FROM; side < SIDES; side++)
            EACH_WORKER(w)
        if (w->spec.side == side)
            deadline_s = fmin(deadline_s, worker_step(w));
        if (!supervisor.model.config)
            return deadline_s;
        if (!world.events && !world.needs_turn && world.now_s < supervisor.deadline_s)
            return fmin(deadline_s, supervisor.deadline_s);
        unsigned events = world.events;
        world.events = 0;
        world.needs_turn = false;
        supervisor_update(&supervisor, events, world.now_s);
    }
    fail_msg("the supervisor spins at %.3f s", world.now_s);
}

void world_wait(double seconds)
{
    double until_s = world.now_s + seconds;
    for (double deadline_s; (deadline_s = run_instant()) < until_s;)
        world.now_s = fmax(deadline_s, world.now_s) + 1e-6;
    world.now_s = fmax(world.now_s, until_s);
}

static struct config *read_config(FILE *errors)
{
    return config_parse("vernier.conf", world.config_text, strlen(world.config_text), errors);
}

void daemon_start(void)
{
    struct config *config = read_config(stderr);
    require(config);
    memset(&supervisor, 0, sizeof supervisor);
    supervisor_open(&supervisor, config, world.now_s);
    world.events = HOTPLUG_ALL;
    world_wait(0);
}

void daemon_stop(void)
{
    supervisor.is_stopping = true;
    world.needs_turn = true;
    for (double until_s = world.now_s + 4; supervisor_has_children(&supervisor);) {
        require(world.now_s < until_s);
        world_wait(0.1);
    }
    supervisor_save(&supervisor);
    supervisor_close(&supervisor);
    supervisor.model.config = NULL;
}

void daemon_kill(void)
{
    for (struct fake_worker *w = workers; w < workers + MAX_FAKE_WORKERS; w++) {
        if (w->pid)
            worker_end(w, "ended: Killed");
        w->pid = 0;
    }
    supervisor_close(&supervisor);
    supervisor.model.config = NULL;
}

static char *reload(struct command_context *context)
{
    char *text = NULL;
    size_t size;
    FILE *errors = open_memstream(&text, &size);
    struct config *config = read_config(errors);
    bool is_good =
        config && supervisor_can_reload(context->supervisor, config, "vernier.conf", errors);
    fclose(errors);
    if (!is_good) {
        config_free(config);
        return text;
    }
    supervisor_reload(context->supervisor, config);
    free(text);
    return NULL;
}

/* A reply that is held back must come soon, whatever state the workers are in. */
const char *daemon_request(const char *format, ...)
{
    static struct message error;
    struct command_context context = {.supervisor = &supervisor, .reload = reload};
    struct request request;
    struct hold hold = {0};
    char line[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line - 1, format, arguments);
    va_end(arguments);
    if (world.is_verbose)
        printf("%9.3f > %s\n", world.now_s, line);
    require(request_parse(&request, line, strlen(line), &error));
    supervisor.now_s = world.now_s;
    json_t *reply = commands.answer(&context, &request, &hold);
    for (double until_s = world.now_s + 5; hold.is_set && !commands.is_over(&context, &hold);) {
        require(world.now_s < until_s);
        world_wait(0.05);
    }
    const char *text = json_string_value(json_object_get(reply, "error"));
    message_set(&error, "%s", text ? text : "");
    free(reply_text);
    reply_text = json_dumps(reply, 0);
    json_decref(reply);
    return error.text;
}

const char *daemon_reply(void)
{
    return reply_text;
}

struct bridge *daemon_bridge(const char *name)
{
    return supervisor_find(&supervisor, name, NULL);
}

struct fake_worker *worker_of(const struct bridge *b, enum side side)
{
    EACH_WORKER(w)
    if (b && w->pid == supervised_end_of(b->sides[side].end)->process.pid)
        return w;
    return NULL;
}
