/* The one table of a bridge's settings. It drives the file, `set`, `--check` and the status. */
#ifndef VERNIER_CONFIG_SETTINGS_TABLE_H
#define VERNIER_CONFIG_SETTINGS_TABLE_H

#include "config/config.h"

enum setting_flags {
    SETTING_LIVE = 1,      /* can change while the bridge runs */
    SETTING_FREE_TEXT = 2, /* may hold '#' and ';' */
    SETTING_LIST = 4,      /* its items are quoted one by one */
    SETTING_NEEDED = 8,    /* every bridge must give it */
    SETTING_QUIET = 16,    /* --check prints it only if it was given */
    SETTING_INITIAL = 32,  /* it is only a value to start from, so a change restarts nothing */
};

/* What a setting is read into. `end` is NULL for a setting of the bridge as a whole. */
struct setting_target {
    struct bridge_config *bridge;
    struct end_config *end;
};

struct setting {
    const char *key;
    enum side side;     /* SIDES for the bridge as a whole */
    enum end_kind kind; /* of the end that takes it; END_UNSET for any */
    unsigned flags;
    bool (*parse)(struct setting_target target, char *value, struct message *error);
    void (*print)(struct setting_target target, FILE *out);
};

/* Ends with a NULL key. */
extern const struct setting settings[];

/* A [cards] section takes the volume, and the live settings that belong to neither end. */
static inline bool setting_is_for_cards(const struct setting *s)
{
    return (s->flags & (SETTING_LIVE | SETTING_INITIAL)) && s->side == SIDES;
}

#endif
