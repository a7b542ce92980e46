#include "state/state.h"

#include <stdlib.h>
#include <string.h>

static struct record *find(const struct state *s, enum state_table table, const char *key)
{
    for (size_t i = 0; i < s->count; i++)
        if (s->records[i].table == table && strcmp(s->records[i].key, key) == 0)
            return &s->records[i];
    return NULL;
}

const union state_value *state_get(const struct state *s, enum state_table table, const char *key)
{
    const struct record *record = find(s, table, key);
    return record && !record->is_removed ? &record->value : NULL;
}

static void record_free(struct record *record)
{
    if (table_holds_connections(record->table))
        free(record->value.connections.items);
    free(record->key);
}

/* Takes a record out of memory, without noting that for the file. */
static void drop(struct state *s, struct record *record)
{
    record_free(record);
    s->count--;
    memmove(record, record + 1, (size_t)(s->records + s->count - record) * sizeof *record);
}

static void drop_oldest_if_full(struct state *s, enum state_table table)
{
    struct record *oldest = NULL;
    size_t count = 0;
    for (size_t i = s->count; i-- > 0;) {
        if (s->records[i].table == table) {
            oldest = &s->records[i];
            count++;
        }
    }
    if (count > STATE_MAX_RECORDS)
        drop(s, oldest);
}

/* Appends an unsaved record, in place of any with the same key. `key` may be that old record's. */
static void replace(struct state *s, struct record record, const char *key)
{
    record.key = strdup(key);
    record.is_unsaved = true;
    struct record *records =
        record.key ? realloc(s->records, (s->count + 1) * sizeof record) : NULL;
    if (!records) {
        record_free(&record);
        return;
    }
    s->records = records;
    struct record *old = find(s, record.table, record.key);
    if (old)
        drop(s, old);
    s->records[s->count++] = record;
    drop_oldest_if_full(s, record.table);

    enum urgency urgency = record.table == TABLE_CLOCKS    ? SAVE_SOME_TIME
                           : record.table == TABLE_VOLUMES ? SAVE_AT_ONCE
                                                           : SAVE_SOON;
    if (urgency > s->urgency)
        s->urgency = urgency;
}

void state_put(struct state *s, enum state_table table, const char *key, union state_value value)
{
    if (table_holds_connections(table) && !value.connections.count) {
        free(value.connections.items);
        state_remove(s, table, key);
    } else {
        replace(s, (struct record){.table = table, .value = value}, key);
    }
}

void state_remove(struct state *s, enum state_table table, const char *key)
{
    if (state_get(s, table, key))
        replace(s, (struct record){.table = table, .is_removed = true, .value.connections = {0}},
                key);
}

void state_mark_saved(struct state *s)
{
    for (size_t i = s->count; i-- > 0;) {
        s->records[i].is_unsaved = false;
        if (s->records[i].is_removed)
            drop(s, &s->records[i]);
    }
    s->urgency = SAVE_NOTHING;
}

void state_free(struct state *s)
{
    for (size_t i = 0; i < s->count; i++)
        record_free(&s->records[i]);
    free(s->records);
    *s = (struct state){0};
}

void saved_connections_add(struct saved_connections *list, const struct saved_connection *item)
{
    struct saved_connection *items = realloc(list->items, (list->count + 1) * sizeof *items);
    if (!items)
        return;
    items[list->count++] = *item;
    list->items = items;
}
