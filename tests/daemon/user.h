/* A careless user, and that user's own account of what was asked for. The account is kept without
 * looking at the daemon, so that checks.h can hold the daemon to it. */
#ifndef VERNIER_TESTS_DAEMON_USER_H
#define VERNIER_TESTS_DAEMON_USER_H

#include "daemon/world.h"

/* After this long with no step, every bridge must be in its final state. */
#define SETTLE_S 9

#define NONE (-1)

/* Where one end of a bridge is. */
struct place {
    int card;   /* an enum card_index, or NONE */
    int server; /* an enum server_index, or NONE */
    int shared; /* places with the same number above 0 are one end */
    unsigned first_channel;
    int configured_port; /* that the config connects the first channel to, or NONE */
};

/* One of the bridges that the user may ask for. */
struct recipe {
    const char *name; /* NULL for the one that [cards] makes for the source's card */
    const char *keys;
    struct place at[SIDES];
    const char *group;
    bool releases; /* it has to_release_after = RELEASE_S */
};

#define RELEASE_S 30

enum recipe_index { DEN, KITCHEN, LOW, HIGH, RADIO, ACROSS, DIRECT, MIC, AUTO_1, AUTO_2, RECIPES };
extern const struct recipe recipes[RECIPES];

enum intent { UNWANTED, WANTED, MAYBE /* the disk was full, so the change may have been lost */ };

struct wish {
    bool is_in_file;
    double file_gain_db;
    double extra_latency_s; /* at its `to` end, in the file */
    bool is_added;
    bool is_removed;
    double gain_db;
    bool is_muted;
    double volume_db; /* the last that the user set */
    bool volume_is_muted;
    enum intent connection; /* by hand, at its first channel on a server */
    bool is_unsaved;        /* that connection may not be on the disk yet */
    uint32_t recorder;      /* the run of the recorder that connected itself to it; else 0 */
};

struct account {
    struct wish wishes[RECIPES];
    bool has_cards_section;
    bool has_unsaved_volume; /* the user was told so, and no longer restarts the daemon until it is
                                saved */
    double disk_mended_s;
    unsigned
        disturbed; /* a bit for each bridge that the steps since the last check may interrupt */
};

extern struct account account;

/* Draws a config file and a world, and starts the daemon. */
void user_begin(uint64_t *seed);

/* Does one random thing, or has one random thing happen. */
void user_step(uint64_t *seed);

void user_reload(void);

/* Tells whether the bridge should exist. */
bool user_wants(enum recipe_index index);

/* Returns the daemon's bridge for a recipe, or NULL. */
struct bridge *user_bridge(enum recipe_index index);

/* Returns the side at which the user makes connections by hand, or SIDES if there is none. */
enum side user_patch_side(enum recipe_index index);

/* Returns the port that the user connects such a side to. */
static inline enum port_index user_patch_port(enum side side)
{
    return side == FROM ? CAPTURE_2 : PLAYBACK_2;
}

#endif
