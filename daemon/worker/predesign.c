#include "worker/predesign.h"

#include <sys/resource.h>
#include <unistd.h>

#include "backend/realtime.h"
#include "resampler/engine.h"

#define NICENESS 10 /* so that on a single CPU the ends still open first */

static void *design(void *context)
{
    const struct predesign *p = context;
    setpriority(PRIO_PROCESS, (id_t)gettid(), NICENESS);
    return engine_new(&p->plan, p->channels, NULL);
}

void predesign_begin(struct predesign *p, const struct link_command *command)
{
    p->channels = command->channels;
    p->has_thread = plan_make(&p->plan, &command->settings.design, command->likely_rate_hz[FROM],
                              command->likely_rate_hz[TO]) == 0 &&
                    realtime_thread_start(&p->thread, design, p);
}

void predesign_end(struct predesign *p, struct link *link)
{
    void *engine;
    if (p->has_thread && pthread_join(p->thread, &engine) == 0)
        link_suggest(link, engine);
    p->has_thread = false;
}
