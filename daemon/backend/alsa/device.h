/* Opens ALSA devices, and says why one will not do. */
#ifndef VERNIER_BACKEND_ALSA_DEVICE_H
#define VERNIER_BACKEND_ALSA_DEVICE_H

#include "backend/alsa/pcm.h"
#include "backend/backend.h"

/* Opens it non-blocking and stopped. Raises `retry_s` if the device is there, but will not do. */
bool pcm_open(struct pcm *pcm, struct endpoint_host *host, struct message *why, double *retry_s);

/* Words an ALSA error for the status. -ENOSPC is a start that failed, and -ENODATA a player that
 * has stopped. */
void pcm_explain(const struct endpoint_host *host, int error, struct message *why);

/* Keeps alsa-lib from printing at each retry. */
void pcm_silence_library(void);

#endif
