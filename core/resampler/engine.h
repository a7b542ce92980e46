/* Reads a sampled signal at evenly spaced positions: the FIR, then the polynomial.
 *
 * An engine remembers nothing of the signal; each call is given all the input that it needs.
 * So two engines can read the same input at the same position, and a new one needs no warm-up. */
#ifndef VERNIER_RESAMPLER_ENGINE_H
#define VERNIER_RESAMPLER_ENGINE_H

#include "resampler/method.h"

/* Positions must stay below this many frames. */
#define ENGINE_MAX_FRAMES ((size_t)1 << (63 - FRACTION_BITS))

struct engine;

/* Designs an engine. `kernel` is NULL for the best one for the plan. With no channels, the
 * engine only holds the plan. Returns NULL when out of memory. */
struct engine *engine_new(const struct plan *plan, unsigned channels, const struct kernel *kernel);
void engine_free(struct engine *e);

const struct plan *engine_plan(const struct engine *e);
unsigned engine_channels(const struct engine *e);

/* Returns how many frames of input, counted from the first, an output at `position` needs. */
REALTIME size_t engine_frames_needed(const struct engine *e, uint64_t position);

/* out[c][offset + i] is the input at position + i * step + reach_frames - 1.
 * `step` is in input frames, and at most twice that of the plan's rates. */
REALTIME void engine_render(struct engine *e, const struct engine_input *in, uint64_t position,
                            uint64_t step, float *const *out, size_t offset, size_t frames);

#endif
