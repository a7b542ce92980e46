#include "bench/cycle_script.h"

#include <string.h>
#include <sys/mman.h>

#include "link/internal.h"
#include "support/random.h"
#include "worker/audio.h"

/* The script. The source swells before each stall, which is the hardest case for concealment. */
#define SWITCH_AT_S 2.0   /* to another latency and gain */
#define STALLS_FROM_S 2.5 /* the source stops, and loses frames */
#define STALLS 4          /* each at another place in the sink's period */
#define STALL_EVERY_S 0.3001
#define STALL_S 0.05
#define SWELL_S 0.01
#define RATE_CHANGES_AT_S 8.0 /* the source's, by which time it has locked */

#define JITTER_S 10e-6
#define SIGNAL_FRAMES 4096

struct end {
    struct end_spec spec;
    struct audio audio;
    struct mixer_link links[SCRIPT_MAX_LINKS];
    float samples[MAX_CHANNELS][SCRIPT_MAX_PERIOD_FRAMES];
    double due_s; /* of its next cycle */
    uint32_t frame_pos;
    bool has_lost_frames;
};

struct bridge {
    const struct script *script;
    struct end ends[SIDES];
    struct end_memory memory[SIDES];
    struct clock_record clocks[MAX_ENDS];
    struct link_settings settings;
    uint64_t seed;
    unsigned stalls;   /* that have happened */
    enum path arrival; /* what the sink is doing until its sound has faded in; else PATH_STEADY */
};

/* Two tones, and enough noise that a predictor needs its full order. */
static float signal[SIGNAL_FRAMES];

static void make_signal(void)
{
    uint64_t seed = 1;
    for (size_t i = 0; i < SIGNAL_FRAMES; i++) {
        double turn = 2 * PI * (double)i / SIGNAL_FRAMES;
        signal[i] = (float)(0.2 * sin(11 * turn) + 0.1 * sin(85 * turn) +
                            random_between(&seed, -1e-3, 1e-3));
    }
}

/* Sets a link up as a worker does, with its ring in memory. */
static void add_link(struct bridge *b, size_t index)
{
    unsigned channels = b->script->channels;
    int fd = link_memory_create("bench", channels);
    struct link_memory *memory = fd >= 0 ? link_memory_map(fd, channels) : NULL;
    struct ring *ring = memory ? link_memory_ring(memory) : NULL;
    struct link *link = ring ? link_new(ring, &memory->report, &b->settings) : NULL;
    if (!link)
        abort();
    close(fd);
    memset(ring->cycles, 0, sizeof ring->cycles);
    for (unsigned c = 0; c < channels; c++)
        memset(ring_channel(ring, c), 0, ring_capacity(SCRIPT_RATE_HZ) * sizeof(float));
    for (enum side side = FROM; side < SIDES; side++) {
        struct end *e = &b->ends[side];
        e->links[index] =
            (struct mixer_link){memory, side == TO ? link : NULL, .channels = channels};
        for (unsigned c = 0; c < channels; c++)
            e->links[index].map[c] = (uint8_t)c;
        e->audio.links[index] = &e->links[index];
        e->audio.link_span = index + 1;
    }
}

static void set_up(struct bridge *b, const struct script *script)
{
    memset(b, 0, sizeof *b);
    b->script = script;
    b->settings = (struct link_settings){presets[VERNIER_STANDARD].design, .gain = 1};
    b->arrival = PATH_STARTING;
    for (enum side side = FROM; side < SIDES; side++) {
        struct end *e = &b->ends[side];
        e->spec.side = side;
        e->due_s = side == FROM ? 0 : 0.3 * script->period_frames / SCRIPT_RATE_HZ;
        e->has_lost_frames = true;
        if (!audio_init(&e->audio, &e->spec, &b->memory[side], b->clocks, side) ||
            !e->audio.scratch)
            abort();
        memset(e->audio.scratch, 0, sizeof(float) * MAX_PERIOD_FRAMES * (side == TO ? 2 : 1));
    }
    for (size_t i = 0; i < script->links; i++)
        add_link(b, i);
}

static void tear_down(struct bridge *b)
{
    for (size_t i = 0; i < b->script->links; i++) {
        link_free(b->ends[TO].links[i].link);
        link_memory_unmap(b->ends[TO].links[i].memory, b->script->channels);
    }
    for (enum side side = FROM; side < SIDES; side++) {
        close(b->ends[side].audio.host.wake_fd);
        free(b->ends[side].audio.scratch);
    }
}

/* Runs and times the end's next cycle. Returns whether its estimator fitted a new line. */
static bool run_cycle(struct bridge *b, enum side side, double ppm, struct timed_cycle *timed)
{
    struct end *e = &b->ends[side];
    float *buffers[MAX_CHANNELS];
    for (unsigned c = 0; c < b->script->channels; c++)
        buffers[c] = e->samples[c];
    int64_t woke_ns = llround(1e9 * (1 + e->due_s + random_between(&b->seed, 0, JITTER_S)));
    struct cycle cycle = {
        .woke_ns = woke_ns,
        .timestamp_ns = woke_ns,
        .clock_id = 1 + side,
        .frame_pos = e->frame_pos,
        .rate_hz = SCRIPT_RATE_HZ,
        .frames = b->script->period_frames,
        .discontinuity = e->has_lost_frames,
        .clock_jumped = e->has_lost_frames,
        .no_timestamp = !shared_clock_wants_timestamp(&e->audio.shared_clock, woke_ns),
        .by_pointer = true,
    };
    struct point before = b->clocks[side].clock.line.centre;
    int64_t began_ns = cpu_time_ns();
    e->audio.host.process(&e->audio.host, buffers, b->script->channels, &cycle);
    keep_least(&timed->least_ns, cpu_time_ns() - began_ns);

    e->has_lost_frames = false;
    e->frame_pos += cycle.frames;
    e->due_s += cycle.frames / (SCRIPT_RATE_HZ * (1 + 1e-6 * ppm));
    return b->clocks[side].clock.line.centre.x != before.x;
}

static void run_source(struct bridge *b, struct timed_cycle *timed)
{
    struct end *e = &b->ends[FROM];
    double stall_at_s = b->stalls < STALLS ? STALLS_FROM_S + b->stalls * STALL_EVERY_S : INFINITY;
    for (size_t i = 0; i < b->script->period_frames; i++) {
        double left_s = stall_at_s - e->due_s - (double)i / SCRIPT_RATE_HZ;
        float swell = left_s < SWELL_S ? (float)exp(-left_s / SWELL_S) : 1 / 3.0F;
        for (size_t c = 0; c < b->script->channels; c++)
            e->samples[c][i] = swell * signal[(e->frame_pos + i + 29 * c) % SIGNAL_FRAMES];
    }
    enum path arrival = e->has_lost_frames ? b->arrival : PATH_STEADY;
    bool has_refitted = run_cycle(b, FROM, e->due_s < RATE_CHANGES_AT_S ? 80 : 0, timed);
    timed->path = arrival ? arrival : has_refitted ? PATH_REFITTING : PATH_STEADY;
    if (e->due_s >= stall_at_s) {
        e->due_s += STALL_S;
        e->has_lost_frames = true;
        b->stalls++;
    }
}

/* Runs the sink's cycle, and then what its main thread would do. */
static void run_sink(struct bridge *b, struct timed_cycle *timed)
{
    struct end *e = &b->ends[TO];
    const struct renderer *p = &e->links[0].link->audio.renderer;
    bool was_concealing = p->conceal.left_frames, was_fading = p->fade_left_frames;
    size_t was_fitted = p->conceal.fitted;
    bool has_refitted = run_cycle(b, TO, -20, timed);
    if (p->conceal.fitted > was_fitted) {
        timed->path = PATH_CONCEALING;
    } else if (was_concealing || p->conceal.left_frames) {
        timed->path = PATH_CONCEALING;
        b->arrival = PATH_RECOVERING;
    } else if (b->arrival) {
        timed->path = b->arrival;
        b->arrival = p->voice.engine && !p->fade_left_frames ? PATH_STEADY : b->arrival;
    } else if (was_fading || p->fade_left_frames) {
        timed->path = PATH_CROSS_FADING;
    } else {
        timed->path = has_refitted ? PATH_REFITTING : PATH_STEADY;
    }

    if (e->due_s >= SWITCH_AT_S && !b->settings.serial) {
        b->settings.serial++;
        b->settings.gain = 0.5;
        b->settings.latency_s = 0.012;
    }
    for (size_t i = 0; i < b->script->links; i++) {
        link_set(e->links[i].link, &b->settings);
        link_service(e->links[i].link);
    }
}

size_t script_cycles(const struct script *script)
{
    return (size_t)SIDES * SCRIPT_S * SCRIPT_RATE_HZ / script->period_frames;
}

void script_run(const struct script *script, struct timed_cycle *cycles)
{
    static struct bridge bridge;
    make_signal();
    set_up(&bridge, script);
    for (size_t i = 0; i < script_cycles(script); i++) {
        if (bridge.ends[FROM].due_s <= bridge.ends[TO].due_s)
            run_source(&bridge, &cycles[i]);
        else
            run_sink(&bridge, &cycles[i]);
    }
    tear_down(&bridge);
}
