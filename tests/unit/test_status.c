/* A bridge's state, reason and note, and what is logged of them, from what its workers report. */
#include "policy/bridge_plan.h"
#include "policy/bridge_status.h"
#include "policy/log_lines.h"
#include "policy/worker_life.h"
#include "support/testing.h"

static struct end ends[SIDES];
static struct bridge b;
static struct link_status *const sink = &b.sides[TO].link;
static struct bridge_log_result lines;
static double time_s, deadline_s;

static void pass(double seconds)
{
    time_s += seconds;
    deadline_s = bridge_status_update(&b, time_s);
    lines = bridge_log_update(&b, 12e-6, time_s);
}

/* Makes a bridge from a server to a card, whose ends have just begun to run. */
static int set_up(void **state)
{
    (void)state;
    b = (struct bridge){
        .life = BRIDGE_LINKED,
        .link_id = 1,
        .channels = 2,
        .config = {.channels = 2,
                   .quality = VERNIER_STANDARD,
                   .end = {{.kind = END_SERVER}, {END_ALSA, SCHEME_ALSA, .address = "hw:X"}}}};
    for (enum side side = FROM; side < SIDES; side++) {
        ends[side] =
            (struct end){.spec = {.side = side, .config = b.config.end[side]},
                         .members = {&b},
                         .member_count = 1,
                         .worker = WORKER_ALIVE,
                         .has_reported = true,
                         .status = {.state = END_RUNNING, .rate_hz = 48000, .period_frames = 480}};
        b.sides[side] = (struct bridge_side){.end = &ends[side], .link.id = 1};
    }
    time_s = 100;
    pass(0);
    return 0;
}

static void assert_line(size_t index, enum log_level level, const char *text)
{
    assert_true(lines.count > index);
    assert_int_equal(lines.entries[index].level, level);
    assert_string_equal(lines.entries[index].text.text, text);
}

static void lock(void)
{
    sink->state = LINK_LOCKED;
    sink->latency_s = 0.02;
    pass(1);
}

TEST(silence_gets_a_reason_only_once_it_has_lasted)
{
    assert_int_equal(b.status.state, BRIDGE_LOCKING);
    assert_line(0, LOG_LEVEL_INFO, "locking: both ends are running");
    assert_near(deadline_s, 101, 1e-9);
    pass(1);
    assert_line(0, LOG_LEVEL_WARNING, "waiting: from: no audio arrives");
    assert_true(isinf(deadline_s));
    lock();
    assert_line(0, LOG_LEVEL_INFO,
                "locked: drift +12.0 ppm, latency 20.0 ms, 48000 Hz/480 to 48000 Hz/480");
    sink->state = LINK_STARTING;
    sink->unlock_reason = UNLOCK_UNDERRUN;
    pass(10);
    assert_line(0, LOG_LEVEL_WARNING, "locking: audio arrived too late (underrun)");
    assert_near(deadline_s, time_s, 0);
    pass(0);
    assert_near(deadline_s, time_s + 4.16, 1e-9);
    pass(4.2);
    assert_contains(b.status.reason.text, "the audio never comes in time");
}

TEST(a_rate_or_a_latency_that_cannot_be_is_explained)
{
    sink->state = LINK_BAD_RATE;
    ends[FROM].status.measured_hz = 44100;
    pass(0);
    assert_int_equal(b.status.state, BRIDGE_LOCKING);
    ends[TO].status.measured_hz = 48048;
    pass(0);
    assert_contains(b.status.reason.text, "the clocks are -82168 ppm apart");
    ends[FROM].status.measured_hz = 44101;
    pass(1);
    assert_int_equal(lines.count, 0);

    sink->state = LINK_BAD_LATENCY;
    sink->min_latency_s = 0.011;
    b.config.latency_s = 0.002;
    pass(0);
    assert_contains(
        b.status.reason.text,
        "a latency of 2 ms cannot be met with these periods and this filter; the least is 11 ms");
    lock();
    assert_contains(b.status.note.text, "so auto stands in");
    b.serial++;
    pass(0);
    assert_string_equal(b.status.note.text, "");
}

TEST(a_change_is_refused_only_if_it_makes_a_latency_impossible)
{
    struct message error;
    struct bridge_config next = b.config;
    assert_true(bridge_can_take(&b, &next, &error));
    next.latency_s = 0.002;
    assert_false(bridge_can_take(&b, &next, &error));
    b.config.latency_s = 0.002;
    assert_true(bridge_can_take(&b, &next, &error));
    next.quality = VERNIER_BEST;
    assert_false(bridge_can_take(&b, &next, &error));
    next.channels = 1;
    assert_true(bridge_can_take(&b, &next, &error));
    next.channels = 2;
    ends[TO].status.state = END_CLOSED;
    assert_true(bridge_can_take(&b, &next, &error));
    ends[TO].status.state = END_RUNNING;
    next.group[0] = 'g';
    assert_true(bridge_can_take(&b, &next, &error));
}

TEST(clipping_an_unmet_total_and_missing_channels_are_notes)
{
    sink->clipping_peak = 2;
    lock();
    assert_line(1, LOG_LEVEL_WARNING,
                "the sound keeps clipping, by up to 6.1 dB; lower gain by that much");
    pass(1);
    assert_int_equal(lines.count, 0);
    b.config.channel_rule = CHANNELS_WISHED;
    b.config.channels = 4;
    b.sides[TO].caps =
        (struct device_caps){.channels = 2, .channels_at_any_rate = 2, .own_channels = 2};
    pass(1);
    assert_string_equal(
        b.status.note.text,
        "to: ALSA device \"hw:X\" has only 2 of the 4 channels that were asked for");
    message_set(&b.sides[FROM].link.note, "port is not there");
    message_set(&ends[TO].status.text, "lacks a rate");
    pass(1);
    assert_string_equal(b.status.note.text, "from: port is not there; to: lacks a rate");

    b.config.group[0] = 'g';
    b.total_s = 3;
    sink->latency_s = sink->total_s = LATENCY_MAX_S;
    pass(1);
    assert_contains(b.status.note.text, "the group's total of 3000.0 ms cannot be met");
    assert_int_equal(b.status.state, BRIDGE_LOCKING);
}

TEST(a_server_is_blamed_for_three_xruns_in_ten_seconds)
{
    static struct worker_status status;
    lock();
    status.end = ends[FROM].status;
    for (unsigned i = 0; i < 3; i++) {
        assert_string_equal(b.status.note.text, "");
        status.end.server_xruns++;
        worker_note_status(&ends[FROM], &status, time_s);
        pass(3);
    }
    assert_contains(b.status.note.text, "keeps having xruns of its own");
    assert_near(deadline_s, time_s + 1, 1e-9);
    pass(1);
    assert_string_equal(b.status.note.text, "");
}

TEST(waiting_for_a_player_is_logged_only_once)
{
    lock();
    for (unsigned i = 0; i < 2; i++) {
        sink->source_has_ended = true;
        pass(1);
        assert_true(b.status.is_starting && !lines.count);
        ends[FROM].status =
            (struct end_status){.open_error = OPEN_ERROR_NO_PLAYER, .text = {"waits"}};
        pass(1);
        assert_true(b.status.is_idle && !b.status.is_starting);
        assert_int_equal(lines.count, i == 0);
        ends[FROM].status = ends[TO].status;
        sink->source_has_ended = false;
        pass(1);
        assert_true(b.status.state == BRIDGE_LOCKED && !lines.count);
    }
    ends[FROM].status = (struct end_status){.open_error = OPEN_ERROR_NO_PLAYER, .text = {"waits"}};
    ends[TO].status = (struct end_status){.text = {"is busy"}};
    pass(1);
    assert_line(0, LOG_LEVEL_WARNING, "waiting: from: waits; to: is busy");
}

TEST(a_card_that_is_being_unplugged_is_not_warned_of)
{
    b.source = SOURCE_CARD;
    lock();
    ends[FROM].status =
        (struct end_status){.open_error = OPEN_ERROR_ABSENT, .text = {"is not running"}};
    pass(1);
    assert_int_equal(lines.count, 0);
    assert_near(lines.deadline_s, time_s + 1, 1e-9);
    pass(1);
    assert_line(0, LOG_LEVEL_INFO, "waiting: from: is not running");
}

TEST(no_message_floods_the_log)
{
    static struct log_limiter limiter;
    struct message text;
    unsigned admitted = 0;
    for (unsigned i = 0; i < 3000; i++) {
        message_set(&text, "lost %u packets", i);
        admitted += log_limiter_admits(&limiter, "den", &text, 1 + 0.1 * i);
    }
    assert_in_range(admitted, 9, 10);
    assert_true(log_limiter_admits(&limiter, "kitchen", &text, 301));
    assert_true(log_limiter_admits(&limiter, "den", &(struct message){"something else"}, 301));
    assert_true(log_limiter_admits(&limiter, "den", &text, 400));
    assert_contains(text.text, "times since it was last logged");
    message_set(&text, "lost 1 packets");
    assert_true(log_limiter_admits(&limiter, "den", &text, 500));
    assert_string_equal(text.text, "lost 1 packets");
}

#define STATUS_TEST(name) cmocka_unit_test_setup(name, set_up)

int main(void)
{
    const struct CMUnitTest tests[] = {
        STATUS_TEST(silence_gets_a_reason_only_once_it_has_lasted),
        STATUS_TEST(a_rate_or_a_latency_that_cannot_be_is_explained),
        STATUS_TEST(a_change_is_refused_only_if_it_makes_a_latency_impossible),
        STATUS_TEST(clipping_an_unmet_total_and_missing_channels_are_notes),
        STATUS_TEST(a_server_is_blamed_for_three_xruns_in_ten_seconds),
        STATUS_TEST(waiting_for_a_player_is_logged_only_once),
        STATUS_TEST(a_card_that_is_being_unplugged_is_not_warned_of),
        STATUS_TEST(no_message_floods_the_log),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
