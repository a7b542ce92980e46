/* A JACK client that plays into one port and records another, for `vernierctl measure`. */
#ifndef VERNIER_BACKEND_JACK_MEASURE_CLIENT_H
#define VERNIER_BACKEND_JACK_MEASURE_CLIENT_H

#include "common/text.h"

/* Opens the client, and connects it to both ports. A process can have only one, and the
 * functions below need it to be open. */
bool measure_client_open(const char *playback_port, const char *capture_port, struct message *why);
void measure_client_close(void);

double measure_client_rate_hz(void);

/* Returns the round trip that JACK reports for the two ports. */
double measure_client_reported_frames(void);

/* Starts to play `played` and to record into `heard`. Both have `count` frames, and must last
 * until the client is closed. */
void measure_client_start(const float *played, float *heard, size_t count);

/* Fades the output out, within 10 ms. */
void measure_client_fade(void);

size_t measure_client_frames_done(void);

#endif
