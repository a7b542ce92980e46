/* Other resamplers, behind the same interface as ours. */
#ifndef VERNIER_PEERS_H
#define VERNIER_PEERS_H

#ifdef __cplusplus
extern "C" {
#endif

#include "support/measure.h"

/* `mode` is libsamplerate's converter type; zita's half length; or ignored. */
struct subject samplerate_open(int mode, const struct trial *trial, unsigned channels);
struct subject soxr_open(int mode, const struct trial *trial, unsigned channels);
struct subject zita_open(int mode, const struct trial *trial, unsigned channels);

#ifdef __cplusplus
}
#endif

#endif
