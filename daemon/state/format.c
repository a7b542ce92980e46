#include "state/format.h"

#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MAX_SAVED_US 10000000

static const char *text_of(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static bool read_clock(json_t *entry, union state_value *value)
{
    json_int_t rate_hz, millihertz;
    if (json_unpack(entry, "{s:I, s:I}", "rate_hz", &rate_hz, "millihertz", &millihertz) ||
        rate_hz < MIN_RATE_HZ || rate_hz > MAX_RATE_HZ || millihertz <= 990 * rate_hz ||
        millihertz >= 1010 * rate_hz)
        return false;
    value->clock = (struct saved_clock){.rate_hz = (uint32_t)rate_hz,
                                        .drift = 1e-3 * (double)millihertz / (double)rate_hz - 1};
    return true;
}

static json_t *write_clock(const union state_value *value)
{
    const struct saved_clock *clock = &value->clock;
    return json_pack("{s:i, s:I}", "rate_hz", (int)clock->rate_hz, "millihertz",
                     (json_int_t)llround(1e3 * clock->rate_hz * (1 + clock->drift)));
}

static bool read_connection(json_t *item, struct saved_connection *saved)
{
    json_int_t channel;
    const char *port;
    if (json_unpack(item, "{s:I, s:s}", "channel", &channel, "port", &port) || channel < 1 ||
        channel > MAX_CHANNELS)
        return false;
    uint32_t owner = (uint32_t)json_integer_value(json_object_get(item, "owner"));
    saved->connection = (struct connection){
        .origin = owner ? BY_PROGRAM : BY_HAND,
        .channel = (unsigned)channel - 1,
        .is_alone = json_is_true(json_object_get(item, "alone")),
        .owner = owner,
    };
    text_copy(saved->connection.port, sizeof saved->connection.port, port);
    text_copy(saved->bridge, sizeof saved->bridge, text_of(item, "bridge"));
    text_copy(saved->own_port, sizeof saved->own_port, text_of(item, "own"));
    text_copy(saved->peer, sizeof saved->peer, text_of(item, "peer"));
    return true;
}

static bool read_connections(json_t *entry, union state_value *value)
{
    size_t i;
    json_t *item;
    value->connections = (struct saved_connections){0};
    json_array_foreach (entry, i, item) {
        struct saved_connection saved;
        if (!read_connection(item, &saved)) {
            free(value->connections.items);
            return false;
        }
        if (i < MAX_SAVED_CONNECTIONS)
            saved_connections_add(&value->connections, &saved);
    }
    return json_is_array(entry);
}

static json_t *write_connections(const union state_value *value)
{
    json_t *items = json_array();
    for (size_t i = 0; i < value->connections.count; i++) {
        const struct saved_connection *saved = &value->connections.items[i];
        const struct connection *c = &saved->connection;
        json_t *item =
            json_pack("{s:i, s:s, s:b, s:s, s:s, s:s*}", "channel", (int)c->channel + 1, "port",
                      c->port, "alone", c->is_alone, "bridge", saved->bridge, "own",
                      saved->own_port, "peer", saved->peer[0] ? saved->peer : NULL);
        if (c->origin == BY_PROGRAM)
            json_object_set_new(item, "owner", json_integer(c->owner));
        json_array_append_new(items, item);
    }
    return items;
}

static bool read_twin(json_t *entry, union state_value *value)
{
    (void)value;
    return json_is_true(entry);
}

static json_t *write_twin(const union state_value *value)
{
    (void)value;
    return json_true();
}

static bool read_old_total(json_t *entry, union state_value *value)
{
    json_int_t total_us = json_integer_value(json_object_get(entry, "total_us"));
    value->old_total_s = 1e-6 * (double)total_us;
    return total_us > 0 && total_us < MAX_SAVED_US;
}

static bool read_need(json_t *entry, union state_value *value)
{
    json_int_t ends_hash;
    double link_us, device_us;
    int is_of_card, counts_from, counts_to;
    if (json_unpack(entry, "{s:I, s:b, s:b, s:b, s:F, s:F}", "ends", &ends_hash, "card",
                    &is_of_card, "counts_from", &counts_from, "counts_to", &counts_to, "link_us",
                    &link_us, "device_us", &device_us))
        return false;
    value->need = (struct saved_need){
        .ends_hash = (uint32_t)ends_hash,
        .is_of_card = is_of_card,
        .counts = {counts_from, counts_to},
        .link_s = 1e-6 * link_us,
        .device_s = 1e-6 * device_us,
    };
    text_copy(value->need.group, NAME_BYTES, text_of(entry, "group"));
    text_copy(value->need.bridge, NAME_BYTES, text_of(entry, "bridge"));
    return link_us > 0 && link_us < MAX_SAVED_US && device_us >= 0 && device_us < MAX_SAVED_US;
}

static json_t *write_need(const union state_value *value)
{
    const struct saved_need *need = &value->need;
    return json_pack("{s:s, s:s, s:I, s:b, s:b, s:b, s:f, s:f}", "group", need->group, "bridge",
                     need->bridge, "ends", (json_int_t)need->ends_hash, "card", need->is_of_card,
                     "counts_from", need->counts[FROM], "counts_to", need->counts[TO], "link_us",
                     1e6 * need->link_s, "device_us", 1e6 * need->device_s);
}

/* A bad entry is not dropped, since its bridge would then start at full level. */
static bool read_volume(json_t *entry, union state_value *value)
{
    struct volume *volume = &value->volume.volume;
    int is_muted;
    bool is_good =
        json_unpack(entry, "{s:F, s:b}", "volume_db", &volume->db, "muted", &is_muted) == 0 &&
        volume->db >= MIN_VOLUME_DB && volume->db <= 0;
    if (is_good) {
        volume->is_muted = is_muted;
        volume->was_lost = json_is_true(json_object_get(entry, "lost"));
    } else {
        *volume = LOST_VOLUME;
    }
    text_copy(value->volume.group, NAME_BYTES, text_of(entry, "group"));
    return true;
}

static json_t *write_volume(const union state_value *value)
{
    const struct volume *volume = &value->volume.volume;
    return json_pack("{s:f, s:b, s:s, s:o*}", "volume_db", volume->db, "muted", volume->is_muted,
                     "group", value->volume.group, "lost", volume->was_lost ? json_true() : NULL);
}

static const struct table {
    const char *name;
    bool (*read)(json_t *entry, union state_value *value); /* returns whether the entry is good */
    json_t *(*write)(const union state_value *value);      /* NULL if it is never written */
    bool is_required;                                      /* every release has written it */
} tables[STATE_TABLES] = {
    [TABLE_CLOCKS] = {"clocks", read_clock, write_clock, true},
    [TABLE_CONNECTIONS] = {"connections", read_connections, write_connections, true},
    [TABLE_TWINS] = {"twins", read_twin, write_twin, false},
    [TABLE_OLD_TOTALS] = {"groups", read_old_total, NULL, false},
    [TABLE_PROGRAM_CONNECTIONS] = {"program_connections", read_connections, write_connections,
                                   false},
    [TABLE_NEEDS] = {"needs", read_need, write_need, false},
    [TABLE_VOLUMES] = {"volumes", read_volume, write_volume, false},
};

/* Reads one table of `root` into `state`. It removes each bad entry from `root`, and leaves a table
 * there in any case. Returns whether all was good. */
static bool read_table(json_t *root, enum state_table table, struct state *state,
                       struct message *why)
{
    json_t *entries = json_object_get(root, tables[table].name);
    if (!json_is_object(entries)) {
        bool is_good = !entries && !tables[table].is_required;
        json_object_set_new(root, tables[table].name, json_object());
        return is_good ||
               message_set(why, "is damaged: it lacks the table \"%s\"", tables[table].name);
    }
    bool is_good = true;
    const char *key;
    json_t *entry;
    void *next;
    json_object_foreach_safe (entries, next, key, entry) {
        union state_value value = {0};
        if (tables[table].read(entry, &value)) {
            state_put(state, table, key, value);
        } else {
            is_good = message_set(why, "is damaged at \"%.64s\"", key);
            json_object_del(entries, key);
        }
    }
    return is_good;
}

/* Parses the text into `state`. Returns it as JSON too, mended into a good state file. */
static json_t *read_text(struct state *state, const char *text, size_t size,
                         enum state_health *health, struct message *why)
{
    json_error_t error;
    json_t *root = json_loadb(text, size, 0, &error);
    json_int_t version = json_integer_value(json_object_get(root, "version"));
    if (version > STATE_VERSION) {
        message_set(why, "is from a later version of Vernier");
        *health = STATE_LATER;
        return root;
    }
    bool is_json = root, is_good = version == STATE_VERSION;
    if (!json_is_object(root)) {
        json_decref(root);
        root = json_object();
    }
    if (!is_good)
        message_set(why, "is damaged: it lacks its version");
    json_object_set_new(root, "version", json_integer(STATE_VERSION));
    for (enum state_table table = 0; table < STATE_TABLES; table++)
        is_good &= read_table(root, table, state, why);
    if (!is_json)
        message_set(why, "is damaged on line %d: %s", error.line, error.text);
    *health = is_good ? STATE_GOOD : STATE_DAMAGED;
    return root;
}

bool state_has_volumes(const struct state *state)
{
    for (size_t i = 0; i < state->count; i++)
        if (state->records[i].table == TABLE_VOLUMES)
            return true;
    return false;
}

enum state_health state_parse(struct state *state, const char *text, size_t size, bool had_volumes,
                              struct message *why)
{
    enum state_health health;
    json_decref(read_text(state, text, size, &health, why));
    state_mark_saved(state);
    had_volumes |= memmem(text, size, "volume_db", strlen("volume_db")) != NULL;
    if (health != STATE_GOOD && had_volumes && !state_has_volumes(state))
        state_put(state, TABLE_VOLUMES, ANY_VOLUME_KEY,
                  (union state_value){.volume.volume = LOST_VOLUME});
    return health;
}

/* Moves the record's entry to the end of its table, or removes it, and drops the oldest entries. */
static void write_record(json_t *entries, const struct record *record)
{
    json_object_del(entries, record->key);
    if (!record->is_removed && tables[record->table].write)
        json_object_set_new(entries, record->key, tables[record->table].write(&record->value));
    while (json_object_size(entries) > STATE_MAX_RECORDS)
        json_object_del(entries, json_object_iter_key(json_object_iter(entries)));
}

char *state_format(const struct state *state, const char *old_text, size_t old_size,
                   enum state_health *old_health)
{
    static const char empty[] = "{\"version\": 1, \"clocks\": {}, \"connections\": {}}";
    struct state unused = {0};
    struct message why;
    json_t *root = read_text(&unused, old_text ? old_text : empty,
                             old_text ? old_size : sizeof empty - 1, old_health, &why);
    state_free(&unused);
    char *text = NULL;
    if (*old_health != STATE_LATER) {
        for (size_t i = 0; i < state->count; i++) {
            const struct record *record = &state->records[i];
            json_t *entries = json_object_get(root, tables[record->table].name);
            bool fills_gap = *old_health == STATE_DAMAGED && !json_object_get(entries, record->key);
            if (record->is_unsaved || fills_gap)
                write_record(entries, record);
        }
        text = json_dumps(root, JSON_INDENT(1) | JSON_REAL_PRECISION(12));
    }
    json_decref(root);
    return text;
}
