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
#define FIRST_PAUSE_S 25 /* rtkit counts a user's requests over 20 s */

static _Atomic pid_t pleading_for; /* 0 unless a request is under way */

/* rtkit serves only a process that the kernel would end if it ran that long without a pause. */
static int limit_run_time(int64_t most_us)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_RTTIME, &limit) == 0 && limit.rlim_max <= (rlim_t)most_us)
        return 0;
    return setrlimit(RLIMIT_RTTIME, &(struct rlimit){(rlim_t)most_us, (rlim_t)most_us});
}

/* A bus that is stalled holds this up for minutes. */
static void *ask(void *unused)
{
    sd_bus *bus = NULL;
    int32_t priority = 0;
    int64_t most_us = 0;
    if (sd_bus_open_system(&bus) >= 0 && sd_bus_set_method_call_timeout(bus, TIMEOUT_US) >= 0 &&
        sd_bus_get_property_trivial(bus, SERVICE, OBJECT, SERVICE, "MaxRealtimePriority", NULL, 'i',
                                    &priority) >= 0 &&
        sd_bus_get_property_trivial(bus, SERVICE, OBJECT, SERVICE, "RTTimeUSecMax", NULL, 'x',
                                    &most_us) >= 0 &&
        limit_run_time(most_us) == 0)
        sd_bus_call_method(bus, SERVICE, OBJECT, SERVICE, "MakeThreadRealtime", NULL, NULL, "tu",
                           (uint64_t)pleading_for, (uint32_t)priority);
    sd_bus_close_unref(bus);
    pleading_for = 0;
    return unused;
}

bool rtkit_tend(struct rtkit_plea *plea, pid_t thread)
{
    pthread_t helper;
    if (realtime_holds(thread))
        return true;
    if (thread <= 0 || pleading_for || now_s() < plea->at_s)
        return false;
    plea->pause_s = plea->pause_s > 0 ? 4 * plea->pause_s : FIRST_PAUSE_S;
    plea->at_s = now_s() + plea->pause_s;
    pleading_for = thread;
    if (realtime_thread_start(&helper, ask, NULL))
        pthread_detach(helper);
    else
        pleading_for = 0;
    return false;
}
