#include "worker/predesign.h"

#include <sys/resource.h>

#include "backend/realtime.h"
#include "resampler/engine.h"

#define DEFAULT_RATE_HZ 48000
#define NICENESS 10 /* so that on one CPU the ends still open first */

static struct {
    struct plan plan;
    unsigned channels;
    pthread_t thread;
    bool has_thread;
} guess;

static double likely_hz(const struct worker_job *job, enum side side)
{
    const struct worker_report *report = &job->memory->worker[side];
    uint32_t rates_hz[] = {report->rate_hz, job->config->end[side].rate_hz,
                           report->clock.stored_rate_hz};
    for (size_t i = 0; i < COUNT(rates_hz); i++)
        if (rates_hz[i])
            return rates_hz[i];
    return DEFAULT_RATE_HZ;
}

static void *design(void *context)
{
    (void)context;
    setpriority(PRIO_PROCESS, (id_t)gettid(), NICENESS);
    return engine_new(&guess.plan, guess.channels, NULL);
}

void predesign_begin(const struct worker_job *job)
{
    guess.channels = job->ring->channels;
    guess.has_thread = plan_make(&guess.plan, &job->orders.link.design, likely_hz(job, FROM),
                                 likely_hz(job, TO)) == 0 &&
                       realtime_thread_start(&guess.thread, design, NULL);
}

void predesign_end(struct link *link)
{
    void *engine;
    if (guess.has_thread && pthread_join(guess.thread, &engine) == 0)
        link_suggest(link, engine);
    guess.has_thread = false;
}
