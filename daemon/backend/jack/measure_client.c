#include "backend/jack/measure_client.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "backend/jack/library.h"
#include "backend/realtime.h"
#include "backend/sockets.h"
#include "policy/server_state.h"

#define FADE_S 0.01
#define OPENING_S 8 /* JACK2 itself gives up on a cycle after 5 s */
#define CLOSING_S 3

static struct {
    jack_client_t *client;
    jack_port_t *own[SIDES];   /* our input at FROM, and our output at TO */
    jack_port_t *other[SIDES]; /* the ports that those are connected to */
    const float *played;
    float *heard;
    _Atomic size_t count;    /* frames in `played` and `heard` */
    _Atomic size_t done;     /* frames that have been played */
    _Atomic float fade_step; /* added to `faded` in each frame; 0 until the fade begins */
    _Atomic bool is_gone;    /* the client is closed, or the server has shut it down */
    float faded;             /* from 0, at full level, to 1, at silence */
} loop;

REALTIME static int on_process(jack_nframes_t frames, void *context)
{
    (void)context;
    const float *in = jack.port_get_buffer(loop.own[FROM], frames);
    float *out = jack.port_get_buffer(loop.own[TO], frames), step = loop.fade_step;
    size_t done = loop.done, count = loop.is_gone ? 0 : min_size(frames, loop.count - done);
    for (size_t i = 0; i < count; i++) {
        loop.faded = fminf(loop.faded + step, 1);
        loop.heard[done + i] = in[i];
        out[i] = (1 - loop.faded) * loop.played[done + i];
    }
    memset(out + count, 0, (frames - count) * sizeof *out);
    loop.done = done + count;
    return 0;
}

/* With no latency callback, JACK would carry our input's latency through to our output. Across a
 * bridge that closes a loop, in which the latency counts up. */
static void on_latency(jack_latency_callback_mode_t mode, void *context)
{
    (void)context;
    jack.port_set_latency_range(loop.own[mode == JackCaptureLatency ? TO : FROM], mode,
                                &(jack_latency_range_t){0, 0});
}

static void on_shutdown(void *context)
{
    (void)context;
    loop.is_gone = true;
}

/* Checks the port that the user has named for one side, and registers ours to match. */
static bool find_port(enum side side, const char *name, struct message *why)
{
    jack_port_t *port = loop.other[side] = jack.port_by_name(loop.client, name);
    if (!port)
        return message_set(why, "there is no port \"%s\"; `jack_lsp` lists them", name);
    if (strcmp(jack.port_type(port), JACK_DEFAULT_AUDIO_TYPE) != 0)
        return message_set(why, "\"%s\" is not an audio port", name);
    if (!(jack.port_flags(port) & (side == TO ? JackPortIsInput : JackPortIsOutput)))
        return message_set(why,
                           "\"%s\" is the wrong port: give first one that plays, such as "
                           "system:playback_1, and then one that captures",
                           name);
    loop.own[side] = jack.port_register(
        loop.client, side == TO ? "out" : "in", JACK_DEFAULT_AUDIO_TYPE,
        JackPortIsTerminal | (side == TO ? JackPortIsOutput : JackPortIsInput), 0);
    return loop.own[side] || message_set(why, "the server has no room for another port");
}

static void *open_client(void *context)
{
    char name[CLIENT_NAME_BYTES];
    snprintf(name, sizeof name, "vernier-measure-%d", (int)getpid());
    loop.client = jack.client_open(name, JackNoStartServer, NULL);
    return context;
}

static void *close_client(void *context)
{
    jack.client_close(loop.client);
    return context;
}

/* Runs a call on a thread of its own, and gives up on it after `seconds`. JACK2 waits for ever
 * on a frozen server, and can deadlock if another client opens just as this one closes. The
 * server cleans up when the process ends. */
static bool returns_in_time(void *(*call)(void *), time_t seconds)
{
    pthread_t thread;
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_sec += seconds;
    if (!realtime_thread_start(&thread, call, NULL))
        return false;
    if (pthread_timedjoin_np(thread, NULL, &until) == 0)
        return true;
    pthread_detach(thread);
    return false;
}

bool measure_client_open(const char *playback_port, const char *capture_port, struct message *why)
{
    static const struct end_config server = {.kind = END_SERVER};
    const char *folders =
        getenv("LD_LIBRARY_PATH"); /* pw-jack only puts PipeWire's library there */
    bool is_under_pw_jack = folders && strstr(folders, "pipewire");
    if (!library_load(&server, is_under_pw_jack || !jackd_runs(&server), why))
        return false;
    if (!returns_in_time(open_client, OPENING_S))
        return message_set_end(why, &server, "%s", server_driver_explain_silence(DRIVER_LOCAL));
    if (!loop.client)
        return message_set_end(why, &server,
                               "is not running; JACK_DEFAULT_SERVER names another, and "
                               "`pw-jack vernierctl measure` reaches PipeWire");
    jack.set_process_callback(loop.client, on_process, NULL);
    jack.set_latency_callback(loop.client, on_latency, NULL);
    jack.on_shutdown(loop.client, on_shutdown, NULL);
    bool good = find_port(TO, playback_port, why) && find_port(FROM, capture_port, why);
    if (good && (jack.activate(loop.client) ||
                 jack.connect(loop.client, jack.port_name(loop.own[TO]), playback_port) ||
                 jack.connect(loop.client, capture_port, jack.port_name(loop.own[FROM]))))
        good = message_set_end(why, &server, "refuses the connections");
    if (!good)
        measure_client_close();
    return good;
}

void measure_client_close(void)
{
    if (!loop.is_gone)
        returns_in_time(close_client, CLOSING_S);
    loop.is_gone = true;
}

double measure_client_rate_hz(void)
{
    return jack.get_sample_rate(loop.client);
}

double measure_client_reported_frames(void)
{
    jack_latency_range_t out = {0}, in = {0};
    if (loop.is_gone)
        return 0;
    jack.port_get_latency_range(loop.other[TO], JackPlaybackLatency, &out);
    jack.port_get_latency_range(loop.other[FROM], JackCaptureLatency, &in);
    return (double)out.max + in.max;
}

void measure_client_start(const float *played, float *heard, size_t count)
{
    loop.played = played;
    loop.heard = heard;
    loop.count = count;
}

void measure_client_fade(void)
{
    loop.fade_step = (float)(1 / (FADE_S * measure_client_rate_hz()));
}

size_t measure_client_frames_done(void)
{
    return loop.done;
}
