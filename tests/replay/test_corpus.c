/* Replays recordings of the kernel's drivers, which `make corpus` took in the guest. A name ends in
 * the true drift, as in phones-2@-31.250.txt.xz. An argument picks those whose names hold it. */
#include <glob.h>

#include "replay/replay.h"
#include "support/testing.h"

/* By how a name begins; the last holds for the rest. qemu's HDA runs at twice its speed at first,
 * which makes a gap, and an error of some milliseconds that has to be steered out. */
static const struct limits {
    const char *kind;
    double settle_s, sinad_db, spread_us, silent_s;
} limits[] = {
    {"ideal", 8, 87, 3, 0},       {"plugins", 8, 87, 3, 0},   {"aloop", 8, 87, 3, 0},
    {"microphone", 8, 100, 2, 0}, {"hda", 14, 90, 10, 0.011}, {"", 8, 80, 15, 0},
};

static void replay_one(void **state)
{
    static struct replay replay;
    const char *path = *state, *name = strrchr(path, '/') + 1;
    const struct limits *l = limits;
    struct message error;
    size_t count;
    while (strncmp(name, l->kind, strlen(l->kind)) != 0)
        l++;
    struct recorded *all = replay_load(path, &count, &error);
    if (!all)
        fail_msg("%s", error.text);
    replay = (struct replay){strtod(strchr(name, '@') + 1, NULL), .settle_s = l->settle_s};
    replay_run(&replay, all, count);
    free(all);
    const struct sim_result *r = &replay.result;
    print_message("%.0f dB, spread %.1f us, locked at %.1f s to %.1f ppm\n", r->sinad_db,
                  r->spread_us, r->locked_s, r->locked_error_ppm);
    assert_between(r->sinad_db, l->sinad_db, 200);
    assert_at_most(r->spread_us, l->spread_us);
    assert_at_most(r->locked_error_ppm, 10);
    assert_int_equal(replay.report.state, LINK_LOCKED);
    assert_at_most(r->silent_s, l->silent_s);
}

int main(int argc, char **argv)
{
    glob_t found;
    size_t count = 0;
    if (glob("tests/replay/corpus/*@*.xz", 0, NULL, &found))
        return 1;
    struct CMUnitTest *tests = calloc(found.gl_pathc, sizeof *tests);
    for (char **path = found.gl_pathv; tests && *path; path++)
        if (argc < 2 || strstr(*path, argv[1]))
            tests[count++] =
                (struct CMUnitTest){strrchr(*path, '/') + 1, replay_one, NULL, NULL, *path};
    int failures = tests ? _cmocka_run_group_tests("corpus", tests, count, NULL, NULL) : 1;
    free(tests);
    globfree(&found);
    return failures;
}
