/* All the bridges, and the file that they come from. */
#ifndef VERNIER_FLEET_H
#define VERNIER_FLEET_H

#include <poll.h>

#include "desktop/reservation.h"
#include "supervisor/condition.h"

/* Bridges that are removed linger until their workers end. */
#define FLEET_MAX_LEAVING ((size_t)4 * MAX_BRIDGES)
#define FLEET_MAX_DESCRIPTORS (MAX_BRIDGES * SIDES + 1)

struct fleet {
    struct config *config;
    struct bridge *bridges[MAX_BRIDGES], *leaving[FLEET_MAX_LEAVING]; /* the file's come first */
    size_t count, leaving_count;
    unsigned reloads;
    char removed[FLEET_MAX_LEAVING][NAME_BYTES]; /* cards' bridges, by hand since the last reload */
    size_t removed_count;
    struct store store;
    struct reservations reservations;
    bool warned_of_priority, warned_of_memory;
};

/* Whether fleet_apply() would be safe. If not, writes the reasons to `errors`, as in `path`. */
bool fleet_can_take(const struct fleet *f, const struct config *config, const char *path,
                    FILE *errors);

/* Adds, changes and removes bridges, and keeps `config`. Those of cards stay, as far as there is
 * room; NULL removes them all. Returns false, with no bridge added or removed, when out of memory.
 */
bool fleet_apply(struct fleet *f, struct config *config);

struct bridge *fleet_add(struct fleet *f, const struct bridge_config *config,
                         struct message *error);
void fleet_remove(struct fleet *f, struct bridge *b);

void fleet_tend(struct fleet *f);

/* The descriptors whose news should wake the loop; returns how many. */
size_t fleet_descriptors(const struct fleet *f, struct pollfd *fds);

/* NULL if there is none. */
struct bridge *fleet_named(const struct fleet *f, const char *name);

/* Fails with the names that there are. */
struct bridge *fleet_find(const struct fleet *f, const char *name, struct message *error);

#endif
