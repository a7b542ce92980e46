/* Random days in a small studio, in virtual time. One output of ours meets two ports of a card and
 * two of programs. The test keeps its own account of what the user meant. */
#include "support/testing.h"

#include "support/random.h"
#include "wiring/connections.h"

static struct port {
    const char *name;
    bool is_hardware, is_there, is_connected, has_others;
    bool is_meant, is_configured, wired_itself, is_remembered, was_alone;
    double came_s;
} ports[] = {{"card:1", .is_hardware = true},
             {"card:2", .is_hardware = true},
             {.name = "recorder:in"},
             {.name = "desk:in"}};

#define END_OF_PORTS (ports + COUNT(ports))

static struct connections all;
static struct patch_list list;
static unsigned version;
static double time_s;

static struct port *port_named(const char *name)
{
    struct port *p = ports;
    while (strcmp(p->name, name) != 0)
        p++;
    return p;
}

static struct patch patch_of(const struct port *p)
{
    struct patch patch = {.is_alone = p->was_alone};
    text_copy(patch.port, sizeof patch.port, p->name);
    return patch;
}

static void happen(struct port *p, unsigned kind, enum maker maker)
{
    p->is_connected = kind == GRAPH_JOINED;
    struct graph_event event = {kind, maker, time_s, patch_of(p)};
    event.patch.is_alone = false; /* which no server tells */
    connections_note(&all, &event);
}

static void fill_list(bool with_config)
{
    list.count = 0;
    for (const struct port *p = ports; p < END_OF_PORTS; p++)
        if (with_config ? p->is_configured : p->is_remembered)
            list.patches[list.count++] = patch_of(p);
}

static void supervise(void)
{
    for (struct patch_change change; patches_hear(&all.post, &change);) {
        port_named(change.patch.port)->is_remembered = change.is_kept;
        port_named(change.patch.port)->was_alone = change.patch.is_alone;
    }
    fill_list(false);
    patches_publish(&all.post, &list);
}

static void tend(void)
{
    all.seen_s = time_s;
    if (patches_fetch(&all.post, &version, &list))
        connections_recall(&all, &list);
    fill_list(true);
    connections_configure(&all, &list);
    for (struct connection *c = all.records; c < all.records + all.span; c++) {
        struct port *p = port_named(c->patch.port);
        struct sighting sighting = {p->is_there, p->is_connected, p->is_hardware, p->has_others};
        if (connection_step(&all, c, sighting, time_s) != DEED_CONNECT)
            continue;
        assert_true(p->is_meant || p->is_configured || p->wired_itself);
        happen(p, GRAPH_JOINED, MAKER_UNKNOWN);
    }
}

/* The supervisor may be slow to hear. */
static void pass(uint64_t *seed, double seconds)
{
    for (unsigned i = 0; i < 4; i++) {
        tend();
        if (random_below(seed, 2))
            supervise();
        time_s += seconds / 3;
    }
}

static void restart(uint64_t *seed, bool is_reboot)
{
    connections_end(&all);
    supervise();
    for (struct port *p = ports; p < END_OF_PORTS; p++) {
        p->is_connected = false;
        p->is_configured = random_below(seed, 8) == 0;
        p->is_meant &= !p->is_configured;
        p->wired_itself &= !is_reboot && !p->is_configured;
    }
    time_s += is_reboot ? 100 : 0.5;
    version = 0;
    connections_begin(&all, true, time_s);
    pass(seed, 0.1);
    supervise();
    pass(seed, 2);
}

/* A program wires itself to us, to something else, or not at all. */
static void start_or_quit(uint64_t *seed, struct port *p)
{
    if (p->is_connected)
        happen(p, GRAPH_PARTED, MAKER_UNKNOWN);
    if (random_below(seed, 2))
        pass(seed, 0.01);
    p->is_there = !p->is_there;
    p->has_others = p->wired_itself = false;
    p->came_s = time_s;
    happen(p, p->is_there ? GRAPH_PORT_CAME : GRAPH_PORT_LEFT, MAKER_UNKNOWN);
    size_t habit = p->is_there && !p->is_hardware ? random_below(seed, 3) : 0;
    p->is_meant &= habit != 2 || !p->was_alone;
    pass(seed, random_between(seed, 0, habit == 1 ? 3 : 0.3));
    if (habit == 1 && !p->is_connected) {
        p->wired_itself = true;
        happen(p, GRAPH_JOINED, MAKER_UNKNOWN);
    }
    p->has_others = habit == 2;
}

/* With a tool at any moment, or in a patchbay at a person's pace. */
static void use_hand(uint64_t *seed, struct port *p)
{
    bool has_tool = random_below(seed, 2);
    pass(seed, has_tool ? 1 : 6);
    p->is_meant = !p->is_connected && !p->is_configured;
    p->wired_itself = false;
    happen(p, p->is_connected ? GRAPH_PARTED : GRAPH_JOINED, has_tool ? MAKER_TOOL : MAKER_UNKNOWN);
    if (!has_tool && random_below(seed, 4) == 0)
        restart(seed, true);
    pass(seed, has_tool ? 0 : 0.4);
    supervise();
}

static void check_at_rest(uint64_t *seed)
{
    pass(seed, 1);
    supervise();
    pass(seed, 1);
    for (const struct port *p = ports; p < END_OF_PORTS; p++) {
        assert_int_equal(p->is_remembered, p->is_meant);
        assert_int_equal(p->is_connected,
                         p->is_there && (p->is_meant || p->is_configured || p->wired_itself));
    }
}

TEST(what_the_user_meant_is_connected_and_nothing_else)
{
    for (uint64_t run = 0; run < seed_count(500); run++) {
        uint64_t seed = run;
        for (unsigned step = 0; step < 200; step++) {
            struct port *p = &ports[random_below(&seed, COUNT(ports))];
            size_t deed = random_below(&seed, 12);
            if (deed < 2 || !time_s)
                restart(&seed, deed);
            else if (deed < 7 && p->is_there)
                use_hand(&seed, p);
            else if (deed == 7 && p->is_remembered)
                p->is_remembered = p->is_meant = false, p->wired_itself = p->is_connected;
            else
                start_or_quit(&seed, p);
            check_at_rest(&seed);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_the_user_meant_is_connected_and_nothing_else),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
