#include "main/service.h"

#include <math.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "policy/bridge_status.h"

void service_start(struct service *s, double now_s)
{
    uint64_t watchdog_us = 0;
    if (sd_watchdog_enabled(0, &watchdog_us) > 0)
        s->watchdog_s = (double)watchdog_us * 1e-6;
    s->started_s = now_s;
}

/* Writes the status line: how many bridges are in each state, and why the first that waits does
 * so. */
static void sum_up(struct message *m, const struct model *model)
{
    size_t counts[BRIDGE_STATES] = {0};
    const struct bridge *waiting = NULL;
    for (size_t i = model->bridge_count; i-- > 0;) {
        counts[model->bridges[i]->status.state]++;
        if (model->bridges[i]->status.state == BRIDGE_WAITING)
            waiting = model->bridges[i];
    }
    message_set(m, "%zu bridge%s%s", model->bridge_count, model->bridge_count == 1 ? "" : "s",
                !model->bridge_count && model->config->rule_count ? "; waiting for a card" : "");
    const char *gap = ": ";
    for (enum bridge_state state = BRIDGE_STATES; state-- > 0;) {
        if (counts[state]) {
            message_add(m, "%s%zu %s", gap, counts[state], bridge_state_name(state));
            gap = ", ";
        }
    }
    if (waiting)
        message_add(m, " (%s: %s)", waiting->config.name, waiting->status.reason.text);
}

double service_update(struct service *s, const struct model *model, double now_s)
{
    struct message status;
    double deadline_s = INFINITY;
    if (!s->is_ready && daemon_is_ready(model, s->started_s, now_s, &deadline_s)) {
        sd_notify(0, "READY=1");
        s->is_ready = true;
    }
    if (s->watchdog_s > 0 && now_s >= s->fed_s + s->watchdog_s / 3) {
        sd_notify(0, "WATCHDOG=1");
        s->fed_s = now_s;
    }
    sum_up(&status, model);
    if (strcmp(status.text, s->status.text) != 0)
        sd_notifyf(0, "STATUS=%s", status.text);
    s->status = status;
    return s->watchdog_s > 0 ? fmin(deadline_s, s->fed_s + s->watchdog_s / 3) : deadline_s;
}

void service_stopping(void)
{
    sd_notify(0, "STOPPING=1");
}
