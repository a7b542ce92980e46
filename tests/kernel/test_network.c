/* The manual's two recipes for NetJACK2, run from the units and config files that are shipped. The
 * servers are in network namespaces that `lan` joins, and the daemons have no network at all. The
 * tests print the manual's figures, and leave a recording in /out. */
#include "kernel/guest.h"

#define SHIPPED "/source/"
#define SETTLE_S 20 /* the sound is judged from then on */

/* The network's delays are random, so these leave room beyond the manual's figures. */
#define LOCK_S 30
#define MIN_DB 60

#define IN_STEP_S 0.25e-3
#define PULLED_S 2
#define BACK_WITHIN_S 1.25 /* a listener calls its master once a second */

/* A machine with a listener and a daemon. Its JACK server is named as it is. */
struct listener {
    const char *host;
    struct card *card;
    pid_t server;
    pid_t daemon;
};

static struct listener kitchen = {.host = "kitchen"}, hall = {.host = "hall"};
static pid_t master;

/* Starts the command of a shipped unit on a host, after `edits` to it, which are for sed. */
static pid_t start_unit(const char *unit, const char *host, const char *edits)
{
    return studio_spawn(&studio, A,
                        "exec /usr/bin/ip netns exec %s "
                        "$(sed -n 's/^ExecStart=//p' " SHIPPED "systemd/%s | sed '%s')",
                        host, unit, edits);
}

static void start_master(void)
{
    master = start_unit("jackd.service", "master", "s/-d hw:CARD=Interface/-C card_a/");
    require(studio_run(&studio, A,
                       "sed -n 's/^ExecStartPost=//p' " SHIPPED
                       "systemd/jackd-master.conf | sh -e") == 0);
}

/* Copies a shipped config file as the manual says, with `edits`, and starts the machine. */
static void start_listener(struct listener *l, const char *config, const char *edits)
{
    char names[64];
    snprintf(names, sizeof names, "s/-n [a-z]*/-n %s/g", l->host);
    l->server = start_unit("jackd-net.service", l->host, names);
    l->daemon = studio_spawn(&studio, B,
                             "cd %s && mkdir %s && cd %s && "
                             "sed 's/jack:net/jack:%s/; %s' " SHIPPED "conf/%s >vernier.conf && "
                             "printf '[daemon]\\nsocket = %%s/control\\n' $PWD >>vernier.conf && "
                             "STATE_DIRECTORY=$PWD exec vernierd --config vernier.conf "
                             "2>>../vernierd.log",
                             studio.folder, l->host, l->host, l->host, edits, config);
}

/* Makes the studio's requests go to this listener's daemon. */
static void talk_to(const struct listener *l)
{
    char folder[sizeof studio.folder];
    text_copy(folder, sizeof folder, studio.folder);
    snprintf(studio.socket, sizeof studio.socket, "%s/%s/control", folder, l->host);
}

static bool says(const struct listener *l, const char *key, const char *part)
{
    talk_to(l);
    return studio_says(&studio, 0, key, part);
}

static struct hearing hear_last(const struct listener *l, double seconds)
{
    double to_s = card_tape_s(l->card);
    return card_listen(l->card, to_s - seconds, to_s);
}

/* Returns the time at which the tone came, which was after `since_s`. */
static double await_tone(const struct listener *l, double since_s)
{
    AWAIT((sleep_s(0.3), hear_last(l, 0.1).silent_s == 0));
    double to_s = card_tape_s(l->card);
    return since_s + card_listen(l->card, since_s, to_s).silent_s;
}

/* Returns how long after its first sound the bridge is locked. Until then, and then, the state must
 * not be `locked` with a wrong drift. */
static double await_lock_s(const struct listener *l, double sound_s)
{
    double true_ppm = guest_true_ppm(l->card);
    AWAIT((sleep_s(0.18), says(l, "state", "locked")));
    assert_near(studio_number(&studio, 0, "drift_ppm"), true_ppm, 10);
    return card_time_s() - sound_s;
}

/* Pulls the kitchen's cable for a while. Returns how long after the plug its sound came back. */
static double pull_cable(void)
{
    require(studio_run(&studio, A, "lan pull kitchen") == 0);
    double pulled_s = card_time_s();
    AWAIT((sleep_s(0.1), says(&kitchen, "reason", "gets nothing from its network master")));
    sleep_s(pulled_s + PULLED_S - card_time_s());
    double plugged_s = card_time_s();
    require(studio_run(&studio, A, "lan plug kitchen") == 0);
    return await_tone(&kitchen, plugged_s) - plugged_s;
}

static double apart_s(void)
{
    return fabs(hear_last(&kitchen, 1).delay_s - hear_last(&hall, 1).delay_s);
}

static void print_row(const char *name, struct hearing heard, double lock_s, double back_s)
{
    print_message("| %s | %.0f | %.1f | %.1f | %.0f | %.2f |\n", name, floor(heard.sinad_db),
                  lock_s, 1e3 * heard.delay_s, 1e6 * heard.spread_s, back_s);
    assert_true(heard.clicks == 0 && heard.silent_s == 0);
    assert_at_least(heard.sinad_db, MIN_DB);
    assert_at_most(lock_s, LOCK_S);
    assert_at_most(back_s, BACK_WITHIN_S);
}

/* The kitchen is up long before the master, and the hall comes after it. */
TEST(two_rooms_with_unlike_cards_play_in_step)
{
    kitchen.card = studio_add_card(&studio, "card_c", 18);
    kitchen.card->rate_hz = 44100;
    hall.card = studio.card[B];
    usb_attach(B, "DAC", FULL_SPEED);
    start_listener(&kitchen, "room.conf", "s/hw:CARD=DAC/card_c/");
    AWAIT((sleep_s(0.5), says(&kitchen, "state", "locked")));
    double start_s = card_time_s();
    start_master();
    start_listener(&hall, "room.conf", "$a to_extra_latency = 2ms"); /* as the card has */
    double sound_s[] = {await_tone(&kitchen, start_s), await_tone(&hall, start_s)};
    double lock_s = fmax(await_lock_s(&kitchen, sound_s[0]), await_lock_s(&hall, sound_s[1]));
    sleep_s(sound_s[1] + SETTLE_S + 10 - card_time_s());
    struct hearing heard = hear_last(&kitchen, 10), other = hear_last(&hall, 10);
    heard.sinad_db = fmin(heard.sinad_db, other.sinad_db);
    heard.spread_s = fmax(heard.spread_s, other.spread_s);

    double before_s = apart_s(), back_s = pull_cable(), after_s = 0;
    sleep_s(1.1);
    double first_s = apart_s();
    for (unsigned second = 1; second < 5; second++) {
        sleep_s(1.1);
        after_s = fmax(after_s, apart_s());
    }
    other = hear_last(&hall, 19);
    print_message("| rooms apart, us | %.0f before | %.0f in the first second | %.0f after |\n",
                  1e6 * before_s, 1e6 * first_s, 1e6 * after_s);
    print_row("two rooms", heard, lock_s, back_s);
    assert_true(other.clicks == 0 && other.silent_s == 0);
    assert_at_most(fmax(before_s, after_s), IN_STEP_S);
    assert_at_most(first_s, 2 * IN_STEP_S); /* it rests on few timestamps */
}

/* The bridge's ports are connected by hand, as in a studio. */
TEST(a_studio_never_waits_for_its_stage_box)
{
    kitchen.card = studio.card[B];
    require(studio_start_server(&studio, B, false));
    start_master();
    double start_s = card_time_s();
    start_listener(&kitchen, "stage-box.conf", "");
    connect_by_hand(B, "stage:capture_1", "system:playback_1");
    connect_by_hand(B, "stage:capture_2", "system:playback_2");
    talk_to(&kitchen);
    pid_t recorder =
        studio_spawn(&studio, A, "exec vernierctl --socket %s record stage /out/network@%.3f.txt",
                     studio.socket, guest_true_ppm(kitchen.card));
    double sound_s = await_tone(&kitchen, start_s), lock_s = await_lock_s(&kitchen, sound_s);
    sleep_s(sound_s + SETTLE_S + 10 - card_time_s());
    struct hearing heard = hear_last(&kitchen, 10);
    assert_int_equal(process_end(recorder, SIGINT), 0);

    unsigned openings = kitchen.card->openings;
    int64_t first = (int64_t)(card_tape_s(kitchen.card) * card_true_hz(kitchen.card));
    print_row("a stage box", heard, lock_s, pull_cable());
    int64_t last = (int64_t)(card_tape_s(kitchen.card) * card_true_hz(kitchen.card));
    for (int64_t frame = first; frame < last; frame++) /* The studio's card played every one. */
        assert_int_equal(kitchen.card->tape[frame % CARD_TAPE_FRAMES].number, frame);
    assert_int_equal(kitchen.card->openings, openings);
}

static int set_up(void **state)
{
    if (guest_set_up(state))
        return 1;
    text_copy(studio.servers[A], sizeof studio.servers[A], "default");
    int status = studio_run(&studio, A, "lan make master kitchen hall");
    fputs(studio.output, stderr);
    return status;
}

static int tear_down(void **state)
{
    int status = 0;
    for (struct listener *l = &kitchen; l; l = l == &kitchen ? &hall : NULL) {
        status |= l->daemon ? process_end(l->daemon, SIGTERM) : 0;
        process_end(l->server, SIGTERM);
        l->daemon = l->server = 0;
    }
    process_end(master, SIGTERM);
    status |= studio_run(&studio, A, "lan remove");
    return guest_tear_down(state) || status;
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(two_rooms_with_unlike_cards_play_in_step, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_studio_never_waits_for_its_stage_box, set_up, tear_down),
    };
    cmocka_set_test_filter(argc > 1 ? argv[1] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
