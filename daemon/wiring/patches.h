/* How connections that were made by hand pass between a worker, which sees them come and go, and
 * the supervisor, which remembers them. It lies in shared memory. Each side writes its own half,
 * and nobody waits. */
#ifndef VERNIER_WIRING_PATCHES_H
#define VERNIER_WIRING_PATCHES_H

#include <stdatomic.h>

#include "config/config.h"

#define MAX_PATCHES 512
#define PATCH_PORT_BYTES (PORT_NAME_BYTES + CLIENT_NAME_BYTES)

/* From one of a client's channels to another's port. */
struct patch {
    unsigned channel;
    bool is_alone; /* nothing else was connected to that port */
    char port[PATCH_PORT_BYTES];
};

struct patch_change {
    struct patch patch;
    bool is_kept; /* or else forgotten */
};

struct patch_list {
    size_t count;
    bool is_off; /* nothing is to be remembered */
    struct patch patches[MAX_PATCHES];
};

struct patch_post {
    _Atomic unsigned told, heard; /* changes: by the worker; by the supervisor */
    struct patch_change changes[2 * MAX_PATCHES];

    _Atomic unsigned version; /* odd while the rest changes */
    unsigned counted;         /* changes that the list allows for */
    struct patch_list list;
};

/* The worker's. A list is given only if it is new, whole, and allows for all that was told. */
void patches_tell(struct patch_post *post, const struct patch *patch, bool is_kept);
bool patches_fetch(const struct patch_post *post, unsigned *version, struct patch_list *list);

/* The supervisor's. Publishing returns whether the list is a new one. */
bool patches_hear(struct patch_post *post, struct patch_change *change);
bool patches_publish(struct patch_post *post, const struct patch_list *list);

bool patch_equals(const struct patch *patch, unsigned channel, const char *port);

#endif
