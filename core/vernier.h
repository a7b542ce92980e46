/* libvernier: a variable-ratio audio resampler.
 *
 * An FIR filter oversamples the input, and a polynomial reads between those samples: the hybrid
 * of Olli Niemitalo's "Polynomial Interpolators for High-Quality Resampling of Oversampled
 * Audio" (2001).
 *
 * Functions that can fail return 0 or a negative errno value. A resampler is used by one thread
 * at a time. Only _new and _free allocate; the rest are safe on a realtime thread.
 */
#ifndef VERNIER_H
#define VERNIER_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Selects the FIR filter and the arithmetic. */
enum vernier_quality { VERNIER_STANDARD, VERNIER_FAST, VERNIER_BEST };

/* Start from vernier_preset(), then change what you like. */
struct vernier_design {
    const char *interpolator; /* as listed by `vernierctl interpolators` */
    unsigned oversampling;    /* 1, 2, 4, 8, 16 or 32 */
    enum vernier_quality quality;
};

struct vernier_counts {
    size_t consumed, produced; /* frames */
};

struct vernier_resampler;

/* `name` is "fast", "standard" or "best". Any other gives -EINVAL. */
int vernier_preset(struct vernier_design *design, const char *name);

/* Takes rates of 8000 to 384000 Hz and 1 to 128 channels. Gives -EINVAL for anything else, or for
 * an interpolator that does not exist at that oversampling; or -ENOMEM. Keeps no pointer into
 * `design`. On failure *out is NULL. */
int vernier_resampler_new(struct vernier_resampler **out, const struct vernier_design *design,
                          double rate_in, double rate_out, unsigned channels);

/* Takes effect after the next output frame. The filter stays the one made for the rates given to
 * _new, so the ratio is clamped to between half and twice theirs. A ratio that is not a positive,
 * finite number is ignored. */
void vernier_resampler_set_ratio(struct vernier_resampler *r, double out_per_in);

/* Resamples planar buffers of any size and alignment, until the input is used up or the output is
 * full. Offer the frames that were not consumed again. Input and output must not overlap. Samples
 * that are NaN, infinite or beyond 2^32 count as silence. */
struct vernier_counts vernier_resampler_process(struct vernier_resampler *r, const float *const *in,
                                                size_t in_frames, float *const *out,
                                                size_t out_frames);

/* Returns the delay in input frames. At a steady ratio, output frame k is the input at k / ratio -
 * delay. */
double vernier_resampler_delay(const struct vernier_resampler *r);

/* Accepts NULL. */
void vernier_resampler_free(struct vernier_resampler *r);

#ifdef __cplusplus
}
#endif

#endif
