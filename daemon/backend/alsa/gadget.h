/* The controls of the kernel's USB audio gadget, by which a small board is a computer's sound card.
 *
 * The computer sends its sound at full level, and the driver only stores its volume and mute. The
 * driver also tells the computer's sample rate, which it may change while the stream is open. A
 * process watches one gadget at a time. */
#ifndef VERNIER_BACKEND_ALSA_GADGET_H
#define VERNIER_BACKEND_ALSA_GADGET_H

#include "backend/backend.h"

/* Starts to watch the card with this number, if it is a gadget and is not watched yet. Any other
 * number ends the watch. */
void gadget_watch(struct backend_host *host, int card);

/* Reports the computer's volume, and sets it to the supervisor's. Returns the computer's rate; or 0
 * if it is not playing, or no gadget is watched. */
unsigned gadget_update(struct backend_host *host);

#endif
