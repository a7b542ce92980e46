#include "main/service.h"

#include <string.h>
#include <systemd/sd-daemon.h>

#include "common/alarm.h"

void service_ready(struct service *s)
{
    uint64_t watchdog_us = 0;
    if (sd_watchdog_enabled(0, &watchdog_us) > 0)
        s->watchdog_s = (double)watchdog_us * 1e-6;
    sd_notify(0, "READY=1");
}

static void sum_up(struct message *m, const struct fleet *fleet)
{
    size_t counts[BRIDGE_STATES] = {0};
    const struct bridge *waiting = NULL;
    for (size_t i = fleet->count; i-- > 0;) {
        counts[fleet->bridges[i]->condition.state]++;
        if (fleet->bridges[i]->condition.state == BRIDGE_WAITING)
            waiting = fleet->bridges[i];
    }
    message_set(m, "%zu bridge%s%s", fleet->count, fleet->count == 1 ? "" : "s",
                !fleet->count && fleet->config->rule_count ? "; waiting for a card" : "");
    const char *gap = ": ";
    for (enum bridge_state state = BRIDGE_STATES; state-- > 0;) {
        if (counts[state]) {
            message_add(m, "%s%zu %s", gap, counts[state], bridge_state_name(state));
            gap = ", ";
        }
    }
    if (waiting)
        message_add(m, " (%s: %s)", waiting->current.name, waiting->condition.reason.text);
}

void service_tend(struct service *s, const struct fleet *fleet)
{
    struct message status;
    if (s->watchdog_s > 0 && alarm_is_due(s->fed_s + s->watchdog_s / 3)) {
        sd_notify(0, "WATCHDOG=1");
        s->fed_s = now_s();
        alarm_by(s->fed_s + s->watchdog_s / 3);
    }
    sum_up(&status, fleet);
    if (strcmp(status.text, s->status.text) != 0)
        sd_notifyf(0, "STATUS=%s", status.text);
    s->status = status;
}

void service_stopping(void)
{
    sd_notify(0, "STOPPING=1");
}
