/* A JACK client that plays into one port and records another, for `vernierctl measure`. */
#ifndef VERNIER_BACKEND_JACK_MEASURE_CLIENT_H
#define VERNIER_BACKEND_JACK_MEASURE_CLIENT_H

#include "common/text.h"

/* There is one to a process. The rest need it open. */
bool measure_client_open(const char *playback_port, const char *capture_port, struct message *why);
void measure_client_close(void);

double measure_client_rate_hz(void);

/* The round trip, as JACK has been told it. */
double measure_client_reported_frames(void);

/* Both have `count` frames, and must last until it is closed. */
void measure_client_start(const float *played, float *heard, size_t count);

/* It is silent within 10 ms. */
void measure_client_fade(void);

size_t measure_client_frames_done(void);

#endif
