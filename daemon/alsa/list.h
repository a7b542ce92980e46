/* Lists the cards, and the devices that ALSA's config files define. */
#ifndef VERNIER_LIST_H
#define VERNIER_LIST_H

#include "endpoint/endpoint.h"

void pcm_list(device_taker *take, void *context);

#endif
