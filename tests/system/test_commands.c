/* The command lines, their exit codes, and what needs no audio. */
#include <sys/socket.h>
#include <unistd.h>

#include "system/fixture.h"

#include "common/paths.h"

static json_t *ask_json(const char *words)
{
    assert_int_equal(studio_run(&studio, A, "vernierctl --json %s", words), 0);
    json_t *reply = json_loads(studio.output, 0, NULL);
    require(reply);
    return reply;
}

TEST(wrong_usage_exits_2_and_refusals_1)
{
    static const struct {
        const char *command, *says;
        int status;
    } cases[] = {
        {"vernierd --frobnicate", "usage", 2},
        {"vernierd stray.conf", "--config", 2},
        {"vernierd --config / --check", "is a directory", 1},
        {"vernierctl", "usage", 2},
        {"vernierctl stauts", "did you mean \"status\"?", 2},
        {"vernierctl set main", "BRIDGE KEY=VALUE", 2},
        {"vernierctl interpolators --min-snr loud", "not a number", 2},
        {"vernierctl design 10 7 2", "from 2 to 8", 1},
        {"vernierctl design 8 7 32", "limited by rounding", 0},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        assert_int_equal(studio_run(&studio, A, "%s", cases[i].command), cases[i].status);
        assert_contains(studio.output, cases[i].says);
    }
    assert_int_equal(studio_ctl(&studio, "status"), 1);
    assert_contains(studio.output, studio.socket);
    assert_contains(studio.output, "systemctl --user start vernier");

    studio_write_config(&studio, "[bridge a]\nfrom = jack\nto = jck\n");
    assert_int_equal(
        studio_run(&studio, A, "cd %s && vernierd --config vernier.conf", studio.folder), 1);
    assert_contains(studio.output, "vernier.conf:5: to: unknown kind of end \"jck\"");
}

TEST(the_users_own_config_and_socket_are_found)
{
    const char *folder = studio.folder;
    assert_int_equal(studio_run(&studio, A,
                                "mkdir %s/vernier && echo '; none' >%s/vernier/vernier.conf",
                                folder, folder),
                     0);
    studio.daemon = studio_spawn(&studio, A, "XDG_CONFIG_HOME=%s XDG_RUNTIME_DIR=%s exec vernierd",
                                 folder, folder);
    AWAIT(studio_run(&studio, A, "test -S %s/vernier/control", folder) == 0);
    assert_int_equal(studio_run(&studio, A, "XDG_RUNTIME_DIR=%s vernierctl status", folder), 0);
    assert_contains(studio.output, "No bridges");
}

/* For each N, the paper's section 7 names the cheapest that reaches 100 dB. */
TEST(min_snr_picks_as_the_paper_does)
{
    static const char *const choices[] = {"optimal-6p5o", "optimal-4p4o", "optimal-4p3o",
                                          "optimal-4p2o", "parabolic-4p2o"};
    json_t *list = ask_json("interpolators --min-snr 100"), *row;
    size_t i, found = 0;
    json_array_foreach (list, i, row) {
        assert_at_least(json_number_value(json_object_get(row, "snr_db")), 100);
        if (found < COUNT(choices) &&
            json_integer_value(json_object_get(row, "oversampling")) == 2 << found)
            assert_string_equal(json_string_value(json_object_get(row, "name")), choices[found++]);
    }
    assert_int_equal(found, COUNT(choices));
    json_decref(list);

    /* The paper's 90, 13 without oversampling, drop-sample's other 5, and our 2. */
    list = ask_json("interpolators");
    assert_int_equal(json_array_size(list), 90 + 13 + 5 + 2);
    json_decref(list);
}

TEST(design_prints_its_coefficients)
{
    json_t *design = ask_json("design 8 7 2");
    assert_at_least(json_number_value(json_object_get(design, "snr_db")), 153);
    assert_int_equal(json_array_size(json_object_get(design, "z")), 8);
    assert_int_equal(json_array_size(json_array_get(json_object_get(design, "z"), 7)), 4);
    json_decref(design);
}

static bool is_notified(int fd, const char *part)
{
    char text[1024] = "";
    return recv(fd, text, sizeof text - 1, MSG_DONTWAIT) > 0 && strstr(text, part);
}

TEST(systemd_is_told_of_readiness_status_and_life)
{
    struct sockaddr_un address;
    struct message error;
    char path[96];
    snprintf(path, sizeof path, "%s/notify", studio.folder);
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    require(socket_address(&address, path, &error) &&
            bind(fd, (struct sockaddr *)&address, sizeof address) == 0);
    studio_write_config(&studio, JACK_BRIDGE);
    studio.daemon = studio_spawn(
        &studio, A, "NOTIFY_SOCKET=%s WATCHDOG_USEC=2000000 exec vernierd --config %s/vernier.conf",
        path, studio.folder);
    AWAIT(is_notified(fd, "READY=1"));
    assert_int_equal(access(studio.socket, F_OK), 0);
    AWAIT(is_notified(fd, "STATUS=1 bridge: 1 waiting (main: from: JACK server"));
    AWAIT(is_notified(fd, "WATCHDOG=1"));
    close(fd);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        STUDIO_TEST(wrong_usage_exits_2_and_refusals_1),
        STUDIO_TEST(the_users_own_config_and_socket_are_found),
        STUDIO_TEST(min_snr_picks_as_the_paper_does),
        STUDIO_TEST(design_prints_its_coefficients),
        STUDIO_TEST(systemd_is_told_of_readiness_status_and_life),
    };
    cmocka_set_test_filter(argc > 1 ? argv[1] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
