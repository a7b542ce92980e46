/* Tells whether a player is running on the other side of snd-aloop.
 *
 * The first side to be set up fixes the format, rate and channels for the other, until both have
 * closed. So the capturing side is opened only while a player runs, and is closed the moment that
 * it stops, before the next can open. A process watches one at a time. */
#ifndef VERNIER_BACKEND_ALSA_LOOPBACK_H
#define VERNIER_BACKEND_ALSA_LOOPBACK_H

#include <alsa/asoundlib.h>
#include <stdbool.h>

enum player { PLAYER_UNKNOWN, PLAYER_ABSENT, PLAYER_RUNS };

/* The watch outlasts that capture stream. */
void loopback_watch(snd_pcm_t *handle);

/* Unknown if nothing is watched. A card that has gone ends the watch. */
enum player loopback_player(void);

/* It has input when the answer may have changed; -1 if nothing is watched. */
int loopback_descriptor(void);

#endif
