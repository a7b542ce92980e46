#include "state/store.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "common/alarm.h"
#include "common/log.h"
#include "common/paths.h"

#define SOON_S 1 /* people make several connections at a time */
#define SOON_APART_S 5
#define DRIFT_AFTER_S 60
#define DRIFT_APART_S 3600
#define OTHER_WRITES_S 0.1
#define MAX_RETRY_S 60

void store_open(struct store *s)
{
    enum state_health verdict = STATE_GOOD;
    struct message why;
    *s = (struct store){.unsaved = state_empty(), .save_at_s = INFINITY, .saved_s = -INFINITY};
    path_of_state(s->folder, sizeof s->folder);
    s->known = s->folder[0] ? state_file_read(s->folder, &verdict, &why) : state_empty();
    if (verdict == STATE_LATER)
        s->folder[0] = '\0';
    if (verdict != STATE_GOOD)
        log_line(LOG_LEVEL_WARNING, "the state file %s; %s", why.text,
                 verdict == STATE_LATER
                     ? "starting with no memory of connections or drift, and leaving it as it is"
                     : "starting with what can be read of it; it will be kept beside the next one, "
                       "as state.json.damaged");
    s->is_failing = verdict == STATE_LATER;
}

static void save(struct store *s)
{
    int error = s->folder[0] ? state_file_update(s->folder, s->known, s->unsaved) : -ENOENT;
    if (error == -EAGAIN) {
        s->save_at_s = now_s() + OTHER_WRITES_S;
        return;
    }
    if (error && !s->is_failing)
        log_line(LOG_LEVEL_WARNING,
                 "cannot write the state file in %s: %s; until that is mended, connections and "
                 "drift are remembered only while the daemon runs",
                 s->folder[0] ? s->folder : "$STATE_DIRECTORY", strerror(-error));
    s->is_failing = error;
    s->saved_s = now_s();
    s->retry_s = error ? clamp(2 * s->retry_s, SOON_S, MAX_RETRY_S) : 0;
    s->save_at_s = error && s->folder[0] ? s->saved_s + s->retry_s : INFINITY;
    if (isinf(s->save_at_s)) {
        json_decref(s->unsaved);
        s->unsaved = state_empty();
    }
}

void store_tend(struct store *s)
{
    if (now_s() >= s->save_at_s)
        save(s);
    alarm_by(s->save_at_s);
}

void store_close(struct store *s)
{
    for (unsigned tries = 0; isfinite(s->save_at_s) && tries < (s->is_failing ? 2 : 50); tries++) {
        sleep_s(tries ? 0.02 : 0);
        save(s);
    }
    json_decref(s->known);
    json_decref(s->unsaved);
}

json_t *store_get(const struct store *s, enum state_table table, const char *key)
{
    return json_object_get(state_table(s->known, table), key);
}

void store_put(struct store *s, enum state_table table, const char *key, json_t *entry)
{
    bool removes = !entry || (json_is_array(entry) && !json_array_size(entry));
    json_t *known = store_get(s, table, key), *changes = state_empty();
    if (removes ? known != NULL : !json_equal(known, entry)) {
        bool is_drift = table == TABLE_CLOCKS;
        json_object_set(state_table(changes, table), key, removes ? json_null() : entry);
        json_object_update(state_table(s->unsaved, table), state_table(changes, table));
        state_merge(s->known, changes);
        s->save_at_s =
            fmin(s->save_at_s, fmax(now_s() + (is_drift ? DRIFT_AFTER_S : SOON_S),
                                    s->saved_s + (is_drift ? DRIFT_APART_S : SOON_APART_S)));
        alarm_by(s->save_at_s);
    }
    json_decref(changes);
    json_decref(entry);
}
