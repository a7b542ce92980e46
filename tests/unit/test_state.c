/* The state file: what is kept, and what happens when the disk or the file is in trouble. */
#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/testing.h"

#include "common/paths.h"
#include "policy/retry.h"
#include "state/file.h"

static char folder[64];
static struct state memory;
static struct message why;

static const char *path_of(const char *name)
{
    static char path[96];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return path;
}

static void write_file(const char *text)
{
    FILE *file = fopen(path_of("state.json"), "we");
    require(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static bool holds(const char *name, const char *part)
{
    char text[4096];
    path_read(path_of(name), text, sizeof text);
    return strstr(text, part);
}

/* With no port, this forgets the key. */
static void remember(const char *key, const char *port)
{
    struct saved_connections list = {0};
    struct saved_connection item = {.connection.origin = BY_HAND};
    if (port) {
        text_copy(item.connection.port, sizeof item.connection.port, port);
        saved_connections_add(&list, &item);
    }
    state_put(&memory, TABLE_CONNECTIONS, key, (union state_value){.connections = list});
}

/* Does what a daemon does when it is restarted. */
static enum state_health reopen(void)
{
    require(memory.urgency == SAVE_NOTHING || state_file_save(folder, &memory) == 0);
    state_free(&memory);
    return state_file_load(folder, &memory, &why);
}

static int set_up(void **state)
{
    (void)state;
    snprintf(folder, sizeof folder, "/tmp/vernier-state-XXXXXX");
    require(mkdtemp(folder));
    return 0;
}

static int tear_down(void **state)
{
    static const char *const names[] = {"state.json", "state.json.damaged", "state.json.damaged-2"};
    (void)state;
    state_free(&memory);
    for (size_t i = 0; i < COUNT(names); i++)
        unlink(path_of(names[i]));
    return rmdir(folder);
}

TEST(the_latest_256_entries_are_saved_on_stopping)
{
    char key[16];
    for (unsigned i = 0; i < 300; i++) {
        snprintf(key, sizeof key, "%u", i);
        remember(key, "a:b");
    }
    reopen();
    assert_int_equal(memory.count, 256);
    assert_non_null(state_get(&memory, TABLE_CONNECTIONS, "44"));
}

TEST(a_write_that_failed_is_tried_again)
{
    struct save_schedule schedule = {.save_at_s = INFINITY};
    remember("old", "a:b");
    reopen();
    require(mkdir(path_of("state.json.new"), 0700) == 0);
    remember("old", NULL);
    remember("new", "c:d");
    save_schedule_note(&schedule, state_file_save(folder, &memory), 10);
    assert_true(schedule.retry_s > 0 && isfinite(schedule.save_at_s));
    require(rmdir(path_of("state.json.new")) == 0);
    reopen();
    assert_true(holds("state.json", "c:d") && !holds("state.json", "a:b"));
}

TEST(a_damaged_file_is_kept_and_gives_what_it_can)
{
    write_file("{\"version\": 1, \"clocks\": {\"first\": 1}, \"connections\": {\"good\": "
               "[{\"channel\": 1, \"port\": \"a:b\"}]}, \"unknown\": 7}");
    assert_int_equal(reopen(), STATE_DAMAGED);
    remember("new", "c:d");
    reopen();
    assert_true(holds("state.json", "a:b") && holds("state.json", "unknown"));

    write_file("{\"second\": 1,}"); /* while the daemon runs */
    remember("newer", "e:f");
    reopen();
    assert_true(holds("state.json", "a:b") && holds("state.json", "e:f"));
    assert_true(holds("state.json.damaged", "first") && holds("state.json.damaged-2", "second"));
}

TEST(two_daemons_keep_each_others_entries)
{
    remember("mine", "a:b");
    reopen();
    write_file(
        "{\"version\": 1, \"connections\": {\"theirs\": [{\"channel\": 2, \"port\": \"x:y\"}]}}");
    remember("mine", "c:d");
    assert_int_equal(reopen(), STATE_GOOD);
    assert_true(holds("state.json", "x:y") && holds("state.json", "c:d"));
}

TEST(a_file_of_a_later_release_is_left_alone)
{
    write_file("{\"version\": 2, \"future\": true}");
    assert_int_equal(reopen(), STATE_LATER);
    remember("new", "c:d");
    assert_int_equal(state_file_save(folder, &memory), -EPROTONOSUPPORT);
    assert_true(holds("state.json", "future") && !holds("state.json", "c:d"));
}

TEST(a_file_that_is_too_large_is_called_so)
{
    write_file("{\"version\": 1}");
    require(truncate(path_of("state.json"), 17L << 20) == 0);
    assert_int_equal(reopen(), STATE_DAMAGED);
    assert_contains(why.text, "larger than 16 MiB");
}

#define FILE_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        FILE_TEST(the_latest_256_entries_are_saved_on_stopping),
        FILE_TEST(a_write_that_failed_is_tried_again),
        FILE_TEST(a_damaged_file_is_kept_and_gives_what_it_can),
        FILE_TEST(two_daemons_keep_each_others_entries),
        FILE_TEST(a_file_of_a_later_release_is_left_alone),
        FILE_TEST(a_file_that_is_too_large_is_called_so),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
