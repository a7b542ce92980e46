#include "system/fixture.h"

#include "system/freezes.h"

#define MAX_FREEZE_S 0.035 /* nearly a period; beyond it, jackd itself drops cycles */

struct studio studio;

int fixture_set_up(void **state)
{
    (void)state;
    studio_open(&studio, "test");
    freezes_watch();
    return 0;
}

/* Every test also shows that the daemon stops cleanly, and that no sanitizer spoke. */
int fixture_tear_down(void **state)
{
    (void)state;
    bool clean = !studio.daemon || studio_stop_daemon(&studio, SIGTERM) == 0;
    clean &= !studio_logged(&studio, "Sanitizer") && !studio_logged(&studio, "runtime error");
    if (!clean)
        fixture_explain();
    studio_close(&studio);
    return clean ? 0 : -1;
}

void fixture_explain(void)
{
    studio_ctl(&studio, "status");
    fputs(studio.output, stderr);
    studio_logged(&studio, "bridge");
    fputs(studio.output, stderr);
}

void start_all(const char *config)
{
    if (strstr(config, "@A"))
        require(studio_start_server(&studio, A, false));
    if (strstr(config, "@B"))
        require(studio_start_server(&studio, B, strstr(config, "from = @B")));
    studio_write_config(&studio, config);
    require(studio_start_daemon(&studio));
}

double card_time_s(void)
{
    return card_now_s(studio.card[B]);
}

struct hearing await_sound(void)
{
    struct hearing heard;
    double since_s = card_time_s();
    AWAIT(card_sounds(studio.card[B], since_s, &heard));
    return heard;
}

bool is_silent(void)
{
    double to_s = card_tape_s(studio.card[B]);
    return card_listen(studio.card[B], to_s - 0.1, to_s).peak < 1e-4;
}

void await_silence(void)
{
    AWAIT(is_silent());
}

void await_reason(const char *part)
{
    AWAIT(studio_says(&studio, 0, "reason", part));
    assert_true(studio_says(&studio, 0, "state", "waiting"));
}

/* No bridge can be clean through that, so the test has shown nothing either way. */
static void skip_if_machine_froze(void)
{
    if (freezes_longest_s() < MAX_FREEZE_S)
        return;
    print_message("the machine froze for %.0f ms\n", 1e3 * freezes_longest_s());
    skip();
}

void assert_count(const char *key, double expected)
{
    double count = studio_number(&studio, 0, key);
    if (count != expected) {
        skip_if_machine_froze();
        fixture_explain();
    }
    assert_near(count, expected, 0);
}

void assert_clean_since(double since_s, bool unbroken)
{
    double to_s = card_tape_s(studio.card[B]);
    struct hearing heard = card_listen(studio.card[B], fmax(since_s, to_s - 20), to_s);
    if (heard.clicks || heard.peak > 0.96 || (unbroken && heard.silent_s > 0)) {
        skip_if_machine_froze();
        fixture_explain();
        fail_msg("%u clicks, a peak of %.3f, and %.3f s of silence", heard.clicks, heard.peak,
                 heard.silent_s);
    }
}

static bool sounds_as(struct hearing before, double since_s)
{
    struct hearing heard;
    return card_sounds(studio.card[B], since_s, &heard) &&
           fabs(heard.delay_s - before.delay_s) < SAME_DELAY_S;
}

void assert_recovers(struct hearing before)
{
    double since_s = card_time_s();
    AWAIT(sounds_as(before, since_s));
}

pid_t worker_of(const char *side)
{
    char name[16];
    pid_t pid;
    snprintf(name, sizeof name, "vernierd-%s", side);
    AWAIT(process_children(studio.daemon, name, &pid, 1) == 1);
    return pid;
}

double port_latency_s(enum place place, const char *port, const char *kind)
{
    char label[48];
    snprintf(label, sizeof label, "%s latency = [", kind);
    studio_run(&studio, place, "jack_lsp -l %s", port);
    const char *at = strstr(studio.output, label);
    return at ? strtod(at + strlen(label), NULL) / studio.card[place]->rate_hz : NAN;
}

bool has_port(enum place place, const char *part)
{
    return studio_run(&studio, place, "jack_lsp") == 0 && strstr(studio.output, part);
}

bool is_open(enum place place)
{
    return studio.card[place]->openings != studio.card[place]->closings;
}

void restart_daemon(void)
{
    assert_int_equal(studio_stop_daemon(&studio, SIGTERM), 0);
    require(studio_start_daemon(&studio));
}

bool is_connected(enum place place, const char *port, const char *other)
{
    return studio_run(&studio, place, "jack_lsp -c %s", port) == 0 && strstr(studio.output, other);
}

void connect_by_hand(enum place place, const char *port, const char *other)
{
    AWAIT(studio_run(&studio, place, "jack_connect %s %s", port, other) == 0 ||
          is_connected(place, port, other));
}

void disconnect_by_hand(enum place place, const char *port, const char *other)
{
    require(studio_run(&studio, place, "jack_disconnect %s %s", port, other) == 0 ||
            !is_connected(place, port, other));
}

double end_number(const char *side, const char *key)
{
    return json_number_value(json_object_get(studio_field(&studio, 0, side), key));
}

const char *end_text(const char *side, const char *key)
{
    const char *text = json_string_value(json_object_get(studio_field(&studio, 0, side), key));
    return text ? text : "";
}

/* The delay is read from the second channel, so that is connected for all the time that the tone on
 * the first is. */
double delay_of_inputs_s(enum place place, unsigned first, struct hearing (*hear)(void))
{
    static const char *const outputs[] = {"system:playback_1", "system:playback_2"};
    char inputs[2][32];
    for (unsigned c = 2; c-- > 0;) {
        snprintf(inputs[c], sizeof inputs[c], "kit:capture_%u", first + c);
        connect_by_hand(place, inputs[c], outputs[c]);
    }
    double delay_s = hear().delay_s;
    for (unsigned c = 0; c < 2; c++)
        disconnect_by_hand(place, inputs[c], outputs[c]);
    return delay_s;
}
