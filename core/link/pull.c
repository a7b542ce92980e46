/* The sink's cycle: follow both ends, decide where in the ring to play, and play.
 *
 * A small delay error is removed by the servo. Everything else is a cross-fade to a new voice: a
 * start, new settings, another latency, or lost frames. The fade waits until the new voice's
 * frames are in the ring. */
#include <math.h>

#include "link/internal.h"

/* A larger error is cut out in a fade, since the servo would take over five seconds to remove
 * it. */
#define MAX_STEERED_S 2.5e-3

/* In silence a fade cannot be heard, so there an error of this size is cut out already. */
#define MAX_SILENT_ERROR_S 0.1e-3

/* This much audio is kept behind the voice, so that the longest filter could start from there. */
#define HISTORY_S 0.025

#define MARGIN_WINDOW_S 5

/* The drift must exceed its limit by this many rate errors, so that wander never
 * silences a link. */
#define BAD_RATE_ERRORS 50

#define PUBLISH(field, value) atomic_store_explicit(&(field), value, memory_order_relaxed)

REALTIME static bool is_sounding(const struct link_audio *a)
{
    return a->renderer.voice.engine;
}

/* Reports why the lock is lost, and makes the servo acquire the delay again. */
REALTIME static void lose_lock(struct link *link, enum unlock_reason why)
{
    PUBLISH(link->report->unlock_reason, why);
    servo_acquire(&link->audio.servo, link->audio.config.settings.in_group);
}

/* Reads both ends' new cycles, and reacts to any frames that they have lost. */
REALTIME static void follow_ends(struct link *link, const struct cycle *cycle)
{
    struct link_audio *a = &link->audio;
    struct timing *t = &a->timing;
    uint32_t rate_hz = t->source.rate_hz;
    enum timing_event sink = timing_follow_sink(t, cycle), source = timing_follow_source(t);
    if (sink == TIMING_DISCONTINUITY) {
        /* The device has played silence since our last frame: there is nothing to fade from. */
        if (is_sounding(a)) {
            link->report->overruns++;
            lose_lock(link, UNLOCK_SINK_GAP);
        }
        renderer_stop(&a->renderer, false);
        PUBLISH(link->sink_rate_hz, cycle->rate_hz);
    }
    if (source == TIMING_DISCONTINUITY && (is_sounding(a) || a->starved))
        lose_lock(link, UNLOCK_SOURCE_GAP);
    else if ((source || sink) && is_sounding(a) && !timing_is_one_clock(t))
        lose_lock(link, UNLOCK_CLOCK_STEP);
    a->stepped |= source == TIMING_STEP || sink == TIMING_STEP;
    if (source || sink) {
        latency_note_loss(&a->watch);
        a->starved = false;
    }
    if (isfinite(t->max_late_s))
        latency_note_arrival(&a->watch, t->now_s, t->max_late_s);
    if (a->starved)
        latency_note_lateness(&a->watch, t->max_late_s);
    if (rate_hz != t->source.rate_hz)
        renderer_stop(&a->renderer, true);
    a->orphaned = (a->orphaned || source == TIMING_DISCONTINUITY) && is_sounding(a);
    if (!a->orphaned)
        a->end = t->head;
}

/* Returns the config that a new voice would use: the pending one if there is any, else the
 * present one. */
REALTIME static const struct link_config *next_config(const struct link *link)
{
    bool is_pending = link->handover == HANDOVER_PENDING && !link->audio.pending_taken;
    return is_pending ? &link->pending : &link->audio.config;
}

/* Swaps the pending config in, if there is one. The control thread frees the old one after the
 * fade. */
REALTIME static void take_next_config(struct link *link)
{
    if (next_config(link) != &link->pending)
        return;
    struct link_config replaced = link->audio.config;
    link->audio.config = link->pending;
    link->pending = replaced;
    link->audio.pending_taken = true;
}

/* Tells whether the engine, which may be NULL, was designed for the ends' present rates. */
REALTIME static bool suits_rates(const struct timing *t, const struct engine *engine)
{
    return engine && engine_plan(engine)->rate_in == t->source.rate_hz &&
           engine_plan(engine)->rate_out == t->sink.rate_hz;
}

REALTIME static struct latency_needs needs_of(const struct timing *t, const struct engine *engine)
{
    return (struct latency_needs){
        .source_period_s = cycle_longest_s(&t->source),
        .sink_period_s = cycle_longest_s(&t->sink),
        .filter_s = engine_plan(engine)->reach_frames / t->source.rate_hz,
        .one_clock = timing_is_one_clock(t),
        .behind_clients = t->source.behind_clients,
        .source_on_grid = t->source.resolution_s > 0,
    };
}

/* Returns the input frames for each output frame at this drift, in units of 1 / FIXED_ONE. */
REALTIME static uint64_t step_for(const struct timing *t, double drift)
{
    return (uint64_t)((1 + drift) * t->source.rate_hz / t->sink.rate_hz * (double)FIXED_ONE);
}

/* Returns how far the voice is behind the position that is due. That is positive when the delay
 * is too long. */
REALTIME static double delay_error_s(const struct link_audio *a)
{
    const struct voice *v = &a->renderer.voice;
    double behind = timing_due_frame(&a->timing, a->latency_s) - (double)v->frame;
    return (behind - (double)v->fraction / (double)FIXED_ONE) / a->timing.source.rate_hz;
}

/* Starts a cross-fade to the next config at `latency_s`. With `realign` the new voice starts
 * exactly where it is due; without, it keeps the old voice's delay error, which the servo goes
 * on removing. Returns false if a fade is under way, or if the frames are not in the ring. */
REALTIME static bool try_new_voice(struct link *link, double latency_s, bool realign)
{
    struct link_audio *a = &link->audio;
    const struct timing *t = &a->timing;
    const struct link_config *config = next_config(link);
    struct voice voice = {.engine = config->engine, .gain = (float)config->settings.gain};
    if (realign) {
        voice_move(&voice, timing_due_frame(t, latency_s));
    } else {
        voice.frame = a->renderer.voice.frame;
        voice.fraction = a->renderer.voice.fraction;
        voice_move(&voice, timing_due_frame(t, latency_s) - timing_due_frame(t, a->latency_s));
    }
    int64_t oldest = voice_oldest(&voice);
    if (renderer_is_fading(&a->renderer) || oldest < t->run_start || oldest < link->ring->tail ||
        voice_playable(&voice, a->step, t->head, t->sink.frames) < t->sink.frames)
        return false;
    renderer_fade_to(&a->renderer, &voice);
    take_next_config(link);
    a->latency_s = latency_s;
    a->stepped &= !realign;
    return true;
}

/* Starts the sound from silence, if its frames are there. */
REALTIME static void start(struct link *link, double latency_s)
{
    struct link_audio *a = &link->audio;
    servo_start(&a->servo, timing_drift(&a->timing), timing_rate_error(&a->timing),
                a->config.settings.in_group);
    a->step = step_for(&a->timing, a->servo.drift);
    if (try_new_voice(link, latency_s, true))
        a->starved = false;
}

/* Tells whether a delay error must be cut out in a fade. On one clock every error must. While the
 * drift is not known, the error is not known well either, so twice as much is left to the servo
 * unless frames were lost. */
REALTIME static bool is_too_far(const struct link_audio *a, double error_s)
{
    if (timing_is_one_clock(&a->timing))
        return fabs(error_s) > 0.25 / a->timing.source.rate_hz;
    return fabs(error_s) > (a->stepped || a->locked ? 1 : 2) * MAX_STEERED_S;
}

/* While sound plays: runs the servo, or cuts a large error out, and fades to any new settings. */
REALTIME static void steer(struct link *link, double latency_s)
{
    struct link_audio *a = &link->audio;
    const struct timing *t = &a->timing;
    double error_s = delay_error_s(a);
    a->stepped &= fabs(error_s) > MAX_STEERED_S;
    bool has_lost_frames = a->stepped || timing_is_one_clock(t);
    if (!is_too_far(a, error_s)) {
        servo_update(&a->servo, timing_drift(t), error_s,
                     t->source.resolution_s > 0 || t->sink.resolution_s > 0,
                     (double)t->sink.frames / t->sink.rate_hz);
        a->step = step_for(t, timing_is_one_clock(t) ? 0 : a->servo.drift);
        bool realign = a->servo.acquire_s > 0 && fabs(error_s) > MAX_SILENT_ERROR_S &&
                       conceal_heard_silence(&a->renderer.conceal);
        if (realign || latency_s != a->latency_s || next_config(link) != &a->config)
            try_new_voice(link, latency_s, realign);
    } else if (try_new_voice(link, latency_s, true)) {
        link->report->overruns += has_lost_frames && error_s > 0;
        lose_lock(link, UNLOCK_CLOCK_STEP);
    }
    PUBLISH(link->report->error_s, error_s);
}

/* Returns the ends' external latencies, as far as they count towards the total. */
REALTIME static double counted_latency_s(const struct link *link)
{
    const struct timing *t = &link->audio.timing;
    return (link->counts_source ? t->source.external_latency_s : 0.0) +
           (link->counts_sink ? t->sink.external_latency_s : 0.0);
}

/* Returns the latency that the link would have outside a group, or 0 if `fixed_s` cannot be met.
 * A fixed latency need only suit the sink's present period; auto allows for the longest that may
 * come. */
REALTIME static double own_latency_s(struct link *link, const struct latency_needs *needs,
                                     double fixed_s)
{
    struct link_audio *a = &link->audio;
    struct latency_memory *memory = &link->report->latency;
    struct latency_needs now = *needs;
    now.sink_period_s = (double)a->timing.sink.frames / a->timing.sink.rate_hz;
    PUBLISH(link->report->min_latency_s, latency_min_s(now.sink_period_s, now.filter_s));
    if (fixed_s > 0) {
        PUBLISH(link->report->base_s, 0);
        return latency_choose(memory, &now, fixed_s);
    }
    uint32_t growth_resets = link->growth_resets;
    if (memory->growth_resets != growth_resets) {
        latency_reset_growth(&a->watch, memory);
        memory->growth_resets = growth_resets;
    }
    double auto_s = latency_choose(memory, needs, 0);
    bool caught_up = fabs(a->timing.last_late_s) <
                     fmax(auto_s, a->latency_s) - needs->sink_period_s - needs->filter_s;
    latency_review(&a->watch, memory, needs, a->timing.now_s, caught_up || !a->starved);
    PUBLISH(link->report->base_s, timing_is_ready(&a->timing) ? latency_base_s(memory, needs) : 0);
    return memory->auto_s;
}

/* Returns the latency to play at. It is 0 if a fixed latency cannot be met, or if the link
 * cannot start until its group's total has risen. */
REALTIME static double choose_latency(struct link *link, const struct latency_needs *needs,
                                      const struct link_settings *settings)
{
    const struct timing *t = &link->audio.timing;
    double own_s = own_latency_s(link, needs, settings->in_group ? 0 : settings->latency_s);
    double external_s = counted_latency_s(link), total_s = link->total_s;
    double needed_s = fmax(own_s, settings->latency_s) + external_s;
    if (!settings->in_group) /* on one clock it is whole frames, which JACK can be told exactly */
        return needs->one_clock ? round(own_s * t->sink.rate_hz) / t->sink.rate_hz : own_s;
    if (settings->total_is_fixed)
        return total_s - external_s > link->report->min_latency_s - SAME_TOTAL_S
                   ? total_s - external_s
                   : 0;
    if (total_s < needed_s - SAME_TOTAL_S)
        return is_sounding(&link->audio) ? link->audio.latency_s : 0;
    return fmin(total_s - external_s, LATENCY_MAX_S);
}

/* Holds the first sound back while the source seems to deliver in bursts, until their size is
 * known. */
REALTIME static bool may_start(const struct link *link, double margin_s)
{
    return timing_is_one_clock(&link->audio.timing) || link->report->latency_s > 0 ||
           latency_knows_source(&link->audio.watch, margin_s);
}

/* Tells whether both the drift and the delay are right. For hysteresis, a lock is kept until the
 * rate error is 1.5 times what it took to gain it. */
REALTIME static bool is_locked(struct link *link)
{
    struct link_audio *a = &link->audio;
    bool is_sure = timing_rate_error(&a->timing) < (a->locked ? 1.5 : 1) * CLOCK_LOCK_ERROR;
    if (a->locked && !is_sure)
        PUBLISH(link->report->unlock_reason, UNLOCK_RATE_ERROR);
    a->locked = is_sure;
    return is_sure && (a->servo.acquire_s <= 0 || timing_is_one_clock(&a->timing));
}

/* Decides what to play in this cycle, and returns the link's state. Once the timing is known,
 * `due` is set to the ring position that is due. */
REALTIME static enum link_state update_state(struct link *link, double *due)
{
    struct link_audio *a = &link->audio;
    struct timing *t = &a->timing;
    const struct link_config *config = next_config(link);
    if (!timing_has_source(t)) {
        latency_note_loss(&a->watch);
        a->starved = false;
        return LINK_NO_SOURCE;
    }
    if (!suits_rates(t, config->engine))
        return LINK_STARTING;

    struct latency_needs needs = needs_of(t, config->engine);
    double latency_s = choose_latency(link, &needs, &config->settings);
    if (latency_s == 0)
        return config->settings.in_group && !config->settings.total_is_fixed ? LINK_STARTING
                                                                             : LINK_BAD_LATENCY;
    if (!timing_is_ready(t) || a->orphaned)
        return is_sounding(a) && !a->orphaned ? LINK_LOCKING : LINK_STARTING;

    PUBLISH(link->report->drift, timing_drift(t));
    if (fabs(timing_drift(t)) > 1e-6 * MAX_DRIFT_PPM + BAD_RATE_ERRORS * timing_rate_error(t))
        return LINK_BAD_RATE;
    *due = timing_due_frame(t, latency_s);
    double margin_s = latency_s - (double)t->sink.frames / t->sink.rate_hz - needs.filter_s;
    if (is_sounding(a))
        steer(link, latency_s);
    else if (may_start(link, margin_s))
        start(link, latency_s);
    if (!is_sounding(a))
        return LINK_STARTING;
    return is_locked(link) && latency_s == a->latency_s ? LINK_LOCKED : LINK_LOCKING;
}

/* Reports the least audio that was left in the ring after any recent cycle. */
REALTIME static void note_margin(struct link *link)
{
    struct link_audio *a = &link->audio;
    const struct voice *v = &a->renderer.voice;
    if (a->timing.now_s - a->margin_since_s > MARGIN_WINDOW_S) {
        a->margin_since_s = a->timing.now_s;
        a->margin_s[1] = a->margin_s[0];
        a->margin_s[0] = INFINITY;
    }
    double frames =
        v->engine ? (double)(a->end - v->frame) - engine_plan(v->engine)->reach_frames : 0;
    a->margin_s[0] = fmin(a->margin_s[0], fmax(frames, 0) / a->timing.source.rate_hz);
    PUBLISH(link->report->margin_s, fmin(a->margin_s[0], a->margin_s[1]));
}

/* Renders the cycle's audio, and counts an underrun if the frames run out unannounced. */
REALTIME static void play(struct link *link, float *const *out)
{
    struct link_audio *a = &link->audio;
    bool sounded = is_sounding(a);
    bool ran_out = !renderer_render(&a->renderer, out, a->timing.sink.frames, a->step, a->end);
    uint32_t played_run = a->orphaned ? a->timing.run - 1 : a->timing.run;
    if (ran_out && played_run != link->ring->ended_run) {
        link->report->underruns++;
        a->starved = !a->orphaned;
        lose_lock(link, a->orphaned ? UNLOCK_SOURCE_GAP : UNLOCK_UNDERRUN);
    }
    if (sounded) {
        note_margin(link);
        PUBLISH(link->report->latency_s, a->latency_s);
        PUBLISH(link->report->total_s, a->latency_s + counted_latency_s(link));
    }
}

/* Moves the ring's tail, so that the source may overwrite the frames that no voice can need any
 * more. `due` is NaN while the timing is not known. */
REALTIME static void release_frames(struct link *link, double due)
{
    const struct renderer *p = &link->audio.renderer;
    const struct timing *t = &link->audio.timing;
    uint32_t rate_hz = t->source.rate_hz;
    double cycle_frames = (double)t->sink.frames * rate_hz / t->sink.rate_hz;
    double oldest = due + cycle_frames;
    if (isnan(due)) /* keep half of the ring, less one cycle's frames */
        oldest = (double)t->head - ((double)ring_capacity(rate_hz) - cycle_frames) / 2;
    if (p->voice.engine)
        oldest = fmin(oldest, (double)p->voice.frame);
    if (p->leaving.engine)
        oldest = fmin(oldest, (double)p->leaving.frame);
    int64_t tail = (int64_t)fmin(oldest - HISTORY_S * rate_hz, (double)t->head);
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
        take_next_config(link);
    enum link_state state = update_state(link, &due);
    if (state == LINK_BAD_LATENCY || state == LINK_BAD_RATE)
        renderer_stop(&a->renderer, true);
    play(link, out);
    release_frames(link, due);

    if (a->pending_taken && !renderer_is_fading(&a->renderer)) {
        a->pending_taken = false;
        link->handover = HANDOVER_DONE;
    }
    PUBLISH(link->report->one_clock, timing_is_one_clock(&a->timing));
    PUBLISH(link->report->state, state);
}
