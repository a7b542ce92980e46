/* Takes in what becomes of an end's workers: their start, their status messages, and their end. */
#ifndef VERNIER_POLICY_WORKER_LIFE_H
#define VERNIER_POLICY_WORKER_LIFE_H

#include "policy/model.h"

/* A worker was started; or, with an errno value, could not be. */
void worker_note_start(struct end *e, int error, double now_s);

/* Copies a status into the end and its members. */
void worker_note_status(struct end *e, const struct worker_status *status, double now_s);

/* Runs the watchdog. Returns whether the worker must be killed, and lowers `deadline_s`. */
bool worker_must_be_killed(struct end *e, struct heartbeat beat, double now_s, double *deadline_s);

/* The worker was told to fade out and exit. */
void worker_note_stop(struct end *e, double now_s);

/* The worker has ended. `how` completes "its worker ...". Sets when the next one may start. */
void worker_note_exit(struct end *e, const char *how, bool in_library, double now_s);

/* Notes when the bridge last had sound. Call it before its status or its settings change. */
void bridge_note_sound(struct bridge *b, double now_s);

#endif
