#include "backend/realtime.h"

#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>

#define STACK_BYTES ((size_t)512 * 1024)

bool realtime_thread_start(pthread_t *thread, void *(*run)(void *), void *context)
{
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes))
        return false;
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    int error = pthread_create(thread, &attributes, run, context);
    pthread_attr_destroy(&attributes);
    return !error;
}

bool realtime_lock_memory(void)
{
    return mlockall(MCL_CURRENT | MCL_ONFAULT) == 0;
}

void realtime_give(pid_t thread, int priority)
{
    struct sched_param param = {.sched_priority = priority};
    struct rlimit limit;
    if (sched_setscheduler(thread, SCHED_FIFO, &param) && getrlimit(RLIMIT_RTPRIO, &limit) == 0 &&
        limit.rlim_cur < (rlim_t)priority) {
        param.sched_priority = (int)limit.rlim_cur;
        sched_setscheduler(thread, SCHED_FIFO, &param);
    }
}

bool realtime_holds(pid_t thread)
{
    struct sched_param param;
    return thread > 0 && sched_getparam(thread, &param) == 0 && param.sched_priority > 0;
}
