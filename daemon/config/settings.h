/* The one table of a bridge's settings. It drives the file, `set`, `--check` and the status. */
#ifndef VERNIER_SETTINGS_H
#define VERNIER_SETTINGS_H

#include "config/config.h"

enum setting_flags {
    SETTING_LIVE = 1,      /* can change while the bridge runs */
    SETTING_FREE_TEXT = 2, /* may hold '#' and ';' */
    SETTING_LIST = 4,      /* its items are quoted one by one */
};

/* What a setting is read into. `end` is the setting's own, if it has one. */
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

/* Takes any letter case, and '-' for '_'. Returns NULL for an unknown key. */
const struct setting *setting_find(const char *key, struct message *error);

/* Where the file gave this key, or 0. */
unsigned setting_line(const struct bridge_config *bridge, const char *key);

bool setting_applies(const struct setting *s, const struct bridge_config *bridge);

/* Uses up `value`. */
bool setting_parse(const struct setting *s, struct bridge_config *bridge, char *value,
                   struct message *error);

/* The value in effect, as the file would have it. The caller frees; NULL when out of memory. */
char *setting_text(const struct setting *s, const struct bridge_config *bridge);

bool setting_differs(const struct setting *s, const struct bridge_config *a,
                     const struct bridge_config *b);

/* Applies KEY=VALUE words of live settings, all or none. Uses up the words. */
bool settings_change(struct bridge_config *bridge, char **words, size_t count,
                     struct message *error);

/* Whether the interpolator exists at the oversampling. */
bool settings_check_design(const struct bridge_config *bridge, struct message *error);

#endif
