/* Seeded random faults on real servers, for as long as asked: soak MINUTES SEED.
 * Fails on a missed recovery, or on growth in memory or descriptors. */
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/random.h"
#include "support/studio.h"

#define RECOVERY_S 10
#define WARM_UP_FAULTS 40 /* by then, every path has touched its memory */
#define MAX_GROWTH_KIB 1024

/* The bridge that is listened to; and one from ALSA, whose card has faults of its own. */
#define CONFIG \
    JACK_BRIDGE "latency = 120ms\n[bridge side]\nfrom = @b\nto = @B\nfrom_period = 1024\n"

static struct studio studio;
static uint64_t seed;

static void pause_up_to(double seconds)
{
    sleep_s(random_between(&seed, 0.01, seconds));
}

static bool restart_server(enum place place)
{
    studio_stop_server(&studio, place, random_below(&seed, 2) ? SIGKILL : SIGTERM);
    pause_up_to(1.5);
    if (place == A)
        studio.card[A]->rate_hz = random_below(&seed, 2) ? 48000 : 44100;
    return studio_start_server(&studio, place, false);
}

static void freeze(pid_t pid)
{
    kill(pid, SIGSTOP);
    pause_up_to(random_below(&seed, 4) ? 0.5 : 7);
    kill(pid, SIGCONT);
}

static bool freeze_server(enum place place)
{
    freeze(studio.server[place]);
    return true;
}

static bool change_period(enum place place)
{
    return studio_run(&studio, place, "jack_bufsize %u", 512U << random_below(&seed, 3)) == 0;
}

static bool freewheel(enum place place)
{
    int status = studio_run(&studio, place, "jack_freewheel y");
    pause_up_to(1);
    return studio_run(&studio, place, "jack_freewheel n") == 0 && status == 0;
}

static pid_t any_worker(enum place place)
{
    pid_t workers[2];
    size_t count =
        process_children(studio.daemon, place == A ? "vernierd-from" : "vernierd-to", workers, 2);
    return count ? workers[random_below(&seed, count)] : 0;
}

static bool kill_worker(enum place place)
{
    pid_t worker = any_worker(place);
    return worker && kill(worker, SIGKILL) == 0;
}

static bool freeze_worker(enum place place)
{
    pid_t worker = any_worker(place);
    if (worker)
        freeze(worker);
    return worker;
}

/* Card B also carries server B, which does not outlive that. */
static bool upset_card(enum place place)
{
    _Atomic bool *fault = place == A ? &studio.card[B]->unplugged : &studio.card[B]->suspended;
    studio_stop_server(&studio, B, SIGTERM);
    *fault = true;
    pause_up_to(1.5);
    *fault = false;
    return studio_start_server(&studio, B, false);
}

static bool change_settings(enum place place)
{
    static const char *const changes[] = {
        "set main quality=best", "set main quality=fast latency=150ms", "set side oversampling=16"};
    return studio_ctl(&studio,
                      place == A ? "reload" : changes[random_below(&seed, COUNT(changes))]) == 0;
}

static struct fault {
    const char *name;
    bool (*inflict)(enum place place);
    unsigned count;
    double slowest_s;
} faults[] = {
    {"restart a server", restart_server, 0, 0},     {"freeze a server", freeze_server, 0, 0},
    {"change a period", change_period, 0, 0},       {"freewheel", freewheel, 0, 0},
    {"kill a worker", kill_worker, 0, 0},           {"freeze a worker", freeze_worker, 0, 0},
    {"unplug or suspend a card", upset_card, 0, 0}, {"set or reload", change_settings, 0, 0},
};

/* Returns when the tone was back, or NaN. */
static double await_recovery(void)
{
    struct hearing heard;
    double since_s = card_now_s(studio.card[B]);
    while (card_now_s(studio.card[B]) < since_s + RECOVERY_S) {
        if (card_sounds(studio.card[B], since_s, &heard) &&
            studio_says(&studio, 0, "state", "lock") && studio_says(&studio, 1, "state", "lock"))
            return heard.peak < 0.96 ? fmax(card_tape_s(studio.card[B]) - 0.5 - since_s, 0) : NAN;
        sleep_s(0.05);
    }
    return NAN;
}

/* The least over a stretch of faults, since a connection or a design in passing adds a little. */
static void keep_least(struct usage *least, bool restart)
{
    struct usage now = process_usage(studio.daemon);
    least->private_kib = restart ? now.private_kib : min_size(least->private_kib, now.private_kib);
    least->descriptors = restart ? now.descriptors : min_size(least->descriptors, now.descriptors);
}

static bool soak(double seconds)
{
    struct usage early = {0}, late = {0}, current = {0};
    unsigned total = 0;
    for (double until_s = now_s() + seconds; now_s() < until_s; total++) {
        struct fault *fault = &faults[random_below(&seed, COUNT(faults))];
        enum place place = random_below(&seed, 2) ? A : B;
        double took_s = fault->inflict(place) ? await_recovery() : NAN;
        if (isnan(took_s)) {
            printf("no recovery from fault %u: %s, at %c\n", total + 1, fault->name, "AB"[place]);
            return false;
        }
        fault->count++;
        fault->slowest_s = fmax(fault->slowest_s, took_s);
        keep_least(&current, total % WARM_UP_FAULTS == 0);
        if (total % WARM_UP_FAULTS == WARM_UP_FAULTS - 1)
            *(total < 2 * WARM_UP_FAULTS ? &early : &late) = current;
    }
    for (const struct fault *f = faults; f < faults + COUNT(faults); f++)
        printf("%-26s %4u times, sound back within %.2f s\n", f->name, f->count, f->slowest_s);
    printf("%u faults, all recovered\n", total);
    if (!late.descriptors) {
        puts("too short to judge growth; give it 5 minutes or more");
        return true;
    }
    printf("private memory %zu KiB early, %zu KiB late; descriptors %zu early, %zu late\n",
           early.private_kib, late.private_kib, early.descriptors, late.descriptors);
    return late.private_kib <= early.private_kib + MAX_GROWTH_KIB &&
           late.descriptors <= early.descriptors;
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        fputs("usage: soak MINUTES SEED\n", stderr);
        return 2;
    }
    seed = strtoull(argv[2], NULL, 10);
    studio_open(&studio, "soak");
    studio.period_frames[A] = studio.period_frames[B] = 1024;
    studio_write_config(&studio, CONFIG);
    bool good = studio_start_server(&studio, A, false) && studio_start_server(&studio, B, false) &&
                studio_start_daemon(&studio) && !isnan(await_recovery()) &&
                soak(60 * strtod(argv[1], NULL));
    if (!good) {
        studio_run(&studio, A, "vernierctl --socket %s status; tail -n 20 %s/*.log", studio.socket,
                   studio.folder);
        fputs(studio.output, stdout);
    }
    good &= studio_stop_daemon(&studio, SIGTERM) == 0;
    studio_close(&studio);
    puts(good ? "soak passed" : "soak FAILED");
    return !good;
}
