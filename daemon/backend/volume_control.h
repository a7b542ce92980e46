/* Keeps an end's own volume control in step with the supervisor. A change that somebody else makes
 * is counted and reported, and the supervisor's value is written only once it allows for all of
 * those. */
#ifndef VERNIER_BACKEND_VOLUME_CONTROL_H
#define VERNIER_BACKEND_VOLUME_CONTROL_H

#include "backend/backend.h"

/* Notes what the control shows now. `written` is the value that was last read or written, which is
 * no change. */
static inline void volume_control_note(struct end_status *status, struct volume_control *written,
                                       float db, bool is_muted)
{
    if (!status->volume.moves || fabsf(db - written->db) > 0.01F || is_muted != written->is_muted) {
        status->volume.moves++;
        status->volume.db = written->db = db;
        status->volume.is_muted = written->is_muted = is_muted;
    }
}

/* Tells whether the command's value is to be written to the control. */
static inline bool volume_control_is_stale(const struct backend_host *host,
                                           const struct volume_control *written)
{
    const struct volume_control *wanted = &host->command->volume;
    return wanted->moves && wanted->moves == host->status->end.volume.moves &&
           (fabsf(wanted->db - written->db) > 0.01F || wanted->is_muted != written->is_muted);
}

#endif
