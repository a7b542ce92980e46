/* The state file: what is kept, and what happens when the disk or the file is in trouble. */
#include <sys/stat.h>
#include <unistd.h>

#include "support/testing.h"

#include "common/paths.h"
#include "state/store.h"

static char folder[64];
static struct store store;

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

static void remember(const char *key, const char *port)
{
    store_put(&store, TABLE_CONNECTIONS, key,
              port ? json_pack("[{s:i, s:s}]", "channel", 1, "port", port) : NULL);
}

static void reopen(void)
{
    store_close(&store);
    store_open(&store);
}

static int set_up(void **state)
{
    (void)state;
    snprintf(folder, sizeof folder, "/tmp/vernier-store-XXXXXX");
    require(mkdtemp(folder) && setenv("STATE_DIRECTORY", folder, 1) == 0);
    store_open(&store);
    return 0;
}

static int tear_down(void **state)
{
    static const char *const names[] = {"state.json", "state.json.damaged", "state.json.damaged-2"};
    (void)state;
    store_close(&store);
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
    assert_int_equal(json_object_size(state_table(store.known, TABLE_CONNECTIONS)), 256);
    assert_non_null(store_get(&store, TABLE_CONNECTIONS, "44"));
}

TEST(a_write_that_failed_is_tried_again)
{
    remember("old", "a:b");
    reopen();
    require(mkdir(path_of("state.json.new"), 0700) == 0);
    remember("old", NULL);
    remember("new", "c:d");
    store.save_at_s = 0;
    store_tend(&store);
    assert_true(store.is_failing && isfinite(store.save_at_s));
    require(rmdir(path_of("state.json.new")) == 0);
    reopen();
    assert_true(holds("state.json", "c:d") && !holds("state.json", "a:b"));
}

TEST(a_damaged_file_is_kept_and_gives_what_it_can)
{
    write_file("{\"version\": 1, \"clocks\": {\"first\": 1}, \"connections\": {\"good\": "
               "[{\"channel\": 1, \"port\": \"a:b\"}]}, \"unknown\": 7}");
    reopen();
    remember("new", "c:d");
    reopen();
    assert_true(holds("state.json", "a:b") && holds("state.json", "unknown"));

    write_file("{\"second\": 1,}"); /* while the daemon runs */
    remember("newer", "e:f");
    reopen();
    assert_true(holds("state.json", "a:b") && holds("state.json", "e:f"));
    assert_true(holds("state.json.damaged", "first") && holds("state.json.damaged-2", "second"));
}

#define STORE_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORE_TEST(the_latest_256_entries_are_saved_on_stopping),
        STORE_TEST(a_write_that_failed_is_tried_again),
        STORE_TEST(a_damaged_file_is_kept_and_gives_what_it_can),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
