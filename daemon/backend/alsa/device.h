/* Opens ALSA devices, and says why one will not do. */
#ifndef VERNIER_BACKEND_ALSA_DEVICE_H
#define VERNIER_BACKEND_ALSA_DEVICE_H

#include "backend/alsa/pcm.h"
#include "backend/backend.h"

/* Opens the end's device, non-blocking and stopped. On failure it says why, and may raise
 * `retry_s`. While the end is suspended it only looks the address up. */
bool pcm_open(struct pcm *pcm, struct backend_host *host, struct message *why, double *retry_s);

/* Puts an error into words for the status. Two errors have our own meanings: -ENOSPC is a start
 * that failed, and -ENODATA a player that has stopped. */
void pcm_explain(const struct backend_host *host, int error, struct message *why);

/* Keeps alsa-lib from printing at each retry. */
void pcm_silence_library(void);

#endif
