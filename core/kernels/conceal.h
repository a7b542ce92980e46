/* The loops of concealment, with one channel in each lane.
 *
 * A sound that was swelling is predicted to swell further, and clipping that would click. So a
 * second copy of the predictor looks ahead, and the sound is damped in good time to stay under the
 * peak of its history. That copy sets out after the first block, whose cycle has to fit the
 * predictor, and gains its lead block by block. */
#include "kernels/predict.h"

#define BLOCK ((size_t)KERNEL_CONCEAL_BLOCK)
#define LOOK_AHEAD (3 * BLOCK) /* frames that are looked at for each block after the first */
#define STRETCH ((size_t)8)    /* their level is judged by its peak in each so many frames */

/* Damping may shorten the fade by this factor. A steeper fade would itself click. */
#define STEEPEST 5

/* After n more frames, the damping's gain is exp(-(loss + slope * n + curvature * n^2)). */
struct concealment {
    vec factors[ORDER];
    vec playing[ORDER]; /* the predictor's state at the next block */
    vec looking[ORDER]; /* and where the look-ahead has got to */
    vec per_peak;       /* 1 over the history's peak */
    vec loss;
    vec slope;
    vec curvature;
};

_Static_assert(sizeof(struct concealment) == KERNEL_CONCEAL_VECTORS * sizeof(vec), "its room");

INLINE vec vec_abs(vec v)
{
    return vec_max(v, -v);
}

/* Returns the fade's gain at this index, which falls smoothly from 1 to 0. */
INLINE vec fade_at(size_t index, double per_frame)
{
    double part = clamp(1 - (double)(int)(index + 1) * per_frame, 0, 1);
    return vec_splat(part * part * (3 - 2 * part));
}

/* Puts at least the newest `frames` of the histories into `x`, in order. Returns their peak. */
INLINE vec gather(vec *x, const float *histories, size_t oldest, size_t frames)
{
    vec peaks[LANES];
    for (size_t i = 0; i < LANES; i++)
        peaks[i] = vec_splat(1e-20);
    size_t first = (oldest + HISTORY - frames) / LANES * LANES;
    for (size_t n = first; n < first + min_size(frames + LANES, HISTORY); n += LANES) {
        vec part[LANES];
        for (size_t lane = 0; lane < LANES; lane++)
            part[lane] = vec_load_floats(histories + lane * HISTORY + n % HISTORY);
        vec_interleave(part, LANES);
        for (size_t i = 0; i < LANES; i++) {
            x[(n + i - oldest) % HISTORY] = part[i];
            peaks[i] = vec_max(peaks[i], vec_abs(part[i]));
        }
    }
    for (size_t i = 1; i < LANES; i++)
        peaks[0] = vec_max(peaks[0], peaks[i]);
    return peaks[0];
}

static void begin_concealment(void *state, const float *histories, size_t oldest, bool is_fitted)
{
    struct concealment *c = state;
    vec x[HISTORY + ORDER];
    vec peak = gather(x, histories, oldest, is_fitted ? KERNEL_CONCEAL_NOTICE : HISTORY);
    if (is_fitted) {
        peak = vec_max(peak, vec_splat(1) / c->per_peak);
    } else {
        for (size_t i = 0; i < ORDER; i++)
            x[HISTORY + i] = vec_splat(0);
        fit_predictor(c->factors, x);
    }
    prime_predictor(c->playing, c->factors, x);
    c->per_peak = vec_splat(1) / peak;
    c->loss = c->slope = c->curvature = vec_splat(0);
}

static void predict_block(vec *restrict frames, vec *restrict state, const vec *restrict factors)
{
    vec ahead[ORDER];
    memcpy(ahead, state, sizeof ahead);
    for (size_t n = 0; n < BLOCK; n++)
        frames[n] = predict(ahead, factors);
    memcpy(state, ahead, sizeof ahead);
}

/* Raises the damping's curvature as far as a predicted block calls for. The block begins at index
 * `first` of the fade, and the damping has got as far as index `now`. */
static void raise_damping(struct concealment *c, const vec *frames, size_t first, size_t now,
                          double per_frame)
{
    vec curvature = c->curvature;
    for (size_t at = 0; at < BLOCK; at += STRETCH) {
        vec peak = vec_splat(0), n = vec_splat((int)(first + at - now + STRETCH / 2));
        for (size_t i = 0; i < STRETCH; i++)
            peak = vec_max(peak, vec_abs(frames[at + i]));
        vec r = vec_max(peak * c->per_peak * fade_at(first + at, per_frame), vec_splat(1));
        /* The loss that is needed is log(r), and (r - 1) (r + 5) / (4 r + 2) is a little more. */
        vec divisor = 4 * r + 2, lacking = (r - 1) * (r + 5) - (c->loss + c->slope * n) * divisor;
        curvature = vec_max(curvature, lacking / (divisor * n * n));
    }
    c->curvature = -vec_max(-curvature, vec_splat(-STEEPEST * STEEPEST * per_frame * per_frame));
}

/* Takes the look-ahead's step for the block at index `now`, which is not the first. */
INLINE void look_ahead(struct concealment *c, size_t now, size_t fade_frames, double per_frame)
{
    size_t end = BLOCK + now / BLOCK * LOOK_AHEAD;
    for (size_t first = end - LOOK_AHEAD; first < min_size(end, fade_frames); first += BLOCK) {
        vec frames[BLOCK];
        predict_block(frames, c->looking, c->factors);
        raise_damping(c, frames, first, now, per_frame);
    }
}

/* Returns about exp(-loss), as (1 - loss / 16)^16. Under 1e-6 it is not followed, so that no sample
 * becomes denormal. */
INLINE vec gain_of(vec loss)
{
    vec gain = vec_max(1 - loss / 16, vec_splat(0.42));
    for (unsigned squarings = 0; squarings < 4; squarings++)
        gain *= gain;
    return gain;
}

static void conceal_block(void *state, float *out, size_t first, size_t fade_frames)
{
    struct concealment *c = state;
    double per_frame = 1 / (double)fade_frames;
    vec frames[BLOCK], loss = c->loss, slope = c->slope;
    predict_block(frames, c->playing, c->factors);
    if (first) {
        look_ahead(c, first, fade_frames, per_frame);
    } else {
        memcpy(c->looking, c->playing, sizeof c->looking);
        raise_damping(c, frames, 0, 0, per_frame);
    }
    for (size_t n = 0; n < BLOCK; n++) {
        loss += slope + c->curvature;
        slope += 2 * c->curvature;
        frames[n] *= gain_of(loss) * fade_at(first + n, per_frame);
    }
    c->loss = loss;
    c->slope = slope;
    for (size_t n = 0; n < BLOCK; n += LANES) {
        vec_interleave(frames + n, LANES);
        for (size_t lane = 0; lane < LANES; lane++)
            vec_store_floats(out + lane * BLOCK + n, frames[n + lane]);
    }
}
