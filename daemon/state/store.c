#include "state/store.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "common/log.h"
#include "common/now.h"
#include "state/file.h"

#define CONNECTIONS_AFTER_S 1 /* people make several at a time */
#define CONNECTIONS_APART_S 5
#define DRIFT_AFTER_S 60
#define DRIFT_APART_S 3600
#define NOTABLE_SLOPE 0.3e-6
#define KEY_BYTES (CLIENT_NAME_BYTES + END_ADDRESS_BYTES)

void store_open(struct store *s)
{
    enum state_verdict verdict = STATE_GOOD;
    struct message why;
    *s = (struct store){.unsaved = state_empty(), .save_at_s = INFINITY, .saved_s = -INFINITY};
    path_of_state(s->folder, sizeof s->folder);
    s->known = s->folder[0] ? state_file_read(s->folder, &verdict, &why) : state_empty();
    if (verdict == STATE_LATER)
        s->folder[0] = '\0';
    if (verdict != STATE_GOOD)
        log_line(LOG_LEVEL_WARNING,
                 "the state file %s; starting with no memory of connections or drift%s", why.text,
                 verdict == STATE_LATER ? ", and leaving it as it is" : "");
    s->complained = verdict != STATE_GOOD;
}

static void save(struct store *s)
{
    int error = s->folder[0] ? state_file_update(s->folder, s->unsaved) : -ENOENT;
    if (error == -EAGAIN)
        return;
    if (error && !s->complained)
        log_line(LOG_LEVEL_WARNING,
                 "cannot write the state file in %s: %s; connections and drift are remembered only "
                 "until the daemon stops",
                 s->folder[0] ? s->folder : "$STATE_DIRECTORY", strerror(-error));
    s->complained |= error != 0;
    s->save_at_s = INFINITY;
    s->saved_s = now_s();
    json_decref(s->unsaved);
    s->unsaved = error ? json_deep_copy(s->known) : state_empty();
}

void store_tend(struct store *s)
{
    if (now_s() >= s->save_at_s)
        save(s);
}

void store_close(struct store *s)
{
    for (unsigned tries = 0; isfinite(s->save_at_s) && tries < 50; tries++) {
        sleep_s(tries ? 0.02 : 0);
        save(s);
    }
    json_decref(s->known);
    json_decref(s->unsaved);
}

static json_t *entry_of(const struct store *s, const char *table, const char *key)
{
    return json_object_get(json_object_get(s->known, table), key);
}

/* Takes the entry. */
static void change(struct store *s, const char *table, const char *key, json_t *entry,
                   double after_s, double apart_s)
{
    json_t *known = entry_of(s, table, key), *changes = json_pack("{s:{s:O}}", table, key, entry);
    if (changes && !json_equal(known ? known : json_null(), entry)) {
        state_merge(s->known, changes);
        json_object_set(json_object_get(s->unsaved, table), key, entry);
        s->save_at_s = fmin(s->save_at_s, fmax(now_s() + after_s, s->saved_s + apart_s));
    }
    json_decref(changes);
    json_decref(entry);
}

static void client_key(const struct end_config *end, char key[KEY_BYTES])
{
    char address[END_ADDRESS_BYTES];
    end_config_address(end, address);
    snprintf(key, KEY_BYTES, "%s@%s", end->client_name, address);
}

void store_recall(const struct store *s, const struct end_config *end,
                  struct endpoint_report *report, struct clock_report *clock)
{
    char key[KEY_BYTES];
    json_int_t rate_hz, millihertz;
    end_config_address(end, key);
    if (json_unpack(entry_of(s, "clocks", key), "{s:I, s:I}", "rate_hz", &rate_hz, "millihertz",
                    &millihertz) == 0) {
        clock->recalled_slope = 1e3 * (double)rate_hz / (double)millihertz - 1;
        clock->recalled_hz = (uint32_t)rate_hz;
    }

    client_key(end, key);
    const json_t *patches = end->kind == END_JACK ? entry_of(s, "connections", key) : NULL;
    if (patches)
        report->patches_span = (unsigned)min_size(json_array_size(patches), MAX_PATCHES);
    for (size_t i = 0; patches && i < report->patches_span; i++) {
        struct patch *patch = &report->patches[i];
        const json_t *entry = json_array_get(patches, i);
        patch->channel = (unsigned)json_integer_value(json_object_get(entry, "channel")) - 1;
        text_copy(patch->port, sizeof patch->port,
                  json_string_value(json_object_get(entry, "port")));
        patch->used = true;
    }
    report->patches_serial++;
}

/* The worker may be writing; it then counts the serial up, and they are read again. */
static json_t *patches_json(const struct endpoint_report *report)
{
    json_t *all = json_array();
    for (size_t i = 0; i < min_size(report->patches_span, MAX_PATCHES); i++) {
        const struct patch *patch = &report->patches[i];
        if (patch->used && patch->channel < MAX_CHANNELS)
            json_array_append_new(all, json_pack("{s:i, s:s%}", "channel", (int)patch->channel + 1,
                                                 "port", patch->port,
                                                 strnlen(patch->port, sizeof patch->port - 1)));
    }
    if (json_array_size(all))
        return all;
    json_decref(all);
    return json_null();
}

void store_note(struct store *s, const struct end_config *end, const struct endpoint_report *report,
                const struct clock_report *clock, struct noted *noted)
{
    char key[KEY_BYTES];
    uint32_t rate_hz = clock->claimed_hz;
    double slope = clock->slope;
    if (end->kind == END_JACK && noted->patches_serial != report->patches_serial) {
        noted->patches_serial = report->patches_serial;
        client_key(end, key);
        change(s, "connections", key, patches_json(report), CONNECTIONS_AFTER_S,
               CONNECTIONS_APART_S);
    }
    /* A rate that is far off is false, and is measured afresh each time. */
    if (rate_hz && clock->doubt < CLOCK_SURE && !(fabs(slope - noted->slope) < NOTABLE_SLOPE) &&
        fabs(slope) < 2e-6 * MAX_DRIFT_PPM) {
        noted->slope = slope;
        end_config_address(end, key);
        change(s, "clocks", key,
               json_pack("{s:i, s:I}", "rate_hz", (int)rate_hz, "millihertz",
                         (json_int_t)llround(1e3 * rate_hz / (1 + slope))),
               DRIFT_AFTER_S, DRIFT_APART_S);
    }
}
