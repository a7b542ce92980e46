/* All the bridges. It compares those that run with the roster, and acts. */
#ifndef VERNIER_SUPERVISOR_FLEET_H
#define VERNIER_SUPERVISOR_FLEET_H

#include "supervisor/condition.h"
#include "supervisor/lookout.h"
#include "supervisor/pickup.h"
#include "supervisor/recall.h"
#include "supervisor/reservation.h"

/* Bridges that are removed linger until their workers end. */
#define FLEET_MAX_LEAVING ((size_t)4 * MAX_BRIDGES)
#define FLEET_MAX_DESCRIPTORS (MAX_BRIDGES * SIDES + MAX_CARD_RULES + 2)

struct fleet {
    /* What the roster is made from. Whoever changes one of them sets `is_stale`. */
    struct config *config; /* NULL once all is to stop */
    struct pickup pickup;
    struct overrides overrides;
    bool is_stale;

    struct roster roster;
    struct bridge *bridges[MAX_BRIDGES], *leaving[FLEET_MAX_LEAVING]; /* the file's come first */
    size_t count, leaving_count;
    uint32_t logged_omissions[2 * MAX_CARDS]; /* hashes */

    struct lookout lookout;
    struct store store;
    bool forgets_connections;
    struct reservations reservations;
    bool warned_of_priority, warned_of_memory;
};

void fleet_open(struct fleet *f);

/* Ends every bridge, and waits a little for that. */
void fleet_close(struct fleet *f);

/* Whether fleet_take() would be safe. If not, writes the reasons to `errors`, as in `path`. */
bool fleet_can_take(const struct fleet *f, const struct config *config, const char *path,
                    FILE *errors);

/* Keeps `config`, and undoes every set, add and remove. */
void fleet_take(struct fleet *f, struct config *config);

void fleet_tend(struct fleet *f);

/* The descriptors whose news should wake the loop; returns how many. */
size_t fleet_descriptors(const struct fleet *f, struct pollfd *fds);

/* NULL if there is none. */
struct bridge *fleet_named(const struct fleet *f, const char *name);

/* Fails with the names that there are. */
struct bridge *fleet_find(const struct fleet *f, const char *name, struct message *error);

struct recall fleet_recall(struct fleet *f);

#endif
