#include "link/group.h"

#include <math.h>

#define STEP_S 0.5e-3 /* so that a need which comes back a few frames longer moves nobody */

const struct group_member *group_follow(struct group *g, const struct group_member *members,
                                        size_t count)
{
    const struct group_member *most = NULL;
    bool is_void = false;
    for (const struct group_member *m = members; m < members + count; m++) {
        if (m->needed_s <= 0)
            continue;
        most = !most || m->needed_s > most->needed_s ? m : most;
        is_void |= m->is.member == g->cause.member && m->is_settled &&
                   (m->is.settings != g->cause.settings || m->is.periods != g->cause.periods);
    }
    if (!most || (!is_void && most->needed_s <= g->total_s + SAME_TOTAL_S))
        return NULL;
    *g = (struct group){ceil((most->needed_s - SAME_TOTAL_S) / STEP_S) * STEP_S, most->is};
    return most;
}

bool group_holds(const struct group *g, const struct link_report *link)
{
    return fabs(link->total_s - g->total_s) <= SAME_TOTAL_S;
}
