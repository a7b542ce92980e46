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

/* Starts to watch the player opposite this capture stream. The watch goes on after the stream is
 * closed. */
void loopback_watch(snd_pcm_t *handle);

/* Returns PLAYER_UNKNOWN if nothing is watched. If the card has gone, that ends the watch. */
enum player loopback_player(void);

/* Tells whether the player writes its channels one after another.
 * Linux 6.7 and later allow that. */
bool loopback_player_is_planar(void);

/* Returns a descriptor that has input when the player may have started or stopped, or -1 if
 * nothing is watched. */
int loopback_descriptor(void);

/* Waits, for a few timer ticks at most, for the best moment to start a stream on snd-aloop.
 *
 * The driver moves a cable's two sides by whole frames in each tick. At 44.1 kHz a tick is no whole
 * number of frames, and if the sides round differently, the pointer runs ahead by an ever-changing
 * amount. They round alike if the second starts in a tick at which the first has no fraction of a
 * frame left over. */
void loopback_await_start(snd_pcm_t *handle, unsigned rate_hz, double jiffy_s);

#endif
