/* The control thread's part of a link. It may allocate: it designs resampling engines, and hands
 * them to the audio thread. */
#include <math.h>
#include <stdlib.h>

#include "link/internal.h"
#include "resampler/method.h"

struct link *link_new(struct ring *ring, struct link_report *report,
                      const struct link_settings *settings)
{
    struct link *link = allocate(1, sizeof *link);
    if (!link)
        return NULL;
    link->ring = ring;
    link->report = report;
    link_set(link, settings);
    link->audio.margin_s[0] = link->audio.margin_s[1] = INFINITY;
    report->state = LINK_NO_SOURCE;
    report->unlock_reason = UNLOCK_NONE;
    link->audio.timing.ring = ring;
    if (renderer_init(&link->audio.renderer, ring)) {
        link_free(link);
        return NULL;
    }
    return link;
}

void link_free(struct link *link)
{
    if (!link)
        return;
    if (link->handover != HANDOVER_IDLE && link->pending.engine != link->audio.config.engine)
        engine_free(link->pending.engine);
    engine_free(link->audio.config.engine);
    engine_free(link->suggested);
    renderer_free(&link->audio.renderer);
    free(link);
}

void link_reset_sink(struct link *link)
{
    renderer_stop(&link->audio.renderer, false);
    link->audio.timing = (struct timing){.ring = link->ring};
    link->audio.watch = (struct latency_watch){0};
    link->audio.margin_since_s = 0;
    link->report->state = LINK_NO_SOURCE;
}

void link_set(struct link *link, const struct link_settings *settings)
{
    link->wanted = *settings;
    link->counts_source = settings->counts_source;
    link->counts_sink = settings->counts_sink;
    link->total_s = settings->total_s;
    link->growth_resets = settings->growth_resets;
}

/* Tells whether the engine, which may be NULL, was designed for this plan. */
static bool engine_follows(const struct engine *engine, const struct plan *plan)
{
    const struct plan *own = engine ? engine_plan(engine) : NULL;
    return own && own->interpolator == plan->interpolator && own->preset == plan->preset &&
           own->phases == plan->phases && own->rate_in == plan->rate_in &&
           own->rate_out == plan->rate_out;
}

void link_suggest(struct link *link, struct engine *engine)
{
    engine_free(link->suggested);
    link->suggested = engine;
}

/* Returns the suggested engine if it fits the plan, and otherwise designs one. Returns NULL when
 * out of memory. */
static struct engine *engine_for(struct link *link, const struct plan *plan)
{
    struct engine *suggested = link->suggested;
    link->suggested = NULL;
    if (engine_follows(suggested, plan))
        return suggested;
    engine_free(suggested);
    return engine_new(plan, link->ring->channels, NULL);
}

/* Hands a new config to the audio thread, if the settings or the rates have changed. */
static void hand_over_if_due(struct link *link)
{
    struct plan plan;
    if (plan_make(&plan, &link->wanted.design, link->ring->rate_hz, link->sink_rate_hz)) {
        /* An end has not run yet, so its rate is unknown and nothing is audible. */
        link->applied_serial = link->wanted.serial;
        return;
    }
    struct engine *engine = link->latest.engine;
    if (!engine_follows(engine, &plan))
        engine = engine_for(link, &plan);
    else if (link->latest.settings.serial == link->wanted.serial)
        return;
    if (!engine)
        return; /* out of memory: what plays goes on, and the next call tries again */
    link->pending = link->latest = (struct link_config){link->wanted, engine};
    link->handover = HANDOVER_PENDING;
}

uint32_t link_service(struct link *link)
{
    if (link->handover == HANDOVER_DONE) {
        if (link->pending.engine != link->latest.engine)
            engine_free(link->pending.engine);
        link->applied_serial = link->latest.settings.serial;
        link->handover = HANDOVER_IDLE;
    }
    if (link->handover == HANDOVER_IDLE)
        hand_over_if_due(link);
    return link->applied_serial;
}
