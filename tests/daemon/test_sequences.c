/* Random sequences of plugs, restarts, faults, edits and commands, against the real supervisor. A
 * failure names its seed. With that seed as the only argument, the one sequence is replayed, and
 * every step and log line is printed. */
#include <sys/wait.h>
#include <unistd.h>

#include "daemon/checks.h"
#include "daemon/user.h"
#include "support/random.h"
#include "support/testing.h"

#define STEPS 12

static uint64_t first_seed, seed_total, present_seed;

/* Once the faults have stopped, a reload must leave the daemon as if there had never been any. The
 * proof is a new daemon with an empty disk, in the same world. */
static void compare_with_a_daemon_that_met_no_faults(void)
{
    char after_faults[4096], without_faults[4096];
    world.disk_is_full = false;
    world.silent_since_s = INFINITY;
    user_reload();
    world_wait(SETTLE_S);
    for (enum recipe_index i = 0; i < RECIPES; i++) /* the new daemon will know of no mute */
        if (user_bridge(i))
            assert_string_equal(daemon_request("volume %s unmute", user_bridge(i)->config.name),
                                "");
    world_wait(SETTLE_S);
    describe_daemon(after_faults, sizeof after_faults);
    daemon_stop();
    check_stopped();

    free(world.state_text);
    world.state_text = NULL;
    daemon_start();
    world_wait(SETTLE_S);
    describe_daemon(without_faults, sizeof without_faults);
    assert_string_equal(after_faults, without_faults);
}

static void run_sequence(uint64_t seed)
{
    user_begin(&seed);
    for (unsigned step = 0; step < STEPS; step++) {
        user_step(&seed);
        check_always();
        bool is_hasty = random_below(&seed, 3) == 0;
        world_wait(is_hasty ? random_between(&seed, 0, 0.5) : SETTLE_S);
        check_always();
        if (!is_hasty)
            check_settled();
    }
    compare_with_a_daemon_that_met_no_faults();
}

TEST(the_daemon_does_what_was_asked_and_nothing_else)
{
    for (present_seed = first_seed; present_seed < first_seed + seed_total; present_seed++)
        run_sequence(present_seed);
    world_reset();
    print_message("%u sequences of %d steps\n", (unsigned)seed_total, STEPS);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_daemon_does_what_was_asked_and_nothing_else),
    };
    setvbuf(stdout, NULL, _IOLBF, 0);
    world.is_verbose = argc == 2;
    first_seed = argc > 1 ? strtoull(argv[1], NULL, 10) : 0;
    seed_total = argc == 2  ? 1
                 : argc > 2 ? strtoull(argv[2], NULL, 10)
                            : (uint64_t)fmax(2000, (double)seed_count(6000));
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    if (failures && !world.is_verbose) {
        printf("The sequence that failed, which `%s %u` replays:\n", argv[0],
               (unsigned)present_seed);
        char seed[24];
        snprintf(seed, sizeof seed, "%u", (unsigned)present_seed);
        if (fork() == 0)
            _exit(execv(argv[0], (char *[]){argv[0], seed, NULL}));
        wait(NULL);
    }
    return failures;
}
