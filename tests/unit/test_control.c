/* The control socket: its requests, its clients over socket pairs, and its file. */
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/listener.h"
#include "control/server.h"
#include "support/testing.h"

static struct server server;
static bool hold_is_over;
static char heard[1 << 16];

/* Echoes the words. "hold" is held back, and "big" is more than a socket holds. */
static json_t *round_trip(void *context, struct request *request, struct hold *hold)
{
    json_t *words = json_array();
    (void)context;
    hold->is_set = strcmp(request->words[0], "hold") == 0;
    for (size_t i = 0; i < (strcmp(request->words[0], "big") == 0 ? 200000 : request->count); i++)
        json_array_append_new(words, json_string(request->words[i % request->count]));
    return words;
}

static bool is_over(void *context, const struct hold *hold)
{
    (void)context, (void)hold;
    return hold_is_over;
}

static int set_up(void **state)
{
    static const struct handler handler = {round_trip, is_over};
    server_init(&server, &handler, state);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    server_close(&server);
    return 0;
}

static int join(void)
{
    int ends[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends), 0);
    server_add(&server, ends[0]);
    return ends[1];
}

/* Sends the text, lets the server take one turn, and returns what came back. */
static const char *say(int fd, const char *text)
{
    send(fd, text, strlen(text), MSG_NOSIGNAL);
    server_poll(&server);
    ssize_t got = recv(fd, heard, sizeof heard - 1, 0);
    heard[got > 0 ? got : 0] = '\0';
    return got == 0 ? "closed" : heard;
}

TEST(words_may_be_quoted_and_arrive_in_pieces)
{
    int fd = join();
    assert_string_equal(say(fd, " set \"my m"), "");
    assert_string_equal(say(fd, "ic\"\ta\\\"b\\\\ \"\"\r"), "");
    assert_string_equal(say(fd, "\none\ntwo\n"), "[\"set\",\"my mic\",\"a\\\"b\\\\\",\"\"]\n");
    assert_string_equal(say(fd, ""), "[\"one\"]\n");
    shutdown(fd, SHUT_WR);
    assert_string_equal(say(fd, ""), "[\"two\"]\n");
    assert_string_equal(say(fd, ""), "closed");
    close(fd);
}

TEST(garbage_gets_an_error_and_the_client_may_go_on)
{
    static const char *const lines[] = {
        "\n",        "\xff\xfe\n",
        "a \"b\n",   "a\\\n",
        "\x1b[2J\n", "1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1 2 3\n"};
    int fd = join();
    for (size_t i = 0; i < COUNT(lines); i++) {
        say(fd, lines[i]);
        assert_contains(heard, "{\"error\":");
    }
    assert_string_equal(say(fd, "fine\n"), "[\"fine\"]\n");
    close(fd);
}

TEST(a_line_that_is_cut_off_or_too_long_is_never_run)
{
    static char line[MAX_REQUEST_BYTES + 100];
    int cut = join(), longest = join(), too_long = join();
    say(cut, "set a gain=-6");
    shutdown(cut, SHUT_WR);
    say(cut, "");
    assert_contains(heard, "cut off");

    snprintf(line, sizeof line, "%-*s\n", (int)MAX_REQUEST_BYTES, "fits");
    assert_string_equal(say(longest, line), "[\"fits\"]\n");
    snprintf(line, sizeof line, "%-*s\n", (int)MAX_REQUEST_BYTES + 50, "long");
    say(too_long, line);
    assert_contains(heard, "longer than 16 KiB");
    assert_string_equal(say(too_long, ""), "closed");
    close(cut), close(longest), close(too_long);
}

TEST(a_client_that_does_not_read_or_is_held_delays_no_other)
{
    int deaf = join(), held = join(), other = join();
    assert_int_equal(write(deaf, "big\nbig\n", 8), 8);
    hold_is_over = false;
    assert_string_equal(say(held, "hold\n"), "");
    assert_string_equal(say(other, "hello\n"), "[\"hello\"]\n");
    hold_is_over = true;
    assert_string_equal(say(held, ""), "[\"hold\"]\n");
    close(deaf), close(held), close(other);
}

TEST(silent_clients_make_way_and_time_out)
{
    int fds[MAX_CLIENTS + 1];
    for (size_t i = 0; i < COUNT(fds); i++)
        fds[i] = join();
    assert_string_equal(say(fds[MAX_CLIENTS], "last\n"), "[\"last\"]\n");
    say(fds[0], "");
    assert_contains(heard, "more than 64 clients");
    server.clients[1].active_s -= 31;
    say(fds[1], "");
    assert_contains(heard, "no request came");
    for (size_t i = 0; i < COUNT(fds); i++)
        close(fds[i]);
}

TEST(the_socket_file_is_guarded)
{
    char folder[] = "/tmp/vernier-test-XXXXXX", path[64];
    struct listener first, second;
    struct message error;
    struct stat st;
    require(mkdtemp(folder));
    snprintf(path, sizeof path, "%s/control", folder);
    assert_true(listener_open(&first, path, &error));
    assert_int_equal(stat(path, &st), 0);
    assert_int_equal(st.st_mode & 0777, 0660);
    assert_false(listener_open(&second, path, &error));
    assert_contains(error.text, "already running");

    close(first.fd); /* as after a crash */
    assert_true(listener_open(&second, path, &error));
    listener_close(&second);
    assert_int_not_equal(stat(path, &st), 0);

    fclose(fopen(path, "w"));
    assert_false(listener_open(&second, path, &error));
    assert_contains(error.text, "not a socket");
    assert_int_equal(unlink(path), 0);
    assert_int_equal(rmdir(folder), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(words_may_be_quoted_and_arrive_in_pieces, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(garbage_gets_an_error_and_the_client_may_go_on, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_line_that_is_cut_off_or_too_long_is_never_run, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_client_that_does_not_read_or_is_held_delays_no_other,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(silent_clients_make_way_and_time_out, set_up, tear_down),
        cmocka_unit_test_setup_teardown(the_socket_file_is_guarded, set_up, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
