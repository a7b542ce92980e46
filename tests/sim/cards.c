#include "sim/cards.h"

#include <math.h>

#include "support/random.h"

static const uint16_t recorded_lateness[] = {
#include "sim/wakeups.inc"
};

static double lateness_s(struct sim_end *e)
{
    double typical_s = -60e-6 * log(random_between(&e->seed, 0, 1));
    switch (e->card.jitter) {
    case JITTER_NONE:
        return 0;
    case JITTER_QUIET: /* a tuned machine */
        return typical_s / 20;
    case JITTER_HEAVY: /* Pareto's, with no finite variance; cut off inside the default margin */
        return fmin(typical_s + 60e-6 * (pow(random_between(&e->seed, 0, 1), -1 / 1.1) - 1),
                    2.9e-3);
    case JITTER_RECORDED:
        return 1e-7 * recorded_lateness[e->recording_at++ % COUNT(recorded_lateness)];
    case JITTER_NETWORK: /* A cycle waits for the last of three packets. */
        for (unsigned packet = 1; packet < 3; packet++)
            typical_s = fmax(typical_s, -60e-6 * log(random_between(&e->seed, 0, 1)));
        return fmin(3.5 * typical_s, 1.5e-3);
    default:
        return fmin(typical_s, 400e-6);
    }
}

static bool has_changed(const struct sim_end *e)
{
    return e->card.change_at_s > 0 && e->true_s >= e->card.change_at_s;
}

static double frame_s_now(const struct sim_end *e)
{
    const struct sim_card *c = &e->card;
    double ppm = c->ppm + c->ramp_ppm_per_s * e->true_s + (has_changed(e) ? c->change_ppm : 0);
    return 1 / (c->rate_hz * (1 + 1e-6 * ppm));
}

static double round_up_to(double time_s, double grid_s)
{
    return grid_s > 0 ? ceil(time_s / grid_s) * grid_s : time_s;
}

static double collision_s(const struct sim_end *e)
{
    const struct sim_card *c = &e->card;
    double part = (e->true_s - c->change_at_s) / c->collide_for_s;
    return c->collide_s > 0 && part > 0 && part < 1 ? c->collide_s * part : 0;
}

static double lag_s(const struct sim_end *e)
{
    const struct wander *w = &e->card.wander;
    double turns = w->size_s > 0 ? e->true_s / w->cycle_s + e->wander_phase : 0;
    double part = turns - floor(turns);
    uint64_t seed = (uint64_t)turns + (uint64_t)(e->wander_phase * 1e9);
    switch (w->shape) {
    case SHAPE_RISE:
        return w->size_s * part;
    case SHAPE_FALL:
        return w->size_s * (1 - part);
    case SHAPE_BLOCKS:
        return part < 0.5 ? w->size_s : 0;
    case SHAPE_SINE:
        return w->size_s * (1 - cos(2 * PI * part)) / 2;
    case SHAPE_TRIANGLE:
        return w->size_s * fabs(1 - 2 * part);
    default:
        return random_between(&seed, 0, w->size_s);
    }
}

/* When the driver wakes, and the time that the end gives the cycle. */
static void wake(struct sim_end *e, double stall_s)
{
    const struct sim_card *c = &e->card;
    double moved_s = round_up_to(e->true_s, c->grid_s / (1 + 1e-6 * c->bus_ppm));
    double woke_s = moved_s + lateness_s(e) + collision_s(e) + lag_s(e) +
                    (has_changed(e) ? c->change_lateness_s : 0) + stall_s;
    double load = has_changed(e) && c->change_load > 0 ? c->change_load : c->load;
    double load_s =
        load > 0 ? load * random_between(&e->seed, 0.8, 1.2) * c->period_frames * e->frame_s : 0;
    e->timestamp_s = fmax(woke_s, c->burst_s > 0 ? e->timestamp_s : e->wake_s);
    e->wake_s = round_up_to(e->timestamp_s, c->burst_s) + load_s;
    e->no_timestamp = c->pointer_every && e->cycles > 2 && e->cycles % c->pointer_every;
    if (c->pointer_every && !e->no_timestamp)
        e->timestamp_s -= floor((moved_s - e->true_s) / e->frame_s) / c->rate_hz;
    e->timestamp_s += c->settling_s * exp(-e->true_s / 2);
    e->cycles++;
}

static void lose(struct sim_end *e)
{
    struct sim_card *c = &e->card;
    double period_s = c->period_frames * e->frame_s, periods = ceil(c->lose_s / period_s);
    e->true_s += periods * period_s;
    e->frame_pos += (uint32_t)periods * c->period_frames;
    e->discontinuity = !c->unnoticed;
    e->cycles = 0;
    c->rate_hz = c->new_rate_hz ? c->new_rate_hz : c->rate_hz;
    e->frames = c->period_frames = c->new_period_frames ? c->new_period_frames : c->period_frames;
    e->frame_s = frame_s_now(e);
}

bool sim_end_advance(struct sim_end *e)
{
    struct sim_card *c = &e->card;
    bool faulty = c->faults && e->true_s >= e->fault_at_s;
    e->discontinuity = false;
    e->frame_s = frame_s_now(e);
    e->true_s += e->frames * e->frame_s;
    e->frame_pos += e->frames;
    if (faulty) {
        c->faults--;
        e->fault_at_s = e->true_s + c->lose_s + c->fault_every_s * random_between(&e->seed, 0.5, 1);
        if (c->lose_s > 0)
            lose(e);
        e->true_s += c->packet_s;
        e->shift_s += c->shift_s;
        e->frame_pos += c->shift_s != 0 ? 12345 : 0;
        e->clock_id += c->shift_s != 0 ? 2 : 0;
        if (c->brief_frames)
            e->frames = e->frames == c->brief_frames ? c->period_frames : c->brief_frames;
        c->shift_s = -c->shift_s;
    }
    wake(e, e->shift_s + (faulty ? c->stall_s : 0));
    return faulty && c->lose_s > 0;
}

void sim_end_start(struct sim_end *e, const struct sim_card *card, uint64_t seed, double phase)
{
    *e = (struct sim_end){.card = *card, .seed = seed, .fault_at_s = card->first_fault_s};
    e->card.rate_hz = card->rate_hz ? card->rate_hz : 48000;
    e->frames = e->card.period_frames = card->period_frames ? card->period_frames : 256;
    e->recording_at = random_below(&e->seed, COUNT(recorded_lateness));
    e->wander_phase = phase;
    e->true_s = phase * e->card.period_frames / e->card.rate_hz;
    sim_end_advance(e);
    e->discontinuity = true;
}
