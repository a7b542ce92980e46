/* `vernierctl measure` plays noise to find the round trip, and then a tone to measure the
 * quality of what comes back. */
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "backend/jack/measure_client.h"
#include "client/client.h"
#include "common/now.h"
#include "measure/round_trip.h"
#include "measure/tone_analysis.h"

#define LEVEL 0.24 /* the peak of both signals, which is under -12 dBFS */
#define TONE_HZ 997
#define DEFAULT_S 5
#define MAX_S 300
#define LEAD_S 1.0 /* silence at first, since a new connection may change a bridge's latency */
#define PROBE_S 2.0
#define MAX_TRIP_S 1.1
#define FADE_S 0.05
#define SETTLE_S \
    0.4 /* the start of the tone is left out, so that a room's reverberation can build up */
#define STALLED_S 3
#define SILENT 1e-4 /* a little over the dither of 16 bits */
#define CLIPS 0.995

/* A tone that is this far below the noise that was heard before it has not come. */
#define MIN_TONE_SHARE 1e-3
#define MIN_SINAD_DB (-10)

/* One measurement. Positions and lengths are in frames. */
struct trial {
    const struct invocation *call;
    double rate_hz;
    double reported; /* the latency that JACK gave for the path when the noise began */
    float *played;
    float *heard;
    size_t probe; /* where the noise begins */
    size_t probe_count;
    size_t tone; /* where the tone begins */
    size_t tone_count;
    size_t count;   /* of `played`, and of `heard` */
    bool has_moved; /* the reported latency has changed since then */
};

static volatile sig_atomic_t interrupted;

static void on_signal(int number)
{
    interrupted = number;
}

static size_t frames_in(const struct trial *t, double seconds)
{
    return (size_t)lround(seconds * t->rate_hz);
}

static void shape(const struct trial *t, float *samples, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        double part = (double)min_size(i, count - 1 - i) / (FADE_S * t->rate_hz);
        samples[i] *= (float)(LEVEL * pow(sin(PI / 2 * fmin(part, 1)), 2));
    }
}

static bool compose(struct trial *t, double seconds)
{
    t->probe = frames_in(t, LEAD_S);
    t->probe_count = frames_in(t, PROBE_S);
    t->tone = t->probe + t->probe_count + frames_in(t, MAX_TRIP_S);
    t->tone_count = frames_in(t, SETTLE_S + seconds + 2 * FADE_S);
    t->count = t->tone + t->tone_count + frames_in(t, MAX_TRIP_S);
    t->played = calloc(t->count, sizeof(float));
    t->heard = calloc(t->count, sizeof(float));
    if (!t->played || !t->heard ||
        !round_trip_make_probe(t->played + t->probe, t->probe_count, t->rate_hz))
        return false;
    for (size_t i = 0; i < t->tone_count; i++)
        t->played[t->tone + i] = (float)sin(2 * PI * fmod(TONE_HZ * (double)i / t->rate_hz, 1));
    shape(t, t->played + t->probe, t->probe_count);
    shape(t, t->played + t->tone, t->tone_count);
    return true;
}

static void show_progress(const struct trial *t, size_t before, size_t done)
{
    bool is_terminal = isatty(STDERR_FILENO);
    size_t step = frames_in(t, is_terminal ? 1 : 5);
    if (!t->call->json && (before / step != done / step || done == t->count))
        fprintf(stderr, "%3.0f%%%c", 100 * (double)done / (double)t->count,
                is_terminal && done < t->count ? '\r' : '\n');
}

static bool play(struct trial *t, struct message *error)
{
    double moved_s = now_s();
    measure_client_start(t->played, t->heard, t->count);
    for (size_t done = 0; done < t->count;) {
        sleep_s(0.05);
        if (interrupted) {
            measure_client_fade();
            sleep_s(0.2);
            return message_set(error, "interrupted");
        }
        size_t next = measure_client_frames_done();
        moved_s = next > done ? now_s() : moved_s;
        if (now_s() - moved_s > STALLED_S)
            return message_set(error, "the server has stopped");
        double reported = measure_client_reported_frames();
        t->reported = done <= t->probe ? reported : t->reported;
        t->has_moved |= fabs(reported - t->reported) > 1;
        show_progress(t, done, next);
        done = next;
    }
    return true;
}

static double peak_of(const struct trial *t)
{
    float peak = 0;
    for (size_t i = t->probe; i < t->count; i++)
        peak = fmaxf(peak, fabsf(t->heard[i]));
    return peak;
}

static void advise_on(const struct trial *t, double extra_ms)
{
    if (fabs(extra_ms) < 1e3 / t->rate_hz) {
        puts("JACK is told the truth, to a frame. Leave extra_latency as it is.");
        return;
    }
    printf("%s %.3fms %s to_extra_latency of the bridge behind \"%s\",\n"
           "or %s from_extra_latency of that behind \"%s\"; or share it between them.\n"
           "Through the air, sound itself takes 2.9 ms for each metre.\n",
           extra_ms > 0 ? "Add" : "Take", fabs(extra_ms), extra_ms > 0 ? "to" : "off",
           t->call->words[1], extra_ms > 0 ? "to" : "off", t->call->words[2]);
}

static void print_result(const struct trial *t, struct round_trip round_trip,
                         const struct tone_analysis *v)
{
    double trip_ms = 1e3 * round_trip.frames / t->rate_hz,
           reported_ms = 1e3 * t->reported / t->rate_hz;
    const char *note = peak_of(t) > CLIPS ? "the input is clipping; turn it down, and measure again"
                       : t->has_moved     ? "the latency changed meanwhile; measure again"
                                          : "";
    if (*note)
        fprintf(stderr, "vernierctl: %s\n", note);
    if (t->call->json) {
        print_json(json_pack("{s:f, s:f, s:f, s:f, s:f, s:i, s:s}", "round_trip_ms", trip_ms,
                             "reported_ms", reported_ms, "extra_latency_ms", trip_ms - reported_ms,
                             "delay_spread_us", 1e6 * v->spread_s, "sinad_db",
                             isfinite(v->sinad_db) ? v->sinad_db : 0, "dropouts", (int)v->dropouts,
                             "note", note),
                   8);
        return;
    }
    printf("round trip    %.3f ms (%.2f frames), steady to %.1f us%s\n"
           "JACK is told  %.3f ms\n"
           "tone          %.1f dBFS, with a SINAD of %.1f dB in its worst second\n"
           "dropouts      %u\n\n",
           trip_ms, round_trip.frames, 1e6 * v->spread_s,
           round_trip.is_inverted ? "; polarity inverted" : "", reported_ms, 20 * log10(v->level),
           v->sinad_db, v->dropouts);
    advise_on(t, trip_ms - reported_ms);
}

static bool judge(const struct trial *t, struct message *error)
{
    struct round_trip round_trip;
    struct tone_analysis tone_analysis;
    char *const *ports = t->call->words + 1;
    if (!round_trip_find(&round_trip, t->played + t->probe, t->probe_count, t->heard + t->probe,
                         t->tone - t->probe, t->rate_hz))
        return message_set(error, "out of memory");
    if (isnan(round_trip.frames) && peak_of(t) < SILENT)
        return message_set(error, "\"%s\" is silent; check the cable, the mixer and both ports",
                           ports[1]);
    if (isnan(round_trip.frames))
        return message_set(
            error,
            "\"%s\" %s, but not with what \"%s\" played within a second; one may be the "
            "wrong port, or the level too %s",
            ports[1], peak_of(t) > CLIPS ? "is clipping" : "has sound", ports[0],
            peak_of(t) > CLIPS ? "high" : "low");
    size_t first = t->tone + (size_t)round_trip.frames + frames_in(t, SETTLE_S);
    if (!tone_analyse(&tone_analysis, t->heard + first,
                      t->tone_count - frames_in(t, SETTLE_S + 2 * FADE_S), t->rate_hz, TONE_HZ, 0))
        return message_set(error, "out of memory");
    if (!(tone_analysis.level > MIN_TONE_SHARE * peak_of(t)) ||
        !(tone_analysis.sinad_db > MIN_SINAD_DB || tone_analysis.dropouts))
        return message_set(error,
                           "the noise came back after %.3f ms, but the tone did not; the path has "
                           "failed, or a noise gate shuts out a steady tone",
                           1e3 * round_trip.frames / t->rate_hz);
    print_result(t, round_trip, &tone_analysis);
    return true;
}

int command_measure(const struct invocation *call)
{
    struct message error;
    if (call->seconds > MAX_S) {
        message_set(&error, "--seconds: measure takes at most %d", MAX_S);
        return print_failure(call, error.text, EXIT_USAGE);
    }
    if (!measure_client_open(call->words[1], call->words[2], &error))
        return print_failure(call, error.text, EXIT_REFUSED);
    struct trial t = {call, .rate_hz = measure_client_rate_hz()};
    on_interrupt(on_signal);
    bool good = compose(&t, call->seconds > 0 ? call->seconds : DEFAULT_S);
    if (!good)
        message_set(&error, "out of memory");
    else
        fprintf(stderr,
                "About to play noise and a tone at -12 dBFS, for %.0f s. Ctrl-C stops it.\n",
                (double)t.count / t.rate_hz);
    good = good && play(&t, &error);
    measure_client_close();
    good = good && judge(&t, &error);
    free(t.played);
    free(t.heard);
    return good ? EXIT_DONE : print_failure(call, error.text, EXIT_REFUSED);
}
