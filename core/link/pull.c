/* The sink's cycle: follow both clocks, decide where in the ring to play, and play.
 *
 * Small errors in delay go to the servo. Anything else (a start, new settings, another latency, a
 * large step in phase) is a fade to a new voice, which waits until its frames are in the ring. */
#include <math.h>

#include "link/state.h"

/* Beyond this, or most of the margin, an error is cut out rather than steered out. */
#define MOST_STEERED_S 2.5e-3
#define LEAST_STEERED_S 0.5e-3
#define HISTORY_S 0.025 /* kept behind the voice, for the longest filter to start from */
#define MARGIN_WINDOW_S 5
#define DRIFT_TOLERANCE 20e-6

#define PUBLISH(field, value) atomic_store_explicit(&(field), value, memory_order_relaxed)

REALTIME static bool is_sounding(const struct link_audio *a)
{
    return a->player.voice.engine;
}

REALTIME static void upset(struct link *link, enum link_upset why)
{
    PUBLISH(link->report->upset, why);
    servo_unsettle(&link->audio.servo);
}

/* One that a USB card's own pointer shows is a lost packet, or the end of a collision on the bus.
 * One in mere wake-ups may be a whim of the machine, and is better followed slowly. */
REALTIME static bool is_real_step(const struct clock *clock, unsigned seen_steps)
{
    return clock->steps != seen_steps && clock->grain_s > 0 && clock->grain_s < LEAST_STEERED_S;
}

REALTIME static void follow_ends(struct link *link, const struct cycle *cycle)
{
    struct link_audio *a = &link->audio;
    struct timing *t = &a->timing;
    if (timing_follow_sink(t, cycle)) {
        /* The device has played silence since our last frame: there is nothing to fade from. */
        if (is_sounding(a)) {
            link->report->overruns++;
            upset(link, UPSET_SINK_GAP);
        }
        player_stop(&a->player, false);
        latency_note_loss(&a->watch);
        PUBLISH(link->sink_rate_hz, cycle->rate_hz);
    }
    uint32_t rate_hz = t->source_rate_hz;
    bool broken = timing_follow_source(t);
    if (broken && (is_sounding(a) || a->starved))
        upset(link, UPSET_SOURCE_GAP);
    if (broken || t->source.steps != a->source_steps) {
        latency_note_loss(&a->watch);
        a->starved = false;
    }
    if (is_real_step(&t->source, a->source_steps) || is_real_step(&t->sink, a->sink_steps))
        servo_catch_up(&a->servo);
    a->sink_steps = t->sink.steps;
    a->source_steps = t->source.steps;
    if (isfinite(t->waited_s))
        latency_note_arrival(&a->watch, t->now_s, t->waited_s);
    if (a->starved)
        latency_note_lateness(&a->watch, t->latest_s);
    if (a->shifts != t->shifts) {
        a->shifts = t->shifts;
        a->gliding = true;
        servo_catch_up(&a->servo);
    }
    if (rate_hz != t->source_rate_hz)
        player_stop(&a->player, true);
    a->orphaned = (a->orphaned || broken) && is_sounding(a);
    if (!a->orphaned)
        a->end = t->head;
}

REALTIME static const struct program *next_program(const struct link *link)
{
    bool offered = link->handover == HANDOVER_OFFERED && !link->audio.offer_taken;
    return offered ? &link->offer : &link->audio.program;
}

REALTIME static void take_next_program(struct link *link)
{
    if (next_program(link) != &link->offer)
        return;
    struct program replaced = link->audio.program;
    link->audio.program = link->offer;
    link->offer = replaced;
    link->audio.offer_taken = true;
}

REALTIME static bool suits_rates(const struct timing *t, const struct engine *engine)
{
    return engine && engine_plan(engine)->rate_in == t->source_rate_hz &&
           engine_plan(engine)->rate_out == t->cycle.rate_hz;
}

REALTIME static struct latency_needs needs_of(const struct timing *t, const struct engine *engine)
{
    return (struct latency_needs){
        .source_period_s = (double)t->source_period_frames / t->source_rate_hz,
        .sink_period_s = (double)t->cycle.frames / t->cycle.rate_hz,
        .filter_s = engine_plan(engine)->reach_frames / t->source_rate_hz,
        .one_clock = t->one_clock,
        .behind_clients = t->heard.behind_clients,
        .source_on_grid = t->heard.grain_s > 0,
    };
}

REALTIME static uint64_t step_for(const struct timing *t, double drift)
{
    return (uint64_t)((1 + drift) * t->source_rate_hz / t->cycle.rate_hz * (double)FIXED_ONE);
}

/* Positive when the delay is too long. */
REALTIME static double delay_error_s(const struct link_audio *a)
{
    const struct voice *v = &a->player.voice;
    double behind = timing_due_frame(&a->timing, a->latency_s) - (double)v->frame;
    return (behind - (double)v->fraction / (double)FIXED_ONE) / a->timing.source_rate_hz;
}

/* Fades to the next program at `latency_s`, if the frames for that are there. */
REALTIME static bool try_new_voice(struct link *link, double latency_s, bool realign)
{
    struct link_audio *a = &link->audio;
    const struct timing *t = &a->timing;
    const struct program *program = next_program(link);
    struct voice voice = {.engine = program->engine, .gain = (float)program->settings.gain};
    if (realign) {
        voice_move(&voice, timing_due_frame(t, latency_s));
    } else {
        voice.frame = a->player.voice.frame;
        voice.fraction = a->player.voice.fraction;
        voice_move(&voice, timing_due_frame(t, latency_s) - timing_due_frame(t, a->latency_s));
    }
    int64_t oldest = voice_oldest(&voice);
    if (player_is_fading(&a->player) || oldest < t->run_start || oldest < link->ring->tail ||
        voice_playable(&voice, a->step, t->head, t->cycle.frames) < t->cycle.frames)
        return false;
    player_fade_to(&a->player, &voice);
    take_next_program(link);
    a->latency_s = latency_s;
    return true;
}

REALTIME static void start(struct link *link, double latency_s)
{
    struct link_audio *a = &link->audio;
    const struct timing *t = &a->timing;
    servo_start(&a->servo, timing_drift(t), timing_drift_sigma(t));
    a->step = step_for(t, a->servo.drift);
    a->rate_changes = t->source.rate_changes + t->sink.rate_changes;
    if (link->report->latency_s > 0) /* it has played before */
        servo_catch_up(&a->servo);
    if (try_new_voice(link, latency_s, true))
        a->starved = a->gliding = false;
}

/* The largest error that is steered out. After a shift nothing was lost, so nothing is cut out as
 * long as the audio in hand will do. */
REALTIME static double most_error_s(struct link_audio *a, double error_s, double margin_s)
{
    const struct timing *t = &a->timing;
    a->gliding &= fabs(error_s) > t->source.step_s / 2 || a->servo.haste_s > 0;
    if (t->one_clock)
        return 0.5 / t->source_rate_hz;
    return a->gliding ? fmax(error_s > 0 ? a->latency_s : 0.8 * margin_s, t->source.step_s)
                      : t->source.step_s;
}

REALTIME static void steer(struct link *link, double latency_s, double margin_s)
{
    struct link_audio *a = &link->audio;
    const struct timing *t = &a->timing;
    double error_s = delay_error_s(a), sigma = timing_drift_sigma(t);
    double most_s = most_error_s(a, error_s, margin_s);
    if (a->rate_changes != t->source.rate_changes + t->sink.rate_changes) {
        a->rate_changes = t->source.rate_changes + t->sink.rate_changes;
        servo_widen(&a->servo);
        upset(link, UPSET_RATE_CHANGE);
    }
    if (fabs(error_s) <= most_s) {
        /* Half the margin is in play: make haste, before another step takes the rest. */
        if (fabs(error_s) > most_s / 2 && !t->one_clock && a->servo.haste_s <= 0) {
            servo_widen(&a->servo);
            upset(link, UPSET_PHASE_STEP);
        }
        double period_s = (double)t->cycle.frames / t->cycle.rate_hz;
        if (a->servo.settled || (!t->source.stray_count && !t->sink.stray_count))
            servo_grow_older(&a->servo, period_s);
        servo_update(&a->servo, timing_drift(t), sigma, error_s, period_s);
        a->step = step_for(t, a->servo.drift);
        if (latency_s != a->latency_s || next_program(link) != &a->program)
            try_new_voice(link, latency_s, false);
    } else if (try_new_voice(link, latency_s, true)) {
        link->report->overruns += error_s > 0;
        servo_catch_up(&a->servo);
        upset(link, UPSET_PHASE_STEP);
    }
    PUBLISH(link->report->error_s, error_s);
}

REALTIME static double choose_latency(struct link *link, const struct latency_needs *needs,
                                      double fixed_s)
{
    struct link_audio *a = &link->audio;
    struct latency_memory *memory = &link->report->latency;
    double latency_s = latency_choose(memory, needs, fixed_s);
    PUBLISH(link->report->least_latency_s, latency_least_s(needs->sink_period_s, needs->filter_s));
    if (fixed_s > 0)
        return latency_s;
    bool caught_up =
        fabs(a->timing.last_late_s) < latency_s - needs->sink_period_s - needs->filter_s;
    latency_review(&a->watch, memory, needs, a->timing.now_s, caught_up || !a->starved);
    return memory->auto_s;
}

/* The first sound waits until a source that comes in bursts has shown itself. */
REALTIME static bool may_start(const struct link *link)
{
    const struct link_audio *a = &link->audio;
    return a->timing.one_clock || link->report->latency_s > 0 || latency_knows_source(&a->watch);
}

/* Decides what to play. `due` is set to the oldest frame that a new voice may want. */
REALTIME static enum link_state conduct(struct link *link, double *due)
{
    struct link_audio *a = &link->audio;
    struct timing *t = &a->timing;
    const struct program *program = next_program(link);
    if (!timing_has_source(t)) {
        latency_note_loss(&a->watch);
        a->starved = false;
        return LINK_NO_SOURCE;
    }
    if (!suits_rates(t, program->engine))
        return LINK_STARTING;

    struct latency_needs needs = needs_of(t, program->engine);
    double latency_s = choose_latency(link, &needs, program->settings.latency_s);
    if (latency_s == 0)
        return LINK_BAD_LATENCY;
    double margin_s = latency_s - needs.sink_period_s - needs.filter_s;
    t->source.step_s = t->sink.step_s = clamp(0.8 * margin_s, LEAST_STEERED_S, MOST_STEERED_S);
    if (!timing_is_ready(t) || a->orphaned)
        return LINK_STARTING;

    PUBLISH(link->report->drift, timing_drift(t));
    if (fabs(timing_drift(t)) > 1e-6 * MAX_DRIFT_PPM + DRIFT_TOLERANCE + 4 * timing_drift_sigma(t))
        return LINK_BAD_RATE;
    *due = timing_due_frame(t, latency_s);
    if (is_sounding(a))
        steer(link, latency_s, margin_s);
    else if (may_start(link))
        start(link, latency_s);
    return !is_sounding(a) ? LINK_STARTING : a->servo.settled ? LINK_LOCKED : LINK_LOCKING;
}

REALTIME static void note_margin(struct link *link)
{
    struct link_audio *a = &link->audio;
    const struct voice *v = &a->player.voice;
    if (a->timing.now_s - a->margin_since_s > MARGIN_WINDOW_S) {
        a->margin_since_s = a->timing.now_s;
        a->margin_s[1] = a->margin_s[0];
        a->margin_s[0] = INFINITY;
    }
    double frames =
        v->engine ? (double)(a->end - v->frame) - engine_plan(v->engine)->reach_frames : 0;
    a->margin_s[0] = fmin(a->margin_s[0], fmax(frames, 0) / a->timing.source_rate_hz);
    PUBLISH(link->report->margin_s, fmin(a->margin_s[0], a->margin_s[1]));
}

REALTIME static void play(struct link *link, float *const *out)
{
    struct link_audio *a = &link->audio;
    bool sounded = is_sounding(a);
    if (!player_render(&a->player, out, a->timing.cycle.frames, a->step, a->end)) {
        link->report->underruns++;
        a->starved = !a->orphaned;
        upset(link, a->orphaned ? UPSET_SOURCE_GAP : UPSET_UNDERRUN);
    }
    if (sounded) {
        note_margin(link);
        PUBLISH(link->report->latency_s, a->latency_s);
    }
}

/* Lets the source write over what no voice can want any more. */
REALTIME static void release_frames(struct link *link, double due)
{
    const struct player *p = &link->audio.player;
    const struct timing *t = &link->audio.timing;
    double cycle_frames = (double)t->cycle.frames * t->source_rate_hz / t->cycle.rate_hz;
    double oldest = due + cycle_frames;
    if (isnan(due)) /* keep half of the room that the source does not need before the next cycle */
        oldest = (double)t->head - ((double)ring_capacity(t->source_rate_hz) - cycle_frames) / 2;
    if (p->voice.engine)
        oldest = fmin(oldest, (double)p->voice.frame);
    if (p->leaving.engine)
        oldest = fmin(oldest, (double)p->leaving.frame);
    int64_t tail = (int64_t)fmin(oldest - HISTORY_S * t->source_rate_hz, (double)t->head);
    if (!p->voice.engine && tail < t->run_start)
        tail = t->run_start;
    if (tail > link->ring->tail)
        atomic_store_explicit(&link->ring->tail, tail, memory_order_release);
}

REALTIME void link_pull(struct link *link, float *const *out, const struct cycle *cycle)
{
    struct link_audio *a = &link->audio;
    double due = NAN;
    follow_ends(link, cycle);
    if (!is_sounding(a))
        take_next_program(link);
    enum link_state state = conduct(link, &due);
    if (state == LINK_BAD_LATENCY || state == LINK_BAD_RATE)
        player_stop(&a->player, true);
    play(link, out);
    release_frames(link, due);

    if (a->offer_taken && !player_is_fading(&a->player)) {
        a->offer_taken = false;
        link->handover = HANDOVER_DONE;
    }
    timing_report(&a->timing, state == LINK_LOCKED);
    PUBLISH(link->report->state, state);
}
