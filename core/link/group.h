/* Chooses the total delay that the links of a group share: the least that suits them all.
 *
 * It grows with any member's need. It shrinks only when the member that it was chosen for has been
 * given other settings or periods, so that no member's leaving or fault moves the rest. */
#ifndef VERNIER_LINK_GROUP_H
#define VERNIER_LINK_GROUP_H

#include "link/report.h"

/* All three are hashes. */
struct group_cause {
    uint32_t member, settings, periods;
};

struct group_member {
    struct group_cause is;
    bool is_settled; /* the need is that of its present settings */
    double needed_s; /* 0 if not known */
};

struct group {
    double total_s; /* 0 until a member has a need */
    struct group_cause cause;
};

/* Returns the member that has become the cause, or else NULL. */
const struct group_member *group_follow(struct group *g, const struct group_member *members,
                                        size_t count);

/* Whether that link's delay is the group's. */
bool group_holds(const struct group *g, const struct link_report *link);

#endif
