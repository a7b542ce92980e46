#include "policy/volume.h"

#include <string.h>

/* A bridge that was added has a new key each time, so its volume goes by its name, as that of one
 * in the file does. */
static const char *key_of(const struct bridge *b, char key[BRIDGE_KEY_BYTES])
{
    return b->source == SOURCE_CARD ? b->key : desired_file_key(&b->config, key);
}

static const char *group_key(const char *group, char key[BRIDGE_KEY_BYTES])
{
    snprintf(key, BRIDGE_KEY_BYTES, "group %s", group);
    return key;
}

static struct volume lower(struct volume a, struct volume b)
{
    return (struct volume){.db = fmin(a.db, b.db),
                           .is_muted = a.is_muted || b.is_muted,
                           .was_lost = a.was_lost || b.was_lost};
}

static void save(struct model *m, const char *key, const char *group, struct volume volume)
{
    union state_value value = {.volume.volume = volume};
    text_copy(value.volume.group, NAME_BYTES, group);
    state_put(&m->state, TABLE_VOLUMES, key, value);
}

/* Tells whether two keys are those of one model of card with no serial number, in any two ports. */
static bool is_same_model(const char *key, const char *other)
{
    const char *port = strstr(key, " at ");
    return port && strncmp(key, other, (size_t)(port - key) + strlen(" at ")) == 0;
}

/* Returns the saved volume. A bridge with none starts from the lowest of the config's, its group's,
 * and any that its card had in another port. */
static struct volume volume_of(const struct model *m, const struct bridge *b)
{
    char key[BRIDGE_KEY_BYTES];
    const union state_value *own = state_get(&m->state, TABLE_VOLUMES, key_of(b, key));
    struct volume volume = {.db = b->config.volume_db};
    if (own)
        return own->volume.volume;
    group_key(b->config.group, key);
    for (size_t i = 0; i < m->state.count; i++) {
        const struct record *r = &m->state.records[i];
        if (r->table == TABLE_VOLUMES && !r->is_removed &&
            (strcmp(r->key, key) == 0 || strcmp(r->key, ANY_VOLUME_KEY) == 0 ||
             (b->source == SOURCE_CARD && is_same_model(b->key, r->key))))
            volume = lower(volume, r->value.volume.volume);
    }
    return volume;
}

static bool has_group(const struct model *m, const char *group)
{
    bool has = false;
    for (size_t i = 0; i < m->bridge_count; i++)
        has |= strcmp(m->bridges[i]->config.group, group) == 0;
    for (size_t i = 0; i < m->config->rule_count; i++)
        has |= strcmp(m->config->rules[i].defaults.group, group) == 0;
    return has && *group;
}

bool volume_target_find(const struct model *m, const char *name, struct volume_target *target,
                        struct message *error)
{
    const char *as_bridge = model_find_bridge(m, name) ? NULL : text_after(name, "bridge:");
    const char *as_group = model_find_bridge(m, name) ? NULL : text_after(name, "group:");
    target->bridge = as_group ? NULL : model_find_bridge(m, as_bridge ? as_bridge : name);
    text_copy(target->group, NAME_BYTES, as_bridge ? "" : as_group ? as_group : name);
    text_to_lower(target->group);
    bool is_group = has_group(m, target->group);
    if (target->bridge && is_group)
        return message_set(
            error, "\"%.128s\" is both a bridge and a group; write bridge:%.128s or group:%.128s",
            name, name, name);
    return target->bridge || is_group ||
           message_set(error,
                       "there is no bridge or group \"%.128s\"; `vernierctl status` lists them",
                       name);
}

bool volume_target_has(const struct volume_target *target, const struct bridge *b)
{
    return target->bridge ? b == target->bridge : strcmp(b->config.group, target->group) == 0;
}

static struct volume changed(struct volume volume, struct volume_change change)
{
    if (change.kind == VOLUME_SET)
        volume.db = change.amount;
    else if (change.kind == VOLUME_STEP_DB)
        volume.db = clamp(volume.db + change.amount, MIN_VOLUME_DB, 0);
    else if (change.kind == VOLUME_STEP_PERCENT)
        volume.db = volume_db_of(volume_percent_of(volume.db) + change.amount);
    else
        volume.is_muted = change.kind == VOLUME_MUTE;
    volume.was_lost &= volume.is_muted;
    return volume;
}

/* Gives a group a record of its own if it has none, at the volume of its quietest member. Returns
 * whether all its members are muted. */
static bool prepare_group(struct model *m, const struct volume_target *target)
{
    char key[BRIDGE_KEY_BYTES];
    struct volume quietest = {0};
    size_t members = 0, muted = 0;
    for (size_t i = 0; i < m->bridge_count; i++) {
        const struct bridge *b = m->bridges[i];
        if (volume_target_has(target, b)) {
            save(m, key_of(b, key), target->group, b->volume);
            quietest.db = fmin(quietest.db, b->volume.db);
            members++;
            muted += b->volume.is_muted;
        }
    }
    const union state_value *own =
        state_get(&m->state, TABLE_VOLUMES, group_key(target->group, key));
    bool is_muted = members ? muted == members : own && own->volume.volume.is_muted;
    if (!own)
        save(m, key, target->group, quietest);
    return is_muted;
}

/* A toggle mutes a group unless all of it is muted already. A changed record moves to the end of
 * the array, so the loop goes backwards. */
void volume_change(struct model *m, const struct volume_target *target, struct volume_change change)
{
    char key[BRIDGE_KEY_BYTES];
    const struct bridge *b = target->bridge;
    bool is_muted = b ? b->volume.is_muted : prepare_group(m, target);
    if (change.kind == VOLUME_TOGGLE)
        change.kind = is_muted ? VOLUME_UNMUTE : VOLUME_MUTE;
    if (b)
        save(m, key_of(b, key), b->config.group, changed(b->volume, change));
    for (size_t i = b ? 0 : m->state.count; i-- > 0;) {
        const struct record *r = &m->state.records[i];
        if (r->table == TABLE_VOLUMES && strcmp(r->value.volume.group, target->group) == 0)
            save(m, r->key, target->group, changed(r->value.volume.volume, change));
    }
}

static bool follows_control(const struct bridge *b, enum side side)
{
    const struct end_config *end = &b->config.end[side];
    return !end->ignores_volume && !end->port_count;
}

/* Returns what a control that the members share shows: the loudest of their volumes. */
static struct volume shown_by(const struct model *m, const struct end *e)
{
    struct volume shown = {.db = MIN_VOLUME_DB, .is_muted = true};
    for (size_t i = 0; i < e->member_count; i++) {
        if (follows_control(e->members[i], e->spec.side)) {
            struct volume own = volume_of(m, e->members[i]);
            shown.db = fmax(shown.db, own.db);
            shown.is_muted &= own.is_muted;
        }
    }
    return shown;
}

/* When a control is first read, it can only lower the members. After that, a move shifts them all
 * by as many dB, so that they keep their balance. Only what has moved is taken: the level, or the
 * mute. */
static void take_control(struct model *m, struct end *e)
{
    struct volume_control now = e->status.volume, before = e->volume;
    struct volume control = {.db = clamp(now.db, MIN_VOLUME_DB, 0), .is_muted = now.is_muted};
    struct volume shown = shown_by(m, e);
    for (size_t i = 0; i < e->member_count; i++) {
        const struct bridge *b = e->members[i];
        char key[BRIDGE_KEY_BYTES];
        struct volume old = volume_of(m, b), next = lower(old, control);
        if (before.moves) {
            next.db = clamp(old.db + control.db - shown.db, MIN_VOLUME_DB, 0);
            next.is_muted = control.is_muted == shown.is_muted ? old.is_muted : control.is_muted;
            next.was_lost = old.was_lost && next.is_muted;
        }
        if (follows_control(b, e->spec.side) &&
            (fabs(next.db - old.db) > 0.01 || next.is_muted != old.is_muted))
            save(m, key_of(b, key), b->config.group, next);
    }
}

/* A bridge is silent until it is known that no control of its ends is lower than its volume. */
static bool awaits_control(const struct bridge *b, enum side side)
{
    return follows_control(b, side) && b->sides[side].end->status.awaits_volume;
}

/* A speaker's monitor ports come before its slider. So a bridge that listens to them is turned down
 * by that slider too, or it would play at full level beside the speaker's own bridge. Returns that
 * factor. */
static double monitored_gain(const struct model *m, const struct bridge *b)
{
    const struct end_config *from = &b->config.end[FROM];
    for (size_t i = 0; i < m->end_count && from->port_count; i++) {
        const struct end *e = m->ends[i];
        const char *rest = e->desktop.channels ? text_after(from->ports[0], e->desktop.name) : NULL;
        if (!rest || !e->member_count || !e->status.is_pipewire ||
            !(text_after(rest, ":monitor_") || text_after(rest, " Monitor:")))
            continue;
        struct volume shown = shown_by(m, e);
        return e->status.volume.moves && !shown.is_muted ? pow(10, shown.db / 20) : 0;
    }
    return 1;
}

/* A volume that was taken over from the group or another port is saved as the bridge's own, so that
 * it cannot rise when those do. */
static void update_bridge(struct model *m, struct bridge *b)
{
    char key[BRIDGE_KEY_BYTES];
    const union state_value *own = state_get(&m->state, TABLE_VOLUMES, key_of(b, key));
    b->volume = volume_of(m, b);
    if (own ? strcmp(own->volume.group, b->config.group) != 0
            : b->volume.is_muted || b->volume.db < b->config.volume_db)
        save(m, key_of(b, key), b->config.group, b->volume);
    bool is_silent = bridge_is_muted(b) || b->volume.db <= MIN_VOLUME_DB ||
                     awaits_control(b, FROM) || awaits_control(b, TO);
    double gain =
        is_silent ? 0 : monitored_gain(m, b) * pow(10, (b->config.gain_db + b->volume.db) / 20);
    b->serial += gain != b->gain;
    b->gain = gain;
}

void volumes_update(struct model *m)
{
    for (size_t i = 0; i < m->end_count; i++)
        if (m->ends[i]->status.volume.moves &&
            m->ends[i]->status.volume.moves != m->ends[i]->volume.moves)
            take_control(m, m->ends[i]);
    for (size_t i = 0; i < m->bridge_count; i++)
        update_bridge(m, m->bridges[i]);
    for (size_t i = 0; i < m->end_count; i++) {
        struct end *e = m->ends[i];
        e->volume.moves = e->status.volume.moves;
        if (e->volume.moves) {
            struct volume shown = shown_by(m, e);
            e->volume.db = (float)shown.db;
            e->volume.is_muted = shown.is_muted;
        }
    }
}
