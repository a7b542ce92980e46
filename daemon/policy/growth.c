#include "policy/growth.h"

#include <math.h>
#include <string.h>

/* Growth stays for this long after the last fault. It is also the time within which two underruns
 * make the latency grow. */
#define FAULT_FREE_S 600

/* A pause in the music may be shorter than this. */
#define SILENT_S 10

/* A bridge whose ends are down keeps the growth that it had, so that its group's total stays. */
static void observe(struct bridge *b, double now_s)
{
    const struct link_status *sink = &b->sides[TO].link;
    struct growth *growth = &b->growth;
    if (!bridge_ends_run(b) || !sink->id)
        return;
    double buffer_s = b->sides[TO].end->status.buffer_growth_s;
    if (sink->xruns != growth->xruns || sink->growth_s > growth->link_s ||
        buffer_s > growth->buffer_s)
        growth->fault_s = now_s;
    growth->xruns = sink->xruns;
    growth->link_s = sink->growth_s;
    growth->buffer_s = buffer_s;
}

/* Returns when the bridge's growth may be undone, if all stays calm and silent until then. That
 * would be heard on the bridge itself, on its group, and on all that share its card's buffer. */
static double undo_at_s(const struct model *m, const struct bridge *b)
{
    double at_s = -INFINITY;
    for (size_t i = 0; i < m->bridge_count; i++) {
        const struct bridge *other = m->bridges[i];
        bool is_in_group = b->config.group[0] && strcmp(other->config.group, b->config.group) == 0;
        bool shares_buffer = b->growth.buffer_s > 0 && other->sides[TO].end == b->sides[TO].end;
        if (other == b || is_in_group || shares_buffer)
            at_s = fmax(at_s, other->sound_s + SILENT_S);
    }
    return fmax(at_s, b->growth.fault_s + FAULT_FREE_S);
}

/* For a bridge that runs, the next status tells what is left of the growth. */
static void undo(struct bridge *b)
{
    b->growth.resets++;
    if (!bridge_ends_run(b))
        b->growth.link_s = b->growth.buffer_s = 0;
}

double growth_update(struct model *m, double now_s)
{
    double deadline_s = INFINITY;
    for (size_t i = 0; i < m->bridge_count; i++) {
        struct bridge *b = m->bridges[i];
        observe(b, now_s);
        if (b->growth.link_s + b->growth.buffer_s == 0)
            continue;
        if (now_s >= undo_at_s(m, b)) {
            b->sides[TO].end->growth_resets += b->growth.buffer_s > 0;
            undo(b);
            b->growth.fault_s = now_s; /* a source that always comes in bursts keeps its growth */
        }
        deadline_s = fmin(deadline_s, undo_at_s(m, b));
    }
    return deadline_s;
}

void growth_reset_all(struct model *m)
{
    for (size_t i = 0; i < m->bridge_count; i++)
        undo(m->bridges[i]);
    for (size_t i = 0; i < m->end_count; i++) {
        m->ends[i]->growth_resets++;
        m->ends[i]->backoff_s = 0;
    }
}
