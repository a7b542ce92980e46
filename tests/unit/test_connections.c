/* Random days in a small studio, in virtual time. One output of ours meets two ports of a card and
 * two of programs. The test keeps its own account of what the user meant. */
#include "support/testing.h"

#include "policy/connections.h"
#include "support/random.h"

static struct port {
    const char *name;
    bool is_hardware, is_there, is_connected, has_others;
    bool is_meant, is_configured, wired_itself, is_remembered, was_alone;
    double plugged_s;
} ports[] = {{"card:1", .is_hardware = true},
             {"card:2", .is_hardware = true},
             {.name = "recorder:in"},
             {.name = "desk:in"}};

#define END_OF_PORTS (ports + COUNT(ports))

static struct connections all;
static struct connection_list list; /* the supervisor's latest */
static uint32_t changes_seen;       /* that it allows for */
static double time_s;

static struct port *port_named(const char *name)
{
    struct port *p = ports;
    while (strcmp(p->name, name) != 0)
        p++;
    return p;
}

static struct connection connection_to(const struct port *p, enum connection_origin origin)
{
    struct connection c = {.origin = origin};
    text_copy(c.port, sizeof c.port, p->name);
    return c;
}

static void happen(struct port *p, unsigned kind, enum connection_origin by)
{
    p->is_connected = kind == GRAPH_CONNECTED;
    connections_note(&all, &(struct graph_event){kind, time_s, connection_to(p, by)});
}

/* This supervisor remembers only what was made by hand. */
static void supervise(void)
{
    for (; all.changes_sent != all.changes_made; all.changes_sent++) {
        const struct connection_change *change =
            &all.changes[all.changes_sent % MAX_QUEUED_CHANGES];
        struct port *p = port_named(change->connection.port);
        p->is_remembered = change->is_kept && change->connection.origin == BY_HAND;
        p->was_alone = change->connection.is_alone;
    }
    changes_seen = all.changes_sent;
    list.count = 0;
    for (struct port *p = ports; p < END_OF_PORTS; p++) {
        struct connection c = connection_to(p, p->is_configured ? BY_CONFIG : BY_HAND);
        c.is_alone = p->was_alone;
        p->is_remembered &= !p->is_configured;
        require(!(p->is_configured || p->is_remembered) || connection_list_add(&list, &c));
    }
}

static void update(void)
{
    connections_configure(&all, &list);
    connections_restore(&all, &list, changes_seen);
    for (struct connection_record *r = all.records; r < all.records + all.span; r++) {
        struct port *p = port_named(r->connection.port);
        struct port_observation seen = {.is_there = p->is_there,
                                        .is_connected = p->is_connected,
                                        .is_hardware = p->is_hardware,
                                        .has_others = p->has_others};
        if (connection_step(&all, r, seen, time_s) != ACTION_CONNECT)
            continue;
        assert_true(p->is_meant || p->is_configured || p->wired_itself);
        happen(p, GRAPH_CONNECTED, BY_UNKNOWN);
    }
}

/* The supervisor may be slow to hear. */
static void pass(uint64_t *seed, double seconds)
{
    for (unsigned i = 0; i < 4; i++) {
        update();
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
        p->wired_itself = false;
    }
    time_s += is_reboot ? 100 : 0.5;
    memset(&all, 0, sizeof all);
    all.feeds_others = true;
    all.ports_added_s = time_s;
    supervise();
    pass(seed, 0.1);
    supervise();
    pass(seed, 2);
}

/* A program wires itself to us, to something else, or not at all. */
static void start_or_quit(uint64_t *seed, struct port *p)
{
    if (p->is_connected)
        happen(p, GRAPH_DISCONNECTED, BY_UNKNOWN);
    if (random_below(seed, 2))
        pass(seed, 0.01);
    p->is_there = !p->is_there;
    p->has_others = p->wired_itself = false;
    p->plugged_s = time_s;
    happen(p, p->is_there ? GRAPH_PORT_ADDED : GRAPH_PORT_REMOVED, BY_UNKNOWN);
    size_t habit = p->is_there && !p->is_hardware ? random_below(seed, 3) : 0;
    p->is_meant &= habit != 2 || !p->was_alone;
    pass(seed, random_between(seed, 0, habit == 1 ? 3 : 0.3));
    if (habit == 1 && !p->is_connected) {
        p->wired_itself = true;
        happen(p, GRAPH_CONNECTED, BY_UNKNOWN);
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
    happen(p, p->is_connected ? GRAPH_DISCONNECTED : GRAPH_CONNECTED,
           has_tool ? BY_HAND : BY_UNKNOWN);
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
            size_t action = random_below(&seed, 12);
            if (action < 2 || !time_s)
                restart(&seed, action);
            else if (action < 7 && p->is_there)
                use_hand(&seed, p);
            else if (action == 7 && p->is_remembered)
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
