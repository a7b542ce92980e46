/* Makes and frees bridges, ends and links, until they are what policy/ wants. */
#ifndef VERNIER_SUPERVISOR_BRIDGES_H
#define VERNIER_SUPERVISOR_BRIDGES_H

#include "supervisor/context.h"

/* A new plan needs room for this many new ends, beside those that are still stopping. */
static inline bool bridges_have_room(const struct supervisor *s)
{
    return s->model.end_count + (size_t)MAX_BRIDGES * SIDES <= MAX_ENDS;
}

/* Works out the desired bridges and their ends, and makes it so. An end that no bridge needs is
 * retired. What cannot be done for lack of room leaves `needs_plan` set. */
void bridges_follow_plan(struct supervisor *s);

/* Gives each bridge the link that it should have. */
void bridges_update_links(struct supervisor *s);

/* Frees the retired ends whose workers have exited. */
void bridges_free_retired_ends(struct supervisor *s);

/* Frees all bridges and ends, whatever has become of their workers. */
void bridges_free_all(struct supervisor *s);

#endif
