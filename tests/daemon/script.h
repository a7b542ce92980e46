/* Helpers for the tests that take the simulated daemon through a fixed script. */
#ifndef VERNIER_TESTS_DAEMON_SCRIPT_H
#define VERNIER_TESTS_DAEMON_SCRIPT_H

#include "daemon/user.h"
#include "support/testing.h"

#define DEN_SECTION "[bridge den]\nfrom = jack:a\nfrom_name = House\nto = usb:D1\ngroup = house\n"
#define KITCHEN_SECTION \
    "[bridge kitchen]\nfrom = jack:a\nfrom_name = House\nto = alsa:hw:Amp\ngroup = house\n"

static inline int script_set_up(void **state)
{
    (void)state;
    world_reset();
    return 0;
}

#define SCRIPT_TEST(name) cmocka_unit_test_setup_teardown(name, script_set_up, script_set_up)

static inline void start_with(const char *config)
{
    text_copy(world.config_text, sizeof world.config_text, config);
    daemon_start();
    world_wait(SETTLE_S);
}

static inline void ask(const char *request)
{
    assert_string_equal(daemon_request("%s", request), "");
    world_wait(1);
}

static inline void reload_with(const char *config)
{
    text_copy(world.config_text, sizeof world.config_text, config);
    ask("reload");
}

static inline void restart(void)
{
    daemon_stop();
    daemon_start();
    world_wait(SETTLE_S);
}

static inline struct bridge *bridge(const char *name)
{
    require(daemon_bridge(name));
    return daemon_bridge(name);
}

static inline struct fake_worker *worker(const char *name, enum side side)
{
    require(worker_of(bridge(name), side));
    return worker_of(bridge(name), side);
}

static inline const char *reason(const char *name)
{
    return bridge(name)->status.reason.text;
}

static inline bool is_locked(const char *name)
{
    return bridge(name)->status.state == BRIDGE_LOCKED;
}

/* Counts the places in the log that hold this text. */
static inline unsigned logged(const char *part)
{
    unsigned count = 0;
    for (const char *at = world.log; (at = strstr(at, part)); at++)
        count++;
    return count;
}

#endif
