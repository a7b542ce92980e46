#include "desktop/rtkit.h"

#include <sys/resource.h>
#include <systemd/sd-bus.h>

#define SERVICE "org.freedesktop.RealtimeKit1"
#define OBJECT "/org/freedesktop/RealtimeKit1"
#define PATIENCE_US 2000000

/* rtkit serves only a process that the kernel would end if it ran that long without a pause. */
static int limit_run_time(int64_t most_us)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_RTTIME, &limit) == 0 && limit.rlim_max <= (rlim_t)most_us)
        return 0;
    return setrlimit(RLIMIT_RTTIME, &(struct rlimit){(rlim_t)most_us, (rlim_t)most_us});
}

void rtkit_ask(pid_t thread)
{
    sd_bus *bus = NULL;
    int32_t priority = 0;
    int64_t most_us = 0;
    if (sd_bus_open_system(&bus) >= 0 && sd_bus_set_method_call_timeout(bus, PATIENCE_US) >= 0 &&
        sd_bus_get_property_trivial(bus, SERVICE, OBJECT, SERVICE, "MaxRealtimePriority", NULL, 'i',
                                    &priority) >= 0 &&
        sd_bus_get_property_trivial(bus, SERVICE, OBJECT, SERVICE, "RTTimeUSecMax", NULL, 'x',
                                    &most_us) >= 0 &&
        limit_run_time(most_us) == 0)
        sd_bus_call_method(bus, SERVICE, OBJECT, SERVICE, "MakeThreadRealtime", NULL, NULL, "tu",
                           (uint64_t)thread, (uint32_t)priority);
    sd_bus_close_unref(bus);
}
