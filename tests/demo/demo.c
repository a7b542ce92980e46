/* Bridges two real JACK servers on virtual cards, and measures the sound that comes out. */
#include <math.h>
#include <signal.h>
#include <stdio.h>

#include "support/studio.h"

#define LISTEN_FROM_S 8
#define SECONDS 18

static struct studio studio;
static volatile sig_atomic_t interrupted;

static void on_signal(int number)
{
    interrupted = number;
}

static bool show(const char *words)
{
    int status = studio_ctl(&studio, words);
    printf("\n$ vernierctl %s\n%s", words, studio.output);
    return status == 0;
}

static void show_progress(unsigned second)
{
    const char *state = json_string_value(studio_field(&studio, 0, "state"));
    printf("  %2u s  %-8s", second, state ? state : "?");
    printf("  drift %+8.2f ppm", studio_number(&studio, 0, "drift_ppm"));
    printf("  delay error %+6.1f us\n", studio_number(&studio, 0, "delay_error_us"));
}

static bool report(double start_s)
{
    double to_s = card_tape_s(studio.card[B]), from_s = start_s + LISTEN_FROM_S;
    struct hearing all = card_listen(studio.card[B], from_s, to_s);
    printf("\nWhat card B played in the last %.0f s, the switches included:\n"
           "  SINAD               %.0f dB, in the worst second\n"
           "  delay               %.2f ms from converter to converter, steady to %.1f us\n"
           "  clicks              %u\n"
           "  silence             %.0f ms\n",
           to_s - from_s, all.sinad_db, 1e3 * all.delay_s, 1e6 * all.spread_s, all.clicks,
           1e3 * all.silent_s);
    return all.silent_s < 1;
}

static bool run(void)
{
    studio.card[A]->rate_hz = 44100;
    /* Usual periods, but deep buffers: the machine may not be tuned for audio. */
    studio.period_frames[A] = studio.period_frames[B] = 256;
    studio.periods = 12;
    studio.server_flags = "--sync";
    printf("Two jackd servers, each on a virtual card with its own crystal:\n"
           "  A captures a %.0f Hz tone at %u Hz, %+.0f ppm\n  B plays at %u Hz, %+.0f ppm\n\n",
           CARD_TONE_HZ, studio.card[A]->rate_hz, studio.card[A]->ppm, studio.card[B]->rate_hz,
           studio.card[B]->ppm);
    studio_write_config(&studio, JACK_BRIDGE "latency = 40ms\n");
    if (!studio_start_server(&studio, A, false) || !studio_start_server(&studio, B, false) ||
        !studio_start_daemon(&studio))
        return false;

    double start_s = card_now_s(studio.card[B]);
    bool good = true;
    for (unsigned second = 1; second <= SECONDS && !interrupted; second++) {
        sleep_s(fmax(start_s + second - card_now_s(studio.card[B]), 0));
        if (second == 11)
            good &= show("set main interpolator=hermite-4p3o oversampling=8");
        if (second == 14)
            good &= show("set main quality=best");
        show_progress(second);
    }
    return !interrupted && show("status") && report(start_s) && good;
}

int main(void)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    signal(SIGINT, on_signal);
    signal(SIGTERM, on_signal);
    signal(SIGPIPE, on_signal);
    studio_open(&studio, "demo");
    bool good = run();
    if (!good && !interrupted) {
        studio_logged(&studio, "bridge");
        printf("\nThe demo failed. The daemon's log:\n%s", studio.output);
    }
    studio_close(&studio);
    return !good;
}
