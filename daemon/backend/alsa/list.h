/* Lists the cards, and the devices that ALSA's config files define. */
#ifndef VERNIER_BACKEND_ALSA_LIST_H
#define VERNIER_BACKEND_ALSA_LIST_H

#include "backend/backend.h"

void pcm_list(device_taker *take, void *context);

#endif
