#include "backend/rtkit.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/resource.h>
#include <systemd/sd-bus.h>

#include "backend/realtime.h"
#include "common/now.h"

#define SERVICE "org.freedesktop.RealtimeKit1"
#define OBJECT "/org/freedesktop/RealtimeKit1"
#define TIMEOUT_US 2000000

static _Atomic pid_t requested_thread; /* the thread that a request is under way for; else 0 */

/* Sets RLIMIT_RTTIME. rtkit serves only a process that the kernel would kill if a realtime
 * thread of it ran this long without sleeping. */
static int limit_run_time(int64_t max_us)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_RTTIME, &limit) == 0 && limit.rlim_max <= (rlim_t)max_us)
        return 0;
    return setrlimit(RLIMIT_RTTIME, &(struct rlimit){(rlim_t)max_us, (rlim_t)max_us});
}

/* Makes the request. It runs on a thread of its own, since a stalled bus can hold it up for
 * minutes. */
static void *ask(void *unused)
{
    sd_bus *bus = NULL;
    int32_t priority = 0;
    int64_t max_us = 0;
    if (sd_bus_open_system(&bus) >= 0 && sd_bus_set_method_call_timeout(bus, TIMEOUT_US) >= 0 &&
        sd_bus_get_property_trivial(bus, SERVICE, OBJECT, SERVICE, "MaxRealtimePriority", NULL, 'i',
                                    &priority) >= 0 &&
        sd_bus_get_property_trivial(bus, SERVICE, OBJECT, SERVICE, "RTTimeUSecMax", NULL, 'x',
                                    &max_us) >= 0 &&
        limit_run_time(max_us) == 0)
        sd_bus_call_method(bus, SERVICE, OBJECT, SERVICE, "MakeThreadRealtime", NULL, NULL, "tu",
                           (uint64_t)requested_thread, (uint32_t)priority);
    sd_bus_close_unref(bus);
    requested_thread = 0;
    return unused;
}

bool rtkit_ensure(struct rtkit_backoff *backoff, pid_t thread)
{
    pthread_t helper;
    bool has_priority = realtime_holds(thread);
    if (thread <= 0 || requested_thread || !retry_rtkit(backoff, has_priority, now_s()))
        return has_priority;
    requested_thread = thread;
    if (realtime_thread_start(&helper, ask, NULL))
        pthread_detach(helper);
    else
        requested_thread = 0;
    return false;
}
